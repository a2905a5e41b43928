/** What the administrator is told about each jail. */
import { printable } from '../log/escape.ts';
import { wrap } from '../log/wrap.ts';
import type { ImportedJail } from './jail.ts';
import type { Plan } from './plan.ts';

const WIDTH = 80;

const isDryRun = ({ stream }: ImportedJail): boolean => stream?.filters.every(({ dryRun }) => dryRun) ?? false;

function verdictOn(jail: ImportedJail): string {
  const [first, added] = jail.stream?.filters ?? [];
  if (!first) return 'NOT IMPORTED';
  const what = first.preset
    ? `preset ${first.preset}`
    : jail.outcome === 'recidive'
      ? 'a virtual stream'
      : 'translated';
  if (isDryRun(jail)) return `${what}, as a DRY RUN that bans nobody`;
  return added ? `${what}, and your own regexes as a DRY RUN` : what;
}

export function jailReport({ jails, notes }: Plan): string[] {
  const lines = jails.flatMap((jail) => [
    `${jail.name}: ${verdictOn(jail)}`,
    ...jail.notes.flatMap(({ text, doubt }) => wrap(printable(text), WIDTH, doubt ? '  ! ' : '  - ', '    ')),
  ]);
  return [...lines, ...(notes.length > 0 ? ['', ...notes.flatMap(({ text }) => wrap(text, WIDTH))] : [])];
}

export function counts({ jails }: Plan): string {
  const dry = jails.filter(isDryRun).length;
  const refused = jails.filter(({ stream }) => !stream).length;
  return `Jails that ban: ${jails.length - dry - refused}. Dry runs: ${dry}. Not imported: ${refused}.`;
}

/** The same for `-f json`. */
export function jailData(jail: ImportedJail): object {
  const { name, outcome, stream, notes } = jail;
  return {
    jail: name,
    outcome,
    stream: stream?.name ?? null,
    preset: stream?.filters[0]?.preset ?? null,
    dry_run: isDryRun(jail),
    notes: notes.map(({ kind, text, doubt }) => ({ kind, text, doubt: doubt === true })),
  };
}
