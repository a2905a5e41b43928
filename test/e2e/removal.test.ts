import { existsSync, readFileSync, renameSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { eventually, reaction } from '../support/reaction.ts';
import {
  agreeOn,
  allEnforce,
  formFleet,
  invite,
  joinWith,
  peersOf,
  startNodes,
  statusOf,
  succeed,
} from '../support/token-fleet.ts';

vi.setConfig({ testTimeout: 180_000 });
const [A, B, C] = ['203.0.113.1', '203.0.113.2', '203.0.113.3'];
const failure = (message) => ({ code: 1, stderr: expect.stringMatching(message) });

test('a removed node is told why, and comes back only with a new key; a retired one keeps its bans', async () => {
  const nodes = await formFleet(await startNodes(['admin', 'stolen', 'retired']));
  const [admin, stolen, retired] = nodes;
  await Promise.all([stolen.feed(`fail ${A}`), retired.feed(`fail ${B}`)]);
  await succeed(stolen.cli('allow', '198.51.100.7'));
  await allEnforce(nodes, [A, B]);
  await eventually(async () => expect((await admin.cli('allow')).stdout).toContain('198.51.100.7'));
  expect(await stolen.cli('remove', 'retired')).toMatchObject(failure(/admin/));
  expect(await admin.cli('remove', 'admin')).toMatchObject(failure(/the only admin/));
  expect(await admin.cli('remove', 'nobody')).toMatchObject(failure(/nobody/));

  await retired.stop();
  expect(await admin.json('remove', 'retired', '--keep-bans')).toMatchObject({
    name: 'retired',
    bans_kept: true,
    edit_by_hand: [],
  });
  expect((await succeed(admin.cli('remove', 'stolen'))).stdout).toBe(
    'Removed stolen. Its bans have ended.\nSo have its manual bans and allow entries:\n  allow 198.51.100.7\n',
  );
  await allEnforce([admin], [B]);
  await eventually(async () => expect((await statusOf(stolen)).problems.join()).toMatch(/removed.* by admin/));
  expect([await statusOf(stolen, true), await statusOf(admin)]).toMatchObject([{ healthy: true }, { healthy: true }]);
  await admin.stop().then(() => admin.start());
  expect((await admin.json('show')).ssh.fail[B].origins).toEqual(['retired']);

  const token = await invite(admin);
  expect(await joinWith(stolen, token)).toMatchObject(failure(/removed.*reaction leave/s));
  expect(await stolen.json('leave')).toMatchObject({ standalone: true, key_deleted: true });
  expect(existsSync(stolen.path('state/node.key'))).toBe(false);
  await succeed(joinWith(stolen, token));
  await allEnforce([admin, stolen], [A, B]);
});

test('the root key promotes and revokes from any node', async () => {
  const nodes = await formFleet(await startNodes(['founder', 'second', 'third']));
  const [founder, second, third] = nodes;
  const rootKey = founder.path('safe.key');
  renameSync(founder.path('state/root.key'), rootKey);
  expect(await founder.cli('promote', 'second')).toMatchObject(failure(/--root-key/));
  expect(await third.cli('promote', 'third', '--root-key', third.path('state/node.key'))).toMatchObject(
    failure(/root key/),
  );
  expect(await third.cli('promote', 'third', '--root-key', third.configFile)).toMatchObject(failure(/is no key/));
  await succeed(
    reaction(['promote', 'second', '--root-key', '-', '-s', third.socket], { input: readFileSync(rootKey) }),
  );
  for (const node of nodes) {
    await eventually(async () => expect((await peersOf(node)).map(({ admin }) => admin)).toEqual([true, true, false]));
  }

  await founder.feed(`fail ${C}`);
  await allEnforce(nodes, [C]);
  expect((await succeed(second.cli('remove', 'founder'))).stderr).toContain('reaction remove founder --root-key FILE');
  await agreeOn([second, third]);
  await allEnforce([second, third], []);
  expect(await third.json('remove', 'founder', '--root-key', rootKey)).toMatchObject({
    was_admin: true,
    revoked: true,
  });
  expect(await second.json('invite')).toMatchObject({ issuer: 'second', root_key: null });
});
