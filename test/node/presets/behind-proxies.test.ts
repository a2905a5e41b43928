import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Matcher } from '../../../src/engine/match/matcher.ts';
import { protectPatterns } from '../../../src/node/config/protect-patterns.ts';
import { framings, messagesOf } from '../../../src/node/presets/framings.ts';
import { presets } from '../../../src/node/presets/presets.ts';
import { ProxyWatch } from '../../../src/node/presets/proxy-watch.ts';
import { day, patterns } from '../../support/rules.ts';
import { counted, headers, wrappers } from '../lines/framed.ts';
import { caddy, combined, traefik } from './access-lines.ts';
import { A, A6, V } from './samples.ts';

const [PROXY, OUTER] = ['198.51.100.1', '2001:db8:f::1'];

function filter({ preset = 'http-probes', proxies = ['198.51.100.0/24', OUTER, '2a06:98c0::/29'], ip = {} } = {}) {
  const all = patterns(ip);
  protectPatterns(all.values(), { entries: [], proxies, lists: [] });
  return new Matcher({ type: 'regex', regex: presets[preset].regex, messages: messagesOf(preset) }, all, framings);
}

const probes = filter();
const found = (line) => probes.matchLine(line).match?.values ?? [];
const count = (...lines) => counted(() => probes, lines);

const hex = (char) => `\\x${char.charCodeAt(0).toString(16).toUpperCase()}`;
const accessLog =
  (escaped, layout) =>
  (peer, header, text = 'x') => {
    const [user, referrer, agent] = Array(3).fill(escaped(text));
    const path = `/.env?${escaped(text.replaceAll(' ', ''))}`;
    return layout(combined(path, 404, { ip: peer, user: `u${user}u`, referrer, agent }), escaped(header));
  };
