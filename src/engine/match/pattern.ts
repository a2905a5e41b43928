import type { PatternRule } from '../rules.ts';
import { type Address, bitsOf, formatNetwork, type Network, parseAddress, reformatAddress, unmap } from './address.ts';
import { type AddressSet, Ignores, type Protected, type ProtectedList } from './ignores.ts';
import { UNMASKED_RANGES } from './network.ts';
import { NetworkTable } from './network-table.ts';
import { fitsType, patternTree } from './pattern-check.ts';
import { Regex } from './regex/regex.ts';
import { anchored, type Tree } from './regex/tree.ts';
import type { Verdict } from './results.ts';
import { VerdictCache } from './verdict-cache.ts';

const INVALID: Verdict = { kind: 'invalid' };
const unmaskedRanges = new NetworkTable(UNMASKED_RANGES.map((range) => [range, true]));

/** Decides what a value counts as. The rule must have passed `checkPattern`. */
export class Pattern {
  readonly name: string;
  readonly type: PatternRule['type'];
  /** The reverse proxies that a web preset looks behind, if there are any. */
  proxies: AddressSet | undefined = undefined;
  private ignores: Ignores;
  /** The whole-value test, by the flags that it is used under. */
  private readonly forms = new Map<string, Regex>();
  private readonly recent = new VerdictCache((text) =>
    this.type === 'regex' ? this.judgeText(text) : this.judgeAddress(text),
  );
  private protections: readonly Protected[] = [];
  private twin: Pattern | undefined;

  constructor(readonly rule: PatternRule) {
    this.name = rule.name;
    this.type = rule.type;
    this.ignores = new Ignores(rule, []);
    this.tree('');
  }

  /**
   * What `<name>` stands for in a regex. A filter's `(?i)` reaches into the pattern, so from then on `judge` allows
   * for it too: a value that was banned from a line must still be valid after a restart.
   */
  tree(flags: string): Tree {
    const tree = patternTree(this.rule, flags);
    if (this.type === 'regex' && !this.forms.has(flags)) this.forms.set(flags, new Regex(anchored(tree)));
    return tree;
  }

  /** Replaces what is protected, which counts as ignored. Entries that are no address or network are passed over. */
  protect(protections: readonly Protected[], lists: readonly ProtectedList[] = [], proxies?: AddressSet): void {
    this.protections = protections;
    this.proxies = proxies;
    this.ignores = new Ignores(this.rule, protections, lists);
    this.recent.clear();
    this.protectTwin();
  }

  /** The same pattern for a value that is not banned, and so needs no protection from bans. */
  get unprotected(): Pattern {
    if (!this.twin) {
      this.twin = new Pattern(this.rule);
      this.protectTwin();
    }
    return this.twin;
  }

  /** For a value from outside, which must match the pattern from end to end. */
  judge(text: string): Verdict {
    if (this.type !== 'regex') return this.judgeAddress(text);
    for (const form of this.forms.values()) if (form.test(text)) return this.judgeText(text);
    return INVALID;
  }

  /** For a value that this pattern has just captured. */
  judgeCaptured(bytes: Buffer, start: number, end: number): Verdict {
    return this.recent.get(bytes, start, end);
  }

  /** The network that this pattern's mask makes of an address, whether or not the address is ignored. */
  networkOf(text: string): string | undefined {
    const address = parseAddress(text);
    const network = address && this.mask(unmap(address));
    return network && formatNetwork(network.base, network.length);
  }

  /** The rule that lets all of an address or network pass, whatever the pattern's type. */
  ruleFor(network: Network): string | undefined {
    const rule = this.ignores.byNetwork(network);
    if (rule !== undefined || network.length < bitsOf(network.base)) return rule;
    return this.ignores.byText(reformatAddress(network.base, ''));
  }

  private protectTwin(): void {
    const fromAllFilters = (entry: Protected): boolean => entry.fromAllFilters === true;
    this.twin?.protect(this.protections.filter(fromAllFilters), [], this.proxies);
  }

  private judgeText(text: string): Verdict {
    const address = this.ignores.hasNetworks ? parseAddress(text) : undefined;
    const rule = this.ignores.byText(text) ?? (address && this.ignores.byAddress(unmap(address)));
    return rule ? { kind: 'ignored', exact: text, rule } : { kind: 'accepted', value: text, exact: text };
  }

  private judgeAddress(text: string): Verdict {
    const written = parseAddress(text);
    if (!written || !fitsType(written, this.type)) return INVALID;
    const address = unmap(written);
    const plain = reformatAddress(address, text);
    // An `ipv6` pattern keeps a mapped address in IPv6 form, and its mask is not for it: that would give ::/64.
    const staysMapped = this.type === 'ipv6' && address !== written;
    const exact = staysMapped ? `::ffff:${plain}` : plain;

    const { ignores } = this;
    const rule =
      ignores.byAddress(address) ?? ignores.byText(plain) ?? (staysMapped ? ignores.byText(exact) : undefined);
    if (rule) return { kind: 'ignored', exact, rule };
    const spellingRule = text === exact ? undefined : ignores.byText(text);
    if (spellingRule) return { kind: 'ignored', exact: text, rule: spellingRule };

    const network = staysMapped ? undefined : this.mask(address);
    const masked = network && !ignores.touch(network) && !unmaskedRanges.overlaps(network);
    return { kind: 'accepted', value: masked ? formatNetwork(address, network.length) : exact, exact };
  }

  private mask(address: Address): Network | undefined {
    const length = address.length === 4 ? this.rule.ipv4mask : this.rule.ipv6mask;
    return length === undefined ? undefined : { base: address, length };
  }
}
