import { createHash } from 'node:crypto';
import { LINKS } from '../../src/p2p/limits.ts';
import { endpointOf, toMultiaddr } from '../../src/p2p/multiaddrs.ts';

/** Gossipsub's mesh degree. */
const FAN_OUT = 6;
const SEEN_MS = 30_000;
const RETRANSMIT_MS = 200;
/** The longest that TCP's keep-alive takes to give up on an idle connection. */
const KEEP_ALIVE_MS = LINKS.keepAliveMs + 10_000;

/**
 * Machines joined by TCP and gossipsub, on a fake clock. It uses no promises after `start`, so `clock.advance` drives
 * it. Links are ordered and lose nothing, as with TCP: loss delays their frames, and a partition holds them back in
 * silence until keep-alive gives up. Gossip is lost and reordered outright.
 */
export class MemoryNetwork {
  /** Any of these may be changed at any time. `loss` is a probability. */
  delayMs;
  jitterMs;
  loss;
  /** Host name to IP addresses. */
  names = new Map();
  /** Every `host:port` that was dialled, and every name that was looked up. */
  contacted = new Set();
  counters = { messages: 0, bytes: 0, gossipMessages: 0, gossipBytes: 0, dials: 0 };
  /** If set, it is shown each message as `{ from, to, kind: 'frame' | 'gossip', bytes }`. */
  tap = undefined;
  clock;
  random;
  listeners = new Map();
  /** The open ends of all connections. */
  ends = new Set();
  #separated = () => false;
  #stalled = new Set();
  /** Callbacks by the millisecond in which they are due, so that the clock has few timers to search. */
  #events = new Map();

  constructor({ clock, random, delayMs = 1, jitterMs = 0, loss = 0 }) {
    Object.assign(this, { clock, random, delayMs, jitterMs, loss });
  }

  /** A new process on the machine with this IP address. It listens on `port`, unless that is null. */
  transport({ id, host, port = 7340 }) {
    return new MemoryTransport(this, id, host, port);
  }

  /** Machines in different groups cannot reach each other. Those in none form a group of their own. */
  partition(...groups) {
    const sides = new Map(groups.flatMap((hosts, side) => hosts.map((host) => [host, side])));
    this.separate((a, b) => sides.get(a) !== sides.get(b));
  }

