import { expect, test } from 'vitest';
import { graphOf, size } from '../../../src/node/web-page/fleet/graph.ts';

const peer = (name, more) => ({ name, id: name, self: false, connected: true, in_sync: true, error: null, ...more });

test('in a fleet of any size, each node lies inside the picture and clear of the others', () => {
  for (const count of [...Array(60).keys()].map((index) => index + 1).concat(100, 200, 500)) {
    const { nodes, radius } = graphOf({ peers: Array.from({ length: count }, (_, it) => peer(`n${it}`)), links: [] });
    const outside = nodes.filter(
      ({ x, y }) => Math.abs(x) + radius > size.width / 2 || Math.abs(y) + radius > size.height / 2,
    );
    const touching = nodes.filter((one) =>
      nodes.some((other) => one !== other && Math.hypot(one.x - other.x, one.y - other.y) < 2 * radius),
    );
    expect([count, outside.length, touching.length]).toEqual([count, 0, 0]);
  }
});

test('a link that both ends report is drawn once, as the later report has it', () => {
  const report = (id, age_ms, ...links) => ({ id, age_ms, links: links.map(([to, state]) => ({ peer: to, state })) });
  const reports = [
    report('a', 0, ['b', 'down'], ['stranger', 'in_sync']),
    report('b', 900, ['a', 'in_sync'], ['c', 'syncing']),
  ];
  const { links } = graphOf({ peers: ['a', 'b', 'c'].map((name) => peer(name)), links: reports });
  expect(links.map(({ ends, state }) => [...ends.map((end) => end.peer.name), state])).toEqual([
    ['a', 'b', 'down'],
    ['b', 'c', 'syncing'],
  ]);
});

test('a node that is reached through others is not down', () => {
  const away = { connected: false, in_sync: false };
  const peers = [
    peer('a', { ...away, error: 'connection refused' }),
    peer('b', { ...away, error: 'no direct link; reached through c' }),
    peer('c', { connected: false }),
    peer('z', { self: true }),
  ];
  expect(graphOf({ peers, links: [] }).nodes.map((node) => `${node.peer.name} ${node.state}`)).toEqual([
    'z in_sync',
    'a down',
    'b syncing',
    'c in_sync',
  ]);
});
