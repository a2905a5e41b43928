import { request } from 'node:http';
import { onTestFinished } from 'vitest';
import { serveWeb } from '../../scripts/demo/web.mjs';

/** `reaction web` on a test's node. `client` is the address that its SSH session comes from. */
export async function startWeb(node, { client, args } = {}) {
  const env = { ...process.env, SUDO_USER: 'alice', SSH_CONNECTION: `${client ?? '198.19.0.7'} 50000 198.51.100.1 22` };
  const web = await serveWeb(node.socket, { env, args });
  onTestFinished(async () => {
    web.child.kill();
    await web.exited;
  });
  return web;
}

/** Unlike `fetch`, it sends any header, and the path as it is written. */
export function send(url, { body, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const sent = request(url, { agent: false, ...options }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, headers: response.headers, text });
    });
    sent.on('error', reject).end(body);
  });
}

export function post(url, body = {}, headers = {}) {
  const json = { 'content-type': 'application/json', ...headers };
  return send(url, { method: 'POST', headers: json, body: JSON.stringify(body) });
}

/** A firewall that touches no kernel. */
export function httpFirewall(node) {
  return { type: 'http', options: { listen: node.path('firewall.sock'), header: 'X-Forwarded-For' } };
}

/** A filter that bans whatever follows `user `. */
export function byUser(node) {
  const actions = { ban: node.record('ban <user>'), unban: node.record('unban <user>', { after: '1h' }) };
  return { regex: ['^user <user>$'], actions };
}

export const patterns = { ip: { type: 'ip', ignore: ['127.0.0.1'] }, user: { regex: '.+' } };
