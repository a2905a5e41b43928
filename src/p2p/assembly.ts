import type { Context } from './context.ts';
import type { ClusterListener } from './contract.ts';
import { Confirmations } from './gossip/confirmations.ts';
import { Inbox } from './gossip/inbox.ts';
import { MatchReceiver } from './gossip/match-receiver.ts';
import { MatchSender } from './gossip/match-sender.ts';
import { Probes } from './gossip/probes.ts';
import type { Lifetime } from './lifetime.ts';
import { PeerAddresses } from './net/addresses.ts';
import { Neighbours } from './net/neighbours.ts';
import { Status } from './net/status.ts';
import { Twins } from './net/twins.ts';
import { WorkQueue } from './pacing/work-queue.ts';
import { Conduct } from './set/conduct.ts';
import { Lifting } from './set/lifting.ts';
import { Outbox } from './set/outbox.ts';
import { Replica } from './set/replica.ts';
import { Writer } from './set/writer.ts';
import { Pages } from './sync/pages.ts';
import type { Transport, TransportHandler } from './transport.ts';

export interface Parts {
  replica: Replica;
  writer: Writer;
  outbox: Outbox;
  lifting: Lifting;
  matchSender: MatchSender;
  matchReceiver: MatchReceiver;
  confirmations: Confirmations;
  neighbours: Neighbours;
  addresses: PeerAddresses;
  status: Status;
  handler: TransportHandler;
}

/** Wires the parts of a cluster node to each other. */
export function assemble(context: Context, lifetime: Lifetime, network: Transport, listener: ClusterListener): Parts {
  const { health, roster } = context;
  const transport = guarded(network, lifetime);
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
  const writer = new Writer(context, replica, broadcast);
  const outbox = new Outbox(context, replica, writer);
  const lifting = new Lifting(context, replica, writer, outbox);

  const work = new WorkQueue(context.clock);
  const conduct = new Conduct(context);
  const twins = new Twins(context);
  const addresses = new PeerAddresses(context, transport, (list) => listener.addresses(list));
  const probes: Probes = new Probes(context, {
    replica,
    twins,
    broadcast,
    sendReceipt: (neighbour, envelope) => neighbours.send(neighbour, { type: 'receipt', envelope }),
  });
  const neighbours: Neighbours = new Neighbours(context, transport, {
    replica,
    work,
    twins,
    pages: new Pages(context, { replica, conduct, work, sawOwnKey: () => probes.suspectTwin() }),
    receipt: (neighbour, envelope) => probes.receive(neighbour, envelope),
    reachChanged: () => confirmations.review(),
    sawAddress: (peer, address) => addresses.saw(peer, address),
  });
  const confirmations = new Confirmations(context, probes, (peer) => neighbours.isReachable(peer));
  const matchReceiver = new MatchReceiver(context, listener);
  const sawGap = (neighbour: string): void => neighbours.compareWith(neighbour);
  const inbox = new Inbox(context, { replica, conduct, work, matches: matchReceiver, probes, sawGap });

  const handler: TransportHandler = {
    admits: (peer) => {
      if (roster.has(peer)) return !lifetime.ended;
      health.count('refused_unlisted_peer');
      health.mention(`stranger ${peer}`, `Refused a connection from ${peer}, which is not among this node's peers`);
      return false;
    },
    opened: (link) => lifetime.guard(() => neighbours.opened(link)),
    received: (link, frame) => lifetime.guard(() => neighbours.received(link, frame)),
    closed: (link) => lifetime.guard(() => neighbours.closed(link)),
    gossip: (neighbour, message, verdict) => {
      if (lifetime.ended) verdict(false);
      lifetime.guard(() => inbox.receive(neighbour, message, verdict));
    },
  };

  const matchSender = new MatchSender(context, broadcast);
  const status = new Status(context, neighbours, twins);
  return {
    replica,
    writer,
    outbox,
    lifting,
    matchSender,
    matchReceiver,
    confirmations,
    neighbours,
    addresses,
    status,
    handler,
  };
}

/** The same transport, with callbacks that end with the lifetime. */
function guarded(transport: Transport, lifetime: Lifetime): Transport {
  return {
    start: (handler) => transport.start(handler),
    stop: () => transport.stop(),
    broadcast: (message) => transport.broadcast(message),
    dial: (peer, address, done) => transport.dial(peer, address, (failure) => lifetime.guard(() => done(failure))),
    resolve: (host, done) => transport.resolve(host, (addresses) => lifetime.guard(() => done(addresses))),
  };
}
