import { chmodSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { eventually, reaction, TestNode } from '../support/reaction.ts';

const A = '203.0.113.5';
const time = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d$/);
const failure = (text) => ({ code: 1, stdout: '', stderr: expect.stringMatching(new RegExp(`^ERROR .*${text}`)) });

describe('usage', () => {
  test('help and the version exit 0', async () => {
    const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
    for (const flag of ['-V', '--version'])
      expect(await reaction([flag])).toMatchObject({ code: 0, stdout: `reaction ${version}\n` });
    for (const args of [['help'], ['-h'], ['help', 'flush'], ['flush', '--help']]) {
      expect(await reaction(args)).toMatchObject({ code: 0, stdout: expect.stringContaining('flush') });
    }
  });

  test('the help of every command fits 80 columns, and so does the list of presets', async () => {
    const { stdout } = await reaction(['--help']);
    const commands = [...stdout.matchAll(/^ {2}([a-z][\w-]+) /gm)].map(([, name]) => name);
    expect(commands).toEqual(expect.arrayContaining(['start', 'join', 'import-fail2ban']));
    const others = await Promise.all(
      [['presets'], ...commands.map((name) => ['help', name])].map((args) => reaction(args)),
    );
    const lines = [stdout, ...others.map((other) => other.stdout)].join('').split('\n');
    expect(lines.filter((line) => line.length > 80)).toEqual([]);
  });

  test.each([
    [[]],
    [['shwo']],
    [['show', '--nope']],
    [['show', '-f', 'xml']],
    [['show', A]],
    [['trigger']],
    [['start', '-l', 'loud']],
  ])('%j is a usage error', async (args) => expect(await reaction(args)).toMatchObject({ code: 2, stdout: '' }));

  test('with no daemon, a command says so', async () => {
    expect(await new TestNode().cli('show')).toEqual(failure('no daemon is running on'));
  });

  test('a bad config exits 1 with every cause and place, before anything runs', async () => {
    const node = new TestNode();
    node.configure({ duplicat: 'ignore', regex: ['fail (<ip>'] }, { start: [node.recording('start')] });
    expect(await node.launch().exited).toBe(1);
    expect(node.log).toMatch(/ERROR .*reaction\.json:\d+: .*"duplicat".*"duplicate"/);
    expect(node.log.match(/^ERROR/gm)).toHaveLength(2);
    expect([node.recorded(), existsSync(node.path('state'))]).toEqual([[], false]);
  });
});

