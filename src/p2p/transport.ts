import type { Identity } from './identity.ts';

/** An authenticated, ordered stream of frames to one neighbour. Two nodes may have several. */
export interface Link {
  readonly peer: string;
  /** The IP address at the other end. */
  readonly address: string;
  readonly outbound: boolean;
  /** Does nothing once the link is closed. */
  send(frame: Uint8Array): void;
  /** What was already sent still goes out. Any other link to the same peer closes too. */
  close(): void;
}

export type DialFailure = (
  | { kind: 'refused' | 'timeout' | 'unreachable' | 'unresolved' | 'wrong-key' | 'unlisted' }
  | { kind: 'other'; detail: string }
) & {
  /** DNS gave no answer. Unless the kind is `unresolved`, the name's last known address was dialled. */
  dnsFailed?: boolean;
};

/** A transport never calls its handler from inside one of its own methods. */
export interface TransportHandler {
  /** Whether a node that has proved to have this key may connect. */
  admits(peer: string): boolean;
  opened(link: Link): void;
  received(link: Link, frame: Uint8Array): void;
  closed(link: Link): void;
  /** A broadcast that has not been seen lately. It is relayed only if `verdict`, called once, says so. */
  gossip(neighbour: string, message: Uint8Array, verdict: (relay: boolean) => void): void;
  /** Whether gossip flows to and from this neighbour, and with `message`, whether it may be sent that one. */
  gossipsWith(neighbour: string, message?: Uint8Array): boolean;
}

/** The caller's side of a visit. It ends with `failed` or `closed`. */
export interface Visitor extends Pick<TransportHandler, 'opened' | 'received' | 'closed'> {
  failed(failure: DialFailure): void;
}

/** The network, as the cluster sees it. It contacts only what `dial`, `visit` and `resolve` name. */
export interface Transport {
  /** Listens. Rejects if it cannot. */
  start(handler: TransportHandler): Promise<void>;
  /** Sends what it can without waiting long, then closes everything. */
  stop(): Promise<void>;
  /** One attempt, in bounded time, with a name resolved afresh if DNS answers. On success, `opened` is called before `done`. */
  dial(peer: string, multiaddr: string, done: (failure?: DialFailure) => void): void;
  /** Like `dial`, for one link under any key, which carries no gossip and which the handler is not told of. */
  visit(as: Identity, peer: string, multiaddr: string, visitor: Visitor): void;
  /** Best effort: to every neighbour, and from them onwards. */
  broadcast(message: Uint8Array): void;
  /** The IP addresses of a host name, or none. */
  resolve(host: string, done: (addresses: string[]) => void): void;
}
