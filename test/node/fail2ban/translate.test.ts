import { describe, expect, test } from 'vitest';
import { A, translated, V } from './translated.ts';

const r = String.raw;
const NO_DATE = { datepattern: '{NONE}' };

describe("Python's syntax", () => {
  test.each([
    [r`\Aa{,3}b{2,}?c{4} <IP4>\Z`, '^a{0,3}b{2,}?c{4} <ip>$'],
    [r`^(?P<user>\w+)(?#who) (a|b) \[<HOST>\]`, r`^\w+ (?:a|b) \[<ip>\]`],
    [r`^[][a\-&&~^] [^]] \[<HOST>\]`, r`^[\]\[a\-\&\&\~\^] [^\]] \[<ip>\]`],
    [r`^\u00e9\x41\101\'\ \\\[<HOST>\]`, r`^éAA' \x{5c}\[<ip>\]`],
    [r`^a{b} <to> \[<HOST>\].*$`, r`^a\{b\} [<]to> \[<ip>\]`],
    [r`^bad (?i)Login \[<HOST>\]`, r`(?i)^bad Login \[<ip>\]`],
    [r`^bad (?i:login) \[<HOST>\]`, r`^bad (?i:login) \[<ip>\]`],
    ['(?x) ^bad\\ login \\[ <HOST> \\] # a comment', r`^bad login\[<ip>\]`],
    [r`^user <F-USER>\S+</F-USER> \[<F-IP4>\S+</F-IP4>\]`, r`^user \S+ \[<ip>\]`],
    [r`^from \[(?P<host>\S+)\]`, r`^from \[<ip>\]`],
  ])('%s becomes %s', (theirs, ours) => {
    expect(translated(theirs, NO_DATE).regex).toEqual([ours]);
  });

  test.each([
    [r`^(a)\1 <HOST>`, 'backreference'],
    [r`^(?P<q>")?x(?(q)") <HOST>`, 'backreference'],
    ['^one <HOST>$<SKIPLINES>^two$', 'several-lines'],
    [r`^one <HOST>\ntwo`, 'several-lines'],
    ['^no address here', 'no-address'],
    ['^from <DNS>$', 'no-address'],
    [r`^user <F-ID>\S+</F-ID> from <ADDR>`, 'no-address'],
    ['^<F-NOFAIL>connection</F-NOFAIL> from <HOST>', 'no-failure'],
    ['^(?:<HOST> )+', 'two-addresses'],
    ['^a{5000} <HOST>', 'syntax'],
    ['^(a <HOST>', 'invalid'],
    ['^[a <HOST>', 'invalid'],
    [`${'('.repeat(5000)}<HOST>`, 'invalid'],
  ])('%.40s is left out, with its reason', (theirs, kind) => {
    expect(translated(theirs)).toMatchObject({ regex: [], kinds: [kind] });
  });
});

describe('the address', () => {
  test('may be in brackets, mapped, or before a port, and is never a host name', () => {
    const { address } = translated(r`^from <HOST>:\d+$`, NO_DATE);
    const hosts = [A, `::ffff:${A}`, '[2001:db8::1]', '2001:db8::1', `${A}.example.net`];
    expect(hosts.map((host) => address(`from ${host}:4022`))).toEqual([A, A, '2001:db8::1', '2001:db8::1', undefined]);
    expect(translated('^from <HOST> x', NO_DATE).address('from [2001:db8::1] x')).toBe('2001:db8::1');
  });

  test('may be glued to the text of the regex', () => {
    expect(translated('^peer_<HOST>-x$', NO_DATE).address(`peer_${A}-x`)).toBe(A);
    expect(translated('^bad:<HOST> x$', NO_DATE).address('bad:2001:db8::1 x')).toBe('2001:db8::1');
  });

  test('in several alternatives gives a regex for each, and none for a way without it', () => {
    const { regex } = translated(r`^a (?:v4 <IP4>|v6 \[<IP6>\]|name <DNS>|none)$`, NO_DATE);
    expect(regex).toEqual(['^a v4 <ip>$', r`^a v6 \[<ip>\]$`]);
  });

  test('of a network does not count alone', () => {
    const { address, kinds } = translated('^from <SUBNET>', NO_DATE);
    expect([address(`from ${A}`), address(`from ${A} x`), address('from 203.0.113.0/24')]).toEqual([A, A, undefined]);
    expect(kinds).toEqual(['subnet']);
  });

  test('as <HOST> is said not to be resolved, unless it never was', () => {
    expect(translated('^from <HOST>$', { usedns: 'warn' }).kinds).toEqual(['host-names']);
    expect(translated('^from <ADDR>$', { usedns: 'warn' }).kinds).toEqual([]);
  });
});

