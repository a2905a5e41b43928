import { expect, test } from 'vitest';
import { eventually, TestNode } from '../support/reaction.ts';
import { scattered } from '../support/scattered-addresses.ts';

test('after each of 20 kills at random moments, every ban that had begun is there, and gets its unban', {
  timeout: 300_000,
}, async () => {
  const node = new TestNode();
  const filter = (word, after) => ({
    regex: [`${word} <ip>`],
    actions: { ban: node.record(`+${word} <ip>`), unban: node.record(`-${word} <ip>`, { after }) },
  });
  node.configure(
    {},
    { concurrency: 4, streams: { ssh: node.stream({ fail: filter('long', '1h'), short: filter('short', '150ms') }) } },
  );
  const addresses = (word) => new Set(node.recorded(word).map((line) => line.split(' ')[1]));
  let seed = 20_300_101;
  const random = (below) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % below;
  };
  const fresh = scattered(20_000);
  await node.start();
  for (let round = 0; round < 20; round++) {
    const busy = setInterval(() => node.feed(`${random(4) ? 'short' : 'long'} ${fresh.pop()}`), 15);
    await new Promise((resolve) => setTimeout(resolve, 20 + random(400)));
    await node.stop('SIGKILL');
    clearInterval(busy);
    if (round % 4 === 0) {
      // And once more while it is starting.
      node.launch();
      await new Promise((resolve) => setTimeout(resolve, random(400)));
      await node.stop('SIGKILL');
    }
    await node.start();
    const begun = [...addresses('+long')];
    expect(await node.banned()).toEqual(expect.arrayContaining(begun));
  }
  await node.cli('flush');
  await eventually(async () => expect((await node.json('status')).queued_actions).toBe(0), 60_000);
  for (const word of ['long', 'short']) {
    const last = new Map(
      node
        .recorded()
        .filter((line) => line.includes(word))
        .map((line) => [line.split(' ')[1], line[0]]),
    );
    expect(last.size).toBeGreaterThan(10);
    expect([...last].filter(([, sign]) => sign === '+')).toEqual([]);
  }
});
