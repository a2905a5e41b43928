import { expect, test } from 'vitest';
import { joinByTokenFile } from '../../../src/node/cluster/token-file.ts';
import { MembershipError } from '../../../src/p2p/membership/operations.ts';
import { FakeClock } from '../../support/fake-clock.ts';

/** An admin that refuses with `world.refusal`, or else admits. */
function watch(refusal) {
  const clock = new FakeClock();
  const stop = new AbortController();
  const world = { clock, stop, refusal, token: 'first', standing: 'none', attempts: 0, problem: undefined };
  const needs = {
    clock,
    path: () => '/token',
    read: async () => world.token,
    standing: async () => world.standing,
    async join() {
      world.attempts++;
      if (world.refusal) throw new MembershipError(world.refusal, world.refusal);
      world.standing = 'member';
    },
    report: (problem) => Object.assign(world, { problem }),
  };
  world.ended = joinByTokenFile(needs, stop.signal);
  return world;
}

async function pass(world, seconds) {
  for (let second = 0; second < seconds; second++) await world.clock.pass(1000);
}

test('an admin that is out of reach is tried for ever, about twice a minute', async () => {
  const world = watch('unreachable');
  await pass(world, 600);
  expect(world.attempts).toBeGreaterThan(18);
  expect(world.attempts).toBeLessThan(27);
  world.refusal = undefined;
  await pass(world, 32);
  expect(world).toMatchObject({ standing: 'member', problem: undefined });
});

test('a token that is refused is sent again only after ten minutes, but a new one at once', async () => {
  const world = watch('cancelled');
  await pass(world, 120);
  expect(world).toMatchObject({ attempts: 1, problem: 'cannot join with the token in /token: cancelled' });
  await pass(world, 600);
  expect(world.attempts).toBe(2);
  Object.assign(world, { token: 'second', refusal: undefined });
  await pass(world, 7);
  expect(world).toMatchObject({ attempts: 3, problem: undefined });
});

test.each([
  ['lapsed', 2],
  ['void', 2],
  ['removed', 1],
])('a node that turns out %s has joined %i times', async (standing, attempts) => {
  const world = watch();
  await pass(world, 20);
  world.standing = standing;
  await pass(world, 20);
  world.stop.abort();
  await world.ended;
  expect(world.attempts).toBe(attempts);
});
