import { bracketMistake, inspectExclusion, inspectRegex } from '../../../engine/match/inspect.ts';
import type { FieldRule, JsonValue, MatchRule, PatternRule } from '../../../engine/rules.ts';
import { quote } from '../../log/escape.ts';
import { messagesOf } from '../../presets/framings.ts';
import { presets } from '../../presets/presets.ts';
import { nearest, suggest } from '../nearest.ts';
import type { Spot } from '../report.ts';
import type { FieldSettings, FilterSettings } from '../schema.ts';
import { byName, isNull } from '../tree.ts';

export interface Matching {
  match: MatchRule;
  /** The names of its patterns, sorted. Undefined when an error leaves them unknown. */
  captured: string[] | undefined;
}

type Patterns = readonly PatternRule[];

const TESTS = ['regex', 'equals', 'exists', 'exist'];

export function resolveMatch(name: string, settings: FilterSettings, spot: Spot, patterns: Patterns): Matching {
  if (spot.at('type').faulty) return { match: { type: 'regex', regex: [] }, captured: undefined };
  const matching = (settings.type === 'struct' ? resolveStruct : resolveRegexes)(name, settings, spot, patterns);
  const exclude = settings.exclude ?? [];
  for (const [index, regex] of exclude.entries())
    inspect(regex, spot.at('exclude').at(index), patterns, inspectExclusion);
  if (exclude.length > 0) matching.match.exclude = exclude;
  return matching;
}

function resolveRegexes(name: string, settings: FilterSettings, spot: Spot, patterns: Patterns): Matching {
  if (spot.at('options').written) {
    spot.at('options').error('"options" is for a struct filter: add "type: struct", or remove it');
  } else if (spot.at('regex').empty && spot.at('preset').empty) {
    spot.at('regex').error(`filter ${quote(name)} needs at least one "regex", or a "preset"`);
  }
  const shipped = presetRegexes(settings.preset, spot.at('preset'), patterns);
  const own = (settings.regex ?? []).map((regex, index) => ({ regex, at: spot.at('regex').at(index) }));
  const regexes = [...shipped, ...own];

  let captured: string[] | undefined;
  for (const { regex, at } of regexes) {
    const names = inspect(regex, at, patterns);
    captured ??= names;
    if (!names || !captured || names.join() === captured.join()) continue;
    if (blameBrackets(own, patterns)) return { match: { type: 'regex', regex: [] }, captured: undefined };
    at.lacks(
      `this regex captures ${list(names)}, but an earlier one ${list(captured)}: ` +
        'all the regexes of a filter need the same patterns, so give it a filter of its own',
    );
  }
  const match: MatchRule = { type: 'regex', regex: regexes.map(({ regex }) => regex) };
  if (shipped.length > 0) match.messages = [...new Set([settings.preset ?? []].flat())].flatMap(messagesOf);
  return { match, captured };
}

/** Reports each regex that has lost a pattern to `[...]`, which is why it captures other patterns than the rest. */
function blameBrackets(regexes: readonly { regex: string; at: Spot }[], patterns: Patterns): boolean {
  const mistakes = regexes.map(({ regex, at }) => ({ at, mistake: bracketMistake(regex, patterns) }));
  for (const { at, mistake } of mistakes) if (mistake) at.error(mistake);
  return mistakes.some(({ mistake }) => mistake);
}

function presetRegexes(names: FilterSettings['preset'], spot: Spot, patterns: Patterns): { regex: string; at: Spot }[] {
  const listed = [names ?? []].flat();
  const hasIp = patterns.some((pattern) => pattern.name === 'ip');
  if (listed.length > 0 && !hasIp) {
    spot.lacks('a preset captures <ip>, which is not defined: add patterns: { ip: { type: ip } } at the top level');
  }
  return listed.flatMap((name, index) => {
    const at = spot.at(index);
    const preset = Object.hasOwn(presets, name) ? presets[name] : undefined;
    if (!preset) at.error(`there is no preset ${quote(name)}: ${suggest(name, Object.keys(presets))}`);
    return preset && hasIp && listed.indexOf(name) === index ? preset.regex.map((regex) => ({ regex, at })) : [];
  });
}

