import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseTarget } from '../../../src/engine/match/network.ts';
import { rangesOfTargets } from '../../../src/node/config/protect-patterns.ts';
import { Lists } from '../../../src/node/lists/lists.ts';
import { StoredCopies } from '../../../src/node/lists/stored-copies.ts';
import { FakeClock } from '../../support/fake-clock.ts';
import { listServer, spacedAddresses } from '../../support/list-server.ts';
import { day, hour, minute } from '../../support/rules.ts';
import { scratchDirectory } from '../../support/scratch.ts';

const [A, B] = ['203.0.113.5', '203.0.113.77'];
const eventually = (assertion) => vi.waitFor(assertion, { timeout: 20_000, interval: 5 });

/** The lists of one daemon, with one list, `bad`. */
class Node {
  clock = new FakeClock();
  directory = scratchDirectory();
  blocked = new Map();
  passing = new Map();

  constructor(list) {
    this.list = { name: 'bad', as: 'block', urls: [], files: [], every: 12 * hour, headers: {}, select: [], ...list };
    onTestFinished(() => this.lists?.stop());
  }

  async start() {
    await this.lists?.stop();
    this.blocked.clear();
    this.lists = new Lists({
      clock: this.clock,
      log: { info() {}, warn() {} },
      copies: new StoredCopies(this.directory),
      firewalls: { blockList: (name, ranges) => this.blocked.set(name, ranges) },
      protection: { updateList: (name, list) => this.passing.set(name, list) },
      worked() {},
      random: () => 0.5,
    });
    return this.reload({});
  }

  async reload({ lists = [this.list], patterns = [] }) {
    await (await this.lists.prepare({ lists, patterns }))();
    return this;
  }

  get report() {
    return this.lists.report();
  }

  /** How long until the first URL is fetched again. */
  get wait() {
    return Date.parse(this.report.lists[0].sources[0].next_fetch) - this.clock.now();
  }

  /** Lets time pass until the next fetch, and waits for that to end. */
  async fetched() {
    this.clock.advance(this.wait + 1);
    await eventually(() => expect(this.wait).toBeGreaterThan(0));
    return this;
  }

  async refresh(accept = false) {
    const [list] = await this.lists.answer({ names: ['bad'], refresh: true, accept });
    return list;
  }
}

async function loaded(answer, list = {}) {
  const server = await listServer(answer);
  const node = await new Node({ urls: [`${server.url}/list`], ...list }).start();
  return { server, node: await node.fetched() };
}

const status =
  (code, headers = {}) =>
  (_, reply) =>
    reply.writeHead(code, headers).end();

describe('a URL', () => {
  test('is a problem until it has loaded, and is tried again sooner at first', async () => {
    const { server, node } = await loaded(status(503));
    expect(node.report.problems).toEqual([
      `list bad: 127.0.0.1:${server.port}: it has not loaded yet: the server answered 503 Service Unavailable`,
    ]);
    expect([node.wait, (await node.fetched()).wait]).toEqual([10_500, 63_000]);
    server.answer = A;
    await node.fetched();
    expect(node.report).toMatchObject({ problems: [], warnings: [], lists: [{ loaded: true, entries: 1 }] });
    expect(node.blocked.get('bad')).toEqual(rangesOfTargets([A]));
    expect([A, B].map((target) => node.lists.blocking(parseTarget(target)))).toEqual([['bad'], []]);
  });

  test('is fetched conditionally, after `every` and some jitter', async () => {
    const validators = { etag: '"1"', 'last-modified': 'Tue, 01 Jan 2030 00:00:00 GMT' };
    const { server, node } = await loaded((_, reply) => reply.writeHead(200, validators).end(A));
    expect(node.wait).toBe(12.6 * hour);
    server.answer = status(304);
    await node.fetched();
    expect(server.requests[1].headers).toMatchObject({
      'if-none-match': '"1"',
      'if-modified-since': validators['last-modified'],
    });
    expect(node.report.lists[0]).toMatchObject({
      entries: 1,
      error: null,
      updated: new Date(node.clock.now()).toISOString(),
    });
  });

  test('is in force at once after a restart, which fetches nothing early', async () => {
    const { server, node } = await loaded(`${A}\n2001:db8::/32`);
    node.clock.advance(hour);
    await node.start();
    expect(node.blocked.get('bad')).toEqual(rangesOfTargets([A, '2001:db8::/32']));
    expect(node.wait).toBe(11.6 * hour);

    server.answer = status(429, { 'retry-after': '7200' });
    await node.fetched();
    await node.start();
    expect([node.wait, node.report.lists[0].error]).toEqual([2.1 * hour, expect.stringContaining('429')]);
    node.clock.jump(-365 * day);
    expect((await node.start()).wait).toBe(2.1 * hour);
  });

  test('whose stored copy is damaged is fetched again', async () => {
    const { node } = await loaded(A);
    const [path] = readdirSync(join(node.directory, 'lists')).map((name) => join(node.directory, 'lists', name));
    writeFileSync(path, readFileSync(path).subarray(0, -4));
    await node.start();
    expect([node.report.problems.length, node.wait]).toEqual([1, 0]);
  });

  test.each([
    ['HTML', '<html>', 'it is HTML'],
    ['nothing', '# none today\n', 'it is empty'],
    ['prose', 'come back\nlater', 'most of it is of no use'],
    ['far less', spacedAddresses(9), 'shrunk from 20 entries to 9. If that is right, run: reaction lists --accept bad'],
    ['an error', status(403), '403 Forbidden'],
    [
      'half a reply',
      (_, reply) => reply.writeHead(200, { 'content-length': 999 }).write(A, () => reply.destroy()),
      'cut short',
    ],
    ['too much', Buffer.alloc(65 * 2 ** 20), 'over 64 MiB'],
    ['a loop of redirects', status(302, { location: '/list' }), 'redirects over 5 times'],
    ['a redirect to a file', status(302, { location: 'file:///list' }), 'not HTTPS'],
  ])('keeps its copy when the server answers %s', async (_, answer, cause) => {
    const { server, node } = await loaded(spacedAddresses(20));
    const before = node.blocked.get('bad');
    server.answer = answer;
    await node.fetched();
    expect(node.blocked.get('bad')).toBe(before);
    expect(node.report).toMatchObject({ problems: [], warnings: [expect.stringContaining(cause)] });
    node.clock.jump(8 * day);
    expect(node.report.problems).toEqual([expect.stringContaining(cause)]);
  });

  test('that has really shrunk, or emptied, can be accepted', async () => {
    const { server, node } = await loaded(spacedAddresses(20));
    server.answer = A;
    expect([(await node.refresh()).entries, (await node.refresh(true)).entries]).toEqual([20, 1]);
    server.answer = '';
    expect([(await node.refresh()).entries, (await node.refresh(true)).entries]).toEqual([1, 0]);
    expect((await node.refresh()).error).toBe(null);
    expect(node.report.warnings).toEqual([expect.stringContaining('it is empty')]);
  });

  test('that never ends its reply is given up', async () => {
    const server = await listServer((_, reply) => reply.write(A));
    const node = await new Node({ urls: [server.url] }).start();
    node.clock.advance(0);
    await eventually(() => expect(server.requests).toHaveLength(1));
    node.clock.advance(2 * minute);
    await eventually(() => expect(node.report.lists[0].error).toContain('no whole reply came in 100s'));
  });

  test('gives its headers and password to its own origin alone', async () => {
    const other = await listServer(A);
    const home = await listServer((request, reply) =>
      status(302, { location: request.url === '/list' ? '/moved' : other.url })(request, reply),
    );
    const urls = [`${home.url.replace('//', '//me:secret@')}/list`];
    const node = await new Node({ urls, headers: { Key: 'secret' } }).start();
    expect((await node.fetched()).report.lists[0].entries).toBe(1);
    const sent = [...home.requests, ...other.requests].map(({ headers }) => [headers.key, 'authorization' in headers]);
    expect(sent).toEqual([
      ['secret', true],
      ['secret', true],
      [undefined, false],
    ]);
  });
});

