import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadPresets, presets } from '../../../src/node/presets/presets.ts';
import { actionOf, ban, everything, filterOf, fleet, ids, load, sample, unban, YAML } from './samples.ts';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const plain = { after: 0, onexit: false, oneshot: false, scope: 'all', timeout: 300_000 };
const command = (...cmd) => ({ kind: 'cmd', cmd, env: {}, passEnv: [] });
const local = { share: false, accept: [], quorum: 1, sharedCount: false };
const noIgnores = { ignore: [], ignoreregex: [], ignorecidr: [] };

test('fills in every default', async () => {
  const { config, warnings } = await load(YAML);
  expect(warnings).toEqual([]);
  expect(config).toStrictEqual({
    concurrency: availableParallelism(),
    logLevel: 'INFO',
    logFormat: 'text',
    protectSelf: true,
    stateDirectory: '/var/lib/reaction',
    runtimeDirectory: '/run/reaction',
    stateRotationInterval: DAY,
    start: [],
    stop: [],
    patterns: [{ ...noIgnores, name: 'ip', type: 'ip', ignore: ['127.0.0.1'] }],
    plugins: [],
    streams: [
      {
        name: 'ssh',
        source: { kind: 'cmd', cmd: ['follow'] },
        eof: { behavior: 'restart', after: 5000, retry: 0, finally: 'ignore' },
        filters: [
          {
            name: 'ssh.fail',
            match: { type: 'regex', regex: ['from <ip>'] },
            patterns: ['ip'],
            retry: 1,
            retryperiod: 0,
            duplicate: 'extend',
            cluster: local,
            actions: [{ ...plain, name: 'ban', run: command('block', '<ip>') }],
          },
        ],
      },
    ],
  });
});

test('reads every key', async () => {
  const { config, warnings } = await load(everything);
  const { streams, ...rest } = config;
  expect(warnings).toEqual([]);
  expect(rest).toStrictEqual({
    concurrency: 3,
    logLevel: 'DEBUG',
    logFormat: 'json',
    protectSelf: true,
    stateDirectory: '/srv/state',
    runtimeDirectory: '/srv/run',
    stateRotationInterval: 2 * DAY,
    start: [['prepare', '1']],
    stop: [['tidy']],
    patterns: [
      { ...noIgnores, name: 'ip', type: 'ip', ignorecidr: ['192.0.2.0/24'], ipv4mask: 30, ipv6mask: 64 },
      { ...noIgnores, name: 'user', type: 'regex', regex: '[a-z]+', ignore: ['backup'], ignoreregex: ['svc.*'] },
    ],
    plugins: [{ name: 'pager', path: '/opt/pager.mjs', checkRoot: false, options: { room: 7 } }],
    metrics: { host: '::1', port: 9340 },
    cluster: {
      name: 'prod',
      listen: ['/ip4/0.0.0.0/tcp/7000', '/ip6/::/tcp/7000'],
      keyFile: '/srv/key',
      protectPeers: false,
      peers: [
        { name: 'a', id: ids[0], trust: 'full' },
        { name: 'b', id: ids[1], address: '[2001:db8::7]:7340', trust: 'own' },
      ],
    },
  });
  expect(streams.map(({ name, source, eof }) => [name, source, eof])).toStrictEqual([
    [
      'ssh',
      { kind: 'cmd', cmd: ['follow', 'auth.log'] },
      { behavior: 'restart', after: 1000, retry: 2, finally: 'exit' },
    ],
    ['web', { kind: 'plugin', type: 'file', options: { path: '/var/log/web.json' } }, { behavior: 'exit' }],
  ]);
  const mail = { ...command('mail', '<user>'), env: { TOKEN: 'hunter2' }, passEnv: ['HOME'] };
  expect(streams[0].filters[0]).toStrictEqual({
    name: 'ssh.fail',
    match: { type: 'regex', regex: ['<user> failed from <ip>'] },
    patterns: ['ip', 'user'],
    unprotected: ['user'],
    retry: 3,
    retryperiod: HOUR / 2,
    duplicate: 'rerun',
    escalate: { factor: 1.5, max: 9 * DAY, forget: 2 * DAY },
    cluster: { share: true, accept: ['ssh.fail'], quorum: 2, sharedCount: true },
    actions: [
      { ...plain, name: 'deny', family: 4, timeout: 9000, run: command('deny', '<ip>') },
      { ...plain, name: 'mail', oneshot: true, scope: 'local', run: mail },
      { ...plain, name: 'allow', after: HOUR, onexit: true, family: 6, run: command('allow', '<ip>') },
    ],
  });
  expect(streams[1].filters[0]).toMatchObject({
    match: {
      type: 'struct',
      fields: [
        { path: ['peer', 'addr'], test: 'regex', regex: '<ip>' },
        { path: ['status'], test: 'equals', value: 404 },
        { path: ['uri'], test: 'regex', regex: '/x.*' },
        { path: ['user'], test: 'exists', exists: false },
      ],
    },
    patterns: ['ip'],
    cluster: { share: false, accept: ['ssh.*'], lifetime: DAY },
    actions: [{ scope: 'remote', run: { kind: 'plugin', type: 'page', options: ['loud'] } }],
  });
});