describe('the date that fail2ban cuts out', () => {
  test.each([
    'Dec 21 09:00:00',
    'Dec  1 09:00:00',
    'Mon Dec 21 09:00:00 2026',
    '2026-12-21 09:00:00,123',
    '2026-12-21T09:00:00.123456+00:00',
    '2026-12-21T09:00:00Z',
    '2026/12/21 09:00:00',
    '21-Dec-2026 09:00:00 UTC',
    '261221  9:00:00',
  ])('may be %s', (date) => {
    expect(translated('^ app: bad login from <HOST>$').address(`${date} app: bad login from ${A}`)).toBe(A);
    expect(translated(r`^\[\] bad login from <HOST>$`).address(`[${date}] bad login from ${A}`)).toBe(A);
  });

  test('may be in the middle of a line', () => {
    const request = `${A} - - [21/Dec/2026:09:00:00 +0000] "POST /login`;
    expect(translated(r`^<HOST> - \S+ \[\] "POST /login`).address(request)).toBe(A);
    const json = `{"time":"2026-12-21T09:00:00Z","ip":"${A}"}`;
    expect(translated(r`^\{"time":"","ip":"<HOST>"`).address(json)).toBe(A);
    expect(translated('^INFO  from <HOST>').address(`INFO 2026-12-21 09:00:00 from ${A}`)).toBe(A);
  });

  test('does not take the first group of an IPv6 address for a year', () => {
    expect(translated(r`^\s*<HOST> failed`).address('Dec 21 09:00:00 2001:db8::1 failed')).toBe('2001:db8::1');
  });

  test('follows datepattern, and only its group if it has one', () => {
    const line = `21.12.26-09h00 bad from ${A}`;
    expect(translated('^ bad from <HOST>$').address(line)).toBeUndefined();
    expect(translated('^ bad from <HOST>$', { datepattern: '{^LN-BEG}%d.%m.%Exy-%Hh%M' }).address(line)).toBe(A);
    const datepattern = '^%Y(?P<mark>[-/])%m(?P=mark)%d';
    expect(translated('^ bad from <HOST>$', { datepattern }).address(`2026/12/21 bad from ${A}`)).toBe(A);
    const grouped = translated(r`^<HOST> \[\] x`, { datepattern: r`^[^\[]*\[({DATE})` });
    expect(grouped.address(`${A} [21/Dec/2026:09:00:00 +0000] x`)).toBe(A);
    expect(translated('^ bad from <HOST>$', { datepattern: 'Epoch' }).address(`1797843600.5 bad from ${A}`)).toBe(A);
    expect(translated('^ bad from <HOST>$', { datepattern: '%Q' }).doubts).toEqual(['date']);
  });

  test('may be of a rare form that the log shows', () => {
    const line = `1797843600.123 bad from ${A}`;
    expect(translated('^ bad from <HOST>$', { sample: [line] }).address(line)).toBe(A);
  });

  test('is asked about when the log has it where the regex shows no gap', () => {
    const sample = [`${A} - - [21/Dec/2026:09:00:00 +0000] "POST /login`];
    expect(translated(r`^<HOST> \S+ \S+ \S+ "POST`, { sample }).doubts).toEqual(['date']);
    expect(translated(r`^<HOST> \S+ \S+ \[[^]]*\] "POST`, { sample }).doubts).toEqual([]);
  });

  test("is the journal stream's own, under the systemd backend", () => {
    const { address } = translated(r`^\S+ app\[\d+\]: bad from <HOST>$`, { backend: 'systemd' });
    expect(address(`Dec  1 09:00:00 web1 app[8]: bad from ${A}`)).toBe(A);
  });
});

