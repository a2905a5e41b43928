import { normaliseAddress } from '../../engine/match/address.ts';
import { MAX_ANCESTORS } from './limits.ts';
import type { Files, Machine } from './machine.ts';

/** The client address of the SSH session that this process runs in. */
export function findAdministrator(machine: Machine): string | undefined {
  return clientAddress(sshEnvironment(machine));
}

/** The variables of that session, if there is one. */
export function sshEnvironment({ files, env, parentPid }: Machine): NodeJS.ProcessEnv {
  let found = env;
  // sudo and su drop the variables, but the shell that ran them still has them.
  for (let pid = parentPid, seen = 0; !clientAddress(found) && pid > 0 && seen < MAX_ANCESTORS; seen++) {
    found = environmentOf(files, pid);
    pid = Number(files.read(`/proc/${pid}/status`)?.match(/^PPid:\s*(\d+)$/m)?.[1] ?? 0);
  }
  return found;
}

function clientAddress(env: NodeJS.ProcessEnv): string | undefined {
  for (const value of [env.SSH_CONNECTION, env.SSH_CLIENT]) {
    const address = normaliseAddress(value?.split(/[ %]/)[0] ?? '');
    if (address) return address;
  }
  return undefined;
}

function environmentOf(files: Files, pid: number): NodeJS.ProcessEnv {
  const entries = files.read(`/proc/${pid}/environ`)?.split('\0') ?? [];
  const get = (name: string) => entries.find((entry) => entry.startsWith(`${name}=`))?.slice(name.length + 1);
  return { SSH_CONNECTION: get('SSH_CONNECTION'), SSH_CLIENT: get('SSH_CLIENT') };
}
