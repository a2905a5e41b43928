import { expect, test } from 'vitest';
import { measureScale } from './scale.ts';

test('in a fleet too large for a full mesh, a ban takes a few hops, and gossip a few messages a node', async () => {
  const scale = await measureScale(20, 1);
  expect(scale.convergeMs).toBeGreaterThanOrEqual(2 * scale.linkDelayMs);
  expect(scale.convergeMs).toBeLessThan(4 * (scale.linkDelayMs + scale.linkJitterMs));
  expect(scale.gossipMessagesPerBan).toBeGreaterThanOrEqual(19);
  expect(scale.gossipMessagesPerBan).toBeLessThan(20 * 8);
  expect(scale.messagesPerBan).toBeGreaterThan(scale.gossipMessagesPerBan);
  expect(scale.bytesPerBan).toBeGreaterThan(19 * 64);
});

test('the same seed gives the same figures', async () => {
  expect(await measureScale(3, 2)).toEqual(await measureScale(3, 2));
});
