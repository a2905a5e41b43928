import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { listServer } from '../support/list-server.ts';
import { eventually, reaction, TestNode } from '../support/reaction.ts';

const [A, B] = ['203.0.113.5', '198.51.100.5'];

test('an allow list ends and prevents bans, follows its file and a reload, and is named by why', async () => {
  const node = new TestNode();
  const file = node.path('friends.txt');
  await node.configure().start();
  await node.feed(`fail ${A}`, `fail ${B}`);
  await eventually(() => expect(node.recorded('ban')).toHaveLength(2));

  node.configure({}, { lists: { friends: { as: 'allow', file } } });
  await node.cli('reload');
  expect((await node.json('status')).problems).toEqual([
    `list friends: ${file}: it has not loaded yet: there is no such file`,
  ]);
  writeFileSync(file, '203.0.113.0/24\n');
  await eventually(() => expect(node.recorded('unban')).toEqual([`unban ${A}`]));
  expect((await node.json('why', A)).ignored).toEqual([{ pattern: 'ip', rule: 'allow: list friends' }]);
  expect((await node.cli('lists')).stdout).toMatch(/friends +allow +1 +\d+s ago/);

  node.configure();
  await node.cli('reload');
  await node.feed(`fail ${A}`);
  await eventually(() => expect(node.recorded('ban')).toHaveLength(3));
});

test('a fetch goes through https_proxy, is never downgraded, and shows no secret', async () => {
  const node = new TestNode();
  const [key, cert] = [node.path('key.pem'), node.path('cert.pem')];
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', cert];
  execFileSync('openssl', ['req', '-x509', '-nodes', '-newkey', 'ed25519', ...subject], { stdio: 'ignore' });
  const publisher = await listServer(A, { key: readFileSync(key), cert: readFileSync(cert) });
  const plain = await listServer(B);
  const proxy = await listServer();
  const tunnels = [];
  let refusing = false;
  proxy.server.on('connect', (request, socket) => {
    tunnels.push(request.url);
    socket.on('error', () => {});
    if (refusing) return socket.end('HTTP/1.1 407 hunter2\r\n\r\n');
    const onward = connect(publisher.port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    socket.pipe(onward.on('error', () => {})).pipe(socket);
  });
  const url = `${publisher.url.replace('//', '//me:hunter2@')}/hunter2?key=hunter2`;
  node.configure({}, { lists: { friends: { as: 'allow', url, headers: { Key: 'hunter2' } } } });
  const variables = {
    https_proxy: `me:hunter2@127.0.0.1:${proxy.port}`,
    no_proxy: '',
    NO_PROXY: '',
    NODE_EXTRA_CA_CERTS: cert,
  };
  await node.start([], { env: { ...process.env, ...variables } });
  await eventually(async () => expect(await node.json('lists')).toMatchObject([{ entries: 1, error: null }]));
  expect([tunnels, publisher.requests[0].headers.key]).toEqual([[`127.0.0.1:${publisher.port}`], 'hunter2']);

  publisher.answer = (_, reply) => reply.writeHead(302, 'hunter2', { location: `${plain.url}/hunter2` }).end();
  const downgraded = await node.cli('lists', '--refresh');
  expect([downgraded, plain.requests]).toMatchObject([{ code: 1, stdout: expect.stringContaining('not HTTPS') }, []]);
  refusing = true;
  const status = (await node.cli('lists', '--refresh')) && (await node.json('status'));
  expect(status).toMatchObject({ healthy: true, warnings: [expect.stringContaining('the proxy answered 407')] });

  const printed = await reaction(['test-config', '-c', node.configFile]);
  expect(printed.stdout).toContain(`url: ${publisher.url}/(redacted)`);
  expect(JSON.stringify([node.log, downgraded, status, printed])).not.toContain('hunter2');
});
