import { readKey } from '../../src/p2p/identity.ts';
import { loadMembershipCode } from '../../src/p2p/roster-keeper.ts';

// The first import takes real time, which a fake clock cannot order.
await loadMembershipCode();

/** The first invite founds the fleet, and leaves the root key in `fleet.rootKey`. */
export async function invite(fleet, machine, request = {}) {
  const own = machine.cluster.standing() === 'none' && { name: machine.name, address: `${machine.host}:7340` };
  const saveRootKey = (text) => Object.assign(fleet, { rootKey: readKey(text) });
  return (await machine.cluster.membership()).invite({ ...own, saveRootKey, ...request });
}

/** Needs the clock to run. */
export async function join(machine, token) {
  return (await machine.cluster.membership()).join({ token, name: machine.name, port: 7340 });
}

/** Lets time pass until the promise is settled. */
export async function finish({ clock }, promise) {
  let isSettled = false;
  const settled = () => {
    isSettled = true;
  };
  promise.then(settled, settled);
  await clock.pass(60_000, () => isSettled);
  if (!isSettled) throw new Error('a command has not returned within a minute');
  return promise;
}
