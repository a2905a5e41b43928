import { formatDuration } from '../../duration.ts';
import { quote } from '../../log/escape.ts';
import type { ActionUse, FirewallUse, OptionProblem } from '../../plugin-api/api.ts';
import { OptionReader } from '../../plugin-api/options.ts';
import { type KernelSet, letsThrough } from './backend.ts';
import type { Family } from './cidr.ts';
import { kernelFirewall } from './traits.ts';

/** Where the options of the two firewall types differ. */
export interface Dialect {
  type: string;
  hooksOption: 'hooks' | 'chains';
  defaultHooks: readonly string[];
  defaultTarget: string;
  maxNameLength: number;
  maxTimeout: number;
  /** Each says what is wrong with a value, if anything. */
  faultOfHook(hook: string): string | undefined;
  faultOfTarget(target: string): string | undefined;
}

interface SetOptions {
  version: 'ip' | 'ipv4' | 'ipv6';
  timeout?: number;
  hooks: readonly string[];
  target: string;
}

/** A set as the config names it. It stands for one or more sets in the kernel. */
export interface ConfiguredSet extends SetOptions {
  name: string;
  /** The filters that have an action which adds to it, and those that have one which deletes from it. */
  adders: Set<string>;
  deleters: Set<string>;
  /** For a set that the `firewall` key blocks with: the filters in whose networks what is allowed gets through. */
  guarded?: Set<string>;
}

/** The name of the set that holds what gets through. */
export const EXCEPTIONS = 'reaction/allowed';

export type ConfiguredSets = ReadonlyMap<string, ConfiguredSet>;

/** What one action does. */
export interface SetAction {
  set: string;
  pattern: string;
  adds: boolean;
  /** The filter and its pattern. */
  filter: string;
  /** The options of the set that this action states. */
  stated: Partial<SetOptions>;
}

export function readAction(use: ActionUse, dialect: Dialect): { action?: SetAction; problems: OptionProblem[] } {
  const options = new OptionReader(use, [
    'set',
    'pattern',
    'action',
    'version',
    'timeout',
    dialect.hooksOption,
    'target',
  ]);
  const set = options.text('set');
  if (!options.has('set')) options.report('set', `type ${use.type} needs a set to put addresses in, as in set: bans`);
  if (set !== undefined && !(/^[A-Za-z_][\w.-]*$/.test(set) && set.length <= dialect.maxNameLength)) {
    const rule = `start with a letter, go on with letters, digits, _, - or ., and stop at ${dialect.maxNameLength} characters`;
    options.report('set', `${quote(set)} cannot name a set: ${rule}`);
  }

  const { pattern, adds } = options.addressAction(use);

  const timeout = options.duration('timeout');
  if (timeout !== undefined && (timeout < 1000 || timeout > dialect.maxTimeout)) {
    const range = `from 1s to ${formatDuration(dialect.maxTimeout)}`;
    options.report('timeout', `timeout must be ${range}; for any other length, use a delete action with after`);
  }

  const hooks = options.texts(dialect.hooksOption)?.sort();
  for (const fault of hooks?.map(dialect.faultOfHook) ?? []) if (fault) options.report(dialect.hooksOption, fault);
  const target = options.text('target');
  const targetFault = target && dialect.faultOfTarget(target);
  if (targetFault) options.report('target', targetFault);
  const version = options.choice('version', ['ip', 'ipv4', 'ipv6']);

  const { problems } = options;
  if (set === undefined || problems.length > 0) return { problems };
  const filter = `${use.stream}.${use.filter} <${pattern}>`;
  return { action: { set, pattern, adds, filter, stated: { version, timeout, hooks, target } }, problems };
}

