import { keyText, readKey } from '../../../src/p2p/identity.ts';
import { signRecord } from '../../../src/p2p/membership/records.ts';
import { rosterOf } from '../../../src/p2p/membership/roster.ts';

/** Short ways to sign records. Keys go by name, and the fleet's root key is `root`. */

export const START = Date.UTC(2030, 0, 1);

const keys = new Map();
const names = new Map();

export function keyOf(name) {
  if (!keys.has(name)) keys.set(name, readKey(keyText(Buffer.from(name.padEnd(32)))));
  names.set(keys.get(name).id, name);
  return keys.get(name);
}

export const idOf = (name) => keyOf(name).id;
export const namesOf = (ids) => [...ids].map((id) => names.get(id)).sort();
export const FLEET = idOf('root');

export function by(signer, time = START) {
  const sign = (content) => signRecord(keyOf(signer), FLEET, time, content);
  return {
    sign,
    admin: (node) => sign({ kind: 'admin', node: idOf(node) }),
    revoke: (node, keep = []) => sign({ kind: 'revoke', node: idOf(node), keep }),
    invite: (token, more = {}) => sign({ kind: 'invite', invite: idOf(token), trust: 'full', ...more }),
    cancel: (token, evict = false) => sign({ kind: 'cancel', invite: idOf(token), evict }),
    admit: (node, { token, ...more } = {}) =>
      sign({ kind: 'admit', node: idOf(node), name: node, trust: 'full', invite: token && idOf(token), ...more }),
    remove: (node, more = {}) => sign({ kind: 'remove', node: idOf(node), ...more }),
  };
}

/** The records that make these nodes admins and members. */
export function founded(...admins) {
  return admins.flatMap((name) => [by('root').admin(name), by(name).admit(name)]);
}

export function membersOf(records, now = START) {
  return namesOf(rosterOf(FLEET, records, now).members.keys());
}
