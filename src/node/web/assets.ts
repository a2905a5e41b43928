import { readFileSync } from 'node:fs';

export interface Asset {
  type: string;
  body: Buffer | string;
}

const files = [
  ['/', 'index.html', 'text/html; charset=utf-8'],
  ['/page.js', 'page.js', 'text/javascript; charset=utf-8'],
  ['/page.css', 'page.css', 'text/css; charset=utf-8'],
  ['/icon.svg', 'icon.svg', 'image/svg+xml'],
] as const;

/** The page's files, by their paths. They are read once, so no request ever names a file, and an upgrade mixes none. */
export function readAssets(directory: URL): Map<string, Asset> {
  return new Map(files.map(([path, name, type]) => [path, { type, body: readFileSync(new URL(name, directory)) }]));
}
