import type { PeerStatus } from '../../../p2p/contract.ts';
import type { LinkStatus, NodeLinks } from '../../../p2p/net/link-status.ts';
import type { FleetView } from '../../web/calls.ts';

/** From what the nodes report to the places and states that the picture draws. */

export type State = LinkStatus['state'];

export interface GraphNode {
  peer: PeerStatus;
  report?: NodeLinks;
  state: State;
  x: number;
  y: number;
}

export interface GraphLink {
  ends: [GraphNode, GraphNode];
  state: State;
  error: string | null;
}

export interface Graph {
  /** This node first, and then by name, so that each keeps its place. */
  nodes: GraphNode[];
  links: GraphLink[];
  /** Of a node's circle. */
  radius: number;
  /** Where the names stand: above or below their nodes, beside the ring, or nowhere for lack of room. */
  labels: 'near' | 'beside' | 'none';
}

/** The picture's middle is 0, 0. */
export const size = { width: 380, height: 250 };
const [mostRoomy, mostLabelled] = [6, 12];
const names = new Intl.Collator('en', { numeric: true });

export function graphOf({ peers, links: reports }: FleetView): Graph {
  const reportOf = new Map(reports.map((report) => [report.id, report]));
  const nodes = peers
    .toSorted((one, other) => Number(other.self) - Number(one.self) || names.compare(one.name, other.name))
    .map((peer, index) => ({
      peer,
      report: reportOf.get(peer.id),
      state: stateOf(peer),
      ...placeOf(index, peers.length),
    }));
  const byId = new Map(nodes.map((node) => [node.peer.id, node]));
  const links = new Map<string, GraphLink>();
  // Both ends may report a link, and the later report comes last, so that it stands.
  for (const { id, links: own } of reports.toSorted((one, other) => (other.age_ms ?? 0) - (one.age_ms ?? 0))) {
    for (const { peer, state, error } of own ?? []) {
      const [from, to] = [byId.get(id), byId.get(peer)];
      if (from && to && from !== to) links.set([id, peer].sort().join(), { ends: [from, to], state, error });
    }
  }
  const labels = nodes.length <= mostRoomy ? 'near' : nodes.length <= mostLabelled ? 'beside' : 'none';
  const radius = { near: 15, beside: 10, none: Math.min(9, 62 / Math.sqrt(nodes.length)) }[labels];
  return { nodes, links: [...links.values()], radius, labels };
}

/** A node with no link to this one is not down while others reach it. */
function stateOf({ self, connected, in_sync: inSync, error }: PeerStatus): State {
  if (self || inSync) return 'in_sync';
  return connected || error?.includes('reached through') ? 'syncing' : 'down';
}

/** A few stand on a ring. More fill the picture like a sunflower's seeds, which lie evenly whatever their number. */
function placeOf(index: number, count: number): { x: number; y: number } {
  if (count === 1) return { x: 0, y: -8 };
  if (count === 2) return { x: index === 0 ? -80 : 80, y: -8 };
  if (count <= mostLabelled) {
    const angle = (2 * Math.PI * index) / count;
    const reach = count === 3 ? 108 : count === 5 ? 94 : 86;
    // A ring of an odd number has no node at its foot, and would sit too high.
    const drop = count % 2 ? (reach * (1 - Math.cos(Math.PI / count))) / 2 : 0;
    return {
      x: (count === 3 ? 108 : count <= mostRoomy ? 122 : reach) * Math.sin(angle),
      y: drop - reach * Math.cos(angle),
    };
  }
  const [angle, reach] = [index * Math.PI * (3 - Math.sqrt(5)), Math.sqrt((index && index + 0.5) / count)];
  return { x: 168 * reach * Math.sin(angle), y: -112 * reach * Math.cos(angle) };
}

/** The failed links between nodes that are up. Every link of a node that is down has failed, which says nothing more. */
export function brokenLinks({ links }: Graph): GraphLink[] {
  return links.filter(({ state, ends }) => state === 'down' && ends.every((end) => end.state !== 'down'));
}
