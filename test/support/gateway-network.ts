import { once } from 'node:events';
import { testNetwork } from './namespaces.ts';

const LISTEN = `for (const port of [8080, 8081]) net.createServer((socket) => socket.end()).listen(port);
  setImmediate(console.log, 'ready');`;
/** Prints which of the `address port` pairs took a connection. A dropped packet shows only as silence. */
const CONNECT = `Promise.all(JSON.parse(process.argv[1]).map(([host, port]) => new Promise((resolve) => {
    net.connect(port, host).on('connect', () => resolve(true)).on('error', () => resolve(false));
    setTimeout(() => setImmediate(resolve, false), 1200);
  }))).then((answers) => process.stdout.write(JSON.stringify(answers), () => process.exit()));`;

/** A server that is also the gateway to a host behind it, as for containers, and two clients in front. */
export async function gatewayNetwork() {
  const network = testNetwork();
  const [server, friend, stranger] = ['server', 'friend', 'stranger'].map(network.host);
  const behind = Object.assign(network.isolatedHost('behind'), { ipv4: '198.51.100.2', ipv6: '2001:db8:ff::2' });
  const device = network.link(server, behind);
  server.ip(`address add 198.51.100.1/24 dev ${device}`, `address add 2001:db8:ff::1/64 dev ${device} nodad`);
  server.sysctl('net.ipv4.ip_forward', 1);
  server.sysctl('net.ipv6.conf.all.forwarding', 1);
  behind.ip(`address add ${behind.ipv4}/24 dev ${device}`, `address add ${behind.ipv6}/64 dev ${device} nodad`);
  behind.ip('route add default via 198.51.100.1', 'route add default via 2001:db8:ff::1');
  for (const client of [friend, stranger]) {
    client.ip(`route add 198.51.100.0/24 via ${server.ipv4}`, `route add 2001:db8:ff::/64 via ${server.ipv6}`);
  }
  await Promise.all([server, behind].map((host) => once(host.spawn([process.execPath, '-e', LISTEN]).stdout, 'data')));

  const connect = async (client, targets) =>
    JSON.parse(await client.exec([process.execPath, '-e', CONNECT, JSON.stringify(targets)]));
  const ways = { input4: server.ipv4, input6: server.ipv6, forward4: behind.ipv4, forward6: behind.ipv6 };
  const pathsOf = async (client) => {
    const open = await connect(
      client,
      Object.values(ways).map((address) => [address, 8080]),
    );
    return Object.keys(ways)
      .filter((_, index) => open[index])
      .join(' ');
  };
  return {
    server,
    friend,
    stranger,
    reaches: async (client, address, port = 8080) => (await connect(client, [[address, port]]))[0],
    /** For each client, the ways that are open to it, such as `input4 forward4`. */
    paths: (...clients) => Promise.all(clients.map(pathsOf)),
  };
}
