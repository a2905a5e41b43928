import { expect, test } from 'vitest';
import { inSync } from '../support/fleet.ts';
import { allBan, clusterOf, createHostedFleet, cut } from '../support/hosted-fleet.ts';
import { testNetwork } from '../support/namespaces.ts';
import { clockShiftedBy, eventually } from '../support/reaction.ts';

const ADDRESSES = {
  untouched: '203.0.113.1',
  flushedByOrigin: '203.0.113.2',
  flushedAcross: '203.0.113.3',
  flushedOnBothSides: '203.0.113.4',
  flushedAndBannedAgain: '203.0.113.5',
  flushedWhileKilled: '203.0.113.6',
  bannedLeft: '203.0.113.7',
  bannedRight: '203.0.113.8',
  bannedOnBothSides: '203.0.113.9',
  bannedByKilled: '203.0.113.10',
  cameAndWent: '203.0.113.11',
};

/** Waits until each node has given up its links to the others, and a new dial to each has failed. */
async function lost(nodes, others) {
  for (const node of nodes) {
    await eventually(async () => {
      const peers = (await node.json('peers')).filter(({ id }) => others.some((other) => other.id === id));
      expect(peers).toMatchObject(others.map(() => ({ connected: false, error: expect.stringMatching(/timed out/) })));
    }, 60_000);
  }
}

const wordsAbout = (lines, address) =>
  lines.filter((line) => line.endsWith(` ${address}`)).map((line) => line.split(' ')[0]);

const inForce = (node) =>
  Object.values(ADDRESSES).filter((address) => wordsAbout(node.recorded(), address).at(-1) === 'ban');

async function flush(node, address) {
  expect(await node.cli('flush', `ip=${address}`)).toMatchObject({ code: 0, stdout: expect.stringContaining(address) });
}

test('five nodes, cut 2|3 with bans, flushes and a kill, agree within 15 s of the healing', {
  timeout: 300_000,
}, async () => {
  const { untouched, flushedByOrigin, flushedAcross, flushedOnBothSides, flushedAndBannedAgain } = ADDRESSES;
  const { flushedWhileKilled, bannedLeft, bannedRight, bannedOnBothSides, bannedByKilled, cameAndWent } = ADDRESSES;
  const nodes = createHostedFleet(testNetwork(), ['a', 'b', 'c', 'd', 'e']);
  const [a, b, c, d, e] = nodes;
  const [left, right] = [nodes.slice(0, 2), nodes.slice(2)];
  const offend = (node, ...addresses) => node.feed(...addresses.map((address) => `fail ${address}`));
  await Promise.all(nodes.map((node) => node.start()));
  await inSync(nodes);
  await offend(a, untouched, flushedByOrigin, flushedOnBothSides);
  await offend(c, flushedAcross, flushedAndBannedAgain);
  await offend(e, flushedWhileKilled);
  await allBan(nodes, Object.values(ADDRESSES).slice(0, 6));

  const heal = await cut(left, right);
  // These go into links that are dead but not yet known to be.
  await Promise.all([offend(a, bannedLeft, bannedOnBothSides), offend(e, bannedByKilled)]);
  await Promise.all([flush(a, flushedByOrigin), flush(b, flushedOnBothSides), flush(d, flushedOnBothSides)]);
  await Promise.all([lost(left, right), lost(right, left)]);

  await e.stop('SIGKILL');
  const [bannedAtKill, recordedAtKill] = [inForce(e), e.recorded().length];
  await Promise.all([offend(b, cameAndWent), offend(d, bannedRight, bannedOnBothSides, flushedAndBannedAgain)]);
  await eventually(() => expect(inForce(a)).toContain(cameAndWent));
  await Promise.all([
    ...[cameAndWent, flushedAcross, flushedAndBannedAgain].map((address) => flush(a, address)),
    flush(c, flushedWhileKilled),
  ]);
  await e.start();
  const both = [untouched, bannedOnBothSides];
  await allBan(left, [...both, bannedLeft, flushedWhileKilled]);
  await allBan(right, [...both, bannedRight, bannedByKilled, flushedByOrigin, flushedAcross, flushedAndBannedAgain]);

  // d's ban of flushedAndBannedAgain stands, since a had not seen it when it flushed.
  const agreed = [untouched, flushedAndBannedAgain, bannedLeft, bannedRight, bannedOnBothSides, bannedByKilled];
  const healedAt = performance.now();
  await heal();
  await eventually(() => expect(nodes.map(inForce)).toEqual(nodes.map(() => agreed)));
  const seconds = (performance.now() - healedAt) / 1000;
  console.log(`all five agreed ${seconds.toFixed(1)} s after the healing`);
  expect(seconds).toBeLessThan(15);
  await inSync(nodes);
  await allBan(nodes, agreed);

  // A restart replays the bans that stood at the kill, once each. Apart from that, bans and unbans alternate.
  const recordOfE = e.recorded();
  for (const address of bannedAtKill) {
    const replay = recordOfE.indexOf(`ban ${address}`, recordedAtKill);
    if (agreed.includes(address)) expect(replay, `the replay of ${address}`).not.toBe(-1);
    if (replay !== -1) recordOfE.splice(replay, 1);
  }
  for (const node of nodes) {
    for (const [name, address] of Object.entries(ADDRESSES)) {
      const words = wordsAbout(node === e ? recordOfE : node.recorded(), address);
      expect(words, `${name} on ${node.name}`).toEqual(words.map((_, index) => (index % 2 === 0 ? 'ban' : 'unban')));
    }
  }
  expect(right.flatMap((node) => wordsAbout(node.recorded(), cameAndWent))).toEqual([]);
});

test('with clocks an hour off, no ban outlasts the lifetime here, and the skew and the lost bans are shown', async () => {
  const HOUR = 3_600_000;
  const nodes = createHostedFleet(testNetwork(), ['right', 'ahead', 'behind']);
  const [right, ahead, behind] = nodes;
  for (const node of nodes) node.configure({ actions: node.banFor('15s') }, { cluster: clusterOf(node, nodes) });
  await Promise.all([right.start(), ahead.start([], clockShiftedBy(HOUR)), behind.start([], clockShiftedBy(-HOUR))]);
  await eventually(async () => {
    const hours = (await right.json('peers')).map((peer) => [peer.name, Math.round(peer.clock_skew_ms / HOUR)]);
    expect(Object.fromEntries(hours)).toEqual({ right: 0, ahead: 1, behind: -1 });
  });
  await inSync(nodes);

  await ahead.feed('fail 203.0.113.5');
  await eventually(() => expect(right.recorded()).toEqual(['ban 203.0.113.5', 'unban 203.0.113.5']), 60_000);
  // Not at first: only gossip brings a ban that has ended, and it begins a moment after the links do.
  await behind.feed('fail 203.0.113.6');
  await eventually(async () => {
    const { healthy, problems } = await right.json('status');
    expect([healthy, problems.join('\n')]).toEqual([false, expect.stringMatching(/from behind had already ended/)]);
  });

  // The ban still has most of an hour to run by its origin's dates.
  await right.stop('SIGKILL');
  await right.start();
  await inSync(nodes);
  expect([await right.banned(), right.recorded('ban')]).toEqual([[], ['ban 203.0.113.5']]);
});
