/** Decides what becomes of one jail. */
import { quote } from '../log/escape.ts';
import { type Blocker, blockerFor } from './actions.ts';
import type { Jail } from './dump.ts';
import { ignoresOf } from './ignores.ts';
import { withOptions } from './jail-files.ts';
import { type Log, logOf, readsJournal } from './logs.ts';
import { type Matching, onlyAdds, translateFilter, translateRegexes } from './matching.ts';
import { attempt, doubt, type Note, note, Untranslatable } from './notes.ts';
import { STAND_INS, type StandIn } from './stock-filters.ts';
import { type Terms, termsOf } from './terms.ts';

/** What is known of this machine. */
export interface Host {
  /** The installed units among these services, if the journal is running. */
  units(names: string[]): string[] | undefined;
  hasProgram(name: string): boolean;
  sshTakesOnlyKeys: boolean;
  pureFtpdLogsAddresses: boolean;
  /** The address that the administrator is connected from. */
  administrator: string | undefined;
}

/** All that has been found out about a jail. */
export interface JailFacts {
  jail: Jail;
  /** As the jail files have them. */
  filter: string;
  logpath: string | undefined;
  /** The jail with the unchanged stock filter, if a preset may stand in for that. */
  stock: Jail | undefined;
  /** The files of `filter.d` that have been edited. Undefined if that is not known. */
  edited: ReadonlySet<string> | undefined;
  sample: string[];
  dbpurgeage: string | undefined;
}

export interface ImportedFilter extends Omit<Matching, 'notes'> {
  name: string;
  dryRun: boolean;
}

export interface ImportedJail {
  name: string;
  outcome: 'preset' | 'translated' | 'recidive' | 'refused';
  notes: Note[];
  /** What it blocked with, if it did. Only then are its bans brought along. */
  blocker?: Blocker;
  ignores: string[];
  /** An earlier jail bans for the same lines, so `recidive` is not told of this one's bans. */
  isRepeat?: boolean;
  /** Unset if it is refused. */
  stream?: { name: string; log: Log; terms: Terms; filters: ImportedFilter[] };
}

/** The settings that are carried over, or that have no effect on who is banned. */
const KNOWN_SETTINGS =
  /^(?:max(?:retry|matches|lines)|findtime|bantime(?:\.\w+)?|prefregex|datepattern|usedns|ignore(?:self|command|cache)|log(?:encoding|timezone))$/;

/** The stand-in for a jail's filter, and that filter with no option but its mode. */
export function standInFor(filter: string): { standIn: StandIn; mode: string; unchanged: string } | undefined {
  const { name, options } = withOptions(filter);
  const standIn = Object.hasOwn(STAND_INS, name) ? STAND_INS[name] : undefined;
  const mode = options.get('mode');
  if (!standIn || (mode !== undefined && ![...standIn.modes, ...(standIn.widerModes ?? [])].includes(mode)))
    return undefined;
  return { standIn, mode: mode ?? '', unchanged: mode ? `${name}[mode=${mode}]` : name };
}

export function importJail(facts: JailFacts, host: Host): ImportedJail {
  const { jail } = facts;
  const imported: ImportedJail = { name: jail.name, outcome: 'refused', notes: [], ignores: [] };
  const { notes } = imported;
  // These hold whatever the filter is, so they come after what is said of that.
  const general: Note[] = [];
  imported.ignores = ignoresOf(jail, general);
  const failure = attempt(() => {
    imported.blocker = blockerFor(jail, general);
    const terms = termsOf(jail, facts.dbpurgeage, general);
    for (const key of jail.settings.keys()) {
      if (!KNOWN_SETTINGS.test(key))
        general.push(note('setting', `The setting ${quote(key)} is not known, and is dropped`));
    }
    const { outcome, log, parts } = choose(facts, host, general);
    notes.push(...parts.flatMap((part) => part.notes));
    if (!parts.some(({ preset, regex }) => preset || regex.length > 0)) {
      const kind = notes.find((each) => each.about && !each.doubt)?.kind ?? 'no-regex';
      throw new Untranslatable(
        kind,
        'It has no failregex that can be carried over. Write a filter for it, or use `reaction ban`',
      );
    }
    const filters = parts.map(({ notes: own, ...matching }, index) => ({
      ...matching,
      name: index === 0 ? 'fail' : 'added',
      dryRun: [...own, ...general].some((each) => each.doubt),
    }));
    imported.outcome = outcome;
    imported.stream = { name: jail.name.replaceAll('.', '_'), log, terms, filters };
    notes.push(...general);
  });
  if (failure instanceof Untranslatable) notes.unshift(doubt(failure.kind, failure.message));
  return imported;
}