/** Merges what all the actions say about each set. An option stated once holds for the whole set. */
export function readSets(
  uses: readonly ActionUse[],
  dialect: Dialect,
  firewalls: readonly FirewallUse[] = [],
): { sets: ConfiguredSets; problems: OptionProblem[] } {
  // An entry of the `firewall` key is read as one more action, which never runs.
  const entries = new Map<OptionProblem['use'], FirewallUse>();
  const standIns = firewalls.map((entry) => {
    const options = kernelFirewall.block(Object(entry.options));
    const use = { type: entry.type, stream: '', filter: '', action: '', patterns: ['ip'], after: 0, options };
    entries.set(use, entry);
    return use;
  });
  const { sets, problems } = mergeActions([...standIns, ...uses], dialect);
  const blocking = standIns
    .flatMap(({ options }) => sets.get(String(options.set)) ?? [])
    .filter((set) => !letsThrough(set));
  for (const set of blocking) set.guarded = new Set();
  for (const use of blocking.length > 0 ? uses : []) {
    const { action } = readAction(use, dialect);
    if (action && !use.unprotected?.includes(action.pattern)) sets.get(action.set)?.guarded?.add(action.filter);
  }
  if (blocking.length > 0) {
    const hooks = [...new Set(blocking.flatMap((set) => set.hooks))];
    sets.set(EXCEPTIONS, {
      ...defaultSet(EXCEPTIONS, dialect),
      hooks,
      target: 'accept',
      adders: new Set([EXCEPTIONS]),
    });
  }
  return { sets, problems: problems.map((problem) => ({ ...problem, use: entries.get(problem.use) ?? problem.use })) };
}

function mergeActions(
  uses: readonly ActionUse[],
  dialect: Dialect,
): { sets: Map<string, ConfiguredSet>; problems: OptionProblem[] } {
  const sets = new Map<string, ConfiguredSet>();
  const problems: OptionProblem[] = [];
  const statedBy = new Map<string, ActionUse>();
  for (const use of uses) {
    const { action, problems: own } = readAction(use, dialect);
    problems.push(...own);
    if (!action) continue;
    const set = sets.get(action.set) ?? defaultSet(action.set, dialect);
    sets.set(set.name, set);
    statedBy.set(set.name, use);
    (action.adds ? set.adders : set.deleters).add(action.filter);

    for (const key of ['version', 'timeout', 'hooks', 'target'] as const) {
      const value = action.stated[key];
      if (value === undefined) continue;
      const other = statedBy.get(`${set.name} ${key}`);
      if (!other) {
        statedBy.set(`${set.name} ${key}`, use);
        Object.assign(set, { [key]: value });
      } else if (shown(value) !== shown(set[key])) {
        const option = key === 'hooks' ? dialect.hooksOption : key;
        const place = other.stream ? `in ${other.stream}.${other.filter}.${other.action}` : 'under firewall';
        const there = `${shown(set[key])} ${place}`;
        const message = `set ${set.name} has ${option} ${shown(value)} here but ${there}: state it once, or use two sets`;
        problems.push({ use, option, message });
      }
    }
  }

  for (const set of sets.values()) {
    const use = statedBy.get(set.name);
    const twin = /v[46]$/.test(set.name) ? sets.get(set.name.slice(0, -2)) : undefined;
    if (!use || set.version === 'ip' || twin?.version !== 'ip') continue;
    problems.push({ use, option: 'set', message: `set ${twin.name} already makes a set ${set.name}: rename one` });
  }
  return { sets, problems };
}

export function familiesOf(set: ConfiguredSet): Family[] {
  if (set.version === 'ip') return [4, 6];
  return [set.version === 'ipv4' ? 4 : 6];
}

/** The families whose sets exist even while they are empty. */
export function standingFamilies(set: ConfiguredSet): Family[] {
  return set.name === EXCEPTIONS ? [] : familiesOf(set);
}

/** A slash cannot be part of a configured name, so the sets for networks collide with none. */
export function kernelSet(set: ConfiguredSet, family: Family, prefix?: number): KernelSet {
  const name = `${set.name}${set.version === 'ip' ? `v${family}` : ''}${prefix === undefined ? '' : `/${prefix}`}`;
  const role = set.name === EXCEPTIONS ? { exceptions: true as const } : set.guarded && { guarded: true as const };
  return { name, family, prefix, timeout: set.timeout, hooks: set.hooks, target: set.target, ...role };
}

function defaultSet(name: string, { defaultHooks: hooks, defaultTarget: target }: Dialect): ConfiguredSet {
  return { name, version: 'ip', hooks, target, adders: new Set(), deleters: new Set() };
}

function shown(value: SetOptions[keyof SetOptions]): string {
  if (typeof value === 'number') return formatDuration(value);
  return Array.isArray(value) ? `[${value.join(', ')}]` : String(value);
}
