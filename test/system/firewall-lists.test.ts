import { describe, expect, test, vi } from 'vitest';
import { parseTarget } from '../../src/engine/match/network.ts';
import { rangesOf } from '../../src/node/plugin-api/ranges.ts';
import { hostedFirewall } from '../node/builtin/firewall/hosted-firewall.ts';
import { KINDS } from '../node/builtin/firewall/real-tools.ts';
import { banAndUnban, manyAddresses } from '../node/builtin/firewall/uses.ts';
import { gatewayNetwork } from '../support/gateway-network.ts';
import { knock } from '../support/knocking.ts';
import { testNetwork } from '../support/namespaces.ts';

// The checks of the bans and of the lists get a timer each, so that a test can tell when both have ended.
vi.mock('../../src/node/clock.ts', async (original) => ({
  ...(await original()),
  onNextBeat: (clock, period, callback) => clock.after(period, callback),
}));

const ranges = (...texts) => rangesOf(texts.flat().map(parseTarget));
const EVEN = manyAddresses(20_000).filter((_, index) => index % 2 === 0);
const NETWORKS = ['198.18.0.0/24', '2001:db8::/48'];
const [ALL, NONE] = ['input4 input6 forward4 forward6', ''];

describe.each(Object.keys(KINDS))('%s under the firewall key', (type) => {
  const kind = KINDS[type];
  const [ban, unban] = banAndUnban(type, 'manual');

  /** Starts it as the daemon does. `tell` gives it what the daemon would, before the bans are restored. */
  async function started(host, { actions = [ban, unban], tell = () => {}, ...options } = {}) {
    const firewall = hostedFirewall(kind, host, { lists: true, ...options });
    firewall.plugin.keepBans({ alone: true });
    await firewall.plugin.start({ actions, streams: [], firewalls: [{ type, options: {} }] });
    await tell(firewall);
    await firewall.plugin.bansRestored();
    return firewall;
  }

  test('an allowed address gets through a banned network, though not past other rules, and its neighbour does not', async () => {
    const { server, friend, stranger, paths, reaches } = await gatewayNetwork();
    await server.exec(kind.dropPort(8081).split(' '));
    const { plugin, act } = await started(server);
    await plugin.letThrough([ranges(friend.ipv4)]);
    for (const network of NETWORKS) await act(ban, network);
    expect(await paths(friend, stranger)).toEqual(['input4 forward4', NONE]);

    await plugin.letThrough([ranges(friend.ipv4), ranges(`${friend.ipv6}/64`)]);
    expect(await paths(friend, stranger)).toEqual([ALL, NONE]);
    expect(await reaches(friend, server.ipv4, 8081)).toBe(false);
    await plugin.letThrough([ranges(stranger.ipv4, stranger.ipv6)]);
    expect(await paths(friend, stranger)).toEqual([NONE, ALL]);
    expect(plugin.problems()).toEqual([]);
  });

  test('a filter that does not protect bans an allowed address, alone or with its network', async () => {
    const { server, friend, paths } = await gatewayNetwork();
    const [harsh, mild] = banAndUnban(type, 'harsh').map((use) => ({ ...use, unprotected: ['ip'] }));
    const { plugin, act } = await started(server, { actions: [ban, unban, harsh, mild] });
    await plugin.letThrough([ranges(friend.ipv4, friend.ipv6)]);
    await act(harsh, friend.ipv4);
    await act(harsh, `${friend.ipv6}/64`);
    await plugin.letThrough([ranges(friend.ipv4, friend.ipv6, '203.0.113.5')]);
    expect(await paths(friend)).toEqual([NONE]);
  });

  test('overlapping networks end in any order', async () => {
    const { server, stranger, reaches } = await gatewayNetwork();
    const { act } = await started(server);
    const nested = ['198.18.0.0/16', '198.18.0.0/24', stranger.ipv4];
    for (const order of ['012', '210', '102']) {
      for (const network of nested) await act(ban, network);
      const seen = [];
      for (const index of order) {
        await act(unban, nested[index]);
        seen.push(await reaches(stranger, server.ipv4));
      }
      expect(seen, order).toEqual([false, false, true]);
    }
  });

  test.each([
    ['over netlink', {}],
    ['with the tools alone', { openers: [] }],
  ])(
    'a list blocks with no filter, less what is allowed, and is mended after each wipe: %s',
    async (_, options) => {
      const { server, friend, stranger, paths, reaches } = await gatewayNetwork();
      const { plugin, check, calls, log } = await started(server, { actions: [], ...options });
      await plugin.blockList('drop', ranges(NETWORKS, '255.255.255.0/24', 'ffff::/16'));
      await plugin.letThrough([ranges(friend.ipv4, friend.ipv6)]);
      expect(await paths(friend, stranger)).toEqual([ALL, NONE]);
      await check();
      calls.length = 0;
      await check();
      expect(calls.length > 0).toBe('openers' in options);
      expect(JSON.stringify(log)).not.toContain('changed from outside');

      const setNow = async () => /reaction\/list\.dropv4\.\w+/.exec(await kind.outline(server))[0];
      const wipes = kind.listWipes('').map((_, index) => async () => [kind.listWipes(await setNow())[index]]);
      for (const wipe of [...wipes, () => kind.wipeAll]) {
        for (const command of await wipe()) await server.exec(command.split(' '));
        expect(await reaches(stranger, server.ipv4)).toBe(true);
        await check();
        expect(await paths(friend, stranger)).toEqual([ALL, NONE]);
        await check();
      }
      expect(plugin.problems()).toEqual([]);
      await plugin.blockList('drop', undefined);
      expect(await paths(stranger)).toEqual([ALL]);
      expect(await kind.outline(server)).not.toMatch(/reaction.list/);
    },
    120_000,
  );

  test('the exceptions to a banned network are mended after a wipe', async () => {
    const { server, friend, stranger, paths } = await gatewayNetwork();
    const firewall = await started(server);
    await firewall.plugin.letThrough([ranges(friend.ipv4, friend.ipv6)]);
    for (const network of NETWORKS) await firewall.act(ban, network);
    const flushSet = kind.list('reaction/allowedv4').join(' ').replace('list', 'flush');
    for (const wipe of [[flushSet], [flushSet.replace('v4', 'v6')], kind.wipeAll]) {
      for (const command of wipe) await server.exec(command.split(' '));
      await firewall.check();
      expect(await paths(friend, stranger), wipe[0]).toEqual([ALL, NONE]);
    }
  });

  test('no packet gets in while a long list is updated or the daemon restarts, and stop and clean leave nothing', async () => {
    const [server, listed, banned, friend] = ['server', 'listed', 'banned', 'friend'].map(testNetwork().host);
    const tell = (list) => async (firewall) => {
      await firewall.plugin.letThrough([ranges(friend.ipv4)]);
      await firewall.plugin.blockList(list, ranges(EVEN, listed.ipv4));
      await firewall.act(ban, `${banned.ipv4}/32`, 'one', { replayed: true });
      await firewall.act(ban, `${friend.ipv4}/30`, 'other', { replayed: true });
    };
    const first = await started(server, { tell: tell('old') });
    const counters = [await knock(listed, server), await knock(banned, server), await knock(friend, server)];
    await first.plugin.blockList('old', ranges(EVEN.slice(1), listed.ipv4));
    await first.plugin.stop({ keepBans: true });

    const second = await started(server, { tell: tell('new') });
    expect(await kind.outline(server)).not.toMatch(/list\.old|staged/);
    expect((await kind.everything(server)).match(/198\.19\.\d+\.\d+/g)).toHaveLength(EVEN.length);
    const [fromListed, fromBanned, fromFriend] = await Promise.all(counters.map((count) => count()));
    expect([fromListed, fromBanned]).toEqual([0, 0]);
    expect(await counters[2]()).toBeGreaterThan(fromFriend);
    await second.plugin.stop({ keepBans: true });
    await hostedFirewall(kind, server, { lists: true }).plugin.clean();
    expect(await kind.outline(server)).not.toContain('reaction');

    await (await started(server, { tell: tell('new') })).plugin.stop({ keepBans: true });
    const withoutLists = await started(server);
    expect(await kind.outline(server)).not.toMatch(/reaction.list/);
    await withoutLists.plugin.blockList('last', ranges(listed.ipv4));
    await withoutLists.plugin.stop();
    expect(await kind.outline(server)).not.toContain('reaction');
  }, 240_000);
});
