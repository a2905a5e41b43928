import { describe, expect, it } from 'vitest';
import { FORMAT } from '../../src/p2p/limits.ts';
import '../../src/p2p/net/survey.ts';
import { decodeMessage, encodeMessage } from '../../src/p2p/wire/messages.ts';
import { fleetOf, MINUTE, runningFleet, SECOND } from './fleet.ts';

async function survey(fleet, machine) {
  let done = false;
  const taken = machine.cluster.links().finally(() => {
    done = true;
  });
  for (let turns = 0; !done && turns < 500; turns++) await fleet.clock.pass(5);
  return taken;
}

/** By name: each node's links as `b in_sync`, or why they are unknown. */
async function picture(fleet, machine) {
  const nameOf = (id) => fleet.machines.find((each) => each.id === id).name;
  const described = ({ peer, state, error }) => `${nameOf(peer)} ${error ?? state}`;
  const nodes = await survey(fleet, machine);
  return Object.fromEntries(nodes.map(({ name, links, unknown }) => [name, links?.map(described).sort() ?? unknown]));
}

/** Changes or drops the messages that this machine receives. */
function alter(machine, change) {
  const { handler } = machine.transport;
  const { received } = handler;
  handler.received = (link, frame) => {
    const message = change(decodeMessage(frame), link.peer);
    if (message) received(link, encodeMessage(message));
  };
}

function recordSurveys(fleet) {
  const sent = [];
  fleet.network.tap = ({ from, to, kind, bytes }) => {
    const message = kind === 'frame' ? decodeMessage(bytes) : {};
    if (message.type === 'survey' || message.type === 'links') sent.push({ from, to, ...message });
  };
  return sent;
}

async function chainOf(size, beforeOthers = () => {}) {
  const [fleet, ...machines] = fleetOf(size);
  fleet.chain(...machines);
  await fleet.start(machines[1]);
  beforeOthers(...machines);
  await fleet.start(...machines.filter((_, at) => at !== 1));
  fleet.run(30 * SECOND);
  return [fleet, ...machines];
}

describe('a survey of the links', () => {
  it('shows the links between other nodes, and why one is down', async () => {
    const [fleet, a, , c] = await runningFleet(3);
    expect(await picture(fleet, a)).toEqual({
      a: ['b in_sync', 'c in_sync'],
      b: ['a in_sync', 'c in_sync'],
      c: ['a in_sync', 'b in_sync'],
    });
    c.crash();
    fleet.run(MINUTE);
    expect(await picture(fleet, a)).toEqual({
      a: ['b in_sync', 'c connection refused'],
      b: ['a in_sync', 'c connection refused'],
      c: 'it is out of reach',
    });
  });

  it('reaches a node through others', async () => {
    const [fleet, a] = await chainOf(4);
    const silent = 'no answer: the connection timed out';
    expect((await picture(fleet, a)).d).toEqual([`a ${silent}`, `b ${silent}`, 'c in_sync']);
  });

  it('sends nothing to a node of an older release, and does not wait for it', async () => {
    const [fleet, a, , c] = await chainOf(3, (_, b, old) =>
      alter(b, (message, from) => (from === old.id ? { ...message, surveys: undefined } : message)),
    );
    const sent = recordSurveys(fleet);
    const began = fleet.clock.monotonic();
    const seen = await picture(fleet, a);
    expect([seen.b, seen.c]).toEqual([['a in_sync', 'c in_sync'], expect.stringContaining('release')]);
    expect(sent.map(({ to }) => to)).not.toContain(c.id);
    expect(fleet.clock.monotonic() - began).toBeLessThan(SECOND);
  });

  it('gives up on a node that does not answer', async () => {
    const [fleet, a, b] = await runningFleet(2);
    alter(b, (message) => message.type !== 'survey' && message);
    expect(await picture(fleet, a)).toEqual({ a: ['b in_sync'], b: 'it has not answered' });
  });

  it('sends nothing unless it is taken, and asks a node once however often it is', async () => {
    const [fleet, a] = await runningFleet(3);
    const sent = recordSurveys(fleet);
    fleet.run(10 * MINUTE);
    expect(sent).toEqual([]);
    for (let count = 0; count < 20; count++) await survey(fleet, a);
    fleet.run(10 * MINUTE);
    expect(sent.map(({ type }) => type)).toEqual(['survey', 'survey', 'links', 'links']);
  });

  it('covers a large fleet in turns, and bounds the answer of a hub', async () => {
    const [fleet, hub, spoke, ...others] = fleetOf(FORMAT.reportedLinks + 4);
    fleet.peers = fleet.peers.map((peer) => (peer.id === hub.id ? peer : { ...peer, address: undefined }));
    await fleet.start();
    fleet.run(15 * SECOND);
    const known = (nodes) => nodes.filter(({ links }) => links).length;
    expect(known(await survey(fleet, spoke))).toBe(1 + 64);
    fleet.run(4 * SECOND);
    await survey(fleet, spoke);
    fleet.run(SECOND);
    const nodes = await survey(fleet, spoke);
    expect(known(nodes)).toBe(others.length + 2);
    expect([nodes[0].links.length, nodes[0].omitted]).toEqual([FORMAT.reportedLinks, 3]);
    expect(hub.cluster.problems()).toEqual([]);
  });

  it('relays only a part of a flood, and keeps its links', async () => {
    const [fleet, a, b, c] = await chainOf(3);
    const link = [...fleet.network.ends].find((end) => end.peer === b.id && end.other.peer === a.id);
    const sent = recordSurveys(fleet);
    const question = encodeMessage({ type: 'survey', nonce: '0'.repeat(16), of: c.id, path: [a.id] });
    for (let count = 0; count < 1000; count++) link.send(question);
    fleet.run(SECOND);
    const relayed = sent.filter(({ from }) => from === b.id).length;
    expect(relayed).toBeGreaterThan(400);
    expect(relayed).toBeLessThanOrEqual(600);
    expect([b.cluster.problems(), c.cluster.problems(), b.cluster.reach().connected]).toEqual([[], [], 2]);
  });

  it("makes a peer's text printable, and drops links to nodes that are not listed", async () => {
    const [fleet, a, b] = await runningFleet(2);
    const links = [
      { peer: a.id, fault: `\x1b[2J${'x'.repeat(1000)}` },
      { peer: fleet.add('stranger').id, agreed: true },
    ];
    alter(a, (message) => (message.type === 'links' ? { ...message, links } : message));
    expect((await picture(fleet, a))[b.name]).toEqual([`a ?[2J${'x'.repeat(116)}`]);
  });
});
