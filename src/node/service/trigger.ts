import type { Engine } from '../../engine/engine.ts';
import type { Filter } from '../../engine/filter.ts';
import { bitsOf, formatNetwork, parseNetwork } from '../../engine/match/address.ts';
import type { ValuePattern } from '../../engine/values.ts';
import type { ActionQueue } from '../actions/queue.ts';
import { messageOf } from '../log/escape.ts';
import type { Saver } from '../store/saver.ts';

export interface TriggerNeeds {
  engine: Engine;
  queue: Pick<ActionQueue, 'room'>;
  saver: Pick<Saver, 'saved'>;
}

export interface TriggerRequest {
  filter: string;
  values: Pairs;
  /** Each is one more trigger, and gives the values that `values` lacks. */
  lines?: readonly string[];
}

export interface TriggerAnswer {
  /** The lines that were refused, by their index. All the others were triggered. */
  refused: { index: number; reason: string }[];
}

type Pairs = readonly (readonly [string, string])[];

/** Triggers a filter for the values given, or for each of the lines. Answers once that is on disk. */
export async function trigger({ engine, queue, saver }: TriggerNeeds, request: TriggerRequest): Promise<TriggerAnswer> {
  await queue.room();
  const filter = engine.filters.get(request.filter);
  if (!filter) {
    const names = [...engine.filters].flatMap(([name, { rule }]) => (rule.manual || rule.widens ? [] : name));
    throw new Error(`"${request.filter}" is not a filter. The filters are: ${names.join(', ')}`);
  }
  if (filter.rule.cluster.fallback)
    throw new Error(`${request.filter} only holds other nodes' bans, so it cannot be triggered`);
  if (filter.rule.manual || filter.rule.widens)
    throw new Error(`${request.filter} cannot be triggered: use "reaction ban"`);
  if (filter.rule.patterns.length === 0) throw new Error(`${request.filter} has no pattern, so it cannot be triggered`);
  const now = engine.now();
  const refused: TriggerAnswer['refused'] = [];
  if (!request.lines) triggerOne(filter, request.values, now);
  const missing = filter.rule.patterns.filter((name) => !request.values.some(([given]) => given === name));
  for (const [index, line] of (request.lines ?? []).entries()) {
    try {
      triggerOne(filter, [...request.values, ...parseLine(line, missing)], now);
    } catch (error) {
      refused.push({ index, reason: messageOf(error) });
    }
  }
  await saver.saved();
  return { refused };
}

/** A bare value if one pattern is missing, or else `NAME=VALUE` for each. */
function parseLine(line: string, missing: readonly string[]): Pairs {
  const [only] = missing;
  if (missing.length === 1 && only) return [[only, line.startsWith(`${only}=`) ? line.slice(only.length + 1) : line]];
  return line.split(/\s+/).map((word) => {
    const at = word.indexOf('=');
    if (at < 0) throw new Error(`expected ${missing.map((name) => `${name}=VALUE`).join(' ')}`);
    return [word.slice(0, at), word.slice(at + 1)];
  });
}

function triggerOne(filter: Filter, pairs: Pairs, now: number): void {
  const { name, patterns } = filter.rule;
  const named = Object.fromEntries(pairs);
  if (pairs.length !== patterns.length || !patterns.every((pattern) => Object.hasOwn(named, pattern))) {
    throw new Error(`${name} needs exactly these values: ${patterns.map((pattern) => `${pattern}=VALUE`).join(' ')}`);
  }
  const judged = filter.judge(
    Object.fromEntries(
      filter.patterns.map((pattern) => [pattern.name, addressIn(named[pattern.name] as string, pattern)]),
    ),
  );
  if (judged.kind !== 'accepted') {
    const value = JSON.stringify(named[judged.pattern]?.slice(0, 200));
    const reason = judged.kind === 'ignored' ? `is ignored (${judged.rule}) by` : 'does not match';
    throw new Error(`${value} ${reason} pattern ${judged.pattern}`);
  }
  const { refused } = filter.counts;
  filter.trigger(judged, now, now);
  if (filter.counts.refused > refused) throw new Error(`${name} already holds as many bans as it can`);
}

/** Takes a network that stands for one offender, as `/32` does and as `show` prints under a mask, for its address. */
function addressIn(text: string, pattern: ValuePattern): string {
  const network = pattern.type === 'regex' ? undefined : parseNetwork(text);
  if (!network) return text;
  const address = text.slice(0, text.indexOf('/'));
  if (network.length === bitsOf(network.base)) return address;
  const wanted = formatNetwork(network.base, network.length);
  const verdict = pattern.judge(address);
  if (verdict.kind === 'accepted' && verdict.value === wanted) return address;
  const reason =
    pattern.networkOf(address) === wanted
      ? 'it holds an address that must not be banned'
      : `it does not match pattern ${pattern.name}, which takes addresses, and networks of the size of its mask`;
  throw new Error(`${JSON.stringify(text)} is a network: ${reason}`);
}
