import type { KernelSet, Sample } from './backend.ts';

/** The sets of block lists begin so. No configured name has a slash. */
export const LIST_PREFIX = 'reaction/list';

export function isList(set: string): boolean {
  return set.startsWith(LIST_PREFIX);
}

/** In nftables the lists have a table of their own, so that they are not filled again whenever the bans are. */
export const LIST_TABLE = 'inet reaction-lists';

/**
 * What one kind of firewall has to do for block lists. It gets one call at a time. A list's set never changes: a new
 * one is filled while no rule looks at it, and then the rules are swapped.
 */
export interface ListBackend {
  /** Makes a set of these ranges, and no rule. */
  create(set: Pick<KernelSet, 'name' | 'family'>, ranges: Uint32Array): Promise<void>;
  /** Deletes a set that has no rule yet. */
  discard(name: string): Promise<void>;
  /** Swaps all rules for those of `sets`, in one step, and deletes every other list's set, also an earlier run's. */
  arrange(sets: KernelSet[]): Promise<void>;
  /** These are as in `Backend`. */
  intact(samples: Sample[]): Promise<boolean>;
  unchanged(): boolean;
  remove(): Promise<void>;
  close(): void;
}

/** The code for lists is loaded only if there is one, in the config or in the kernel. */
export interface ListAccess {
  inKernel(): Promise<boolean>;
  open(): Promise<ListBackend>;
}
