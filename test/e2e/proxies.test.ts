import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { combined } from '../node/presets/access-lines.ts';
import { A, V } from '../node/presets/samples.ts';
import { listServer } from '../support/list-server.ts';
import { eventually, reaction, TestNode } from '../support/reaction.ts';

const [PROXY, OUTER] = ['198.51.100.1', '198.18.0.1'];
const unnamed = combined('/.env', 404, { ip: PROXY });
const probe = `${unnamed} "${V}, ${A}, ${OUTER}"`;

test('a banned proxy is warned of and, once listed, freed and looked behind, also by replay and test-filter', async () => {
  const node = new TestNode();
  const warnings = async () => (await node.json('status')).warnings;
  await node.configure({ preset: 'http-probes' }).start();
  await node.feed(probe);
  await eventually(async () => expect(await warnings()).toEqual([expect.stringContaining('looks like a proxy')]));

  const { url } = await listServer('198.18.0.0/16');
  node.configure({ preset: 'http-probes' }, { proxies: [PROXY], lists: { cdn: { as: 'proxy', url } } });
  const tried = () => reaction(['test-filter', '-c', node.configFile, 'ssh.fail', probe]);
  expect((await tried()).stderr).toContain('WARN list cdn: ');
  await node.cli('reload');
  await node.cli('lists', '--refresh');
  await node.feed(probe);
  await eventually(() => expect(node.recorded()).toEqual([`ban ${PROXY}`, `unban ${PROXY}`, `ban ${A}`]));
  expect(await warnings()).toEqual([]);
  await node.feed(unnamed, unnamed, unnamed);
  await eventually(async () => expect(await warnings()).toEqual([expect.stringContaining('name no client')]));

  expect(await tried()).toMatchObject({ stdout: `matching ["${A}"]: ${probe}\n`, stderr: '' });
  writeFileSync(node.path('access.log'), `${probe}\n`);
  const { stdout } = await reaction(['replay', '-c', node.configFile, '-f', 'json', 'ssh', node.path('access.log')]);
  expect(JSON.parse(stdout).bans).toMatchObject([{ values: { ip: A } }]);
});
