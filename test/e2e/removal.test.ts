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
  startNode,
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

test('revoking an admin names the nodes that it had removed, and --restore brings one back', async () => {
  const nodes = await formFleet(await startNodes(['founder', 'rogue', 'victim']));
  const [founder, rogue, victim] = nodes;
  await victim.feed(`fail ${A}`);
  await allEnforce(nodes, [A]);
  await succeed(founder.cli('promote', 'rogue'));
  await eventually(() => succeed(rogue.cli('remove', 'victim')));
  await allEnforce([founder], []);
  expect(await founder.cli('remove', 'victim', '--restore', 'rogue')).toMatchObject(failure(/only revoking an admin/));

  expect((await succeed(founder.cli('remove', 'rogue'))).stderr).toMatch(/stay out: victim\..*--restore NAME/);
  expect(await founder.cli('remove', 'rogue', '--restore', 'nobody')).toMatchObject(failure(/called "nobody"/));
  expect(await founder.cli('remove', 'rogue', '--restore', 'rogue')).toMatchObject(
    failure(/rogue has not removed rogue/),
  );
  expect((await succeed(founder.cli('remove', 'rogue', '--restore', 'victim'))).stdout).toContain(
    'Members again, since it had removed them: victim\n',
  );
  await agreeOn([founder, victim]);
  await allEnforce([founder], [A]);
});

test('a node that only follows is told where its manual bans count, and fails its own check once removed', async () => {
  const admin = await startNode('admin');
  const follower = await startNode('follower', {}, (node) => ({
    streams: undefined,
    follow: ['*'],
    firewall: { type: 'http', options: { listen: node.path('check.sock'), header: 'X-Client' } },
  }));
  await succeed(joinWith(follower, await invite(admin, '--trust', 'own')));
  await agreeOn([admin, follower]);
  expect((await succeed(follower.cli('ban', A))).stderr).toContain('not banned on admin: this node has trust "own"');
  await succeed(follower.cli('status', '--local'));

  await succeed(admin.cli('remove', 'follower'));
  await eventually(async () => expect((await statusOf(follower, true)).healthy).toBe(false));
  expect(await follower.cli('status', '--local')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('has no stream and is not a member'),
  });
});
