import { describe, expect, test } from 'vitest';
import { readDump } from '../../../src/node/fail2ban/dump.ts';
import { JailFiles, withOptions } from '../../../src/node/fail2ban/jail-files.ts';
import { PERMANENT_MS } from '../../../src/node/fail2ban/limits.ts';
import { readTime } from '../../../src/node/fail2ban/times.ts';

describe('the dump', () => {
  test('is read as Python prints its lists', () => {
    const { settings, jails, broken } = readDump(String.raw`['set', 'dbfile', '/srv/db']
['add', 'dbfile', 'auto']
['multi-set', 'dbfile', 'addfailregex', ['^it\'s "\xe9"\\d <HOST>', "it's"]]
['set', 'dbfile', 'addignoreregex', u'a, b]']
['set', 'dbfile', 'maxretry', 5]
['set', 'dbfile', 'bantime.increment', True]
['set', 'dbfile', 'addjournalmatch', 'A=1', 'B=2', '+', 'C=3']
['set', 'dbfile', 'addjournalmatch', 'D=4']
['set', 'dbfile', 'addlogpath', '/a b.log', 'tail']
['set', 'dbfile', 'addaction', 'mine']
['multi-set', 'dbfile', 'action', 'mine', [['actionban', 'a\nb'], ['port', '']]]
['set', 'dbpurgeage', '1d']
['config-error', "Jail 'x' skipped, because of a typo"]
['start', 'dbfile']
`);
    expect(Object.fromEntries(settings)).toEqual({ dbfile: '/srv/db', dbpurgeage: '1d' });
    expect([...broken]).toEqual([['x', 'a typo']]);
    expect(jails).toEqual([
      {
        name: 'dbfile',
        backend: 'auto',
        failregex: [String.raw`^it's "é"\d <HOST>`, "it's"],
        ignoreregex: ['a, b]'],
        ignoreip: [],
        logpaths: ['/a b.log'],
        journalmatch: [['A=1', 'B=2'], ['C=3'], ['D=4']],
        actions: [{ name: 'mine', settings: new Map(Object.entries({ actionban: 'a\nb', port: '' })) }],
        settings: new Map(Object.entries({ maxretry: '5', 'bantime.increment': 'True' })),
      },
    ]);
  });

  test.each(["['set', 'a'", "['a'] + ['b']", "['a']]", "['a', 1 + 1]", '['.repeat(100)])('%.20s is no list', (line) => {
    expect(() => readDump(`['start', 'a']\n${line}`)).toThrow('line 2');
  });
});

describe('the jail files', () => {
  const filesOf = (texts) =>
    new JailFiles('/f', {
      read: (path) => texts[path.slice(3)],
      list: () => Object.keys(texts).flatMap((name) => /^jail\.d\/(.*)/.exec(name)?.[1] ?? []),
    });

  test('are read in order, with their includes', () => {
    const adds = (word) => `[a]\nkey = %(known/key)s ${word}`;
    const files = filesOf({
      'jail.d/z.local': adds(7),
      'jail.local': adds(6),
      'jail.d/b.conf': adds(5),
      'jail.d/b.conf.bak': adds('never'),
      'last.conf': `[INCLUDES]\nafter = last.conf\n${adds(4)}`,
      'jail.conf': `[INCLUDES]\nbefore = paths.conf\nafter = last.conf\n  absent.conf\n${adds(3)}`,
      'paths.local': adds(2),
      'paths.conf': '[DEFAULT]\nkey = 1',
    });
    expect(files.get('a', 'key')).toBe('1 2 3 4 5 6 7');
  });

  test('fill in references, and take comments and further lines as fail2ban does', () => {
    const lines = [
      '[DEFAULT]',
      'mode = x',
      'filter = %(__name__)s[mode=%(mode)s]',
      'loop = %(loop)s',
      '[a]',
      'Mode: y',
    ];
    const logs = ['logpath = /100%%;/*.log ; mine', '# no', '', '\t%(b/log)s %(default/mode)s', '[b]', 'log = /b#1'];
    const files = filesOf({ 'jail.conf': [...lines, ...logs].join('\r\n') });
    const values = ['filter', 'logpath', 'loop', 'absent'].map((key) => files.get('a', key));
    expect(values).toEqual(['a[mode=y]', '/100%;/*.log\n/b#1 x', undefined, undefined]);
  });

  test('give a filter options', () => {
    const { name, options } = withOptions('a[mode=x, list="1,2]"][b=c]');
    expect([name, Object.fromEntries(options)]).toEqual(['a', { mode: 'x', list: '1,2]', b: 'c' }]);
  });
});

test.each([
  ['600', 600],
  ['10m', 600],
  ['1d12h30m', 131_400],
  ['2 Days 1 hour', 176_400],
  ['1.5h', 5400],
  ['1w', 604_800],
  ['1mo', 2_629_800],
  ['1y', 31_557_600],
  ['24 * 60*60 + 1', 86_401],
  ['-1', PERMANENT_MS / 1000],
  ['9999y', PERMANENT_MS / 1000],
])('the time %s is %d seconds', (text, seconds) => expect(readTime(text)).toBe(seconds * 1000));

test.each(['', '1 fortnight', '2**8', '1.2.3', 'max(1, 2)'])('%j is no time', (text) => {
  expect(readTime(text)).toBeUndefined();
});
