import { quote } from '../../log/escape.ts';
import { type Network, parseAddress, unmap } from '../../plugin-api/networks.ts';
import { overlaps, rangesOf } from '../../plugin-api/ranges.ts';
import type { Blocked, Reason } from './blocked.ts';
import { RENEWAL_MS } from './limits.ts';
import { hasValue, networkOf, valueOfText, valuesOf } from './values.ts';

/** Decisions, as CrowdSec's API for bouncers has them. */

export interface Decision {
  value: string;
  until: number;
  /** Of all its reasons, the longest first, with spaces between them. Empty if they are no longer known. */
  scenarios: string;
}

/** A query that cannot be understood. */
export class BadQuery extends Error {}

const ORIGIN = 'reaction';

/** When the present period began, of those in which what has no end is renewed. */
export function lastRenewal(now: number): number {
  return now - (now % RENEWAL_MS);
}

export function decisionOf(value: string, reasons: Reason[], now: number): Decision | undefined {
  const [longest] = reasons.sort((a, b) => (a.until === b.until ? 0 : b.until - a.until));
  if (!longest) return undefined;
  const until = Number.isFinite(longest.until) ? longest.until : lastRenewal(now) + 2 * RENEWAL_MS;
  const scenarios = reasons.length === 1 ? longest.scenario : [...new Set(reasons.map((it) => it.scenario))].join(' ');
  return { value, until, scenarios };
}

/** Those that `/v1/decisions` asks for with `ip`, `range`, `contains` or `value`, or else all. */
export function decisionsFor(blocked: Blocked, query: URLSearchParams, now: number): Iterable<Decision> {
  const { listed } = blocked;
  function* decide(values: Iterable<string>): Generator<Decision> {
    for (const value of values) {
      const reasons = blocked.banReasons(value);
      if (hasValue(listed, value)) reasons.push(blocked.listReason(value));
      const decision = decisionOf(value, reasons, now);
      if (decision) yield decision;
    }
  }
  function* all(chosen: (value: string) => boolean): Generator<Decision> {
    yield* decide(blocked.bannedValues().filter((value) => chosen(value) && !hasValue(listed, value)));
    for (const value of valuesOf(listed)) {
      if (chosen(value))
        yield decisionOf(value, [blocked.listReason(value), ...blocked.banReasons(value)], now) as Decision;
    }
  }
  const exact = query.get('value');
  if (exact !== null) return decide([valueOfText(exact) ?? []].flat());
  const asked = askedNetwork(query);
  if (!asked) return all(() => true);
  if (query.get('contains') !== 'false') {
    return decide(blocked.valuesAround(asked.base).filter((value) => networkOf(value).length <= asked.length));
  }
  const outer = rangesOf([asked]);
  return all((value) => networkOf(value).length >= asked.length && overlaps(outer, networkOf(value)));
}

function askedNetwork(query: URLSearchParams): Network | undefined {
  const [ip, range] = [query.get('ip'), query.get('range')];
  if (ip !== null) {
    const address = parseAddress(ip);
    if (!address) throw new BadQuery(`${quote(ip)} is not an address`);
    return { base: unmap(address), length: unmap(address).length === 4 ? 32 : 128 };
  }
  if (range === null) return undefined;
  const value = valueOfText(range);
  if (!value) throw new BadQuery(`${quote(range)} is not a network`);
  return networkOf(value);
}

/** The JSON of each decision that passes the query's filters. A deleted one has no time left. */
export function* jsonOf(
  decisions: Iterable<Decision>,
  query: URLSearchParams,
  now: number | 'deleted',
): Generator<string> {
  const words = (...keys: string[]) =>
    keys.flatMap((key) => query.getAll(key).flatMap((text) => text.toLowerCase().split(','))).filter(Boolean);
  const admits = (allowed: string[], word: string) => allowed.length === 0 || allowed.includes(word.toLowerCase());
  if (!admits(words('origins', 'origin'), ORIGIN) || !admits(words('type'), 'ban')) return;
  const scopes = words('scopes', 'scope');
  const [wanted, unwanted] = [words('scenarios_containing'), words('scenarios_not_containing')];
  const fits = (scenario: string): boolean => {
    const isIn = (word: string) => scenario.toLowerCase().includes(word);
    return scenario === '' || ((wanted.length === 0 || wanted.some(isIn)) && !unwanted.some(isIn));
  };
  for (const { value, until, scenarios } of decisions) {
    const [scope, scenario] = [value.includes('/') ? 'Range' : 'Ip', scenarios.split(' ').find(fits)];
    if (scenario === undefined || !admits(scopes, scope)) continue;
    // To nftables, a timeout of 0 means for ever.
    const duration = durationOf(now === 'deleted' ? 0 : Math.max(1, Math.ceil((until - now) / 1000)));
    const id = idOf(value);
    yield JSON.stringify({ id, origin: ORIGIN, scenario: scenario || 'lists', type: 'ban', scope, value, duration });
  }
}

/** One bouncer reads days and fractions as 0. */
function durationOf(seconds: number): string {
  return `${Math.floor(seconds / 3600)}h${Math.floor(seconds / 60) % 60}m${seconds % 60}s`;
}

/** A hash of 52 bits, so that a value has the same id when it is deleted, and after a restart. */
function idOf(value: string): number {
  let [low, high] = [0x811c9dc5, 0x9e3779b9];
  for (let index = 0; index < value.length; index++) {
    low = Math.imul(low ^ value.charCodeAt(index), 0x01000193);
    high = Math.imul(high ^ (high >>> 15) ^ value.charCodeAt(index), 0x85ebca6b);
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0) + 1;
}
