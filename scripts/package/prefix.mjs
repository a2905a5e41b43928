// What both packages hold, laid out as under /usr or /usr/local.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describeCommandLine } from './command-line.mjs';
import { bashCompletion, fishCompletion, zshCompletion } from './completions.mjs';
import { manPage } from './man-page.mjs';
import { stageRuntime } from './runtime.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
export const source = (path) => readFileSync(join(root, path), 'utf8');
export const manifest = JSON.parse(source('package.json'));
export const date = new Date(Number(process.env.SOURCE_DATE_EPOCH) * 1000 || Date.now());
export const DOCS = `share/doc/${manifest.name}`;

export function write(path, content, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode });
}

/** A file of the project, with each `@name@` that `values` has filled in. */
export function filledIn(path, values) {
  return source(path).replace(/@(\w+)@/g, (whole, name) => values[name] ?? whole);
}

/** The unit, with `command` in place of a `reaction` that systemd would search for. */
export function unitFor(command) {
  return source('deploy/reaction.service').replace(/(?<=^Exec\w+=|\$\()reaction /gm, `${command} `);
}

export async function stagePrefix(prefix) {
  await stageRuntime(join(prefix, 'lib/reaction'));
  mkdirSync(join(prefix, 'bin'));
  symlinkSync('../lib/reaction/bin/reaction', join(prefix, 'bin/reaction'));

  const commandLine = await describeCommandLine();
  const files = {
    'share/man/man1/reaction.1.gz': gzipSync(manPage(commandLine, manifest.version, date), { level: 9 }),
    'share/bash-completion/completions/reaction': bashCompletion(commandLine),
    'share/zsh/vendor-completions/_reaction': zshCompletion(commandLine),
    'share/fish/vendor_completions.d/reaction.fish': fishCompletion(commandLine),
    [`${DOCS}/alerts.yml`]: source('deploy/prometheus/alerts.yml'),
  };
  for (const [path, content] of Object.entries(files)) write(join(prefix, path), content);
  renameSync(join(prefix, 'lib/reaction/copyright'), join(prefix, DOCS, 'copyright'));
  // The docs name the alert rules and the dashboard by their place in the project.
  const forBuilding = ['Dockerfile', 'compose', 'debian', 'tarball'];
  const deployed = readdirSync(join(root, 'deploy')).filter((entry) => !forBuilding.includes(entry));
  for (const path of ['README.md', 'docs', 'examples', ...deployed.map((entry) => `deploy/${entry}`)])
    cpSync(join(root, path), join(prefix, DOCS, path), { recursive: true });
  execFileSync('chmod', ['-R', 'a-x,u=rwX,go=rX', join(prefix, 'share')]);
}