test.each([
  [{ concurrency: 0 }, { concurrency: availableParallelism() }],
  [{ log_level: 'Fatal' }, { logLevel: 'ERROR' }],
  [{ state_rotation_interval: null }, { stateRotationInterval: null }],
  [
    { start: null, state_directory: null },
    { start: [], stateDirectory: '/var/lib/reaction' },
  ],
  [
    { state_directory: '.', runtime_directory: 'run' },
    { stateDirectory: resolve(), runtimeDirectory: resolve('run') },
  ],
  [{ metrics: { listen: 'localhost:80' } }, { metrics: { host: 'localhost', port: 80 } }],
  [
    { cluster: fleet, state_directory: '/s' },
    { cluster: { name: 'reaction', listen: [], keyFile: '/s/node.key', protectPeers: true } },
  ],
  [
    { cluster: { ...fleet, listen: '127.0.0.1:1', key_file: 'k' } },
    { cluster: { listen: ['/ip4/127.0.0.1/tcp/1'], keyFile: resolve('k') } },
  ],
  [{ plugins: { virtual: {}, fw: { path: '/usr/bin/reaction-plugin-ipset' } } }, { plugins: [] }],
  [{ plugins: { m: { path: '/m.js' } } }, { plugins: [{ checkRoot: true, options: {} }] }],
])('reads %j', async (top, expected) => {
  expect((await load(sample({ top }))).config).toMatchObject(expected);
});

test('needs no pattern', async () => {
  const filter = { regex: ['disk full'], actions: { tell: { cmd: ['tell'] } } };
  const loaded = await load(sample({ top: { patterns: undefined }, filter }));
  expect([loaded.config.patterns, filterOf(loaded).patterns, loaded.warnings]).toEqual([[], [], []]);
});

test('keeps virtual actions local, and gives a plugin empty options', async () => {
  const action = actionOf(await load(sample({ action: { cmd: undefined, type: 'virtual' } })));
  expect([action.scope, action.run]).toEqual(['local', { kind: 'plugin', type: 'virtual', options: {} }]);
});

test('reads "exist", a number as a regex, and top-level fields named like tests', async () => {
  const fields = { a: { exist: true }, code: 401, equals: { equals: [1, { b: null }] }, regex: '<ip>' };
  const loaded = await load(sample({ filter: { regex: undefined, type: 'struct', options: { fields } } }));
  expect(filterOf(loaded).match.fields).toEqual([
    { path: ['a'], test: 'exists', exists: true },
    { path: ['code'], test: 'regex', regex: '401' },
    { path: ['equals'], test: 'equals', value: [1, { b: null }] },
    { path: ['regex'], test: 'regex', regex: '<ip>' },
  ]);
});

test('treats the names of Object.prototype as any other', async () => {
  const loaded = await load(YAML.replace('ssh:', '__proto__:').replace('fail:', 'constructor:'));
  expect(filterOf(loaded).name).toBe('__proto__.constructor');
  expect((await load(JSON.stringify(loaded.merged))).config).toEqual(loaded.config);
});

