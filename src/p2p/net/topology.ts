import { LINKS } from '../limits.ts';

/**
 * Whom a node dials, of the other peers that have an address (sorted). In a small fleet, all. In a large one, the
 * peers 1, 2, 4, 8... places after it on the ring of ids, so that links and hops grow with the logarithm of its size.
 * A failing peer stays wanted, which is what rejoins the sides of a partition, and the next one stands in for it.
 */
export function peersToDial(self: string, others: readonly string[], isFailing: (id: string) => boolean): Set<string> {
  if (others.length <= LINKS.fullMesh) return new Set(others);
  const wanted = new Set<string>();
  for (let offset = 1; offset <= others.length; offset *= 2) {
    for (const id of firstWorking(self, others, offset, isFailing)) wanted.add(id);
  }
  return wanted;
}

/** The peer that many places after this node on the ring, and while the last one is failing, the next. */
export function firstWorking(
  self: string,
  others: readonly string[],
  offset: number,
  isFailing: (id: string) => boolean,
): string[] {
  const start = Math.max(
    0,
    others.findIndex((id) => id > self),
  );
  const chosen: string[] = [];
  for (let step = offset - 1; step < others.length; step++) {
    const id = others[(start + step) % others.length] as string;
    chosen.push(id);
    if (!isFailing(id)) break;
  }
  return chosen;
}