const asNginx = (text) => text.replace(/["\\]/g, hex);

/** Each writes a probe from `peer`, with that X-Forwarded-For, and with `text` wherever else a client can write. */
const formats = {
  "nginx's main": ['nginx', accessLog(asNginx, (line, header) => `${line} "${header}"`)],
  'nginx with more fields': [
    'nginx',
    accessLog(asNginx, (line, header) => `example.org ${line} "${header}" "${V}" 0.1`),
  ],
  'nginx with a label': ['nginx', accessLog(asNginx, (line, header) => `${line} rt=0.1 "${V}" xff="${header}"`)],
  Apache: [
    'apache2',
    accessLog(
      (text) => text.replace(/["\\]/g, '\\$&'),
      (line, header) => `${line} "${header}"`,
    ),
  ],
  Caddy: [
    'caddy',
    (peer, header, text = 'x') =>
      caddy(`/.env?${text}`, 404, {
        peer: { remote_ip: peer, remote_port: '1', client_ip: V },
        headers: { Referer: [text], 'X-Forwarded-For': header.split(/, (?=[^,]*$)/), 'X-Real-Ip': [V] },
      }),
  ],
  Traefik: [
    'traefik',
    (peer, host, text = 'x') => traefik(`/.env?${text}`, 404, { peer: `${peer}:1`, host, user: text }),
  ],
};

describe.each(Object.entries(formats))('%s', (_, [program, line]) => {
  test.each([
    [A, [A]],
    [`${V}, ${A}`, [A]],
    [`${V},${A}, ${OUTER}, 198.51.100.7`, [A]],
    [`${V}, ::ffff:${A}`, [A]],
    [`${V}, ${A}:4022`, [A]],
    [`${V}, [${A6}]:4022`, [A6]],
    ['-', []],
    [OUTER, []],
    [`${V}, unknown`, []],
    [`${V}, `, []],
    [`${V}, 2a06:98c0:3600::103`, []],
  ])('from a proxy, %j counts %j', (header, expected) => {
    expect(found(line(PROXY, header))).toEqual(expected);
  });

  test('the client is found under every framing', () => {
    const message = line(PROXY, `${V}, ${A}`);
    const framed = [
      ...Object.values(wrappers).map((wrap) => wrap(message)),
      ...Object.values(headers).map((header) => header(program) + message),
    ];
    expect(count(...framed)).toEqual(framed.map(() => A));
  });

  test('nothing that a client writes counts against anyone else, even where the line is cut', () => {
    const pieces = [V, `${V}, `, PROXY, ',', ' ', '"', '\\', '" "', '" 404 1 "', ' xff=', ' xff="', ']', '}', '1ms'];
    const keys = ['"X-Forwarded-For":["', '","ClientHost":"', '","request_X-Forwarded-For":"'];
    const text = fc.array(fc.constantFrom(...pieces, ...keys), { maxLength: 8 }).map((all) => all.join(''));
    const property = fc.property(text, text, fc.nat(2), fc.nat(), (claimed, other, hops, cut) => {
      const whole = line(hops === 0 ? A : PROXY, [claimed, A, OUTER].slice(0, hops + 1).join(', '), other);

      // A user name with an address and a dash in it does not count, but there is no dash among the pieces.
      expect(found(whole)).toEqual([A]);
      expect([[], [A]]).toContainEqual(found(whole.slice(0, whole.length - (cut % 150))));
    });
    fc.assert(property, { seed: 1, numRuns: 400 });
  });
});

const [, main] = formats["nginx's main"];

test('a user agent, a referrer or a backend is never taken for the header', () => {
  const line = combined('/.env', 404, { ip: PROXY, referrer: V, agent: V });
  expect(count(line, `${line} "172.18.0.3:8080"`, `${line} host="${V}"`, `${line} ${V}`)).toEqual([]);
});

test('a labelled field wins over the third, which is not taken in its place when the line is cut', () => {
  const line = (agent) => `${combined('/.env', 404, { ip: PROXY, agent })} "${V}"`;
  const cutBehindThird = line('x'.repeat(8096 - line('').length));
  expect(count(`${line('x')} xff="${A}"`, `${line('x')} xff="${V}`, headers.classic('nginx') + cutBehindThird)).toEqual(
    [A],
  );
});

test("the client gets the pattern's masks and ignores, whether or not the proxy is ignored too", () => {
  const matcher = filter({ ip: { ipv6mask: 64, ignore: [PROXY, A] } });
  expect(matcher.matchLine(main(PROXY, A6)).match).toMatchObject({ values: ['2001:db8::/64'], exact: [A6] });
  expect(matcher.matchLine(main(PROXY, `${V}, ${A}`))).toEqual({ kind: 'ignored', exact: [A], rule: `ignore ${A}` });
});

test('failed logins are counted behind a proxy too', () => {
  const login = `${combined('/', 401, { ip: PROXY, user: 'root' })} "${V}, ${A}"`;
  const entry = caddy('/', 401, {
    peer: { remote_ip: PROXY },
    headers: { Authorization: [], 'X-Forwarded-For': [V, A] },
  });
  expect(counted(() => filter({ preset: 'nginx-auth' }), [login])).toEqual([A]);
  expect(counted(() => filter({ preset: 'caddy-auth' }), [entry])).toEqual([A]);
});

describe('warnings', () => {
  const now = 100 * day;
  function warningAfter(matcher, ...lines) {
    const watch = new ProxyWatch({ name: 'web.probes' }, matcher);
    for (const line of lines) {
      const result = matcher.matchLine(line);
      if (result.kind === 'match') watch.triggered(result.match, () => line, now);
      else watch.ignored(result.exact, now);
    }
    expect(watch.warning(now + 8 * day)).toBeUndefined();
    return watch.warning(now);
  }
  const unlisted = filter({ proxies: [] });

  test.each([
    [wrappers['json-file'](main(PROXY, A)), `${PROXY} was banned, and looks like a proxy: it forwards for other`],
    [combined('/.env', 404, { ip: '172.70.0.1' }), 'it belongs to Cloudflare'],
    [combined('/.env', 404, { ip: '10.0.0.1' }), 'it is a private address'],
  ])('of a ban by %s', (line, warning) => {
    expect(warningAfter(unlisted, line)).toContain(warning);
  });

  test('none for a scanner that sends the header, or for the client behind a listed proxy', () => {
    expect(warningAfter(unlisted, main(A, '127.0.0.1'))).toBeUndefined();
    expect(warningAfter(unlisted, main(A6, '-'), main(A, V))).toBeUndefined();
    expect(warningAfter(probes, main(PROXY, `${V}, ${A}`), main(PROXY, `${A}, ${OUTER}`))).toBeUndefined();
  });

  test('of a proxy whose lines name no client, until one does', () => {
    const unnamed = Array(3).fill(combined('/.env', 404, { ip: PROXY }));
    expect(warningAfter(probes, ...unnamed, main(A, '-'))).toContain(`lines from the proxy ${PROXY} name no client`);
    expect(warningAfter(probes, ...unnamed, main(PROXY, A))).toBeUndefined();
  });
});
