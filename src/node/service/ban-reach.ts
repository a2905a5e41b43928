import type { Trust } from '../../p2p/contract.ts';

/** Says where a manual ban will never count, and why. Undefined if the peers that lack it may yet take it. */
export function refusedByPeers({
  unconfirmed,
  trust = 'full',
}: {
  unconfirmed: string[];
  trust?: Trust | undefined;
}): string | undefined {
  if (unconfirmed.length === 0 || trust === 'full') return undefined;
  const cause = `this node has trust "${trust}", and a manual ban counts elsewhere only with trust "full"`;
  return `not banned on ${unconfirmed.join(', ')}: ${cause}. Run it on a node that has that`;
}