  /** Drops all packets between the two hosts for which `separated` is true. */
  separate(separated) {
    this.#separated = separated;
    for (const end of [...this.#stalled]) {
      this.#stalled.delete(end);
      this.later(RETRANSMIT_MS, () => end.deliver());
    }
    for (const end of this.ends) end.keepAlive();
  }

  heal() {
    this.separate(() => false);
  }

  reaches(a, b) {
    return !this.#separated(a.host, b.host) && !this.#separated(b.host, a.host);
  }

  stall(end) {
    this.#stalled.add(end);
  }

  latency() {
    return this.delayMs + (this.jitterMs && Math.floor(this.random() * (this.jitterMs + 1)));
  }

  loses() {
    return this.loss > 0 && this.random() < this.loss;
  }

  later(delay, callback) {
    const due = this.clock.monotonic() + delay;
    if (this.#events.get(due)?.push(callback)) return;
    this.#events.set(due, [callback]);
    this.clock.after(delay, () => {
      const callbacks = this.#events.get(due);
      this.#events.delete(due);
      for (const each of callbacks) each();
    });
  }

  record(from, to, kind, bytes) {
    this.counters.messages++;
    this.counters.bytes += bytes.length;
    if (kind === 'gossip') {
      this.counters.gossipMessages++;
      this.counters.gossipBytes += bytes.length;
    }
    this.tap?.({ from: from.id, to: to.id, kind, bytes });
  }
}

const HANG_UP = Symbol('hang up');

/** One end of a connection, which is also the Link that its owner sees. */
class End {
  open = true;
  /** Whether gossip is relayed along it. */
  meshed = false;
  other;
  #network;
  #inbound = [];
  #lastDue = 0;
  #deadSince;

  constructor(network, owner, remote, outbound) {
    this.#network = network;
    Object.assign(this, { owner, outbound, peer: remote.id, address: remote.host });
    network.ends.add(this);
  }

  send(frame) {
    if (!this.open) return;
    this.#network.record(this.owner, this.other.owner, 'frame', frame);
    this.other.#expect(frame);
  }

  close() {
    if (this.open) this.#network.later(0, () => this.open && this.owner.endLinksTo(this.peer));
  }

  /** Call it when the other end may have gone silent, or come back. */
  keepAlive() {
    const network = this.#network;
    if (this.other.open && network.reaches(this.owner, this.other.owner)) this.#deadSince = undefined;
    else if (this.#deadSince === undefined) {
      const since = network.clock.monotonic();
      this.#deadSince = since;
      network.later(KEEP_ALIVE_MS, () => this.#deadSince === since && this.close());
    }
  }

  vanish() {
    this.open = false;
    this.#network.ends.delete(this);
  }

  hangUp() {
    this.vanish();
    this.other.#expect(HANG_UP);
  }

  deliver() {
    const now = this.#network.clock.monotonic();
    while (this.#inbound[0]?.due <= now) {
      if (!this.open) return;
      if (!this.#network.reaches(this.owner, this.other.owner)) return this.#network.stall(this);
      const { frame } = this.#inbound.shift();
      if (frame === HANG_UP) this.owner.endLinksTo(this.peer);
      else this.owner.handler.received(this, frame);
    }
  }

  #expect(frame) {
    const network = this.#network;
    const now = network.clock.monotonic();
    this.#lastDue = Math.max(this.#lastDue, now + network.latency() + (network.loses() ? RETRANSMIT_MS : 0));
    this.#inbound.push({ frame, due: this.#lastDue });
    network.later(this.#lastDue - now, () => this.deliver());
  }
}

class MemoryTransport {
  handler = undefined;
  ends = new Set();
  #network;
  #seen = new Map();
  #visits = new Set();

  constructor(network, id, host, port) {
    this.#network = network;
    Object.assign(this, { id, host, port });
  }

  async start(handler) {
    if (this.port !== null) {
      const address = `${this.host}:${this.port}`;
      if (this.#network.listeners.has(address)) {
        throw new Error(`cannot listen for peers on ${address}: the port is already in use`);
      }
      this.#network.listeners.set(address, this);
    }
    this.handler = handler;
  }

  async stop() {
    this.crash();
  }

  /** The process dies, and its kernel hangs up. With `silently` the power fails, and nobody is told. */
  crash({ silently = false } = {}) {
    if (this.handler) this.#network.listeners.delete(`${this.host}:${this.port}`);
    this.handler = undefined;
    for (const end of this.ends) {
      if (silently) {
        end.vanish();
        end.other.keepAlive();
      } else end.hangUp();
    }
    this.ends.clear();
    for (const visit of this.#visits) visit.crash({ silently });
    this.#visits.clear();
  }

  dial(peer, multiaddr, done) {
    const network = this.#network;
    const { host: name, port } = endpointOf(toMultiaddr(multiaddr));
    network.counters.dials++;
    network.contacted.add(`${name}:${port}`);
    const finish = (kind) => this.handler && done(kind && { kind });
    // Like TCP, it repeats its opening packet after 1 and 3 seconds.
    const knock = (waits, waited) => {
      if (!this.handler) return;
      const host = multiaddr.startsWith('/dns') ? network.names.get(name)?.[0] : name;
      if (!host) return finish('unresolved');
      if (network.reaches(this, { host })) return finish(this.#connect(peer, `${host}:${port}`));
      const [wait, ...rest] = waits;
      if (wait) network.later(wait, () => knock(rest, waited + wait));
      else network.later(LINKS.dialTimeoutMs - waited, () => finish('timeout'));
    };
    network.later(4 * network.latency(), () => knock([1000, 2000], 0));
  }

  visit(as, peer, multiaddr, visitor) {
    const visit = new MemoryTransport(this.#network, as.id, this.host, null);
    this.#visits.add(visit);
    const end = (tell) => this.#visits.delete(visit) && tell();
    visit.handler = {
      opened: (link) => visitor.opened(link),
      received: (link, frame) => visitor.received(link, frame),
      closed: (link) => end(() => visitor.closed(link)),
      gossipsWith: () => false,
    };
    visit.dial(peer, multiaddr, (failure) => failure && end(() => visitor.failed(failure)));
  }

  broadcast(message) {
    const id = createHash('sha256').update(message).digest('base64');
    if (this.#isNew(id)) this.#spread(id, message, () => true);
  }

  resolve(host, done) {
    this.#network.contacted.add(host);
    this.#network.later(this.#network.latency(), () => done(this.#network.names.get(host) ?? []));
  }

  endLinksTo(peer) {
    const ended = [...this.ends].filter((end) => end.peer === peer);
    for (const end of ended) {
      this.ends.delete(end);
      end.hangUp();
    }
    this.#fillMesh();
    for (const end of ended) this.handler?.closed(end);
  }

  /** Returns the kind of failure, if there is one. */
  #connect(peer, address) {
    const remote = this.#network.listeners.get(address);
    if (!remote) return 'refused';
    if (remote.id !== peer) return 'wrong-key';
    if (!remote.handler.admits(this.id)) return 'unlisted';
    const ends = [new End(this.#network, this, remote, true), new End(this.#network, remote, this, false)];
    [ends[0].other, ends[1].other] = [ends[1], ends[0]];
    for (const end of ends) end.owner.ends.add(end);
    for (const end of ends) end.owner.#fillMesh();
    for (const end of ends) end.owner.handler.opened(end);
    return undefined;
  }

  #fillMesh() {
    const meshed = new Set([...this.ends].filter((end) => end.meshed).map((end) => end.peer));
    for (const end of this.ends) {
      if (meshed.size >= FAN_OUT || meshed.has(end.peer)) continue;
      end.meshed = end.other.meshed = true;
      meshed.add(end.peer);
    }
  }

  /** Like gossipsub, it sends to a peer once however many links they have. */
  #spread(id, message, chosen) {
    const network = this.#network;
    const served = new Set();
    for (const end of this.ends) {
      if (served.has(end.peer) || !chosen(end) || !this.handler?.gossipsWith(end.peer, message)) continue;
      served.add(end.peer);
      const remote = end.other.owner;
      network.record(this, remote, 'gossip', message);
      if (network.loses()) continue;
      network.later(network.latency(), () => {
        if (remote.handler && network.reaches(this, remote)) remote.#hear(this.id, id, message);
      });
    }
  }

  #hear(neighbour, id, message) {
    if (!this.handler.gossipsWith(neighbour) || !this.#isNew(id)) return;
    this.handler.gossip(neighbour, message, (relay) => {
      if (relay) this.#spread(id, message, (end) => end.meshed && end.peer !== neighbour);
    });
  }

  #isNew(id) {
    const now = this.#network.clock.monotonic();
    for (const [old, at] of this.#seen) {
      if (now - at < SEEN_MS) break;
      this.#seen.delete(old);
    }
    return !this.#seen.has(id) && Boolean(this.#seen.set(id, now));
  }
}
