import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ask } from '../../src/node/control/client.ts';
import { decodeToken } from '../../src/p2p/membership/token.ts';
import { freePort } from './fleet.ts';
import { eventually, TestNode } from './reaction.ts';

/** Real daemons on loopback whose configs name no peer, and which join by token. */

/** Started, with no `cluster` key unless `top` gives one. Both `filter` and `top` may be functions of the node. */
export async function startNode(name, filter = {}, top = {}) {
  const node = new TestNode(name);
  node.address = `127.0.0.1:${await freePort()}`;
  const of = (value) => (typeof value === 'function' ? value(node) : value);
  return node.configure(of(filter), of(top)).start();
}

export const startNodes = (names, filter, top) => Promise.all(names.map((name) => startNode(name, filter, top)));

export const selfFlags = (node) => ['--name', node.name, '--address', node.address];

export async function succeed(command) {
  const result = await command;
  expect(result).toMatchObject({ code: 0 });
  return result;
}

export async function invite(admin, ...flags) {
  return (await succeed(admin.cli('invite', ...selfFlags(admin), ...flags))).stdout.trim();
}

export const joinWith = (node, token) => node.cli('join', token, ...selfFlags(node));

/** The first node invites each of the others. */
export async function formFleet(nodes) {
  for (const node of nodes.slice(1)) await succeed(joinWith(node, await invite(nodes[0])));
  await agreeOn(nodes);
  return nodes;
}

// These go straight to the socket: a process for each look would starve the daemons that it watches.
export const statusOf = (node, local) => ask(node.socket, { command: 'status', local });
export const peersOf = async (node) => (await ask(node.socket, { command: 'peers' })).peers;

/** Waits until each of these nodes lists exactly these, and is in sync with them. */
export function agreeOn(nodes, timeout) {
  const names = nodes.map(({ name }) => name).sort();
  return eventually(async () => {
    for (const node of nodes) {
      const listed = (await peersOf(node)).map(({ name, self, in_sync, error }) =>
        self || in_sync ? name : `${name}: ${error}`,
      );
      expect(listed.sort(), node.name).toEqual(names);
    }
  }, timeout);
}

/** The addresses whose last recorded action is a ban. */
export function inForce(node) {
  const last = new Map(node.recorded().map((line) => line.split(' ').reverse()));
  return [...last].flatMap(([address, word]) => (word === 'ban' ? address : [])).sort();
}

export function allEnforce(nodes, addresses) {
  return eventually(() => expect(nodes.map(inForce)).toEqual(nodes.map(() => addresses.toSorted())));
}

export function isListening({ address }) {
  const [host, port] = address.split(':');
  return new Promise((resolve) => {
    const socket = connect({ host, port }, () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });
}

/** Neither a token nor its seed, in any usual encoding, is in the log or the state directory of these nodes. */
export function expectSecret(token, nodes) {
  const seed = Buffer.from(decodeToken(token).seed);
  // Base64 gives other letters for each of three alignments.
  const encoded = [0, 1, 2].flatMap((skip) =>
    ['base64', 'base64url'].map((how) => seed.subarray(skip, skip + 27).toString(how)),
  );
  const forms = [token.slice(20, 60), token.slice(-50), seed, seed.toString('hex'), ...encoded];
  for (const node of nodes) {
    const state = node.path('state');
    expect(existsSync(join(state, 'state.sqlite'))).toBe(true);
    const files = readdirSync(state, { withFileTypes: true }).filter((entry) => entry.isFile());
    for (const [place, bytes] of [
      ['the log', Buffer.from(node.log)],
      ...files.map(({ name }) => [name, readFileSync(join(state, name))]),
    ]) {
      expect(
        forms.some((form) => bytes.includes(form)),
        `${place} of ${node.name}`,
      ).toBe(false);
    }
  }
}
