import { expect, test } from 'vitest';
import { actionKeys, ban, containing, errorsOf, fleet, ids, load, sample, YAML } from './samples.ts';

const top = (keys) => ({ top: keys });
const pattern = (keys) => ({ pattern: keys });
const stream = (keys) => ({ stream: keys });
const filter = (keys) => ({ filter: keys });
const action = (keys) => ({ action: keys });
const patterns = (more) => top({ patterns: { ...sample().patterns, ...more } });
const fields = (tests) => filter({ regex: undefined, type: 'struct', options: { fields: tests } });
const cluster = (keys) => top({ cluster: { ...fleet, ...keys } });
const { ssh } = sample().streams;

test.each([
  [top({ streams: undefined }), 'nothing to watch'],
  [top({ streams: [ssh] }), '"streams" must be a mapping, not a list'],
  [top({ streams: { 'a.b': ssh } }), 'cannot hold a dot: write "a_b"'],
  [top({ streams: { '': ssh } }), 'name of a stream cannot be empty'],
  [top({ streams: { ssh: null } }), 'must be a mapping, but has no value'],
  [top({ logLevel: 'INFO' }), 'unknown key "logLevel" in the top level: did you mean "log_level"?'],
  [top({ colour: true }), 'the keys here are definitions, concurrency'],
  [top({ log_level: 'WARNN' }), 'did you mean "WARN"?'],
  [top({ log_format: 'xml' }), 'use one of text, json'],
  [top({ concurrency: -1 }), 'must be at least 0'],
  [top({ concurrency: 1.5 }), 'must be a whole number'],
  [top({ state_directory: '' }), 'cannot be empty'],
  [top({ state_rotation_interval: '29m' }), 'must be at least 30m'],
  [top({ start: ['prepare now'] }), 'item 1 of "start" must be a list'],
  [top({ stop: [[]] }), 'cannot be empty'],
  [top({ metrics: { listen: 9340 } }), 'is not host:port'],
  [top({ metrics: { listen: '192.0.2.999:1' } }), 'is not host:port'],
  [top({ metrics: { listen: 'localhost:70000' } }), 'up to 65535'],

  [patterns({ 'a.b': { regex: 'x' } }), 'cannot hold a dot'],
  [patterns({ 'a-b': { regex: 'x' } }), 'cannot name a pattern'],
  [patterns({ ip: {} }), 'needs a "regex", or "type: ip"'],
  [patterns({ ip: 'x' }), 'must be a mapping'],
  [patterns({ ip: { regex: '' } }), 'cannot be empty'],
  [patterns({ ip: { regex: '(' } }), '('],
  [patterns({ user: { regex: 'a', ignore: ['b'] } }), 'does not match'],
  [patterns({ user: { regex: 'a', ipv4mask: 24 } }), 'ipv4mask needs'],
  [patterns({ user: { regex: 'a', ignorecidr: ['192.0.2.0/24'] } }), 'ignorecidr needs'],
  [pattern({ regex: 'x' }), 'has its own regex'],
  [pattern({ type: 'ip4' }), 'did you mean'],
  [pattern({ ignore: ['gateway'] }), 'gateway'],
  [pattern({ ignore: '::1' }), 'put it in [ ]'],
  [pattern({ ignoreregex: ['['] }), '['],
  [pattern({ ignorecidr: ['192.0.2.0/33'] }), '192.0.2.0/33'],
  [pattern({ type: 'ipv4', ignorecidr: ['2001:db8::/32'] }), '2001:db8::/32'],
  [pattern({ type: 'ipv4', ipv6mask: 64 }), 'ipv6mask'],
  [pattern({ ipv4mask: 33 }), 'must be at most 32'],
  [pattern({ ipv6mask: 129 }), 'must be at most 128'],

  [stream({ cmd: undefined }), 'stream "ssh" needs a "cmd"'],
  [stream({ cmd: [] }), 'cannot be empty'],
  [stream({ cmd: [''] }), 'the program, first in "cmd", cannot be empty'],
  [stream({ cmd: 'tail -F log' }), 'no shell splits a command'],
  [stream({ cmd: ['a', null] }), 'item 2 of "cmd" must be text, but has no value'],
  [stream({ cmd: ['a', 'b\0'] }), 'NUL'],
  [stream({ type: 'file' }), '"cmd" does not go with the type "file"'],
  [stream({ options: {} }), '"options" needs a "type"'],
  [stream({ cmd: undefined, type: 'journal' }), 'did you mean "journald"?'],
  [stream({ cmd: undefined, type: 'ipset' }), 'it is for actions'],
  [stream({ cmd: undefined, type: 'cluster' }), 'not supported: use the top-level "cluster" key'],
  [stream({ filters: {} }), 'needs at least one of "filters"'],
  [stream({ filters: { 'a.b': ssh.filters.fail } }), 'name of a filter cannot hold a dot'],
  [stream({ eof: {} }), 'needs a "behavior"'],
  [stream({ eof: { behavior: 'restrat' } }), 'did you mean "restart"?'],
  [stream({ eof: { behavior: 'restart', retry: 1 } }), 'needs "finally"'],
  [stream({ eof: { behavior: 'restart', finally: 'exit' } }), 'needs a "retry" above 0'],
  [stream({ eof: { behavior: 'restart', retry: 'x', finally: 'exit' } }), 'must be a number'],

  [filter({ regex: [] }), 'needs at least one "regex", or a "preset"'],
  [filter({ regex: ['from (<ip>'] }), '('],
  [filter({ regex: ['(?x) from <ip>'] }), '(?x)'],
  [filter({ regex: ['<ip> to <ip>'] }), '<ip>'],
  [filter({ regex: ['<ip>', '<user> <ip>'] }), 'captures <ip> and <user>, but an earlier one <ip>'],
  [filter({ options: { fields: { a: 'b' } } }), '"options" is for a struct filter'],
  [filter({ type: 'strcut', regex: undefined, options: { fields: { a: 'b' } } }), 'did you mean "struct"?'],
  [filter({ type: 'struct', options: { fields: { a: '<ip>' } } }), 'a struct filter has no "regex"'],
  [filter({ regex: undefined, type: 'struct' }), 'needs options.fields'],
  [filter({ regex: undefined, type: 'struct', options: { lang: 'xml', fields: { a: 'b' } } }), 'use one of json'],
  [fields({ a: '<ip>', b: { c: '<ip>' } }), '<ip> is already captured from the field "a"'],
  [fields({ a: { equals: null } }), 'write "exists: false"'],
  [fields({ a: {} }), 'needs a test'],
  [fields({ a: { regex: 'x', exists: true } }), 'takes one test'],
  [fields({ a: { equals: 1, b: 'x' } }), 'takes one test'],
  [fields({ a: true }), 'write { equals: true } or { exists: true }'],
  [fields({ a: ['x'] }), 'must be text, or a mapping'],
  [fields({ a: '(' }), '('],
  [filter({ preset: 'ssh' }), 'did you mean "sshd"?'],
  [filter({ preset: 'constructor' }), 'there is no preset'],
  [filter({ ban: '1h' }), '"ban" needs a firewall'],
  [top({ follow: ['*'] }), '"follow" needs a firewall'],
  [{ ...filter({ ban: '1h' }), ...top({ firewall: 'nftable' }) }, 'did you mean "nftables"'],
  [top({ firewall: { options: {} } }), 'needs a "type"'],
  [top({ firewall: [{ type: 'ipset', options: { action: 'add' } }] }), '"action" is for a single action'],
  [top({ firewall: { type: 'nftables', options: { timeout: '1d' } } }), 'would cut longer bans short'],
  [{ ...filter({ ban: '1h', regex: ['by <user>'] }), ...top({ firewall: 'ipset' }) }, 'does not capture'],
  [filter({ retry: 3 }), '"retry" needs "retryperiod"'],
  [filter({ retryperiod: '1h' }), '"retryperiod" needs "retry"'],
  [filter({ retry: 1, retryperiod: '1h' }), 'leave out retry and retryperiod'],
  [filter({ retry: '3,', retryperiod: '1h' }), 'remove the comma'],
  [filter({ retry: 3, retryperod: '1h' }), 'did you mean "retryperiod"?'],
  [filter({ retry: 3, findtime: '1h' }), 'did you mean "retryperiod"?'],
  [filter({ bantime: '1h' }), '"after"'],
  [filter({ after: '1h' }), 'it belongs in eof or widen or an action'],
  [filter({ duplicate: 'extends' }), 'did you mean "extend"?'],
  [filter({ actions: undefined }), 'needs at least one of "actions"'],
  [filter({ actions: { 'a.b': ban } }), 'name of an action cannot hold a dot'],
  [filter({ escalate: {}, actions: { ban } }), '"escalate" needs a ban that ends'],
  [filter({ escalate: {}, actions: { ban: { ...ban, after: 'x' } } }), 'not a duration'],
  [filter({ escalate: { factor: 0.5 } }), 'must be at least 1'],
  [filter({ escalate: { max: '1h' } }), 'shorter than the first ban, of 2h'],
  [filter({ cluster: { quorum: 0 } }), 'must be at least 1'],
  [filter({ cluster: ['a'] }), 'must be true or false, or a mapping'],

  [action({ cmd: undefined }), 'action "ban" needs a "cmd"'],
  [action({ cmd: undefined, command: ['x'] }), 'did you mean "cmd"?'],
  [action({ cmd: undefined, type: 'nftable' }), 'did you mean "nftables"?'],
  [action({ cmd: undefined, type: 'httpban' }), 'httpban is not supported: ban with'],
  [action({ cmd: undefined, type: 'cluster_send' }), 'cluster_send is not supported'],
  [action({ after: 3600 }), 'it needs a unit'],
  [action({ after: ['1h'] }), 'must be a duration'],
  [action({ timeout: '0s' }), 'must be at least 1ms'],
  [action({ timeout: '25d' }), 'must be at most 24d'],
  [action({ onexit: true }), '"onexit" is for a delayed action'],
  [action({ oneshot: 'maybe' }), 'must be true or false'],
  [action({ ipv4only: true, ipv6only: true }), 'exclude each other'],
  [{ ...action({ ipv4only: true }), ...pattern({ type: 'ipv4' }) }, 'a pattern with "type: ip"'],
  [action({ scope: 'locale' }), 'did you mean "local"?'],
  [action({ env: { 'A=B': 'c' } }), 'cannot be empty or hold "="'],
  [action({ pass_env: ['A=B'] }), 'values go in "env"'],

  [top({ plugins: { httpban: { path: '/opt/h' } } }), 'httpban plugin is not supported'],
  [top({ plugins: { c: { path: '/opt/reaction-plugin-cluster' } } }), 'cluster plugin is not supported'],
  [top({ plugins: { mine: { path: '/opt/mine' } } }), 'is not an ES module'],
  [top({ plugins: { mine: { path: 'mine.js' } } }), 'must be absolute'],
  [top({ plugins: { mine: {} } }), 'needs a "path"'],
  [top({ plugins: { '../x': { path: '/x.js' } } }), 'cannot name a plugin'],

  [cluster({ listen: '192.0.2.1:99999' }), '99999'],
  [cluster({ listen: [] }), 'cannot be an empty list'],
  [cluster({ peers: { a: {} } }), 'needs an "id"'],
  [cluster({ peers: { a: { id: ids[0].slice(0, -1) } } }), 'not a peer id'],
  [cluster({ peers: { a: { id: ids[0] }, b: { id: ids[0] } } }), 'have the same id'],
  [cluster({ peers: { a: { id: ids[0], address: 'a b:1' } } }), 'a b:1'],
  [cluster({ peers: { a: { id: ids[0], trust: 'ful' } } }), 'did you mean "full"?'],
])('%j gives one error', async (change, message) => {
  const errors = await errorsOf(load(sample(change)));
  expect(errors).toEqual(containing(message));
  expect(errors[0]).toMatch(/^c\.json(:\d+)?: \S/);
});