describe('show and flush', () => {
  async function busy() {
    const node = new TestNode();
    const patterns = { ip: { type: 'ip', ipv6mask: 64 }, user: { regex: '\\w+' } };
    const filters = {
      fail: { regex: ['fail <ip>'], actions: node.banFor('1h') },
      login: { regex: ['login <user> <ip>'], retry: 3, retryperiod: '1h', actions: node.banFor('1h') },
    };
    await node.configure({}, { patterns, streams: { ssh: node.stream(filters) } }).start();
    await node.feed(
      `login __proto__ ${A}`,
      `login __proto__ ${A}`,
      'fail 203.0.113.55',
      'fail 2001:db8::1',
      `fail ${A}`,
    );
    await eventually(() => expect(node.recorded()).toHaveLength(3));
    return node;
  }
  const keys = (tree) => Object.values(tree.ssh ?? {}).flatMap(Object.keys);

  test('show prints the tree as YAML or JSON, sorted, with no empty node', async () => {
    const node = await busy();
    const ban = { since: time, actions: { unban: [time] } };
    const tree = await node.json('show');
    expect(tree).toEqual({
      ssh: {
        fail: { '2001:db8::/64': ban, [A]: ban, '203.0.113.55': ban },
        login: { [`${A} __proto__`]: { matches: 2 } },
      },
    });
    expect(keys(tree).slice(0, 3)).toEqual(['2001:db8::/64', A, '203.0.113.55']);
    expect(parse((await node.cli('show')).stdout)).toEqual(tree);
    expect(JSON.parse((await reaction(['show', '-c', node.configFile, '-f', 'json'])).stdout)).toEqual(tree);
  });

  test('selectors and --limit choose, and unknown names are errors', async () => {
    const node = await busy();
    const selected = async (...args) => keys(await node.json('show', ...args));
    expect(await selected(`ip=${A}`)).toEqual([A, `${A} __proto__`]);
    expect(await selected('ip=2001:db8::99')).toEqual(['2001:db8::/64']);
    expect(await selected('ip=113\\.5', '-l', 'ssh.fail')).toEqual([A, '203.0.113.55']);
    expect(await selected('ip=.', 'user=proto', '--limit', 'ssh')).toEqual([`${A} __proto__`]);
    expect((await node.cli('show', 'ip=192.0.2.9')).stdout).toBe('{}\n');
    expect(await node.cli('show', '-l', 'ssh.nope')).toEqual(failure('ssh.nope.*ssh.fail'));
    expect(await node.cli('flush', 'addr=1')).toEqual(failure('"addr" is not a pattern'));
    expect(await node.cli('flush', 'ip=')).toEqual(failure('ip= has no value'));
    expect(await node.cli('flush', 'ip=(')).toEqual(failure('valid regex'));
  });

  test('a ban with a lifetime and no pending action shows its end', async () => {
    const node = new TestNode();
    await node.configure({ cluster: { lifetime: '1h' }, actions: { ban: node.record('ban') } }).start();
    await node.cli('trigger', 'ssh.fail', `ip=${A}`);
    expect(await node.json('show')).toEqual({ ssh: { fail: { [A]: { since: time, until: time } } } });
  });

  test('flush prints what it lifts, runs the unbans, and lasts', async () => {
    const node = await busy();
    expect(keys(await node.json('flush', `ip=${A}`))).toEqual([A, `${A} __proto__`]);
    await eventually(() => expect(node.recorded('unban')).toEqual([`unban ${A}`]));
    await node.stop('SIGKILL');
    await node.start();
    expect(keys(await node.json('flush'))).toEqual(['2001:db8::/64', '203.0.113.55']);
    expect(await node.cli('rotate')).toEqual({ code: 0, stdout: '', stderr: '' });
    expect(await node.json('show')).toEqual({});
  });
});

describe('trigger', () => {
  test('is silent, normalises, clears the matches and obeys duplicate', async () => {
    const node = await new TestNode().configure({ retry: 3, retryperiod: '1h' }).start();
    await node.feed(`fail ${A}`);
    await eventually(async () => expect((await node.json('show')).ssh).toBeDefined());
    for (const ip of [`::ffff:${A}`, A])
      expect(await node.cli('trigger', 'ssh.fail', `ip=${ip}`)).toEqual({ code: 0, stdout: '', stderr: '' });
    expect((await node.json('show')).ssh.fail).toEqual({ [A]: { since: time, actions: { unban: [time] } } });
    await node.stop();
    expect(node.recorded()).toEqual([`ban ${A}`]);
  });

  test('refuses what a line could not have banned', async () => {
    const node = await new TestNode().configure().start();
    const refusals = [
      [['ssh.fail', 'ip=203.0.113.0/24'], 'does not match pattern ip'],
      [['ssh.fail', 'ip=::ffff:127.0.0.1'], 'is ignored'],
      [['ssh.fail', `ip=${A}`, 'user=x'], 'needs exactly these values: ip=VALUE'],
      [['ssh.fail'], 'no values'],
      [['ssh.nope', `ip=${A}`], 'is not a filter'],
    ];
    for (const [args, told] of refusals) expect(await node.cli('trigger', ...args)).toEqual(failure(told));
    expect(await node.json('show')).toEqual({});
  });

  test('reads 40,000 values from standard input, and names the lines that it refuses', async () => {
    const node = new TestNode();
    await node.configure({ actions: { unban: node.record('unban <ip>', { after: '1h' }) } }).start();
    const addresses = Array.from({ length: 40_000 }, (_, index) => `198.18.${index >> 8}.${index & 255}`);
    const input = ['\ufeff# a list', '', 'nonsense', `ip=${A} ; with a comment`, ...addresses].join('\r\n');
    const { code, stderr } = await reaction(['trigger', 'ssh.fail', '-s', node.socket], { input });
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/standard input:3: "nonsense" does not match.*\n.*1 of 40002/),
    ]);
    expect(await node.banned()).toHaveLength(40_001);
  });
});