describe('a file', () => {
  async function withFile(text, list = {}) {
    const path = join(scratchDirectory(), 'list.txt');
    writeFileSync(path, text);
    return { path, node: await new Node({ files: [path], ...list }).start() };
  }
  const soon = (node, assertion) =>
    eventually(() => {
      node.clock.advance(4000);
      assertion();
    });

  test('counts as it is edited, even to nothing', async () => {
    const { path, node } = await withFile(spacedAddresses(20), { as: 'allow' });
    for (const targets of [[A], []]) {
      writeFileSync(path, targets.join());
      const list = { name: 'bad', as: 'allow', ranges: rangesOfTargets(targets) };
      await soon(node, () => expect(node.passing.get('bad')).toEqual(list));
    }
    expect(node.blocked.size).toBe(0);
  });

  test('keeps its copy when a failed download leaves it blank', async () => {
    const { path, node } = await withFile(spacedAddresses(15));
    writeFileSync(path, '');
    expect(await node.refresh()).toMatchObject({ entries: 15, error: expect.stringContaining('from 15 entries to 0') });
  });

  test('keeps its copy while it is gone or cut short, also over a restart', async () => {
    const { path, node } = await withFile(spacedAddresses(2000));
    writeFileSync(path, A);
    await soon(node, () => expect(node.report.warnings).toEqual([expect.stringContaining('shrunk from 2000')]));
    rmSync(path);
    await node.start();
    expect(node.report.lists[0]).toMatchObject({ entries: 2000, error: `${path}: there is no such file` });
    writeFileSync(path, A);
    expect(await node.refresh(true)).toMatchObject({ entries: 1, error: null });
  });

  test('joins the URLs of its list, and one that fails leaves the others in force', async () => {
    const [good, bad] = [await listServer(B), await listServer(status(404))];
    const { node } = await withFile(A, { urls: [good.url, bad.url] });
    expect(await node.refresh()).toMatchObject({
      loaded: false,
      entries: 2,
      error: expect.stringContaining('(url 2)'),
    });
    expect(node.blocked.get('bad')).toEqual(rangesOfTargets([A, B]));
    expect(node.report.problems).toHaveLength(1);
  });

  test('blocks no single address that an ignoreregex matches', async () => {
    const { node } = await withFile(`203.0.113.4\n${A}\n${B}\n2001:db8::5\n2001:db8::6`);
    await node.reload({ patterns: [{ name: 'ip', type: 'ip', ignoreregex: ['.*[.:]5'] }] });
    expect(node.blocked.get('bad')).toEqual(rangesOfTargets(['203.0.113.4', B, '2001:db8::6']));
  });
});

test('a reload leaves an unchanged list alone, tries an edited one that failed, and removes the rest', async () => {
  const { server, node } = await loaded(A);
  server.answer = status(401);
  await node.fetched();
  expect((await node.reload({})).wait).toBe(1.05 * hour);
  await node.reload({ lists: [{ ...node.list, headers: { Key: 'new' } }] });
  expect([node.wait, node.blocked.get('bad')]).toEqual([0, rangesOfTargets([A])]);
  await node.reload({ lists: [] });
  expect([node.blocked.get('bad'), node.clock.pendingTimers]).toEqual([undefined, 0]);
  expect(readdirSync(join(node.directory, 'lists'))).toEqual([]);
});
