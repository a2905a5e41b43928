/** Where a jail's lines come from. */
import { quote } from '../log/escape.ts';
import type { Jail } from './dump.ts';
import { withOptions } from './jail-files.ts';
import { doubt, type Note, note, Untranslatable } from './notes.ts';

export type Log =
  | { type: 'file'; options: { path: string[] } }
  | { type: 'journald'; options: { units: string[]; identifiers: string[]; containers: string[]; directory?: string } }
  | { type: 'cmd'; cmd: string[] }
  | { type: 'virtual' };

/** The fields that a `journald` stream selects by, the hardest to forge first. */
const SELECTORS: [field: RegExp, option: 'units' | 'identifiers' | 'containers'][] = [
  [/^_SYSTEMD_UNIT=([\w:.@\\-]+)$/, 'units'],
  [/^CONTAINER_NAME=([\w.-]+)$/, 'containers'],
  [/^(?:SYSLOG_IDENTIFIER|_COMM)=([^*?\n]+)$/, 'identifiers'],
  [/^_TRANSPORT=(kernel)$/, 'identifiers'],
];

export const readsJournal = ({ backend }: Jail): boolean => backend.startsWith('systemd');

/** `logpath` is as the jail files have it, with its globs. */
export function logOf(jail: Jail, logpath: string | undefined, notes: Note[]): Log {
  if (readsJournal(jail)) return journalOf(jail, notes);
  const encoding = jail.settings.get('logencoding') ?? 'auto';
  if (!/^(?:auto|utf-?8|(?:us-)?ascii)$/i.test(encoding)) {
    notes.push(
      note('encoding', `The log is read as UTF-8, not ${quote(encoding)}. Write \\S for any letter outside ASCII`),
    );
  }
  const written = (logpath?.split('\n') ?? []).map((line) => line.replace(/\s+(?:head|tail)$/, '')).filter(Boolean);
  if (written.length === 0 && jail.logpaths.length > 0) {
    notes.push(note('logpath', 'logpath could not be read as it is written. If it has a glob, put that under `path`'));
  }
  // To fail2ban, ** is no more than *.
  const path = [
    ...new Set(written.length > 0 ? written.map((glob) => glob.replace(/\*+/g, '*')) : jail.logpaths.toSorted()),
  ];
  if (path.length === 0) throw new Untranslatable('no-log', 'It has no logpath. Give it one, or write a stream for it');
  if (jail.logpaths.length === 0) {
    const advice =
      jail.journalmatch.length > 0
        ? 'If it logs to the journal, set backend = systemd and import again'
        : 'Check `path`';
    notes.push(note('no-log', `No file matches its logpath, so \`reaction status\` will be unhealthy. ${advice}`));
  }
  return { type: 'file', options: { path } };
}

function journalOf({ backend, journalmatch }: Jail, notes: Note[]): Log {
  const { options: flags } = withOptions(backend);
  const directory = flags.get('journalpath');
  for (const flag of flags.keys()) {
    if (flag === 'journalpath' || flag === 'journalflags') continue;
    notes.push(doubt('journal', `The backend's ${quote(flag)} is dropped. Name that journal's \`directory\``));
  }
  const alternatives = journalmatch.filter((terms) => terms.length > 0);
  const selectorOf = (terms: string[]) => SELECTORS.find(([field]) => terms.some((term) => field.test(term)));
  if (!alternatives.every(selectorOf)) {
    const text = 'A `journald` stream cannot select by its journalmatch, so journalctl is run';
    notes.push(
      note('journal', `${text}, which misses what is logged while the daemon is down. Use \`units\` if you can`),
    );
    const terms = alternatives.flatMap((each, index) => (index > 0 ? ['+', ...each] : each));
    const place = directory ? [`--directory=${directory}`] : [];
    return {
      type: 'cmd',
      cmd: ['journalctl', '--follow', '--lines=0', '--quiet', '--output=short', ...place, '--', ...terms],
    };
  }
  const options = { units: [] as string[], identifiers: [] as string[], containers: [] as string[], directory };
  for (const terms of alternatives) {
    const [field, option] = selectorOf(terms) as (typeof SELECTORS)[number];
    for (const term of terms) {
      const value = field.exec(term)?.[1];
      if (value === undefined)
        notes.push(note('journal', `${quote(term)} in journalmatch is dropped, so more lines are read`));
      else if (!options[option].includes(value)) options[option].push(value);
    }
  }
  if (alternatives.length === 0)
    notes.push(note('journal', 'It has no journalmatch, and reads the whole journal. Add `units`'));
  else if (options.identifiers.some((name) => name !== 'kernel')) {
    notes.push(note('journal', 'Any local user can log under one of its `identifiers`. Use `units` alone if you can'));
  }
  return { type: 'journald', options };
}

/** The names by which a log may be known: its paths, or what the journal is asked for. */
export function namesOf(log: Log): string[] {
  if (log.type === 'file') return log.options.path;
  if (log.type === 'journald') return [...log.options.units, ...log.options.identifiers, ...log.options.containers];
  return log.type === 'cmd' ? log.cmd : [];
}
