import type { PeerId } from '@libp2p/interface';
import type { TransportHandler } from '../transport.ts';
import type { Host } from './host.ts';

interface Rpc {
  messages: { data?: Uint8Array }[];
  control?: { ihave: unknown[]; iwant: unknown[] };
}

/** What is used here of gossipsub, beyond its published type. */
interface Internals {
  sendRpc(peer: string, rpc: Rpc): boolean;
  pushGossip(peer: string, offer: unknown): void;
  handleReceivedRpc(from: PeerId, rpc: Rpc): Promise<void>;
}

/**
 * Gossipsub sends every message to anyone who is connected. This lets the handler decide, for what is published, relayed,
 * offered and asked for alike. Subscriptions always pass, since they are sent only once on a connection.
 */
export function filterGossip(host: Host, handler: Pick<TransportHandler, 'gossipsWith'>): void {
  const gossip = host.services.gossip as unknown as Internals;
  const { sendRpc, pushGossip, handleReceivedRpc } = gossip;
  gossip.sendRpc = (peer, rpc) => {
    const messages = rpc.messages.filter(({ data }) => handler.gossipsWith(peer, data));
    if (messages.length === rpc.messages.length) return sendRpc.call(gossip, peer, rpc);
    return messages.length > 0 || rpc.control ? sendRpc.call(gossip, peer, { ...rpc, messages }) : false;
  };
  gossip.pushGossip = (peer, offer) => {
    if (handler.gossipsWith(peer)) pushGossip.call(gossip, peer, offer);
  };
  gossip.handleReceivedRpc = (from, rpc) => {
    if (handler.gossipsWith(from.toString())) return handleReceivedRpc.call(gossip, from, rpc);
    const control = rpc.control && { ...rpc.control, ihave: [], iwant: [] };
    return handleReceivedRpc.call(gossip, from, { ...rpc, messages: [], control });
  };
}