describe('trying a config', () => {
  test('test-regex and test-filter judge a line, or each line of standard input, with no colour in a pipe', async () => {
    const { configFile } = new TestNode().configure();
    const input = `fail ${A}\r\nfail 127.0.0.1\nother \x1b[0m`;
    const stdout = `matching ["${A}"]: fail ${A}\nignore matching ["127.0.0.1"]: fail 127.0.0.1\nno match: other \\u001b[0m\n`;
    expect(await reaction(['test-regex', '-c', configFile, '^fail <ip>$'], { input })).toEqual({
      code: 0,
      stdout,
      stderr: '',
    });
    expect(await reaction(['test-filter', '-c', configFile, 'ssh.fail'], { input })).toEqual({
      code: 0,
      stdout,
      stderr: '',
    });
    expect((await reaction(['test-filter', '-c', configFile, 'ssh.fail', 'nothing'])).stdout).toBe(
      'no match: nothing\n',
    );
    expect(await reaction(['test-regex', '-c', configFile, '(?x)a', 'a'])).toEqual(failure('\\(\\?x\\)'));
    expect(await reaction(['test-filter', '-c', configFile, 'ssh.nope', 'a'])).toEqual(failure('is not a filter'));
  });

  test('test-filter reports bad JSON, and still exits 0', async () => {
    const { configFile } = new TestNode().configure({ type: 'struct', options: { fields: { ip: '<ip>' } } });
    expect(await reaction(['test-filter', '-c', configFile, 'ssh.fail', '{oops'])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^error .*JSON/),
    });
  });

  test('test-config prints a config that loads to the same, with warnings apart', async () => {
    const node = new TestNode();
    const filters = {
      f: { type: 'struct', options: { fields: { ip: '<ip>', ok: { equals: 'yes' } } }, actions: node.banFor('48h') },
    };
    node.configure({}, { streams: { web: { cmd: ['tail', '-f', '/var/log/web.log'], filters } } });
    const first = await reaction(['test-config', '-v', '-c', node.configFile]);
    expect(first).toMatchObject({ code: 0, stderr: expect.stringMatching(/^WARN .*reaction\.json:\d+: .*tail/) });
    expect(first.stdout.split('\n')[0]).toContain(node.configFile);
    expect(first.stdout).toContain('after: 2d');
    writeFileSync(node.path('printed.yml'), first.stdout);
    const asJson = async (path) => JSON.parse((await reaction(['test-config', '-f', 'json', '-c', path])).stdout);
    expect(await asJson(node.path('printed.yml'))).toEqual(await asJson(node.configFile));
  });

  test('presets prints regexes that can stand in for the preset', async () => {
    expect((await reaction(['presets'])).stdout).toMatch(/^sshd +\S/m);
    const { regex } = parse((await reaction(['presets', 'sshd'])).stdout);
    const line = `Mar  3 10:00:00 gate sshd[1]: Failed password for root from ${A} port 4022 ssh2`;
    for (const filter of [{ regex }, { preset: 'sshd' }]) {
      const { stdout } = await reaction([
        'test-filter',
        '-c',
        new TestNode().configure(filter).configFile,
        'ssh.fail',
        line,
      ]);
      expect(stdout).toBe(`matching ["${A}"]: ${line}\n`);
    }
    expect(await reaction(['presets', 'ssh'])).toEqual(failure('is not a preset.*sshd'));
  });
});

describe('keys', () => {
  test('keygen prints the id alone, keeps the key private, and never overwrites', async () => {
    const key = new TestNode().path('key');
    expect(await reaction(['keygen', key])).toEqual({
      code: 0,
      stdout: expect.stringMatching(/^12D3KooW\w+\n$/),
      stderr: '',
    });
    const text = readFileSync(key, 'utf8');
    expect(statSync(key).mode & 0o777).toBe(0o600);
    expect(await reaction(['keygen', key])).toEqual(failure('never overwritten'));
    expect(readFileSync(key, 'utf8')).toBe(text);
  });

  test('id makes the key once, before there is any cluster, and refuses one that others can read', async () => {
    const node = new TestNode().configure();
    const first = await reaction(['id', '-c', node.configFile]);
    expect(first.stdout).toMatch(/^12D3KooW\w+\n$/);
    expect(await reaction(['id', '-c', node.configFile])).toEqual(first);
    chmodSync(node.path('state/node.key'), 0o644);
    expect(await reaction(['id', '-c', node.configFile])).toEqual(failure('chmod 600'));
  });
});
