import type { PatternRule } from '../rules.ts';
import { type Address, bitsOf, type Network, normaliseAddress } from './address.ts';
import { parseTarget } from './network.ts';
import { NetworkTable } from './network-table.ts';
import { parseRegex } from './regex/parse.ts';
import { Regex } from './regex/regex.ts';
import { anchored } from './regex/tree.ts';

/** How the rule of each of this machine's own addresses begins. */
export const SELF_RULE = 'protect_self';

/** How the rule of each reverse proxy begins, whether the key or a list names it. */
export const PROXY_RULE = 'proxies';

/** An address or network that the daemon has found must never be banned. */
export interface Protected {
  target: string;
  /** The rule, for people: `protect_peers`. */
  rule: string;
  /** It is also kept from the filters that ban nobody. */
  fromAllFilters?: boolean;
}

/** A set of addresses that is looked into and never copied, since it may be very large. */
export interface AddressSet {
  /** Whether every address of the network is in it. */
  holds(network: Network): boolean;
  /** Whether any is. */
  overlaps(network: Network): boolean;
}

/** A whole list that is protected under one rule. */
export interface ProtectedList extends AddressSet {
  rule: string;
}

/**
 * All that a pattern lets pass: its `ignore`, `ignoreregex` and `ignorecidr`, and what is protected. Each look-up
 * returns the rule that applies, for people.
 */
export class Ignores {
  /** The `ignore` entries that are compared as text. */
  private readonly values = new Map<string, string>();
  private readonly regexes: { regex: Regex; rule: string }[];
  private readonly networks: NetworkTable<string>;
  /** Whether `byAddress` can find anything. */
  readonly hasNetworks: boolean;

  constructor(
    { type, ignore, ignoreregex, ignorecidr }: PatternRule,
    protections: readonly Protected[],
    private readonly lists: readonly ProtectedList[] = [],
  ) {
    const entries: [Network, string][] = [];
    const add = (text: string, rule: string): boolean => {
      const network = parseTarget(text);
      return network !== undefined && entries.push([network, rule]) > 0;
    };
    for (const entry of ignore) {
      const rule = `ignore ${entry}`;
      if (type !== 'regex' && normaliseAddress(entry) !== undefined) add(entry, rule);
      else this.values.set(entry, rule);
    }
    for (const entry of ignorecidr) {
      if (!add(entry, `ignorecidr ${entry}`)) throw new Error(`ignorecidr ${entry} is not a network`);
    }
    for (const { target, rule } of protections) add(target, rule);
    this.networks = new NetworkTable(entries);
    this.hasNetworks = entries.length + lists.length > 0;
    this.regexes = ignoreregex.map((source) => ({
      regex: new Regex(anchored(parseRegex(source).tree)),
      rule: `ignoreregex ${source}`,
    }));
  }

  byText(text: string): string | undefined {
    const listed = this.values.size > 0 ? this.values.get(text) : undefined;
    if (listed) return listed;
    for (const { regex, rule } of this.regexes) if (regex.test(text)) return rule;
    return undefined;
  }

  byAddress(address: Address): string | undefined {
    if (this.lists.length === 0) return this.networks.find(address);
    return this.byNetwork({ base: address, length: bitsOf(address) });
  }

  /** Only a rule that holds all of the network counts. */
  byNetwork(network: Network): string | undefined {
    return this.networks.findHolder(network) ?? this.lists.find((list) => list.holds(network))?.rule;
  }

  /** Whether banning a network would take in an address that must pass. */
  touch(network: Network): boolean {
    return this.networks.overlaps(network) || this.lists.some((list) => list.overlaps(network));
  }
}
