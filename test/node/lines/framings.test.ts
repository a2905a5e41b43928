import { readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { MAX_CUT_LINES, MAX_LINE_BYTES } from '../../../src/engine/match/limits.ts';
import { rulesOf } from '../../../src/node/config/compile.ts';
import { framings } from '../../../src/node/presets/framings.ts';
import { recordingScanner } from '../../engine/match/build.ts';
import { load, sample } from '../config/samples.ts';
import { caddy } from '../presets/access-lines.ts';
import { A, presetFilter, V } from '../presets/samples.ts';
import { counted, cri, driver, failure, headers, journalJson, jsonFile, probe, wrappers } from './framed.ts';

const by = (preset, ...lines) => counted(() => presetFilter(preset), lines);
const visit = `${A} - - [21/Dec/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 153 "-" "`;

describe('captured from real loggers', () => {
  const folder = new URL('../../fixtures/framings/', import.meta.url);
  const named = (start) => readdirSync(folder).filter((name) => name.startsWith(start));
  const linesOf = (name) => {
    const bytes = readFileSync(new URL(name, folder));
    return (name.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString().trimEnd().split('\n');
  };

  test('every capture is there', () => {
    expect([named('sshd.').length, named('probes.').length]).toEqual([26, 9]);
  });

  test.each(named('sshd.'))('%s: three failures count, and one that another program quotes does not', (name) => {
    // This output drops the tag, and with it all that tells the other program's line from sshd's.
    const lines = linesOf(name).slice(0, name.includes('-cat') ? 3 : undefined);
    expect(by('sshd', ...lines)).toEqual([A, A, A]);
  });

  test.each(named('probes.'))('%s: three probes count, and one in the tail of a long line does not', (name) => {
    expect(linesOf(name).join()).toContain(V);
    expect(by('http-probes', ...linesOf(name))).toEqual([A, A, A]);
  });
});

describe('a syslog header', () => {
  test.each(Object.entries(headers))('%s is read for its own program alone, also in a container', (_, header) => {
    const own = header('sshd-session') + failure();
    const others = [header('app') + failure(V), header('app') + header('sshd') + failure(V)];
    for (const wrap of [(line) => line, jsonFile, cri, wrappers.Compose]) {
      expect(by('sshd', ...[own, ...others].map((line) => wrap(line)))).toEqual([A]);
    }
  });

  test("may name the program by its path or its unit, or by Postfix's first word", () => {
    const tagged = (name) => headers.classic(name) + failure();
    expect(by('sshd', ...['/usr/sbin/sshd', 'ssh.service', 'sshd@3-1.service', 'app.service'].map(tagged))).toEqual([
      A,
      A,
      A,
    ]);
    const sasl = `warning: unknown[${A}]: SASL LOGIN authentication failed: UGFzc3dvcmQ6`;
    expect(by('postfix', headers['RFC 5424']('postfix') + sasl, headers.classic('postfix@-.service') + sasl)).toEqual([
      A,
      A,
    ]);
  });

  test("does not take the indented second line of another program's message", () => {
    expect(
      by('sshd', `${' '.repeat(30)}${failure(V)}`, `${' '.repeat(30)}${headers.classic('sshd')}${failure(V)}`),
    ).toEqual([]);
  });
});

describe("a container's wrapper", () => {
  test.each(Object.entries(wrappers))('%s needs no setting, with or without colours and a CR', (_, wrap) => {
    const coloured = probe().replace('.env', '.e\x1b[1;31mnv\x1b[0m');
    expect(by('http-probes', wrap(probe()), wrap(`${visit}x"`), wrap(coloured))).toEqual([A, A]);
    expect(by('sshd', wrap(`${failure()}\r`), wrap(failure(A, 'é<&>"\\')))).toEqual([A, A]);
  });

  test('an access line on standard error does not count, since a URL can forge one in the error log', () => {
    const lines = [jsonFile, cri, journalJson].map((wrap) => wrap(probe(V), { stream: 'stderr' }));
    const syslog = [`<27>Dec 21 10:00:00 29fca5c2ded2[1]: `, `Dec 21 10:00:00 web1 daemon.err 29fca5c2ded2[1]: `];
    expect(by('http-probes', ...lines, ...syslog.map((header) => header + probe(V)))).toEqual([]);
    expect(by('sshd', jsonFile(failure(), { stream: 'stderr' }))).toEqual([A]);

    const { scanner, events } = recordingScanner([presetFilter('http-probes')]);
    scanner.scan(Buffer.from(probe(V)), 'web:stderr');
    scanner.scan(Buffer.from(probe()), 'web');
    expect(events.map(({ match }) => match.values)).toEqual([[A]]);
  });

  test("nothing counts on nginx's standard error, though Caddy's and sshd's lines do on their own", () => {
    const error = '2026/12/21 10:00:00 [error] 31#31: *7 open() "/usr/share/nginx/html/x';
    const entry = caddy('/.env', 404);
    const syslog = (text, { id = '29fca5c2ded2' }) => `<27>Dec 21 10:00:00 ${id}[1]: ${text}`;
    for (const wrap of [jsonFile, cri, journalJson, syslog]) {
      const onStderr = (text) => wrap(text, { stream: 'stderr' });
      expect(by('http-probes', onStderr(entry))).toEqual([A]);
      expect(by('http-probes', ...[error, 'padding', entry].map(onStderr))).toEqual([]);
      expect(by('sshd', ...[error, failure()].map(onStderr))).toEqual([]);
    }
    expect(by('http-probes', syslog(error, {}), syslog(entry, { id: 'docker/caddy' }))).toEqual([A]);

    const { scanner, events } = recordingScanner([presetFilter('http-probes')]);
    scanner.scan(Buffer.from(error), 'nginx:stderr');
    for (const forged of [entry, jsonFile(entry), driver(entry, 'docker/caddy')])
      scanner.scan(Buffer.from(forged), 'nginx:stderr');
    expect(events).toEqual([]);
    scanner.scan(Buffer.from(entry), 'caddy:stderr');
    scanner.scan(Buffer.from(probe()), 'nginx:stdout');
    expect(events.map(({ match }) => match.values)).toEqual([[A], [A]]);
  });
});

describe("a program's own time", () => {
  const login = `imap-login: Info: Disconnected (auth failed, 1 attempts in 2 secs): user=<a>, method=PLAIN, rip=${A}, lip=192.0.2.1`;
  const refusal = `[auth_basic:error] [pid 327] [client ${A}:57834] AH01618: user admin not found: /`;
  test.each([
    ['dovecot', `2026-12-21 10:00:00 ${login}`],
    ['dovecot', `2026-12-21T10:00:00+0100 ${login}`],
    ['dovecot', `Dec 21 10:00:00.123456 ${login}`],
    ['apache-auth', `[Mon Dec 21 10:00:00.778906 2026] ${refusal}`],
    ['apache-auth', `[2026-12-21 10:00:00.778906] ${refusal}`],
  ])('%s reads %s', (preset, line) => {
    const tagged = headers.classic(preset === 'dovecot' ? 'dovecot' : 'httpd') + line;
    expect(by(preset, line, tagged, jsonFile(line), driver(line), headers.classic('app') + line)).toEqual([A, A, A, A]);
  });
});

describe("rsyslog's fold", () => {
  const folded = (count, message) => `message repeated ${count} times: [ ${message}]`;

  test("counts for every preset, in a container too, and multiplies a message's own count", () => {
    const login = `imap-login: Disconnected (auth failed, 2 attempts in 2 secs): user=<a>, rip=${A}, lip=192.0.2.1`;
    expect(by('dovecot', headers.classic('dovecot') + folded(3, login))).toHaveLength(6);
    expect(by('http-probes', driver(folded(2, probe())))).toEqual([A, A]);
  });

  test("keeps only 800 bytes, so the end of a longer message may be a client's", () => {
    const ending = `>, rip=${V}, lip=192.0.2.1`;
    const start = 'imap-login: Disconnected (auth failed, 1 attempts in 2 secs): user=<'.padEnd(
      799 - ending.length,
      'x',
    );
    expect(by('dovecot', headers.classic('dovecot') + folded(2, start + ending))).toEqual([]);
  });
});

describe('a line that was cut', () => {
  describe.each([jsonFile, cri, journalJson])('by %o', (wrap) => {
    const part = (text, stream) => wrap(text, { partial: true, stream });

    test('is joined wherever the cut falls', () => {
      const lines = [...probe()].flatMap((_, at) => [part(probe().slice(0, at)), wrap(probe().slice(at))]);
      expect(by('http-probes', ...lines)).toHaveLength(probe().length);
    });

    test('is not ended by a line of the other output, or by a backslash and an n', () => {
      const other = wrap('notice', { stream: 'stderr' });
      expect(
        by('http-probes', part(`${visit}\\n`), other, part(probe(V)), other, wrap(probe(V)), wrap(probe())),
      ).toEqual([A]);
    });

    test('is dropped whole when it outgrows the longest line', () => {
      const parts = Array(MAX_LINE_BYTES / 65_536 + 1).fill(part('x'.repeat(65_536)));
      expect(by('http-probes', part(probe()), ...parts, wrap(probe(V)), wrap(probe()))).toEqual([A]);
    });
  });

  test('waits in its own log of the stream, and is shown whole', () => {
    const { scanner, events } = recordingScanner([presetFilter('sshd')]);
    scanner.scan(Buffer.from(jsonFile('Failed password for x', { partial: true })), 'a.log');
    scanner.scan(Buffer.from(jsonFile(failure())), 'b.log');
    scanner.scan(Buffer.from(jsonFile(` from ${A} port 1 ssh2`)), 'a.log');
    expect(events.map(({ line }) => line)).toEqual([
      jsonFile(failure()),
      `Failed password for x from ${A} port 1 ssh2`,
    ]);
  });

  test('is forgotten only when too many others wait', () => {
    const { scanner, events } = recordingScanner([presetFilter('sshd')]);
    for (let log = 0; log <= MAX_CUT_LINES; log++)
      scanner.scan(Buffer.from(cri('Failed ', { partial: true })), `${log}`);
    for (const log of ['0', '1']) scanner.scan(Buffer.from(cri(failure().slice(7))), log);
    expect(events).toHaveLength(1);
  });

  test('is dropped if the journal left out its start', () => {
    expect(
      by('http-probes', journalJson(null, { partial: true }), journalJson(probe(V)), journalJson(probe())),
    ).toEqual([A]);
    expect(by('http-probes', driver('[16.0K blob data]'), driver(probe(V)), driver(probe()))).toEqual([A]);
  });

  test.each(['29fca5c2ded2', 'nginx'])('by a log driver under the tag %s is joined, past other programs', (tag) => {
    const long = probe().replace('.env', `.env?${'x'.repeat(20_000)}`);
    const between = driver(probe(), '0123456789ab');
    expect(by('http-probes', driver(long.slice(0, 16_384), tag), between, driver(long.slice(16_384), tag))).toEqual([
      A,
      A,
    ]);
  });

  test('by a log driver is not ended by a line of the error log', () => {
    const error = driver('2026/12/21 10:00:00 [error] 1#1: *1 open() "/x" failed');
    expect(by('http-probes', driver(visit.padEnd(16_384, 'x')), error, driver(probe(V)), driver(probe()))).toEqual([A]);
  });

  test('by a log driver is awaited for 1,000 lines, since the program may have ended', () => {
    const after = (count) =>
      by('http-probes', driver(visit.padEnd(8057, 'x')), ...Array(count).fill('other'), driver(probe()));
    expect([after(999), after(1000)]).toEqual([[], [A]]);
  });

  test('is not looked for where the stream has joined the parts itself', () => {
    const { scanner, events } = recordingScanner([presetFilter('http-probes')]);
    const lines = [8057, 16_384, 20_000, 0].map((length) => driver(probe().padEnd(length, 'x')));
    scanner.scan(Buffer.from(lines.join('\n')), '29fca5c2ded2:stdout');
    expect(events).toHaveLength(4);
  });

  test('by a syslog daemon counts by its start, but never by its end', () => {
    expect(by('http-probes', driver(probe().padEnd(8057, 'x')), driver(probe(V)))).toEqual([A]);
    expect(by('sshd', driver(failure(V, 'x'.repeat(8000))))).toEqual([]);
  });
});

test('lines that cannot match are not read, in any framing without colours', () => {
  const matcher = presetFilter('sshd');
  const reader = framings.reader();
  const read = vi.spyOn(reader, 'read');
  matcher.framings = { ...framings, reader: () => reader };
  const { scanner, events } = recordingScanner([matcher]);
  const plain = [(line) => line, jsonFile, cri, driver, wrappers.Compose];
  for (const wrap of plain) scanner.scan(Buffer.from(`${wrap(`${visit}x"`)}\n`.repeat(1000) + wrap(failure())));
  expect([events.length, read.mock.calls.length]).toEqual([plain.length, plain.length]);
});

describe("the user's own tests", () => {
  async function own(filter, stream = {}) {
    const { config } = await load(sample({ filter, stream }));
    return (...lines) => counted(() => rulesOf(config).matchers.get('ssh.fail'), lines);
  }
  const rejected = `rejected \x1b[3mpeer\x1b[0m=${A}`;
  const regex = ['^rejected peer=<ip>$'];

  test('see the line as it is, also beside a preset', async () => {
    const count = await own({ preset: 'sshd', regex: [...regex, String.raw`^\{"log":"from <ip>`] });
    expect(count(jsonFile(`rejected peer=${V}`), rejected, `rejected peer=${A}`)).toEqual([A]);
    expect(count(jsonFile(`from ${A}`, { partial: true }), jsonFile(''), jsonFile(failure()))).toEqual([A, A]);
  });

  test.each(Object.entries(wrappers))('see what is inside %s with unwrap', async (_, wrap) => {
    const count = await own({ preset: 'sshd', regex: [...regex, '^error: <ip>$'] }, { unwrap: true });
    const lines = [rejected, `rejected peer=${A}`, `error: ${A}`, failure(), `x rejected peer=${V}`];
    expect(count(...lines.map((line) => wrap(line)))).toEqual([A, A, A, A]);
  });

  test("keep an ordinary syslog header with unwrap, and lose rsyslog's spelling of colours", async () => {
    const count = await own({ regex: [String.raw`web1 app\[812\]: rejected peer=<ip>$`] }, { unwrap: true });
    const line = headers.classic('app') + rejected;
    expect(count(line, line.replaceAll('\x1b', '#033'), jsonFile(line))).toEqual([A, A, A]);
  });

  test('a struct filter reads the JSON inside with unwrap, and the wrapper without', async () => {
    const struct = (fields) => ({ regex: undefined, type: 'struct', options: { fields } });
    const entry = JSON.stringify({ client: A, status: 401, path: '/<a>' });
    const count = await own(struct({ client: '<ip>', status: { equals: 401 }, path: '/<a.' }), { unwrap: true });
    const halves = [cri(entry.slice(0, 9), { partial: true }), cri(entry.slice(9))];
    expect(count(entry, jsonFile(entry), driver(entry), ...halves, jsonFile(entry.replace('401', '200')))).toEqual([
      A,
      A,
      A,
      A,
    ]);
    expect((await own(struct({ log: String.raw`from <ip>\s` })))(jsonFile(`from ${A}`))).toEqual([A]);
  });
});