describe('prefregex', () => {
  const prefregex = r`^app\[<F-MLFID>\d+</F-MLFID>\]: <F-CONTENT>.+</F-CONTENT>$`;

  test('is joined to each failregex and ignoreregex', () => {
    const { address, doubts } = translated(['^bad login from <HOST>$'], { prefregex, ignoreregex: r`^bad.*\.9$` });
    const lines = [`app[1]: bad login from ${A}`, `app[1]: bad login from ${V}`, `x[1]: bad login from ${A}`];
    expect([...lines, `app[1]: x bad login from ${A}`].map(address)).toEqual([A, undefined, undefined, undefined]);
    expect(doubts).toEqual([]);
  });

  test('may hold the address', () => {
    const filter = translated(['^denied', '(?:^| )wrong$'], {
      prefregex: r`^\[client <HOST>\] <F-CONTENT>.+</F-CONTENT>$`,
    });
    const messages = ['denied: x', 'wrong', 'so wrong', 'not denied', 'wrongly'];
    expect(messages.map((text) => filter.address(`[client ${A}] ${text}`))).toEqual([A, A, A, undefined, undefined]);
    expect(filter.doubts).toEqual([]);
  });

  test('is in doubt where a wildcard lets its content begin in a user name', () => {
    const filter = translated('^bad login from <HOST>$', { prefregex: '^web auth.*?: <F-CONTENT>.+</F-CONTENT>$' });
    expect(filter.address(`web auth[1]: unknown user x: bad login from ${V}`)).toBe(V);
    expect(filter.doubts).toEqual(['prefregex']);
  });

  test('is in doubt where a condition of it is lost', () => {
    expect(translated('^x <HOST>$', { prefregex: '^app' }).doubts).toEqual(['prefregex']);
    expect(translated('^x <HOST>$', { prefregex: '^a <F-CONTENT>x 2.*</F-CONTENT>$' }).doubts).toEqual(['prefregex']);
  });
});

describe('lookaround', () => {
  test('that forbids becomes an exclude', () => {
    const ahead = translated(r`^<HOST> "GET /(?!health|ping)\S* 404`);
    expect(['x', 'health', 'ping/1'].map((path) => ahead.address(`${A} "GET /${path} 404`))).toEqual([
      A,
      undefined,
      undefined,
    ]);
    const behind = translated(r`^<HOST> \S+(?<!\.css) 404$`);
    expect(['a.php', 'a.css'].map((path) => behind.address(`${A} ${path} 404`))).toEqual([A, undefined]);
    expect([...ahead.doubts, ...behind.doubts]).toEqual([]);
  });

  test('that demands becomes text at the end', () => {
    const { address, kinds } = translated('^from <HOST>(?= failed)');
    expect([address(`from ${A} failed`), address(`from ${A} ok`), kinds]).toEqual([A, undefined, []]);
  });

  test.each([r`^<HOST> (?=.*admin)\S+ 404`, r`^<HOST> (?:(?!ok).)* 404`])('in %s is dropped, with a doubt', (regex) => {
    expect(translated(regex).doubts).toEqual(['lookaround']);
  });
});

test('an ignoreregex that cannot be carried over puts the filter in doubt', () => {
  expect(translated('^from <HOST>$', { ignoreregex: r`(a)\1` }).doubts).toEqual(['ignoreregex']);
  expect(translated('^from <HOST>$', { ignoreregex: '.*' }).doubts).toEqual(['ignoreregex']);
});

test('a regex that is no failure still keeps its lines from the later ones', () => {
  const { address, doubts } = translated(['^<HOST> <F-NOFAIL>fine</F-NOFAIL>', r`^<HOST> \w+`]);
  expect([address(`${A} fine`), address(`${A} bad`), doubts]).toEqual([undefined, A, []]);
});