describe('preset', () => {
  test('comes before regex, and stays a name in print', async () => {
    const loaded = await load(sample({ filter: { preset: 'sshd' } }));
    expect(filterOf(loaded).match.regex).toEqual([...presets.sshd.regex, 'from <ip>']);
    expect(loaded.merged.streams.ssh.filters.fail).toMatchObject({ preset: 'sshd', regex: ['from <ip>'] });
  });

  test('may be a list, and none of them draws a warning', async () => {
    await loadPresets();
    const loaded = await load(sample({ filter: { preset: [...Object.keys(presets), 'sshd'], regex: undefined } }));
    expect(filterOf(loaded).match.regex).toEqual(Object.values(presets).flatMap(({ regex }) => regex));
    expect([filterOf(loaded).patterns, loaded.warnings]).toEqual([['ip'], []]);
  });
});

describe('sharing', () => {
  const shared = { ...local, share: true, accept: ['ssh.fail'] };
  const eager = { share: true, accept: ['*'], quorum: 2, shared_count: true };
  test.each([
    ['by default in a cluster', fleet, {}, shared],
    ['with cluster: true', fleet, { cluster: true }, shared],
    ['not with cluster: false', fleet, { cluster: false }, local],
    ['not when standalone', undefined, { cluster: eager }, local],
    ['not without a lifetime', fleet, { cluster: eager, actions: { ban } }, local],
    ['not without a pattern', fleet, { regex: ['x'] }, local],
    ['with a lifetime', fleet, { cluster: { lifetime: '1d' }, actions: { ban } }, { ...shared, lifetime: DAY }],
    ['one way', fleet, { cluster: { accept: [] } }, { ...shared, accept: [] }],
    ['the other way', fleet, { cluster: { share: false } }, { ...shared, share: false }],
  ])('%s', async (_, cluster, filter, expected) => {
    expect(filterOf(await load(sample({ top: { cluster }, filter }))).cluster).toStrictEqual(expected);
  });
});

test.each([
  [{ escalate: true }, { factor: 2, max: 30 * DAY, forget: 7 * DAY }],
  [
    { escalate: {}, actions: { unban: { ...unban, after: '30d' } } },
    { factor: 2, max: 300 * DAY, forget: 7 * DAY },
  ],
  [
    { escalate: { factor: 3 }, actions: { ban }, cluster: { lifetime: '1h' } },
    { factor: 3, max: 30 * DAY, forget: 7 * DAY },
  ],
  [{ escalate: false }, undefined],
])('escalates %j', async (filter, expected) => {
  expect(filterOf(await load(sample({ filter }))).escalate).toEqual(expected);
});

describe('merged', () => {
  test('leaves out definitions and most defaults, and renders durations again', async () => {
    const top = { definitions: [1], log_level: 'info', concurrency: 2 };
    const { merged } = await load(sample({ top, filter: { retry: 2, retryperiod: '30m' }, action: { after: '48h' } }));
    const filter = { retry: 2, retryperiod: '1800s', duplicate: 'extend' };
    expect(merged).toStrictEqual(sample({ top: { concurrency: 2 }, filter, action: { after: '2d' } }));
  });

  test.each([everything, sample({ top: { state_rotation_interval: null, cluster: {} }, filter: { escalate: {} } })])(
    'loads as the same config',
    async (config) => {
      const first = await load(config);
      const second = await load(first.merged);
      expect(JSON.stringify(second.config)).toBe(JSON.stringify(first.config).replace('hunter2', '(redacted)'));
    },
  );
});

test('locates a key, or else its nearest parent', async () => {
  const { locate, files } = await load(YAML);
  const action = ['streams', 'ssh', 'filters', 'fail', 'actions', 'ban'];
  expect(locate([...action, 'cmd', 1])).toBe(`${files[0]}:11`);
  expect(locate([...action, 'options', 'set'])).toBe(`${files[0]}:10`);
  expect(locate(['cluster'])).toBe(files[0]);
});
