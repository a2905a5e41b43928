import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { gatewayNetwork } from '../support/gateway-network.ts';
import { eventually, TestNode } from '../support/reaction.ts';

const [ALL, NONE] = ['input4 input6 forward4 forward6', ''];
const SERVE = `http.createServer((_, reply) => reply.end(fs.readFileSync(process.argv[1])))
  .listen(8000, '127.0.0.1', () => console.log('up'))`;

test.each(['nftables', 'ipset'])(
  'with %s, an allowed address gets through a listed network and its neighbour does not, also after a start with no publisher',
  async (firewall) => {
    const { server, friend, stranger, paths } = await gatewayNetwork();
    const node = Object.assign(new TestNode(), { prefix: server.prefix });
    const [published, friends] = [node.path('published.txt'), node.path('friends.txt')];
    const open = (...expected) => eventually(async () => expect(await paths(friend, stranger)).toEqual(expected));
    writeFileSync(published, '; a list\n198.18.0.0/24 ; one\n2001:db8::/48 ; two\n10.0.0.0/8\n');
    writeFileSync(friends, `${friend.ipv4}\n${friend.ipv6}\n`);
    const publisher = server.spawn([process.execPath, '-e', SERVE, published]);
    await once(publisher.stdout, 'data');
    const bad = { as: 'block', url: 'http://127.0.0.1:8000/' };
    await node.configure({}, { firewall, lists: { bad, friends: { as: 'allow', file: friends } } }).start();
    await open(ALL, NONE);
    expect(await node.json('why', stranger.ipv4)).toMatchObject({ banned: true, lists: ['bad'] });
    expect(await node.json('why', friend.ipv4)).toMatchObject({ banned: false, lists: ['bad'] });
    expect(await node.json('why', '10.0.0.1')).toMatchObject({ banned: false, lists: [] });

    publisher.kill();
    await node.stop();
    await open(ALL, ALL);
    await node.start();
    await open(ALL, NONE);
    expect(await node.json('status')).toMatchObject({ problems: [], warnings: [] });

    writeFileSync(friends, `${friend.ipv4}\n`);
    await open('input4 forward4', NONE);
    const patterns = { ip: { type: 'ip', ignore: [stranger.ipv4] } };
    node.configure({}, { firewall, patterns, proxies: [stranger.ipv6], lists: { bad } });
    await node.cli('reload');
    await open(NONE, ALL);
    await node.cli('allow', friend.ipv4);
    await open('input4 forward4', ALL);
    await node.configure({}, { firewall }).cli('reload');
    await open(ALL, ALL);
  },
);
