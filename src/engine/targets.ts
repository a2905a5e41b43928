import { limits } from './limits.ts';
import { bitsOf, formatNetwork, type Network, reformatAddress } from './match/address.ts';
import { parseTarget } from './match/network.ts';
import type { Pattern } from './match/pattern.ts';
import type { Verdict } from './match/results.ts';
import type { ValuePattern } from './values.ts';

/** A target is an address or a network that is blocked as it is named, with no mask. */

/** The filter under which the bans of `reaction ban` are kept and listed. */
export const MANUAL_FILTER = 'reaction.ban';

/** The one spelling of a target. A network of one address is that address. */
export function spellTarget({ base, length }: Network): string {
  return length === bitsOf(base) ? reformatAddress(base, '') : formatNetwork(base, length);
}

/** Reads an address or a network of any width, or throws. */
export function readNetwork(text: string): Network {
  const network = parseTarget(text);
  if (!network) throw new Error(`${JSON.stringify(text.slice(0, 100))} is not an address or a network`);
  return network;
}

/** Reads what an administrator has typed, and gives its one spelling. Throws with the reason if it is no target. */
export function readTarget(text: string): string {
  const network = readNetwork(text);
  if (network.length < widest(network)) throw new Error(`"${text}" is too wide: the limit is /${widest(network)}`);
  return spellTarget(network);
}

/** Throws unless the text can be the reason of a manual ban or an allow entry. */
export function checkReason(reason: string): void {
  if (reason.length <= limits.reasonLength) return;
  throw new Error(`the reason has ${reason.length} characters, and the limit is ${limits.reasonLength}`);
}

/** Judges targets, under the ignores and protections of the pattern `ip`. */
export class TargetPattern implements ValuePattern {
  readonly name = 'ip';
  readonly type = 'ip';

  constructor(private readonly guard: Pattern | undefined) {}

  /** A network that only has protected addresses inside is accepted, since the firewall lets those through. */
  judge(text: string): Verdict {
    const network = parseTarget(text);
    if (!network || network.length < widest(network)) return { kind: 'invalid' };
    const exact = spellTarget(network);
    const rule = this.guard?.ruleFor(network);
    return rule ? { kind: 'ignored', exact, rule } : { kind: 'accepted', value: exact, exact };
  }

  networkOf(): undefined {
    return undefined;
  }
}

function widest({ base }: Network): number {
  return base.length === 4 ? limits.widestTarget.ipv4 : limits.widestTarget.ipv6;
}
