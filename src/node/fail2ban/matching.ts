/** What a jail's filter becomes: a preset, regexes, or both. */
import { quote } from '../log/escape.ts';
import type { Jail } from './dump.ts';
import { doubtAboutLog } from './forgeable-logs.ts';
import { type Log, readsJournal } from './logs.ts';
import { attempt, doubt, type Note, note, Untranslatable } from './notes.ts';
import { type Dates, datesOf, JOURNAL_DATES } from './regex/dates.ts';
import { type Context, type Translation, translateFailregex, translateIgnoreregex } from './regex/translate.ts';
import { cutDates } from './regex/trial.ts';
import { likePreset } from './stock-filters.ts';

/** A regex, with the name of the one that it came from, such as `failregex 2`. */
export interface Sourced {
  text: string;
  from: string;
}

export interface Matching {
  preset?: string;
  regex: Sourced[];
  exclude: Sourced[];
  notes: Note[];
}

/**
 * Translates a jail's regexes, but for those that `known` has too. `sample` holds some lines of its log. What is lost
 * on the way is in the notes.
 */
export function translateRegexes(jail: Jail, sample: readonly string[], known?: Jail): Matching {
  const matching: Matching = { regex: [], exclude: [], notes: [] };
  const { notes } = matching;
  const numbered = (key: 'failregex' | 'ignoreregex'): Sourced[] =>
    jail[key]
      .map((text, index) => ({ text, from: `${key} ${index + 1}` }))
      .filter(({ text }) => !known?.[key].includes(text));
  const [failures, ignores] = [numbered('failregex'), numbered('ignoreregex')];
  if (failures.length + ignores.length === 0) return matching;
  const dates = datesIn(jail, sample, notes);
  const context: Context = { prefregex: jail.settings.get('prefregex'), dates, sample: cutDates(sample, dates) };
  const take = (from: string, translation: Translation): void => {
    for (const key of ['regex', 'exclude'] as const)
      matching[key].push(...translation[key].map((text) => ({ text, from })));
    const distinct = new Map(translation.notes.map((each) => [each.text, each]));
    notes.push(...[...distinct.values()].map((each) => ({ ...each, about: from })));
  };

  let takesNames = false;
  for (const [index, { text, from }] of failures.entries()) {
    const result = attempt(() => translateFailregex(text, context));
    if (!(result instanceof Untranslatable)) {
      take(from, result);
      takesNames ||= result.takesNames;
      continue;
    }
    // fail2ban stops at the first regex that matches, so one that is no failure kept its lines from the later ones.
    const spares = result.kind === 'no-failure' && index < failures.length - 1;
    if (spares) ignores.push({ text, from });
    const what = spares ? 'is now an exclude' : 'is left out';
    notes.push({
      ...note(result.kind, `${what}: it ${result.message}. Write a regex for any failures that go uncounted`),
      about: from,
    });
  }
  for (const { text, from } of ignores) {
    const result = attempt(() => translateIgnoreregex(text, context));
    if (!(result instanceof Untranslatable)) take(from, result);
    else
      notes.push({
        ...doubt('ignoreregex', `is left out: it ${result.message}. Write an \`exclude\` for those lines`),
        about: from,
      });
  }
  if (takesNames && !/^(?:no|raw)$/.test(jail.settings.get('usedns') ?? '')) {
    notes.push(note('host-names', 'Host names are not resolved: a line counts only if the server logs an address'));
  }
  return matching;
}

function datesIn(jail: Jail, sample: readonly string[], notes: Note[]): Dates {
  if (readsJournal(jail)) return JOURNAL_DATES;
  const dates = attempt(() => datesOf(jail.settings.get('datepattern'), sample));
  if (!(dates instanceof Untranslatable)) return dates;
  notes.push(
    doubt('date', `datepattern ${dates.message}. Check that the regexes allow for the date, which is not cut out`),
  );
  return datesOf(undefined, sample);
}

/** A filter that no preset stands in for. It has no regex if none could be translated. */
export function translateFilter(jail: Jail, filter: string, log: Log, sample: readonly string[]): Matching {
  const matching = translateRegexes(jail, sample);
  const forgery = doubtAboutLog(filter, log);
  const preset = likePreset(filter);
  if (forgery) matching.notes.unshift(forgery);
  else if (preset)
    matching.notes.push(note('preset-exists', `See also \`reaction presets ${preset}\`, our own for ${quote(filter)}`));
  return matching;
}

/** Whether a jail's filter counts all that the stock one does, so that its changes only add regexes. */
export function onlyAdds(jail: Jail, stock: Jail): boolean {
  const isSamePrefix = jail.settings.get('prefregex') === stock.settings.get('prefregex');
  return isSamePrefix && stock.failregex.every((regex) => jail.failregex.includes(regex));
}
