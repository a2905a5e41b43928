import { readKey } from '../../src/p2p/identity.ts';
import { loadMembershipCode } from '../../src/p2p/roster-keeper.ts';
import { Fleet, SECOND } from './fleet.ts';

await loadMembershipCode();

/** Running machines that list nobody. */
export async function loneMachines(names, options) {
  const fleet = new Fleet([], options);
  for (const name of names) await fleet.add(name).start();
  return [fleet, ...fleet.machines];
}

/** The first machine founds the fleet, and the others join it. */
export async function tokenFleet(names, options) {
  const all = await loneMachines(names, options);
  const [fleet, founder, ...others] = all;
  for (const machine of others) await join(machine, (await invite(founder)).token);
  fleet.run(3 * SECOND);
  return all;
}

/** The root key ends up in `machine.fleet.rootKey`. */
export async function invite(machine, request = {}) {
  const own = machine.cluster.standing() === 'none' && { name: machine.name, address: machine.entry.address };
  const saveRootKey = (text) => Object.assign(machine.fleet, { rootKey: readKey(text) });
  return (await machine.cluster.membership()).invite({ ...own, saveRootKey, ...request });
}

/** Runs the clock until the join has ended. */
export async function join(machine, token, request = {}) {
  const membership = await machine.cluster.membership();
  return await settle(machine.fleet, membership.join({ token, name: machine.name, port: 7340, ...request }));
}

export async function settle(fleet, promise) {
  let ended = false;
  const end = () => {
    ended = true;
  };
  promise.then(end, end);
  while (!ended) await fleet.clock.pass(10);
  return await promise;
}

export async function remove(machine, name, options) {
  return (await machine.cluster.membership()).remove(name, options);
}

export async function promote(machine, name) {
  (await machine.cluster.membership()).promote(name, machine.fleet.rootKey);
}

/** The names in its `reaction peers`. */
export function peersOf(machine) {
  return machine.cluster
    .peers()
    .map(({ name }) => name)
    .sort()
    .join(' ');
}
