import { expect, test } from 'vitest';
import { countOnly } from '../../../../src/node/builtin/webhook/backlog.ts';
import { fill } from '../../../../src/node/builtin/webhook/markup.ts';
import { textOf } from '../../../../src/node/builtin/webhook/message.ts';
import { seededRandom } from '../../../support/seeded-random.ts';
import { batchOf, NOW, notice } from './notices.ts';

const plain = (batch, now = NOW) => textOf(batch, { markup: 'plain', bytes: 4000 }, now);

test.each([
  [{}, 'Banned 203.0.113.5 for 2h by ssh.login on web1'],
  [{ values: { user: 'root', ip: '203.0.113.5' } }, 'Banned 203.0.113.5 (user root) for 2h by ssh.login on web1'],
  [{ values: { user: 'a\nb' }, length: undefined }, 'Banned user a\\nb by ssh.login on web1'],
  [{ event: 'unban' }, 'The ban of 203.0.113.5 by ssh.login on web1 has ended'],
  [{ event: 'trigger', values: {} }, 'ssh.login on web1 was triggered by a line'],
  [{ text: '<node>/<filter>: <ip> <duration> <b>' }, 'web1/ssh.login: 203.0.113.5 2h <b>'],
  [{ text: '<node> <ip>', values: { node: '<ip>', ip: '203.0.113.5' } }, '<ip> 203.0.113.5'],
  [{ time: NOW - 3_600_000 }, 'Banned 203.0.113.5 for 2h by ssh.login on web1 (2029-12-31 23:00 UTC)'],
])('%j reads %s', (changes, text) => {
  expect(plain(batchOf(notice(changes)))).toBe(text);
});

test('a summary lists the first notices, and counts the others and the dropped by filter', () => {
  const notices = Array.from({ length: 25 }, () => notice());
  const lines = plain({ notices, dropped: [{ ...countOnly(notice({ filter: 'web.probes' })), count: 900 }] }).split(
    '\n',
  );
  expect([lines.length, lines[0], lines.at(-1)]).toEqual([
    12,
    '925 bans on web1 since 2030-01-01 00:00 UTC:',
    '915 not listed here, 900 by web.probes, 15 by ssh.login. See reaction history.',
  ]);
});

test.each([
  ['slack', '*<v>* <!here>', '2001:db8:a:b::1', '*`2001:db8:a:b::1`* <!here>'],
  ['slack', '<v>', '<!channel> & <https://x|y>', '`&lt;!channel&gt; &amp; &lt;https://x｜y&gt;`'],
  ['slack', '<https://example.org/<v>|look>', 'a|b> c', '<https://example.org/a%7Cb%3E%20c|look>'],
  ['markdown', 'user `<v>`', 'www_data` _x_', 'user `www_data｀ ＿x＿`'],
  ['markdown', '<v><v>', '', '`""`\u200b`""`'],
  ['markdown', '<v>', 'bob@example.org @everyone', '`bob@example.org @\u200beveryone`'],
  ['plain', 'https://example.org/?a=<v>&b=<v> <v>', 'x&y', 'https://example.org/?a=x%26y&b=x%26y x&y'],
])('in %s, %s with %j is %s', (markup, template, value, text) => {
  expect(fill(template, { v: value }, markup)).toBe(text);
});

test('whatever the values, a message fits, keeps its lines and its markup, and accounts for every notice', () => {
  const random = seededRandom(1);
  const below = (count) => Math.floor(random() * count);
  const pieces = [
    ...'`*_~|[]()<>&\\\n\r#@ é😀',
    '@everyone',
    '@here',
    '<!here>',
    '<@1>',
    '<@&2>',
    '```',
    'ab',
    '\u202e',
  ];
  const value = () => Array.from({ length: below(120) }, () => pieces[below(pieces.length)]).join('');
  for (let round = 0; round < 300; round++) {
    const markup = ['slack', 'markdown'][below(2)];
    const text = [undefined, '<ip> <user>', '<user> '.repeat(30).trim()][below(3)];
    const notices = Array.from({ length: 1 + below(14) }, () =>
      notice({ text, values: { ip: value(), user: value() } }),
    );
    const message = textOf(batchOf(...notices), { markup, bytes: 2000 }, NOW);
    expect(Buffer.byteLength(message)).toBeLessThanOrEqual(2000);
    expect(message).not.toMatch(/[*~|[\]\r\u202e]|@everyone|@here|<@&?\d/);
    if (markup === 'slack') expect(message).not.toMatch(/[<>]/);
    const lines = message.split('\n');
    for (const line of lines) expect(line.split('`').length % 2).toBe(1);
    const unlisted = Number(/^(\d+) not listed/.exec(lines.at(-1))?.[1] ?? 0);
    expect(lines.length - Number(notices.length > 1) - Number(unlisted > 0) + unlisted).toBe(notices.length);
  }
});
