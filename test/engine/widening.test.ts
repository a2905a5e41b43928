import { expect, test } from 'vitest';
import { action, banFor, day, hour, minute } from '../support/rules.ts';
import { seededRandom } from '../support/seeded-random.ts';
import { TestEngine } from '../support/test-engine.ts';

const NET = '203.0.113.0/24';

function rules(widen = {}, source = {}) {
  const widened = {
    name: 'ssh.fail.widen',
    match: { type: 'regex', regex: ['never <ip>'] },
    widens: { after: 3, ipv4: 24, ipv6: 48, filter: 'ssh.fail', ...widen },
    actions: [action('block'), action('unblock', { after: 1000 * day })],
    cluster: { share: false, accept: [] },
  };
  return [source, widened];
}

/** What has been done to networks since the last look, once the engine has had its turn. */
function blocks(node, time = 0) {
  node.clock.advance(time);
  const steps = node.steps.splice(0).filter(({ filter }) => filter.widens);
  return steps.map(({ actions, key }) => `${actions[0].name} ${key}`);
}

const fail = (node, ...addresses) => node.feed(...addresses.map((address) => `fail ${address}`));

test('a network is blocked from its third offender until the first of those expires, and is never shared', () => {
  const node = new TestEngine(rules());
  fail(node, '203.0.113.1', '198.51.100.1');
  node.clock.advance(10 * minute);
  fail(node, '203.0.113.2');
  expect(blocks(node)).toEqual([]);
  node.hold('a', node.event('203.0.113.3', hour));
  expect([blocks(node), blocks(node, 50 * minute - 1), blocks(node, 1)]).toEqual([
    [`block ${NET}`],
    [],
    [`unblock ${NET}`],
  ]);
  expect(node.published.map(({ filter }) => filter)).toEqual(['ssh.fail', 'ssh.fail', 'ssh.fail']);
});

test('one address counts once, however many bans it has', () => {
  const match = { type: 'regex', regex: ['fail <ip> as <user>'] };
  const node = new TestEngine(rules({}, { match, patterns: ['ip', 'user'], duplicate: 'rerun' }));
  fail(node, ...['a', 'a', 'b', 'c'].map((user) => `203.0.113.1 as ${user}`), '203.0.113.2 as a');
  expect(blocks(node)).toEqual([]);
  fail(node, '203.0.113.3 as a');
  expect(blocks(node)).toEqual([`block ${NET}`]);
});

test('a /64 is one offender, also where it is banned without its mask', () => {
  const node = new TestEngine(rules(), { ipv6mask: 64, ignore: ['2001:db8:0:1::1'] });
  fail(node, '2001:db8:0:1::2', '2001:db8:0:1::3', '2001:db8:0:1::4', '2001:db8:0:2::1');
  expect(blocks(node)).toEqual([]);
  fail(node, '2001:db8:0:3::1');
  expect(blocks(node)).toEqual(['block 2001:db8::/48']);
});

test('NAT64 and link-local addresses have no neighbours', () => {
  const node = new TestEngine(rules());
  fail(node, ...['64:ff9b::cb00:710', 'fe80::', '169.254.0.'].flatMap((start) => [1, 2, 3].map((end) => start + end)));
  expect([node.filter.bans.size, blocks(node)]).toEqual([9, []]);
});

test('a crash between a flush and the unblock leaves the network unblocked, without blocking it again first', () => {
  const node = new TestEngine(rules());
  fail(node, '203.0.113.1', '203.0.113.2', '203.0.113.3');
  blocks(node);
  node.filter.flush('203.0.113.1', node.engine.now());
  node.restart();
  expect(blocks(node)).toEqual([`unblock ${NET}`]);
});

test('a reload that drops widen, or makes the filter dry, unblocks the network', () => {
  for (const rule of [{}, rules().map((it) => ({ ...it, dryRun: true }))]) {
    const node = new TestEngine(rules());
    fail(node, '203.0.113.1', '203.0.113.2', '203.0.113.3');
    blocks(node);
    node.reload({ rule });
    fail(node, '203.0.113.4', '203.0.113.5', '203.0.113.6');
    expect(blocks(node)).toEqual([`unblock ${NET}`]);
  }
});

/** The same rules with nothing kept from one step to the next but a list of who holds which address until when. */
class Model {
  holders = [];
  ignored = [];
  widen = { after: 3, ipv4: 24 };

  constructor(quorum) {
    this.quorum = quorum;
  }

  isBanned(address, time) {
    const nodes = new Set(this.holders.filter((it) => it.address === address && it.end > time).map((it) => it.node));
    return nodes.has('me') || nodes.size >= this.quorum;
  }

