import { expect, test } from 'vitest';
import { sizeOf } from '../../../../src/node/builtin/webhook/backlog.ts';
import { Endpoint } from '../../../../src/node/builtin/webhook/endpoint.ts';
import { limits } from '../../../../src/node/builtin/webhook/limits.ts';
import { FakeClock } from '../../../support/fake-clock.ts';
import { recordingLog } from '../../../support/recording-log.ts';
import { batchOf, notice } from './notices.ts';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];

/** `server.outcome` is what the next requests get. With `'never'`, they end only when they are cut short. */
function setUp(longestGap = limits.longestGap) {
  const [clock, log] = [new FakeClock(), recordingLog()];
  const server = { outcome: {}, tries: [] };
  const deliver = async (batch, stopped) => {
    server.tries.push({ at: clock.monotonic(), size: sizeOf(batch), listed: batch.notices.length });
    if (server.outcome !== 'never') return { kind: 'sent', error: 'it broke', wait: 0, ...server.outcome };
    await new Promise((resolve) => stopped.addEventListener('abort', resolve));
    return { kind: 'failed', error: 'cut short', wait: 0 };
  };
  const endpoint = Object.assign(new Endpoint({ clock, log, longestGap, deliver }), { label: 'ssh.login.tell' });
  const add = (count = 1) => endpoint.add(batchOf(...Array.from({ length: count }, () => notice())));
  const sizes = () => server.tries.map(({ size }) => size);
  const gaps = () => server.tries.slice(1).map(({ at }, index) => at - server.tries[index].at);
  const close = async () => (await Promise.all([endpoint.close(), clock.pass(limits.closingTime)]))[0];
  return { clock, log, server, endpoint, add, sizes, gaps, close };
}

test('a trickle is told ban by ban within a second, and leaves no timer', async () => {
  const { clock, add, sizes } = setUp();
  for (let count = 1; count <= 20; count++) {
    add();
    await clock.pass(SECOND);
    expect(sizes()).toHaveLength(count);
    expect(clock.pendingTimers).toBe(0);
    await clock.pass(2 * MINUTE);
  }
});

test('a flood becomes a few summaries that count every ban, and the pace recovers', async () => {
  const { clock, server, add, sizes, gaps } = setUp();
  for (let second = 0; second < 120; second++) {
    add(500);
    await clock.pass(SECOND);
  }
  await clock.pass(MINUTE);
  expect(sizes().reduce((sum, size) => sum + size)).toBe(60_000);
  expect(sizes().length).toBeLessThanOrEqual(9);
  expect(Math.min(...gaps())).toBeGreaterThan(SECOND);
  expect(Math.max(...server.tries.map(({ listed }) => listed))).toBe(limits.waiting);
  await clock.pass(10 * MINUTE);
  for (const _ of [1, 2]) {
    add();
    await clock.pass(SECOND);
  }
  await clock.pass(SECOND);
  expect(sizes().slice(-2)).toEqual([1, 1]);
});

test.each([20 * SECOND, 5 * MINUTE, 6.5 * MINUTE])(
  'a ban every %d ms stays within the 250 a day of ntfy.sh',
  async (gap) => {
    const { clock, add, sizes } = setUp(limits.longestNtfyGap);
    while (clock.monotonic() < 24 * HOUR) {
      add();
      await clock.pass(gap);
    }
    expect(sizes().length).toBeGreaterThan(200);
    expect(sizes().length).toBeLessThanOrEqual(220);
  },
);

test.each(['failed', 'sent'])('waits as long as the server asks after a message has %s', async (kind) => {
  const { clock, server, endpoint, add, sizes, gaps } = setUp();
  server.outcome = { kind, wait: 10 * MINUTE };
  add();
  await clock.pass(SECOND);
  server.outcome = {};
  add(2);
  expect(endpoint.trouble()).toEqual({ sentence: expect.stringContaining('next try in 10m'), serious: false });
  await clock.pass(HOUR);
  expect([sizes(), gaps(), endpoint.trouble()]).toEqual([[1, kind === 'sent' ? 2 : 3], [10 * MINUTE], undefined]);
});

test('an outage is a warning and then a problem, is logged once, and loses no count', async () => {
  const { clock, log, server, endpoint, add, sizes } = setUp();
  server.outcome = { kind: 'failed' };
  add(3000);
  await clock.pass(SECOND);
  expect(endpoint.trouble()).toEqual({
    sentence: 'ssh.login.tell: it broke; 3000 unsent, next try in 5s',
    serious: false,
  });
  await clock.pass(HOUR);
  expect([endpoint.trouble().serious, sizes().length]).toEqual([true, 8]);
  add(5);
  server.outcome = {};
  await clock.pass(15 * MINUTE);
  expect([sizes().at(-1), endpoint.trouble()]).toEqual([3005, undefined]);
  expect(log.lines).toEqual(['WARN ssh.login.tell: it broke', 'INFO ssh.login.tell: messages arrive again']);
});

test('a message that the server cannot read is only counted in the next', async () => {
  const { clock, server, endpoint, add } = setUp();
  server.outcome = { kind: 'unreadable' };
  add(2);
  await clock.pass(SECOND);
  expect(endpoint.trouble().serious).toBe(true);
  server.outcome = {};
  add();
  await clock.pass(MINUTE);
  expect(server.tries.at(-1)).toMatchObject({ size: 3, listed: 1 });
});

test('a webhook that is gone is never called again', async () => {
  const { clock, server, endpoint, add, sizes, close } = setUp();
  server.outcome = { kind: 'gone' };
  for (const _ of [1, 2]) {
    add();
    await clock.pass(24 * HOUR);
  }
  expect(endpoint.trouble()).toEqual({ sentence: expect.stringContaining('2 unsent, no further try'), serious: true });
  expect([sizeOf(await close()), sizes()]).toEqual([2, [1]]);
});

test('closing sends the pending summary, a second after the last message', async () => {
  const { clock, add, sizes, gaps, close } = setUp();
  add();
  await clock.pass(limits.gather);
  add(7);
  expect([sizeOf(await close()), sizes(), gaps(), clock.pendingTimers]).toEqual([0, [1, 7], [limits.firstGap], 0]);
});

test.each([
  ['has asked for a pause', { kind: 'failed', wait: MINUTE }],
  ['does not answer', 'never'],
])('closing hands back what is unsent when the server %s', async (_, outcome) => {
  const { clock, server, add, sizes, close } = setUp();
  server.outcome = outcome;
  add();
  await clock.pass(SECOND);
  add(7);
  expect([sizeOf(await close()), sizes(), clock.pendingTimers]).toEqual([8, [1], 0]);
});
