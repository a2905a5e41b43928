import { defaultConfig } from '../config/paths.ts';
import { shellWord } from '../log/escape.ts';
import type { Findings, FoundStream, Log } from './findings.ts';

/** What the user is told once `file` is written. `config` is the absolute form of their `-c`. */
export function summary(
  { firewall, administrator, streams, unlogged, unprotected }: Findings,
  file: string,
  config: string,
  hasUnit: boolean,
): string {
  const width = Math.max(...streams.map(({ service }) => service.length));
  const flag = config === defaultConfig ? '' : ` -c ${shellWord(config)}`;
  return [
    `Wrote ${file}. It bans with ${firewall}, and watches:`,
    ...streams.map((stream) => `  ${stream.service.padEnd(width)}  ${describe(stream)}`),
    '',
    ...new Set(streams.flatMap(({ note }) => note ?? [])),
    ...unlogged.map((service) => `${service} is installed, but its log was not found, so it is not protected.`),
    ...unprotected,
    administrator
      ? `Your address, ${administrator}, is never banned.`
      : 'No SSH connection was found, so only this machine, its gateways and its resolvers are safe from bans: add your own address under `ignore`.',
    '',
    `Read it, then run: ${hasUnit && !flag ? 'systemctl enable --now reaction' : `reaction start${flag}`}`,
  ].join('\n');
}

function describe({ log, filters }: FoundStream): string {
  const presets = filters.map(({ preset, dryRun }) => (dryRun ? `${preset} as a dry run` : preset));
  return `${placeOf(log)} (${presets.join(', ')})`;
}

function placeOf(log: Log): string {
  if (log.type === 'docker') return `the container ${log.container}`;
  return log.type === 'journald' ? `the journal of ${log.units.join(', ')}` : log.paths.join(', ');
}
