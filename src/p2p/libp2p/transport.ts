import './polyfill.ts';
import { TopicValidatorResult } from '@libp2p/gossipsub';
import type { Connection, ConnectionGater, Stream } from '@libp2p/interface';
import { multiaddr } from '@multiformats/multiaddr';
import type { Clock, Log } from '../contract.ts';
import type { Identity } from '../identity.ts';
import { LINKS } from '../limits.ts';
import { endpointOf, ipMultiaddr } from '../multiaddrs.ts';
import type { DialFailure, Transport, TransportHandler, Visitor } from '../transport.ts';
import { messageOf } from '../wire/refusal.ts';
import { canGossip, hangUp } from './connections.ts';
import { explainDialFailure } from './dial-failures.ts';
import { filterGossip } from './gossip-filter.ts';
import { createHost, type Host, LINK_PROTOCOL, TOPIC } from './host.ts';
import { listenAddresses } from './listening.ts';
import { relayToNewNeighbours } from './new-neighbours.ts';
import { Resolver } from './resolver.ts';
import { StreamLink } from './stream-link.ts';
import { systemLookups } from './system-lookups.ts';

export interface TransportInit {
  identity: Identity;
  /** Empty means the default port, on IPv4 and, if the machine has it, IPv6. */
  listen: string[];
  log: Log;
  clock: Clock;
}

interface Dial {
  /** The one multiaddr that libp2p may contact for it. */
  target: string;
  shookHands: boolean;
  timedOut: boolean;
  dnsFailed: boolean;
  abort: AbortController;
}

/** TCP, Noise and yamux for the links, and gossipsub for broadcasts. */
export function createTransport(init: TransportInit): Transport {
  return new Libp2pTransport(init);
}

class Libp2pTransport implements Transport {
  readonly #init: TransportInit;
  readonly #resolver: Resolver;
  readonly #links = new Set<StreamLink>();
  readonly #dials = new Set<Dial>();
  readonly #publishing = new Set<Promise<unknown>>();
  /** Each visit has a host of its own, since a host has one key. */
  readonly #visits = new Set<Transport>();
  /** The transport that this one makes a visit for. */
  readonly #home: Libp2pTransport | undefined;
  #starting: Promise<void> | undefined;
  #running: { host: Host; handler: TransportHandler } | undefined;
  /** By peer, which of its name's addresses to try first, so that one that times out does not hide the others. */
  readonly #turns = new Map<string, number>();

  constructor(init: TransportInit, home?: Libp2pTransport) {
    this.#init = init;
    this.#home = home;
    this.#resolver = home ? home.#resolver : new Resolver(init.clock, systemLookups);
  }

  start(handler: TransportHandler): Promise<void> {
    this.#starting = this.#start(handler);
    return this.#starting;
  }

