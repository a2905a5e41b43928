import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { rangesOfTargets } from '../../../src/node/config/protect-patterns.ts';
import { Report, Spot } from '../../../src/node/config/report.ts';
import { resolveLists } from '../../../src/node/config/resolve/lists.ts';
import { readList } from '../../../src/node/lists/read-list.ts';

const [A, N, SIX] = ['203.0.113.5', '198.51.100.0/24', '2001:db8::/32'];

function read(content, { as = 'block', select, kind = 'url' } = {}) {
  const [list] = resolveLists({ l: { as, select, headers: {} } }, new Spot(new Report()), { patterns: [] });
  return readList(
    Buffer.from(typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content)),
    list,
    kind,
  );
}

async function expectEntries(reading, targets, warnings = []) {
  expect(await reading).toMatchObject({ ranges: rangesOfTargets(targets), warnings });
}

describe('lines', () => {
  test.each([
    ['under ; comments', `; Last-Modified: today, from 192.0.2.9\n${A}/32 ; SBL1\n${N} ; SBL2 192.0.2.9\n`],
    ['under # comments', `#\n# 192.0.2.9 is ours\n\n  ${A}  # since 192.0.2.9\n${N}#x\n// end\n`],
    ['with further columns', `${A}\t7\tsaid "192.0.2.9\n${N}\t3\n`],
    ['as ranges', `${A}-${A}\n198.51.100.0 - 198.51.100.255 x\n`],
    ['with a netmask', `${A}/255.255.255.255\n198.51.100.0 255.255.255.0\n`],
    ['with a port, host bits or padding', '203.000.113.005:8080\n198.51.100.77/24\n'],
    ['as first, last and length', `${A}\t${A}\t32\t9\n198.51.100.0\t198.51.100.255\t24\t7\tX\n`],
    ['on one line', `${A}, ${N}`],
    ['as a YAML list', `- ${A}\n- '${N}'\n`],
    ['under a header', `ip\r\n${A}\r\n${N}`],
    ['as CSV', `id,"note, long",ip,reporter\r\n1,"a, ""b""",${A},192.0.2.9\r\n2,,"${N}",192.0.2.9`],
    ['as CSV whose named column is not the first', `reporter;ip\n192.0.2.9;${A}\n;${N}\n`],
    ['as CSV with a line break in a cell', `ip,note\n${A},"seen with\n192.0.2.9\nat noon"\n${N},x\n`],
    ['as CSV with no header', `"2030-01-01","${A}","22"\n"2030-01-01","${N}","22"\n`],
    ['as CSV with two ends', `start_ip,end_ip\n${A},${A}\n198.51.100.0,198.51.100.255\n`],
    ['as JSON under a comment', `// 192.0.2.9\n["${A}",\n  # ours\n"${N}"]`],
    ['as JSON objects', `{"cidr":"${A}/32","sblid":"1"}\n{"cidr":"${N}"}\n{"type":"metadata","records":2}`],
  ])('%s', (_, text) => expectEntries(read(text), [A, N]));

  const text = `# café\n${A}\n[2001:db8::1]:80\n${SIX}\n`;
  test.each([
    ['a byte-order mark', Buffer.from(`\ufeff${A}\n${SIX}`)],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(text, 'utf16le').swap16()],
    ['Latin-1', Buffer.from(text.replace(A, `${A}\u00a0`), 'latin1')],
    ['CR alone', Buffer.from(text.replaceAll('\n', '\r'))],
    ['gzip', gzipSync(text)],
  ])('saved with %s', (_, bytes) => expectEntries(read(bytes), [A, SIX]));

  test('what cannot be read is counted, with its place', () =>
    expectEntries(
      read(`203.0.113.500\n${A}\n${N}\n${SIX}\nyour address 192.0.2.9 is limited\n192.0.2.9-192.0.2.8\n`),
      [A, N, SIX],
      ['passed over unreadable entries: 3, the first on line 1'],
    ));

  test('a second address on a line is left out, with a warning', () =>
    expectEntries(
      read(`${A} 192.0.2.9\n${N}\n`),
      [A, N],
      ['lines with several addresses, of which the first was taken: 1, the first on line 1'],
    ));

  test('a header with no row is an empty list, and an error message is none', async () => {
    await expectEntries(read('seen,ip\n'), []);
    await expect(read('Not found, sorry\n')).rejects.toThrow('of no use');
  });

  test('select names a column', () => expectEntries(read(`src,dst\n192.0.2.9,${A}\n`, { select: 'dst' }), [A]));
});

