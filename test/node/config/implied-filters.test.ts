import { expect, test } from 'vitest';
import { filtersOf } from '../../../src/node/config/compile.ts';
import { fleet, load, sample } from './samples.ts';

const firewall = 'nftables';

test('manual bans have a filter exactly where there is a firewall, under the quorum of follow', async () => {
  const manualOf = async (top) =>
    (await load(sample({ filter: { cluster: { quorum: 2 } }, top }))).config.manual?.cluster;
  expect([
    await manualOf({}),
    await manualOf({ firewall }),
    await manualOf({ firewall, cluster: fleet }),
  ]).toMatchObject([undefined, { share: false }, { share: true, quorum: 2 }]);
});

test('a dry filter shares and follows nothing, and its widen is dry too', async () => {
  const filter = { dry_run: true, widen: true, ban: '1h' };
  const [source, widened] = filtersOf((await load(sample({ filter, top: { firewall, cluster: fleet } }))).config);
  expect(source).toMatchObject({ dryRun: true, cluster: { share: false, accept: [] } });
  expect(widened).toMatchObject({ dryRun: true, widens: { after: 5, ipv4: 24, ipv6: 48, filter: source.name } });
});

test.each([
  [{ widen: true }, {}, '"widen" needs a firewall'],
  [{ widen: { ipv4: 7 }, ban: '1h' }, { firewall }, 'at least 8'],
  [{ widen: { after: 1 }, ban: '1h' }, { firewall }, 'at least 2'],
  [{ widen: true, actions: { mail: { cmd: ['mail'] } } }, { firewall }, '"widen" counts bans that are in force'],
  [{ widen: true, regex: ['user <user>'] }, { firewall }, '"widen" counts by <ip>'],
])('%j is refused', async (filter, top, error) => {
  await expect(load(sample({ filter, top }))).rejects.toThrow(error);
});

test.each([
  [{ ipv6mask: 48 }, 'no ipv6 ban is ever widened'],
  [{ ignoreregex: ['10\\..*'] }, 'also blocks what "ignoreregex" matches'],
])('widen warns of a pattern with %j', async (ip, warning) => {
  const top = { firewall, patterns: { ip: { type: 'ip', ignore: ['::1'], ...ip } } };
  const { warnings } = await load(sample({ filter: { widen: true, ban: '1h' }, top }));
  expect(warnings).toMatchObject([{ message: expect.stringContaining(warning) }]);
});