test('lists problems of every kind at once, by line', async () => {
  const text = `${actionKeys('onexit: yes', 'scope: nobody')}        retry: 3\nlog_levle: info\n`
    .replace('from <ip>', 'from (<ip>')
    .replace('[127.0.0.1] }', '[\n    127.0.0.1,\n    nobody] }');
  const places = (await errorsOf(load(text))).map((line) => line.split(': ')[0]);
  expect(places).toEqual([4, 10, 14, 15, 16, 17].map((line) => `c.yml:${line}`));
});

test('checks what is under a misspelt key', async () => {
  const errors = await errorsOf(load(actionKeys('after: soon').replace('filters', 'filter')));
  expect(errors).toEqual(containing('c.yml:6: unknown key "filter"', 'c.yml:12: "after" is wrong'));
});

test('reports a mistake under an anchor once, where it is written', async () => {
  const text = `definitions:\n  - &slow { cmd: [x], after: 1w }\n${YAML}          a: *slow\n          b: *slow\n`;
  expect(await errorsOf(load(text))).toEqual(containing('c.yml:2: "after" is wrong'));
});

test('keeps each problem on one line, with no control characters', async () => {
  const error = await load(sample(top({ 'a\n\u001b[2J': 1, b: 2 }))).catch((caught) => caught);
  expect(error.message.split('\n')).toEqual(containing('"a\\n\\u001b[2J"', '"b"'));
});
