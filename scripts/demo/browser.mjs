// Headless Chromium, for the screenshot and for the tests of the page.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

/** It can look up no name, so it reaches nothing but 127.0.0.1. */
export function launchBrowser() {
  const executablePath = (process.env.PATH ?? '')
    .split(delimiter)
    .map((directory) => join(directory, 'chromium'))
    .find((path) => existsSync(path));
  if (!executablePath) throw new Error('this needs the Debian package chromium');
  const quiet = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--no-first-run'];
  const closed = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server', '--disable-quic'];
  return chromium.launch({ executablePath, args: ['--disable-gpu', ...quiet, ...closed] });
}
