import type { PatternRule } from '../rules.ts';
import { type Address, contains, type Network, normaliseAddress, parseAddress, parseNetwork } from './address.ts';
import { parseRegex } from './regex/parse.ts';
import { Regex } from './regex/regex.ts';
import { anchored } from './regex/tree.ts';

/** A pattern's `ignore`, `ignoreregex` and `ignorecidr`. Each lookup returns the rule that applies, for people. */
export class Ignores {
  private readonly values = new Map<string, string>();
  private readonly regexes: { regex: Regex; rule: string }[];
  private readonly networks: { network: Network; rule: string }[];

  constructor({ type, ignore, ignoreregex, ignorecidr }: PatternRule) {
    for (const entry of ignore) {
      this.values.set(type === 'regex' ? entry : (normaliseAddress(entry) ?? entry), `ignore ${entry}`);
    }
    this.regexes = ignoreregex.map((source) => ({
      regex: new Regex(anchored(parseRegex(source).tree)),
      rule: `ignoreregex ${source}`,
    }));
    this.networks = ignorecidr.map((entry) => {
      const network = parseNetwork(entry);
      if (!network) throw new Error(`ignorecidr ${entry} is not a network`);
      return { network, rule: `ignorecidr ${entry}` };
    });
  }

  byText(text: string): string | undefined {
    const listed = this.values.size > 0 ? this.values.get(text) : undefined;
    if (listed) return listed;
    for (const { regex, rule } of this.regexes) if (regex.test(text)) return rule;
    return undefined;
  }

  byNetwork(address: Address): string | undefined {
    for (const { network, rule } of this.networks) if (contains(network, address)) return rule;
    return undefined;
  }

  /** Every listed address, and one address of every listed network. */
  addresses(): Address[] {
    const listed = [...this.values.keys()].map(parseAddress).filter((address) => address !== undefined);
    return [...listed, ...this.networks.map(({ network }) => network.base)];
  }
}
