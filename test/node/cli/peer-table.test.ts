import { expect, it } from 'vitest';
import { peerFaults, peerTable } from '../../../src/node/cli/peer-table.ts';
import { wrap } from '../../../src/node/log/wrap.ts';

const peer = (changes) => ({
  ...{ name: 'web1', id: 'x'.repeat(52), address: 'web1.example:7340', self: false, admin: false, connected: true },
  ...{ in_sync: true, rtt_ms: 4, last_seen: null, clock_skew_ms: -1, version: '0.2.0', bans: 12, error: null },
  ...changes,
});

function widthOf({ header, rows }) {
  const widths = header.map((name, at) =>
    Math.max(name.length, ...rows.map((row) => `${row[at].text ?? row[at]}`.length)),
  );
  return widths.reduce((sum, width) => sum + width + 2, -2);
}

it('fits 80 columns with names and addresses of any length, and cuts no name', () => {
  for (let length = 1; length <= 64; length++) {
    const name = 'n'.repeat(length);
    const table = peerTable([peer({ name, address: `${name}.example.org:7340`, bans: 1_000_000 })], 80);
    expect(widthOf(table)).toBeLessThanOrEqual(80);
    expect([table.rows[0][0], table.header.includes('STATE')]).toEqual([name, true]);
  }
});

it('shows more columns on a wide terminal', () => {
  expect(peerTable([peer()], 80).header.join(' ')).toBe('NAME ADDRESS ADMIN STATE SYNC RTT SEEN SKEW VERSION BANS');
  expect(peerTable([peer()], 120).header).toEqual(expect.arrayContaining(['ID', 'SEEN']));
});

it('names the peers that share a fault together, on lines that fit', () => {
  const down = Array.from({ length: 14 }, (_, at) => peer({ name: `web${at}`, connected: false, error: 'refused' }));
  expect(peerFaults([peer(), ...down]).flatMap((fault) => wrap(fault, 80, '', '  '))).toEqual([
    'web0, web1, web2, web3, web4, web5, web6, web7, web8, web9, web10, web11, web12,',
    '  web13: refused',
  ]);
});
