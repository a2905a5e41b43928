import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { TestNode } from '../support/reaction.ts';

const [A, B] = ['203.0.113.5', '203.0.113.6'];
const inHours = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString();

test('a damaged file of bans is a warning, and a reload takes it once it is mended, and only once', async () => {
  const node = new TestNode();
  node.configure({}, { firewall: { type: 'http', options: { listen: node.path('http.sock'), header: 'X-Real-IP' } } });
  const file = `${node.configFile}.bans`;
  const banned = async () => Object.keys((await node.json('show')).reaction?.ban ?? {});
  writeFileSync(file, `${A} ${inHours(1)} fail2ban sshd\n${B} tomorrow\n`);
  await node.start();
  expect((await node.json('status')).warnings).toEqual([expect.stringMatching(/\.bans were not taken: line 2: /)]);

  writeFileSync(
    file,
    `\uFEFF# mine\r\n${A} ${inHours(1)} fail2ban sshd\r\n${B} ${inHours(-1)}\r\n127.0.0.1 ${inHours(1)}`,
  );
  await node.cli('reload');
  expect([await banned(), (await node.json('status')).warnings]).toEqual([[A], []]);
  expect((await node.cli('why', A)).stdout).toContain('fail2ban sshd');
  expect(node.log).toContain('left out 1 bans, such as this: 127.0.0.1');

  await node.cli('unban', A);
  await node.cli('reload');
  expect(await banned()).toEqual([]);
});
