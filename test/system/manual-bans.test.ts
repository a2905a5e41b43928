import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { testNetwork } from '../support/namespaces.ts';
import { eventually, reaction, TestNode } from '../support/reaction.ts';

/** Prints the source of each datagram after its text. */
const LISTEN = `const socket = dgram.createSocket('udp6').bind(9, () => console.log('listening'));
  socket.on('message', (text, { address }) => console.log(String(text), address.replace('::ffff:', '')));`;

/** Sends one datagram from each source, in order. */
const SEND = `(async ([text, ipv4, ipv6, ...sources]) => {
    for (const address of sources) {
      const socket = dgram.createSocket(net.isIPv6(address) ? 'udp6' : 'udp4');
      await new Promise((done) => socket.bind({ address }, done));
      await new Promise((done) => socket.send(text, 9, net.isIPv6(address) ? ipv6 : ipv4, done));
      socket.unref();
    }
  })(process.argv.slice(1));`;

describe.each(['nftables', 'ipset'])('%s', (firewall) => {
  /** A server with a daemon, and a client that has all of these addresses. */
  async function setUp(sources, filter = {}, ignore = []) {
    const network = testNetwork();
    const [server, client] = [network.host('server'), network.host('client')];
    client.ip(...sources.map((it) => `address add ${it} dev eth0${it.includes(':') ? ' nodad' : ''}`));
    server.ip(`route add 198.19.0.0/16 via ${client.ipv4}`, `route add 2001:db8:f000::/36 via ${client.ipv6}`);
    const node = new TestNode();
    node.prefix = server.prefix;
    const patterns = { ip: { type: 'ip', ipv6mask: 64, ignore: ['::1', ...ignore] } };
    await node.configure({ actions: undefined, ban: '1h', ...filter }, { firewall, patterns }).start();
    const listener = server.spawn([process.execPath, '-e', LISTEN]);
    let [heard, round] = ['', 0];
    listener.stdout.on('data', (text) => {
      heard += text;
    });
    await once(listener.stdout, 'data');

    /** The client's own address is never banned. It sends first, so that the way is known, and again last. */
    async function blocked() {
      const [first, text] = [`warm${++round}`, `round${round}`];
      const send = (...args) =>
        client.exec([process.execPath, '-e', SEND, args[0], server.ipv4, server.ipv6, ...args.slice(1)]);
      if (round === 1) {
        await send(first, client.ipv4, client.ipv6);
        await eventually(() => expect(heard).toContain(`${first} ${client.ipv6}\n`));
      }
      await send(text, ...sources, client.ipv4);
      await eventually(() => expect(heard).toContain(`${text} ${client.ipv4}\n`));
      return sources.filter((source) => !heard.includes(`${text} ${source}\n`));
    }
    const blocks = (...expected) => eventually(async () => expect(await blocked()).toEqual(expected));
    const run = async (...args) => expect(await node.cli(...args)).toMatchObject({ code: 0 });
    return { node, blocked, blocks, run };
  }

  test('ban blocks by the time it returns, spares an ignored address, outlasts a restart, and unban opens', async () => {
    const [one, inside, friend, outside] = ['198.19.9.9', '198.19.1.5', '198.19.1.6', '198.19.2.5'];
    const [one6, beside6, inside6] = ['2001:db8:f001::5', '2001:db8:f001::6', '2001:db8:f002:7::5'];
    const sources = [one, inside, friend, outside, one6, beside6, inside6];
    const { node, blocked, blocks, run } = await setUp(sources, {}, [friend]);
    expect(await blocked()).toEqual([]);
    await run('ban', one, '198.19.1.0/24', one6, '2001:db8:f002::/48');
    expect(await blocked()).toEqual([one, inside, one6, inside6]);
    await node.stop();
    await blocks();
    await node.start();
    await blocks(one, inside, one6, inside6);
    await run('unban', '198.19.1.0/24', one6);
    await blocks(one, inside6);
  });

  test('overlapping networks end in any order', async () => {
    const [inAll, inTwo, inOne] = ['198.19.1.5', '198.19.1.200', '198.19.2.5'];
    const { node, blocks, run } = await setUp([inAll, inTwo, inOne]);
    const [wide, narrow] = ['198.19.0.0/16', '198.19.1.0/24'];
    const expired = (network) =>
      eventually(async () => expect((await node.json('show')).reaction?.ban[network]).toBeUndefined());

    await node.feed(`fail ${inAll}`);
    await run('ban', wide, narrow);
    await run('unban', narrow);
    await blocks(inAll, inTwo, inOne);
    await run('unban', wide);
    await blocks();

    await node.feed(`fail ${inAll}`);
    await run('ban', narrow);
    await run('ban', wide, '--for', '1s');
    await expired(wide);
    await blocks(inAll, inTwo);
    await run('flush', '--limit', 'reaction.ban');
    await blocks(inAll);
  });

  test('widen blocks the neighbours while there are enough offenders, beside a manual ban of that network', async () => {
    const [neighbour, friend, outside, neighbour6] = ['198.19.1.77', '198.19.1.78', '198.19.2.1', '2001:db8:f001:9::1'];
    const { node, blocks, run } = await setUp([neighbour, friend, outside, neighbour6], { widen: { after: 2 } }, [
      friend,
    ]);
    await node.feed('fail 198.19.1.1', 'fail 198.19.1.2', 'fail 2001:db8:f001:1::1', 'fail 2001:db8:f001:2::1');
    await blocks(neighbour, neighbour6);
    await node.stop('SIGKILL');
    await node.start();
    await run('ban', '198.19.1.0/24');
    await run('flush', '--limit', 'reaction.ban');
    await blocks(neighbour, neighbour6);
    await run('unban', '198.19.1.1');
    await blocks(neighbour6);
  });

  test('a list of 100,000 is blocked to its last line', async () => {
    const list = Array.from(
      { length: 100_000 },
      (_, at) => `2001:db8:f001::${(at >> 16) + 1}:${(at & 0xffff).toString(16)}`,
    );
    const { node, blocked } = await setUp([list[0], list.at(-1), '2001:db8:f001::3:0']);
    const result = await reaction(['ban', '-', '-s', node.socket], { input: list.join('\n') });
    expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining('Banned 100000 targets') });
    expect(await blocked()).toEqual([list[0], list.at(-1)]);
  });
});
