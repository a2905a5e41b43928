import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually, TestNode } from './reaction.ts';

/**
 * As `expectCounts`, but each way to log in is tried over IPv4 and IPv6, and with clients that cannot choose their
 * source address: `attempt` gets an address of the server, whose route gives the client an address of its own.
 * `logs` are files in /var/log, each of which must give the same counts.
 */
export async function expectCountsOverBoth({ server, client, machine }, preset, logs, ways) {
  const node = new TestNode();
  const filters = { fail: { preset, retry: 100, retryperiod: '1h', actions: node.banFor('1h') } };
  const stream = (log) => ({ type: 'file', options: { path: join(machine.logs, log) }, filters });
  await node.configure({}, { streams: Object.fromEntries(logs.map((log, n) => [`log${n}`, stream(log)])) }).start();

  const tries = ways.flatMap(([name, count, attempt], index) =>
    [
      { name: `${name}, IPv4`, from: `198.18.1.${index + 1}`, to: `198.18.2.${index + 1}`, more: '/16 dev eth0' },
      {
        name: `${name}, IPv6`,
        from: `2001:db8:0:a${index}::5`,
        to: `2001:db8:0:b${index}::1`,
        more: '/48 dev eth0 nodad',
      },
    ].map((path) => ({ ...path, count, attempt })),
  );
  server.ip(...tries.map(({ to, more }) => `address add ${to}${more}`));
  client.ip(
    ...tries.flatMap(({ from, to, more }) => [`address add ${from}${more}`, `route add ${to} dev eth0 src ${from}`]),
  );
  const run = ({ name, attempt, to }) =>
    attempt(to).catch((cause) => Promise.reject(new Error(`${name}: ${cause.message}`)));
  const [last, ...others] = tries;
  await Promise.all(others.map(run));
  await run(last);

  const expected = Object.fromEntries(tries.filter(({ count }) => count > 0).map(({ name, count }) => [name, count]));
  const nameOf = (address) => tries.find(({ from }) => from === address)?.name ?? address;
  await eventually(async () => {
    const shown = await node.json('show');
    for (const [n, log] of logs.entries()) {
      const entries = Object.entries(shown[`log${n}`]?.fail ?? {});
      expect(Object.fromEntries(entries.map(([address, { matches }]) => [nameOf(address), matches])), log).toEqual(
        expected,
      );
    }
  });
}
