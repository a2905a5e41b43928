import type { Log } from './findings.ts';
import { type Files, hasProgram, type Machine } from './machine.ts';

const UNIT_DIRECTORIES = [
  '/etc/systemd/system',
  '/run/systemd/system',
  '/usr/local/lib/systemd/system',
  '/usr/lib/systemd/system',
  '/lib/systemd/system',
];

/** The journal, if it is running and systemd has a service by one of these names, plain or templated. */
export function journalOf(machine: Machine, names: string[]): Log | undefined {
  const { files } = machine;
  if (!files.exists('/run/systemd/journal/socket') || !hasProgram(machine, 'journalctl')) return undefined;
  const installed = (unit: string) => UNIT_DIRECTORIES.some((directory) => files.exists(`${directory}/${unit}`));
  const units = names.flatMap((name) => [
    ...(installed(`${name}.service`) ? [`${name}.service`] : []),
    // Socket activation starts one instance for each connection, and Postfix on Debian runs as postfix@-.
    ...(installed(`${name}@.service`) ? [`${name}@*.service`] : []),
  ]);
  return units.length > 0 ? { type: 'journald', units } : undefined;
}

/** The first that exists, and only that: syslog may write one line to several of them. */
export function firstFile(files: Files, candidates: string[]): Log | undefined {
  const path = candidates.find((candidate) => files.exists(candidate));
  return path ? { type: 'file', paths: [path] } : undefined;
}

/** A glob for each directory that exists, so that the logs of sites added later are read too. */
export function filesIn(files: Files, globs: Record<string, string>): Log | undefined {
  const paths = Object.entries(globs)
    .filter(([directory]) => files.exists(directory))
    .map(([directory, glob]) => `${directory}/${glob}`);
  return paths.length > 0 ? { type: 'file', paths } : undefined;
}

/** The last value of `key = value` in these files, which is the one that Postfix and Dovecot use. */
export function lastSetting(files: Files, configs: string[], key: string): string | undefined {
  const assignment = new RegExp(String.raw`^${key}[ \t]*=[ \t]*"?([^\s"#]*)`, 'gm');
  const text = configs.map((config) => files.read(config) ?? '').join('\n');
  return [...text.matchAll(assignment)].at(-1)?.[1] || undefined;
}

/** The file that such a setting names. Undefined for `syslog`, a device or a value with variables. */
export function ownFile(setting: string | undefined): Log | undefined {
  return setting && /^\/(?!dev\/)[\w./-]+$/.test(setting) ? { type: 'file', paths: [setting] } : undefined;
}