function resolveStruct(name: string, settings: FilterSettings, spot: Spot, patterns: Patterns): Matching {
  for (const key of ['regex', 'preset']) {
    if (!spot.at(key).written) continue;
    spot.at(key).error(`a struct filter has no "${key}": put its tests in options.fields, or remove "type: struct"`);
  }
  const parent = spot.at('options').at('fields');
  if (parent.empty && (settings.options || !spot.at('options').written)) {
    parent.error(`struct filter ${quote(name)} needs options.fields, with at least one field`);
  }
  const tests = byName(settings.options?.fields).flatMap(([key, field]) => fieldRules([key], field, parent.at(key)));

  const owners = new Map<string, string>();
  let known = tests.length > 0;
  for (const [rule, at] of tests) {
    const names = rule.test === 'regex' ? inspect(rule.regex, at, patterns) : [];
    known &&= names !== undefined;
    for (const pattern of names ?? []) {
      const owner = owners.get(pattern);
      if (owner === undefined) owners.set(pattern, rule.path.join('.'));
      else at.error(`<${pattern}> is already captured from the field ${quote(owner)}: define a second pattern`);
    }
  }
  const fields = tests.map(([rule]) => rule);
  return { match: { type: 'struct', fields }, captured: known ? [...owners.keys()].sort() : undefined };
}

function fieldRules(path: string[], field: FieldSettings, spot: Spot): [FieldRule, Spot][] {
  if (typeof field === 'string') {
    const { tree } = spot;
    if (tree?.kind === 'scalar' && /^(true|false)$/i.test(field) && typeof tree.value === 'boolean') {
      spot.error(`${spot.label} is ambiguous: write { equals: ${tree.value} } or { exists: ${tree.value} }`);
    }
    // YAML's null would otherwise be read as a regex, which matches the text "null" and no null.
    if (tree && isNull(tree)) spot.error(`${spot.label} cannot be null: write { exists: false }`);
    return [[{ path, test: 'regex', regex: field }, spot]];
  }
  const keys = spot.tree?.kind === 'mapping' ? [...spot.tree.entries.keys()] : [];
  const tests = keys.filter((key) => TESTS.includes(key) && spot.at(key).written);
  const nested = keys.filter((key) => !TESTS.includes(key));
  if (tests.length + nested.length === 0) {
    if (keys.includes('equals')) spot.at('equals').error('"equals" cannot be null: write "exists: false"');
    else spot.error(`field ${spot.label} needs a test: "regex", "equals" or "exists"`);
  } else if (tests.length > 0 && tests.length + nested.length > 1) {
    const found = [...tests, ...nested].map(quote).join(' and ');
    spot.error(`field ${spot.label} takes one test or else nested fields, but has ${found}: keep one`);
  }
  const [only] = keys;
  const meant = keys.length === 1 && only && only.length > 4 && nested.length === 1 && nearest(only, TESTS);
  if (meant) spot.at(only).warn(`${quote(only)} is read as a nested field of the log line: did you mean "${meant}"?`);

  return byName(field).flatMap(([key, value]): [FieldRule, Spot][] => {
    const at = spot.at(key);
    if (key === 'regex') return [[{ path, test: 'regex', regex: value as string }, at]];
    if (key === 'equals') return [[{ path, test: 'equals', value: value as JsonValue }, at]];
    if (TESTS.includes(key)) return [[{ path, test: 'exists', exists: value as boolean }, at]];
    return fieldRules([...path, key], value as FieldSettings, at);
  });
}

/** The patterns of a regex, sorted, or undefined if it is wrong. */
function inspect(regex: string, spot: Spot, patterns: Patterns, check = inspectRegex): string[] | undefined {
  const { patterns: names, errors, warnings } = check(regex, patterns);
  for (const error of errors) spot.error(error);
  for (const warning of warnings) spot.warn(warning);
  if (regex.includes('\b'))
    spot.warn('this regex holds a backspace, which is what \\b becomes in a quoted string: write \\\\b');
  if (regex.includes('\u00a0')) spot.warn('this regex holds a no-break space, which a plain space does not match');
  if (regex.endsWith('\n') && !regex.startsWith('(?x')) {
    spot.warn(
      'this regex ends in a line break, which no line holds: put it in quotes, or in YAML start the block with |-',
    );
  }
  return errors.length > 0 ? undefined : [...names].sort();
}

function list(names: string[]): string {
  return names.length === 0 ? 'no pattern' : names.map((name) => `<${name}>`).join(' and ');
}
