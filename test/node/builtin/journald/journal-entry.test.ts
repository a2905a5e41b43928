import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lineOf, parseEntry } from '../../../../src/node/builtin/journald/journal-entry.ts';

const TIME = new Date(2030, 11, 5, 9, 8, 7).getTime() * 1000;
const parse = (fields) =>
  parseEntry(JSON.stringify({ __CURSOR: 'c', __REALTIME_TIMESTAMP: `${TIME}`, _HOSTNAME: 'web', ...fields }));

test.each([
  [{ SYSLOG_IDENTIFIER: 'sshd', _PID: '7', SYSLOG_PID: '8', MESSAGE: 'hello\n' }, 'sshd[7]: hello'],
  [{ SYSLOG_IDENTIFIER: 'kernel', MESSAGE: 'hello' }, 'kernel: hello'],
  [{ _COMM: 'app', MESSAGE: [104, 0xf1, 105] }, 'app: h\ufffdi'],
  [{ MESSAGE: [[104], 'second'] }, 'unknown: h'],
  [{ MESSAGE: [...Buffer.from('rejected \x1b[3mpeer\x1b[0m=203.0.113.5')] }, 'unknown: rejected peer=203.0.113.5'],
  [{ MESSAGE: null }, 'unknown: '],
  [{ SYSLOG_IDENTIFIER: 'a\nb', MESSAGE: 'user x\r\nfail 192.0.2.9' }, 'a#012b: user x#015#012fail 192.0.2.9'],
])('%j becomes one line', (fields, rest) => {
  expect(lineOf(parse(fields))).toBe(`Dec 05 09:08:07 web ${rest}`);
});

test('a message that looks like fields stays a message', () => {
  const piece = fc.constantFrom('"', '\\', ':', ' ', ',', '{', '}', '_PID', 'a"', '":', '" :', '"_PID":"1"');
  const property = fc.property(fc.string({ unit: piece }), (MESSAGE) => {
    expect(parse({ MESSAGE, _PID: '7', UNIT: MESSAGE })).toMatchObject({ message: MESSAGE, pid: '7', units: [] });
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('the spaces that an older journalctl prints change nothing', () => {
  const json = '{ "__CURSOR" : "c", "__REALTIME_TIMESTAMP" : "5", "MESSAGE" : [ 104, 105 ] }';
  expect(parseEntry(json)).toMatchObject({ cursor: 'c', time: 5, message: 'hi' });
});

test('only systemd itself can speak about another unit', () => {
  expect(parse({ _PID: '1', _SYSTEMD_UNIT: 'init.scope', UNIT: 'ssh.service' }).units).toContain('ssh.service');
  expect(parse({ _PID: '9', _SYSTEMD_UNIT: 'a.service', UNIT: 'ssh.service' }).units).toEqual(['a.service']);
});

test.each(['-- No entries --', 'null', '{}'])('%s is no entry', (json) => {
  expect(parseEntry(json)).toBeUndefined();
});
