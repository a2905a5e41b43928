import { parseTarget } from '../../engine/match/network.ts';
import type { NamedValues } from '../../engine/ports.ts';
import { readTarget } from '../../engine/targets.ts';

/** The commands that `why` offers. */

interface HeldBan {
  values: NamedValues;
  /** It is a manual or a widened ban, which a flush of one address inside it leaves standing. */
  isTarget: boolean;
}

/** The argv that lifts these bans of a value. `concerns` tells which of a ban's values it was found by. */
export function liftCommand(
  value: string,
  bans: readonly HeldBan[],
  concerns: (value: string) => boolean,
): string[] | null {
  const lengthOf = (text: string): number => parseTarget(text)?.length ?? Infinity;
  const targets = bans.flatMap(({ values, isTarget }) => (isTarget ? (values.ip ?? []) : []));
  const widest = targets.reduce((wider, other) => (lengthOf(other) < lengthOf(wider) ? other : wider), value);
  if (widest !== value) return ['reaction', 'unban', widest];

  const [name] = bans.flatMap(({ values }) => Object.keys(values).filter((it) => concerns(values[it] as string)));
  const wanted = parseTarget(value) ? value : `^${value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}$`;
  return name === undefined ? null : ['reaction', 'flush', `${name}=${wanted}`];
}

/** Null for a value that `reaction allow` would refuse. */
export function allowCommand(value: string): string[] | null {
  try {
    return ['reaction', 'allow', readTarget(value)];
  } catch {
    return null;
  }
}