  async stop(): Promise<void> {
    if (!this.#home) this.#resolver.stop();
    await Promise.all([...this.#visits].map((visit) => visit.stop()));
    await this.#starting?.catch(() => {});
    const host = this.#running?.host;
    this.#running = undefined;
    if (!host) return;
    for (const { abort } of this.#dials) abort.abort();
    await Promise.all(this.#publishing);
    await hangUp(host.getConnections());
    await host.stop();
  }

  dial(peer: string, address: string, done: (failure?: DialFailure) => void): void {
    const dial: Dial = {
      target: '',
      shookHands: false,
      timedOut: false,
      dnsFailed: false,
      abort: new AbortController(),
    };
    const finish = (failure?: DialFailure): void => {
      cancelTimeout();
      if (this.#dials.delete(dial) && this.#running) done(failure && { ...failure, dnsFailed: dial.dnsFailed });
    };
    const cancelTimeout = this.#init.clock.after(LINKS.dialTimeoutMs, () => {
      dial.timedOut = true;
      dial.abort.abort();
      this.#turns.set(peer, (this.#turns.get(peer) ?? 0) + 1);
      finish({ kind: 'timeout' });
    });
    dial.abort.signal.addEventListener('abort', cancelTimeout);
    this.#dials.add(dial);
    this.#dial(peer, address, dial).then(finish, (error) => finish(explainDialFailure(error, dial)));
  }

  visit(as: Identity, peer: string, address: string, visitor: Visitor): void {
    const visit = new Libp2pTransport({ ...this.#init, identity: as }, this);
    this.#visits.add(visit);
    const end = (tell: () => void): void => {
      void visit
        .stop()
        .catch((error) => this.#init.log.debug(`A visit did not end cleanly: ${messageOf(error)}`))
        .then(() => this.#visits.delete(visit) && tell());
    };
    const handler: TransportHandler = {
      admits: () => false,
      opened: (link) => visitor.opened(link),
      received: (link, frame) => visitor.received(link, frame),
      closed: (link) => end(() => visitor.closed(link)),
      gossip: (_neighbour, _message, verdict) => verdict(false),
      gossipsWith: () => false,
    };
    visit.start(handler).then(
      () => visit.dial(peer, address, (failure) => failure && end(() => visitor.failed(failure))),
      (error) => end(() => visitor.failed({ kind: 'other', detail: messageOf(error) })),
    );
  }

  broadcast(message: Uint8Array): void {
    if (!this.#running) return;
    const sent: Promise<unknown> = this.#running.host.services.gossip
      .publish(TOPIC, message)
      .catch((error) => this.#init.log.debug(`Gossip was not sent: ${messageOf(error)}`))
      .then(() => this.#publishing.delete(sent));
    this.#publishing.add(sent);
  }

  resolve(host: string, done: (addresses: string[]) => void): void {
    void this.#resolver.resolve({ kind: 'dns', host }).then(({ addresses }) => done(addresses));
  }

  async #start(handler: TransportHandler): Promise<void> {
    const listen = this.#home ? [] : await listenAddresses(this.#init.listen);
    const host = await createHost(this.#init.identity, listen, this.#gater(handler), this.#init.clock);
    await host.handle(LINK_PROTOCOL, (stream, connection) => this.#adopt(connection, stream), { maxInboundStreams: 1 });
    host.services.gossip.topicValidators.set(TOPIC, async (neighbour, { data }) => {
      const relay = await new Promise((verdict) => handler.gossip(neighbour.toString(), data, verdict));
      return relay ? TopicValidatorResult.Accept : TopicValidatorResult.Ignore;
    });
    host.addEventListener('connection:open', ({ detail }) => this.#expectLink(detail));
    filterGossip(host, handler);
    relayToNewNeighbours(host, this.#init.clock);
    this.#running = { host, handler };
    try {
      await host.start();
    } catch (error) {
      this.#running = undefined;
      const cause = /listen (E\w+.*)/.exec(messageOf(error))?.[1] ?? messageOf(error);
      throw new Error(`cannot listen for peers on ${listen.join(', ')}: ${cause}`);
    }
    host.services.gossip.subscribe(TOPIC);
  }

  #gater(handler: TransportHandler): ConnectionGater {
    return {
      // Whatever libp2p has learnt from a peer, it dials only what `dial` is dialling.
      denyDialMultiaddr: (address) => ![...this.#dials].some(({ target }) => target === address.toString()),
      denyInboundEncryptedConnection: (peer) => !handler.admits(peer.toString()),
      denyOutboundEncryptedConnection: (peer) => {
        for (const dial of this.#dials) if (dial.target.endsWith(peer.toString())) dial.shookHands = true;
        return false;
      },
    };
  }

  /** Tries each of the name's addresses, and fails with the most telling of their errors. */
  async #dial(peer: string, address: string, dial: Dial): Promise<DialFailure | undefined> {
    const { signal } = dial.abort;
    const found = await this.#candidates(address, dial);
    const turn = (this.#turns.get(peer) ?? 0) % found.length;
    let failure: DialFailure = { kind: 'unresolved' };
    for (const candidate of [...found.slice(turn), ...found.slice(0, turn)]) {
      if (!this.#running || signal.aborted) break;
      const target = multiaddr(`${candidate}/p2p/${peer}`);
      dial.target = target.toString();
      let connection: Connection | undefined;
      try {
        connection = await this.#running.host.dial(target, { signal, force: true });
        this.#adopt(connection, await connection.newStream(LINK_PROTOCOL, { signal }));
        return undefined;
      } catch (error) {
        connection?.abort(error as Error);
        if (['unresolved', 'unreachable', 'refused'].includes(failure.kind)) failure = explainDialFailure(error, dial);
        if (dial.shookHands) break;
      }
    }
    return failure;
  }

  /** The IP multiaddrs that a peer's multiaddr stands for. */
  async #candidates(address: string, dial: Dial): Promise<string[]> {
    const endpoint = endpointOf(address);
    if (endpoint.kind.startsWith('ip')) return [address];
    const { addresses, stale } = await this.#resolver.resolvePromptly(endpoint);
    dial.dnsFailed = stale;
    return addresses.map((ip) => ipMultiaddr(ip, endpoint.port));
  }

  /** A connection that never gets a link would otherwise be beyond the reach of the cluster, and stay for ever. */
  #expectLink(connection: Connection): void {
    const cancel = this.#init.clock.after(LINKS.dialTimeoutMs, () => {
      if (![...this.#links].some((link) => link.connection === connection)) connection.abort(new Error('no link'));
    });
    connection.addEventListener('close', cancel);
  }

  #adopt(connection: Connection, stream: Stream): void {
    if (!this.#running) return;
    const { clock } = this.#init;
    const { host } = this.#running;
    let checkedAt = clock.monotonic();
    const link = new StreamLink(connection, stream, {
      received: (frame) => {
        this.#running?.handler.received(link, frame);
        if (clock.monotonic() - checkedAt < LINKS.gossipCheckMs) return;
        checkedAt = clock.monotonic();
        if (!canGossip(host.getConnections(connection.remotePeer))) link.close();
      },
      ending: () => void this.#end(link),
    });
    this.#links.add(link);
    this.#running.handler.opened(link);
    link.listen();
  }

  /**
   * Gossipsub has one pair of streams for a peer, on any of its connections, and opens them again only after the
   * peer has wholly gone. So when one link ends, every connection to that peer ends with it.
   */
  async #end(ended: StreamLink): Promise<void> {
    if (!this.#links.has(ended) || !this.#running) return;
    const { host } = this.#running;
    const { remotePeer } = ended.connection;
    await hangUp(host.getConnections(remotePeer));
    if (!this.#links.has(ended)) return;
    for (const newcomer of host.getConnections(remotePeer)) newcomer.abort(new Error('another link has ended'));
    const links = [...this.#links].filter(({ peer }) => peer === ended.peer);
    for (const link of links) this.#links.delete(link);
    for (const link of links) this.#running?.handler.closed(link);
  }
}