describe('JSON', () => {
  const aws = {
    createDate: '2030-01-01-00-00-00',
    prefixes: [
      { ip_prefix: N, region: 'GLOBAL', service: 'CLOUDFRONT' },
      { ip_prefix: '198.18.0.0/16', region: 'eu-west-1', service: 'EC2' },
    ],
    ipv6_prefixes: [{ ipv6_prefix: SIX, region: 'GLOBAL', service: 'CLOUDFRONT' }],
  };
  const github = { ssh_keys: ['x'], hooks: [N, SIX], actions: ['198.18.0.0/16'], domains: { hooks: ['example.org'] } };
  const google = { creationTime: '2030-01-01T00:00:00', prefixes: [{ ipv4Prefix: N }, { ipv6Prefix: SIX }] };

  test.each([
    [undefined, google],
    [undefined, [N, SIX]],
    [undefined, { addresses: [N], ipv6_addresses: [SIX] }],
    [undefined, { [N]: { by: '192.0.2.9' }, [SIX]: 1 }],
    [['prefixes[].ipv4Prefix', '$.prefixes[*].ipv6Prefix'], google],
    [['ipv4Prefix', '.prefixes.ipv6Prefix'], google],
    ['hooks', github],
    ['service=CLOUDFRONT', aws],
    [['prefixes[service=CLOUDFRONT][region=GLOBAL].ip_prefix', 'ipv6_prefixes[service="cloudfront"]'], aws],
  ])('select %j', (select, document) => expectEntries(read(document, { select, as: 'proxy' }), [N, SIX]));

  test.each([
    [aws, 'the services "CLOUDFRONT", "EC2"'],
    [github, 'the fields "hooks", "actions"'],
  ])('a document of several lists gets a warning, and is refused for proxies', async (document, choice) => {
    const advice = `it has addresses in ${choice}: choose among them with "select"`;
    await expectEntries(read(document, { as: 'allow' }), [N, SIX, '198.18.0.0/16'], [advice]);
    await expect(read(document, { as: 'proxy' })).rejects.toThrow(advice);
  });

  test('a select that finds nothing is told of', async () => {
    await expectEntries(read(github, { select: ['hooks', 'hoks'] }), [N, SIX], ['"select" finds nothing for "hoks"']);
    await expect(read(github, { select: 'hoks' })).rejects.toThrow('finds nothing');
  });
});

describe('what is left out', () => {
  const special = ['10.0.0.0/8', '127.0.0.1', '169.254.0.0/16', '100.64.0.0/10', 'fd00::/16', 'fe80::/64', '::1'];

  test('the special ranges go from a fetched block list, and from no other', async () => {
    const text = [...special, A].join('\n');
    await expectEntries(read(`${text}\n224.0.0.0/3\n192.168.0.0/15`), [A, '192.169.0.0/16']);
    await expectEntries(read(text, { kind: 'file' }), [...special, A]);
    await expectEntries(read(text, { as: 'allow' }), [...special, A]);
    expect((await read('0.0.0.0 ads.example\n0.0.0.0 more.example\n')).entries).toBe(0);
  });

  test.each(['0.0.0.0/0', '198.0.0.0/7', '2000::/15', '::ffff:0:0/96', '198.0.0.0-199.0.0.0'])(
    '%s is too wide',
    (wide) =>
      expectEntries(
        read(`198.0.0.0/8\n${wide}\n2001::/16`),
        ['198.0.0.0/8', '2001::/16'],
        ['passed over entries wider than a /8, or an IPv6 /16: 1, the first on line 2'],
      ),
  );
});

test.each([
  ['HTML', `\n<!DOCTYPE html>\n${A}\n${N}\n${SIX}`, 'it is HTML'],
  ['prose', `Key hunter2 is wrong\nfor\nthe client at\n${A}`, 'most of it is of no use'],
  ['JSON that was cut', `{"hunter2":["${A}",`, 'not valid JSON'],
  ['mostly wrong JSON', JSON.stringify([A, 'hunter2', 'x']), 'most of it is of no use'],
  ['deep JSON', `${'['.repeat(5000)}${']'.repeat(5000)}`, 'nested over 32 deep'],
  ['an open quote', `ip,note\n${A},"hunter2\n${N},x\n`, 'the quote on line 2 is never closed'],
  ['a zip archive', 'PK\x03\x04', 'only gzip'],
  ['gzip that was cut', gzipSync(A).subarray(0, 15), 'its gzip is damaged'],
  [
    'gzip that unpacks too large',
    Buffer.concat(Array(65).fill(gzipSync(Buffer.alloc(2 ** 20)))),
    'unpacks to over 64 MiB',
  ],
])('%s is refused without being quoted', async (_, content, cause) => {
  const { message } = await read(content).catch((error) => error);
  expect(message).toContain(cause);
  expect(message).not.toContain('hunter2');
});
