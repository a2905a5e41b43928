import { ClockSteps } from './clock-steps.ts';
import type { Context } from './context.ts';
import type { ClusterListener } from './contract.ts';
import { Audience } from './gossip/audience.ts';
import { Inbox } from './gossip/inbox.ts';
import { LiftConfirmations } from './gossip/lift-confirmations.ts';
import { MatchReceiver } from './gossip/match-receiver.ts';
import { MatchSender } from './gossip/match-sender.ts';
import { Probes } from './gossip/probes.ts';
import { ClockSkew } from './net/clock-skew.ts';
import { DuplicateKeys } from './net/duplicate-keys.ts';
import { LinkReports } from './net/link-reports.ts';
import { Neighbours } from './net/neighbours.ts';
import { PeerAddresses } from './net/peer-addresses.ts';
import { PeerStatuses } from './net/peer-status.ts';
import { WorkQueue } from './pacing/work-queue.ts';
import { AuthorLimiter } from './set/author-limiter.ts';
import { Derivation } from './set/derivation.ts';
import { Lifting } from './set/lifting.ts';
import { Outbox } from './set/outbox.ts';
import { Replica } from './set/replica.ts';
import { Writer } from './set/writer.ts';
import type { ShutdownGuard } from './shutdown-guard.ts';
import { PageReceiver } from './sync/page-receiver.ts';
import type { Transport, TransportHandler } from './transport.ts';

export interface Components {
  replica: Replica;
  derivation: Derivation;
  writer: Writer;
  outbox: Outbox;
  lifting: Lifting;
  matchSender: MatchSender;
  matchReceiver: MatchReceiver;
  confirmations: LiftConfirmations;
  neighbours: Neighbours;
  addresses: PeerAddresses;
  status: PeerStatuses;
  linkReports: LinkReports;
  clockSkew: ClockSkew;
  clockSteps: ClockSteps;
  handler: TransportHandler;
  /** Its callbacks end when the cluster stops. */
  transport: Transport;
}

/** Wires the parts of a cluster node to each other. */
export function assemble(
  context: Context,
  guard: ShutdownGuard,
  network: Transport,
  listener: ClusterListener,
): Components {
  const { health, roster } = context;
  const transport = guarded(network, guard);
  const broadcast = (envelope: Uint8Array): void => {
    health.count('messages_sent');
    health.count('gossip_sent');
    health.count('bytes_sent', envelope.length);
    transport.broadcast(envelope);
  };

  const replica: Replica = new Replica(context, listener, {
    ownBansLifted: (ids) => lifting.repeat(ids),
    changed: () => neighbours.setChanged(),
  });
  const derivation = new Derivation(context, replica);
  const writer = new Writer(context, replica, broadcast);
  const outbox = new Outbox(context, replica, writer);
  const lifting = new Lifting(context, replica, writer, outbox);

  const work = new WorkQueue(context.clock);
  const limiter = new AuthorLimiter(context);
  const duplicateKeys = new DuplicateKeys(context, () => neighbours.wake());
  const clockSkew = new ClockSkew(context);
  const addresses = new PeerAddresses(context, transport, (list) => listener.addresses(list));
  const probes: Probes = new Probes(context, {
    replica,
    duplicateKeys,
    broadcast,
    audience: () => audience,
    sendReceipt: (neighbour, envelope) => {
      if (audience.includes(neighbour, envelope)) neighbours.send(neighbour, { type: 'receipt', envelope });
    },
  });
  const neighbours: Neighbours = new Neighbours(context, transport, {
    replica,
    work,
    duplicateKeys,
    clockSkew,
    tick: () => {
      clockSkew.tick();
      clockSteps.check();
    },
    pages: new PageReceiver(context, { replica, limiter, work, sawOwnKey: () => probes.suspectDuplicateKey() }),
    receipt: (neighbour, envelope) => probes.receive(neighbour, envelope),
    survey: (neighbour, message) => linkReports.receive(neighbour, message),
    reachChanged: () => confirmations.finishSettled(),
    sawAddress: (peer, address) => addresses.saw(peer, address),
  });
  const linkReports = new LinkReports(context, neighbours);
  guard.onStop(() => linkReports.stop());
  const audience: Audience = new Audience(context, neighbours);
  const clockSteps = new ClockSteps(context, { replica, derivation, neighbours, clockSkew });
  const confirmations = new LiftConfirmations(context, probes, (peer) => neighbours.isReachable(peer));
  const matchReceiver = new MatchReceiver(context, listener);
  const sawGap = (neighbour: string): void => neighbours.compareWith(neighbour);
  const inbox = new Inbox(context, {
    replica,
    limiter,
    work,
    matches: matchReceiver,
    probes,
    audience,
    clockSkew,
    sawGap,
  });

  const onEvent = (work: () => void): void =>
    guard.run(() => {
      clockSteps.check();
      work();
    });
  const handler: TransportHandler = {
    admits: (peer) => {
      if (roster.isPeer(peer) || neighbours.membership?.admits(peer)) return !guard.stopped;
      health.count('refused_unlisted_peer');
      health.logOnly(`stranger ${peer}`, `Refused a connection from ${peer}, which is not among this node's peers`);
      return false;
    },
    opened: (link) => guard.run(() => neighbours.opened(link)),
    received: (link, frame) => onEvent(() => neighbours.received(link, frame)),
    closed: (link) => guard.run(() => neighbours.closed(link)),
    gossip: (neighbour, message, verdict) => {
      if (guard.stopped) verdict(false);
      onEvent(() => inbox.receive(neighbour, message, verdict));
    },
    gossipsWith: (neighbour, message) => audience.includes(neighbour, message),
  };

  const matchSender = new MatchSender(context, broadcast);
  const status = new PeerStatuses(context, neighbours, duplicateKeys);
  return {
    replica,
    derivation,
    writer,
    outbox,
    lifting,
    matchSender,
    matchReceiver,
    confirmations,
    neighbours,
    addresses,
    status,
    linkReports,
    clockSkew,
    clockSteps,
    handler,
    transport,
  };
}

/** The same transport, whose callbacks are no longer made once the cluster has stopped. */
function guarded(transport: Transport, guard: ShutdownGuard): Transport {
  return {
    start: (handler) => transport.start(handler),
    stop: () => transport.stop(),
    broadcast: (message) => transport.broadcast(message),
    dial: (peer, address, done) => transport.dial(peer, address, (failure) => guard.run(() => done(failure))),
    visit: (as, peer, address, visitor) =>
      transport.visit(as, peer, address, {
        opened: (link) => guard.run(() => visitor.opened(link)),
        received: (link, frame) => guard.run(() => visitor.received(link, frame)),
        closed: (link) => guard.run(() => visitor.closed(link)),
        failed: (failure) => guard.run(() => visitor.failed(failure)),
      }),
    resolve: (host, done) => transport.resolve(host, (addresses) => guard.run(() => done(addresses))),
  };
}
