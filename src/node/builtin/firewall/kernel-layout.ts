import type { KernelSet } from './backend.ts';
import type { Family } from './cidr.ts';
import type { SetContents } from './set-contents.ts';
import { type ConfiguredSets, familiesOf, kernelSet, standingFamilies } from './set-options.ts';

/** The kernel's sets, by a key that outlasts a change of their options. */
export type KernelLayout = Map<string, KernelSet>;

export function keyOf(set: string, family: Family, prefix?: number): string {
  return `${set} ${family} ${prefix ?? ''}`;
}

/**
 * The kernel sets that a config needs, given those in use. With `keepUnused`, the sets that the config has dropped
 * stay too, unless their name is needed.
 */
export function layoutOf(
  sets: ConfiguredSets,
  inUse: ReadonlyMap<string, SetContents>,
  keepUnused: boolean,
): KernelLayout {
  const layout: KernelLayout = new Map();
  for (const set of sets.values()) {
    for (const family of standingFamilies(set)) layout.set(keyOf(set.name, family), kernelSet(set, family));
  }
  const unused: KernelLayout = new Map();
  for (const [key, { owner, set }] of inUse) {
    const configured = sets.get(owner);
    if (configured && familiesOf(configured).includes(set.family)) {
      layout.set(key, kernelSet(configured, set.family, set.prefix));
    } else if (keepUnused) unused.set(key, set);
  }
  const names = namesIn(layout);
  for (const [key, set] of unused) if (!names.has(set.name)) layout.set(key, set);
  for (const { name, family } of [...layout.values()].filter((set) => set.exceptions && set.prefix === undefined)) {
    for (const [key, set] of layout)
      if (set.guarded && set.family === family) layout.set(key, { ...set, except: name });
  }
  return layout;
}

/** The kernel can neither rename a set nor alter its family or timeout. For those, the sets have to be made anew. */
export function canChangeInPlace(before: KernelLayout, after: KernelLayout): boolean {
  const names = namesIn(after);
  return [...before].every(([key, old]) => {
    const next = after.get(key);
    return next ? next.name === old.name && next.timeout === old.timeout : !names.has(old.name);
  });
}

/** The sets of `layout` that `other` lacks. */
export function missingFrom(other: KernelLayout, layout: KernelLayout): KernelLayout {
  return new Map([...layout].filter(([key]) => !other.has(key)));
}

function namesIn(layout: KernelLayout): Set<string> {
  return new Set([...layout.values()].map(({ name }) => name));
}
