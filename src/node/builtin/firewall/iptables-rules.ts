import { inRuleOrder, isOutbound, type KernelSet, letsThrough, NEIGHBOUR_DISCOVERY } from './backend.ts';
import type { Family } from './cidr.ts';
import type { ToolRunner } from './tool.ts';

/** The comment marks a rule as ours, also for the next daemon if this one is killed. */
const OWN_RULE =
  /^-A (\S+) (! )?(?:-p .+ )?-m set --match-set (\S+) (src|dst)( -m set ! --match-set \S+ \S+)? -m comment --comment "?reaction"? -j (\S+)/;

/**
 * Together these match all of IPv6 but neighbour discovery. One rule that accepted it would be shorter, but would
 * override the administrator's own rules below ours.
 */
const ALL_BUT_NEIGHBOUR_DISCOVERY = [
  '! -p 58 ',
  `-p 58 ${NEIGHBOUR_DISCOVERY.map((type) => `-m icmp6 ! --icmpv6-type ${type} `).join('')}`,
];

/** Chooses, by the name of the set that they look up, the rules that a call is about. */
export type RuleScope = (set: string) => boolean;

/** The rules of one address family that send the members of our ipsets to their target. */
export class IptablesRules {
  readonly family: Family;
  readonly #run: ToolRunner;
  readonly #tool: string;
  #expected: string[] = [];

  constructor(run: ToolRunner, family: Family) {
    this.family = family;
    this.#run = run;
    this.#tool = family === 4 ? 'iptables' : 'ip6tables';
  }

  /** The names of the sets that our rules look up. A machine may well lack a family, which then has none. */
  async hookedSets(): Promise<string[]> {
    return (await this.#list(() => true).catch(() => [])).map(setOf);
  }

  /** Swaps our rules in `scope` for those of `sets`, in one step. Returns the sets that the old ones looked up. */
  async replace(sets: readonly KernelSet[], scope: RuleScope): Promise<string[]> {
    const rules = inRuleOrder(sets.filter((set) => set.family === this.family)).flatMap(rulesOf);
    const old = await this.#list(scope).catch((error) => {
      // A machine may well lack a family that the config does not use.
      if (rules.length > 0 || this.#expected.length > 0) throw error;
      return [];
    });
    const commands = [...old.map((rule) => rule.replace('-A', '-D')), ...rules.reverse().map((rule) => `-I ${rule}`)];
    if (commands.length > 0) {
      await this.#run([`${this.#tool}-restore`, '--wait', '--noflush'], `*filter\n${commands.join('\n')}\nCOMMIT\n`);
    }
    this.#expected = rules.map((rule) => essenceOf(`-A ${rule}`)).sort();
    return old.map(setOf);
  }

  async intact(scope: RuleScope): Promise<boolean> {
    if (this.#expected.length === 0) return true;
    return (await this.#list(scope)).map(essenceOf).sort().join() === this.#expected.join();
  }

  async #list(scope: RuleScope): Promise<string[]> {
    const rules = await this.#run([this.#tool, '--wait', '--list-rules']);
    return rules.split('\n').filter((rule) => OWN_RULE.test(rule) && scope(setOf(rule)));
  }
}

/** A rule that accepted the exceptions would override the administrator's, so the rules of the bans leave them out. */
function rulesOf(set: KernelSet): string[] {
  if (set.exceptions) return [];
  const protocols = set.family === 6 && !letsThrough(set) ? ALL_BUT_NEIGHBOUR_DISCOVERY : [''];
  return set.hooks.flatMap((chain) => {
    const side = isOutbound(chain) ? 'dst' : 'src';
    const except = set.except ? ` -m set ! --match-set ${set.except} ${side}` : '';
    const match = `-m set --match-set ${set.name} ${side}${except}`;
    return protocols.map((protocol) => `${chain} ${protocol}${match} -m comment --comment reaction -j ${set.target}`);
  });
}

function setOf(rule: string): string {
  return OWN_RULE.exec(rule)?.[3] ?? '';
}

/** iptables lists a rule in its own words: it names the protocol, and spells out a target's default options. */
function essenceOf(rule: string): string {
  return OWN_RULE.exec(rule)?.slice(1).join(' ') ?? '';
}