interface Choice {
  outcome: ImportedJail['outcome'];
  log: Log;
  /** One for each filter of the stream. */
  parts: Matching[];
}

function choose(facts: JailFacts, host: Host, general: Note[]): Choice {
  const { jail, stock, edited, sample } = facts;
  const { name } = withOptions(facts.filter);
  if (name === 'recidive') return { outcome: 'recidive', log: { type: 'virtual' }, parts: [recidive(facts)] };
  const found = standInFor(facts.filter);
  const isEdited = [`${name}.conf`, 'common.conf'].some((file) => edited?.has(file));
  const isStock = found && stock && !isEdited && onlyAdds(jail, stock);
  const isSameJournal = isStock && JSON.stringify(jail.journalmatch) === JSON.stringify(stock.journalmatch);
  const units = isSameJournal && jail.backend === 'systemd' ? host.units(found.standIn.units ?? []) : undefined;
  const log: Log = units
    ? { type: 'journald', options: { units, identifiers: [], containers: [] } }
    : logOf(jail, facts.logpath, general);
  if (isStock && found.standIn.reads?.(log) !== false) {
    // Newer versions of OpenSSH log under this name.
    if (log.type === 'journald' && log.options.identifiers.includes('sshd'))
      log.options.identifiers.push('sshd-session');
    return { outcome: 'preset', log, parts: withPreset(facts, found.standIn, found.mode, host) };
  }
  const matching = translateFilter(jail, name, log, readsJournal(jail) ? [] : sample);
  if (Object.hasOwn(STAND_INS, name) && !isStock) {
    const how = isEdited
      ? "its file is not as fail2ban's package has it"
      : found
        ? 'a .local file or an option changes it'
        : 'it has another mode';
    matching.notes.unshift(
      note('changed', `This is not the stock filter ${quote(name)}, since ${how}. So it is translated`),
    );
  }
  return { outcome: 'translated', log, parts: [matching] };
}

/** The preset, with the regexes that the administrator has added to the stock filter. */
function withPreset(
  { jail, stock, edited, sample }: JailFacts,
  standIn: StandIn,
  mode: string,
  host: Host,
): Matching[] {
  const preset = standIn.preset === 'sshd' && host.sshTakesOnlyKeys ? 'sshd-key-only' : standIn.preset;
  const counts = standIn.counts ?? "by rules of its own, which differ from fail2ban's in details";
  const notes = [note('preset', `The preset counts ${counts}: see \`reaction presets ${preset}\``)];
  if (standIn.widerModes?.includes(mode)) {
    notes.push(
      note(
        'mode',
        `mode = ${mode} is not the stock filter: what it adds is not counted. Add a \`regex\` for what you miss`,
      ),
    );
  }
  if (!edited)
    notes.push(note('changed', "Edits in the filter's own .conf file cannot be noticed without dpkg, and are dropped"));
  if (preset === 'pure-ftpd-no-dns' && !host.pureFtpdLogsAddresses) {
    const text = 'Without -H, Pure-FTPd logs a reverse DNS name that a client can set to any address';
    notes.push(doubt('forgeable-log', `${text}. Start it with -H (DontResolve)`));
  }
  const added = translateRegexes(jail, sample, stock);
  if (added.regex.length + added.exclude.length + added.notes.length > 0) {
    notes.push(
      note('changed', 'You have added regexes to the stock filter. They are translated, and stand beside the preset'),
    );
  }
  const ofFailures = added.notes.filter(({ about }) => !about?.startsWith('ignoreregex'));
  if (added.regex.length === 0 || !ofFailures.some((each) => each.doubt))
    return [{ ...added, preset, notes: [...notes, ...added.notes] }];
  // A doubtful addition must not switch the preset off, so it gets a filter of its own.
  const exclude = added.exclude.filter(({ from }) => from.startsWith('ignoreregex'));
  const ofIgnores = added.notes.filter((each) => !ofFailures.includes(each));
  return [{ preset, regex: [], exclude, notes: [...notes, ...ofIgnores] }, added];
}

/** fail2ban finds repeat offenders in its own log. Here the other filters tell a virtual stream of their bans. */
function recidive({ jail, stock, edited }: JailFacts): Matching {
  const notes = [note('recidive', 'It counts the bans of the other imported filters, through their action `recidive`')];
  const isSame =
    stock &&
    JSON.stringify([jail.failregex, jail.ignoreregex]) === JSON.stringify([stock.failregex, stock.ignoreregex]);
  if (!isSame || edited?.has('recidive.conf')) {
    notes.push(
      doubt('changed', 'Its filter has been changed. Take that action from the filters whose bans must not count'),
    );
  }
  return { regex: [{ text: '^ban <ip>$', from: '' }], exclude: [], notes };
}
