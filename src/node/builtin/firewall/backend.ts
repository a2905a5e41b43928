import type { Family } from './cidr.ts';

/** One set in the kernel, and the rules that look it up. */
export interface KernelSet {
  name: string;
  family: Family;
  /** Set when it holds the networks of one prefix length, each as its first address. */
  prefix?: number;
  /** In milliseconds. */
  timeout?: number;
  /** nftables hooks, or iptables chains. */
  hooks: readonly string[];
  target: string;
  /** Set when it holds the addresses that get through banned networks. They gain nothing else by that. */
  exceptions?: true;
  /** Set when those apply to its networks. */
  guarded?: true;
  /** For such a set, the name of its family's exceptions, if there are any and they are all in one set. */
  except?: string;
}

export interface SetChanges {
  add: string[];
  /** For a set with a timeout: how many seconds each of `add` has left. */
  seconds?: number[];
  delete: string[];
  /** None of `add` can be in the set already. */
  fresh: boolean;
}

/** An entry that a check looks for. It is in its set unless the set was flushed. */
export interface Sample {
  set: string;
  entry: string;
}

/**
 * What one kind of firewall has to do. It gets one call at a time.
 *
 * Older sets, from this daemon or an earlier one, are never emptied to be filled again. New ones are *staged*: made
 * under temporary names, in force beside the older ones. Once they are complete, either `replace` puts them in the
 * older ones' place, or else `promote` and `dropStaged` do.
 */
export interface Backend {
  /** Whether a set can hold overlapping networks at no extra cost. If not, each prefix length gets a set. */
  readonly mixesPrefixes: boolean;
  /** Whether `write` starts no process at present. */
  readonly writesDirectly?: boolean;
  /** Makes empty sets and their rules, on which the later calls act. Resolves to whether they had to be staged. */
  create(sets: KernelSet[]): Promise<boolean>;
  /** Moves to `sets` in one step, leaving the entries of those not `created` alone. No name is in both lists. */
  change(sets: KernelSet[], created: KernelSet[], dropped: KernelSet[]): Promise<void>;
  /** Adding what is there and deleting what is not are no errors. */
  write(set: KernelSet, changes: SetChanges): Promise<void>;
  /** Replaces the older sets and the staged ones by these, in one step. If it throws, nothing has changed. */
  replace?(sets: Map<KernelSet, SetChanges>): Promise<void>;
  /** Replaces the older sets, while the staged rules stay in force. Resolves to whether the sets need filling again. */
  promote(sets: KernelSet[]): Promise<boolean>;
  /** Ends a promotion, once the sets are filled. */
  dropStaged(): Promise<void>;
  /** Undoes a `create` that staged. The older sets stay. */
  unstage(): Promise<void>;
  /** Whether all is as this backend left it. Throws if it cannot tell. Its cost must not follow the number of entries. */
  intact(samples: Sample[]): Promise<boolean>;
  /** True only if nothing was written since the last `intact`, and that would hold again. It costs next to nothing. */
  unchanged?(): boolean;
  /** Takes all that any reaction has made out of the kernel. */
  remove(): Promise<void>;
  /** Lets go of what it keeps open, until the next `create`. */
  close?(): void;
  warnings?(): string[];
}

/**
 * The ICMPv6 types of neighbour discovery (RFC 4861), which no ban covers. IPv6 would stop working on the whole link
 * if a banned network held the router.
 */
export const NEIGHBOUR_DISCOVERY = [133, 134, 135, 136, 137];

export function letsThrough(set: Pick<KernelSet, 'target'>): boolean {
  return /^(accept|return)$/i.test(set.target);
}

/**
 * Sets that let traffic through come first, so that they can make exceptions to the others. The exceptions to banned
 * networks come as late as they can, with only those networks behind them.
 */
export function inRuleOrder(sets: readonly KernelSet[]): KernelSet[] {
  const rank = (set: KernelSet): number => {
    if (set.exceptions) return 2;
    if (set.guarded && set.prefix !== undefined) return 3;
    return letsThrough(set) ? 0 : 1;
  };
  return [...sets].sort((a, b) => rank(a) - rank(b));
}

/** In a packet on its way out, the banned party is the destination. */
export function isOutbound(hook: string): boolean {
  return /^(output|postrouting)$/i.test(hook);
}