  networksAt(time) {
    const size = 2 ** (32 - this.widen.ipv4);
    const banned = [...new Set(this.holders.map((it) => it.address))].filter((it) => this.isBanned(it, time));
    const networks = banned.map((it) => it.replace(/\d+$/, (last) => `${last - (last % size)}/${this.widen.ipv4}`));
    return [...new Set(networks)].filter((it) => networks.filter((other) => other === it).length >= this.widen.after);
  }

  /** Each blocked network with the first moment at which it is no longer. */
  ends(now) {
    const times = this.holders.map((it) => it.end).filter((end) => end > now);
    const endOf = (network) => Math.min(...times.filter((time) => !this.networksAt(time).includes(network)));
    return Object.fromEntries(this.networksAt(now).map((network) => [network, endOf(network)]));
  }
}

test('the blocked networks and their ends are those of a naive model, whatever happens', () => {
  let widened = 0;
  for (let seed = 1; seed <= 60; seed++) {
    const random = seededRandom(seed);
    const pick = (items) => items[Math.floor(random() * items.length)];
    const model = new Model(pick([1, 2]));
    const config = () => ({
      rule: rules(model.widen, { actions: banFor(hour), cluster: { quorum: model.quorum } }),
      ip: { ignore: model.ignored },
    });
    const node = new TestEngine(config().rule);
    const firewall = new Set();
    const drop = (chosen) => {
      model.holders = model.holders.filter((it) => !chosen(it));
    };
    const local = (address, now) => {
      fail(node, address);
      drop((it) => it.address === address && it.node === 'me');
      model.holders.push({ address, node: 'me', end: now + hour });
    };
    const remote = (address) => {
      const [origin, event] = [pick(['a', 'b']), node.event(address, pick([5, 20, 60]) * minute)];
      node.hold(origin, event);
      model.holders.push({ address, node: origin, end: event.end, event });
    };
    const lift = () => {
      const holder = pick(model.holders.filter((it) => it.event));
      if (holder) node.engine.release(holder.node, holder.event, 'lifted');
      drop((it) => it === holder);
    };
    const flush = (address, now) => {
      node.filter.flush(address, now);
      drop((it) => it.address === address);
    };
    const protect = (address) => {
      node.engine.patterns.get('ip').protect([{ target: address, rule: 'allow' }]);
      node.engine.judgeAgain();
      node.engine.patterns.get('ip').protect([]);
      drop((it) => it.address === address);
    };
    const reconfigure = (address) => {
      model.widen = { after: pick([2, 3, 4]), ipv4: pick([24, 25]) };
      model.ignored = pick([[], [address]]);
      if (random() < 0.5) node.reload(config());
      else node.restart({ ...config(), down: pick([0, 10 * minute]) });
    };
    const wait = () => node.clock.advance(pick([1, 5, 15]) * minute);
    const events = [local, local, local, remote, remote, remote, remote, lift, flush, protect, reconfigure, wait, wait];

    for (let step = 0; step < 60; step++) {
      // Several events may come before the engine's next turn.
      do {
        pick(events)(`${pick(['203.0.113', '198.51.100'])}.${pick([1, 2, 3, 129, 130])}`, node.engine.now());
        drop((it) => model.ignored.includes(it.address));
      } while (random() < 0.3);
      node.clock.advance(0);
      for (const { filter, actions, key, cause } of node.steps.splice(0)) {
        if (!filter.widens) continue;
        const blocking = actions[0].name === 'block';
        expect(firewall.has(key), `seed ${seed}: blocks and unblocks pair up`).toBe(!blocking || cause === 'restore');
        firewall[blocking ? 'add' : 'delete'](key);
      }
      const expected = model.ends(node.engine.now());
      const bans = node.engine.filters.get('ssh.fail.widen').bans.all();
      const ends = Object.fromEntries(bans.map((ban) => [ban.key, ban.timing().end('all')]));
      expect([ends, firewall], `seed ${seed}`).toEqual([expected, new Set(Object.keys(expected))]);
      widened += firewall.size;
    }
  }
  expect(widened).toBeGreaterThan(500);
});

test('under a quorum, one peer gets no network blocked, however much it bans', () => {
  const node = new TestEngine(rules({}, { cluster: { quorum: 2 } }));
  fail(node, '203.0.113.1', '203.0.113.2');
  for (let last = 1; last < 20; last++) node.hold('a', node.event(`203.0.113.${last}`, hour));
  expect(blocks(node)).toEqual([]);
  node.hold('b', node.event('203.0.113.9', hour));
  expect(blocks(node)).toEqual([`block ${NET}`]);
});
