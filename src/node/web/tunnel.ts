import { shellWord } from '../log/escape.ts';
import { type ListenAddress, spellAddress } from './listen-address.ts';

/** The command that makes the page's URL work on the administrator's own computer. */
export function tunnelCommand(
  address: ListenAddress,
  { user, hostname, connection }: { user?: string; hostname: string; connection?: string },
): string {
  // SSH_CONNECTION ends in the address and port by which this server was reached.
  const [, , host = hostname, port = '22'] = connection?.split(' ') ?? [];
  const here = spellAddress(address);
  const forward = `${address.host === '127.0.0.1' ? address.port : here}:${here}`;
  const login = [...(user ? [user] : []), host].map(shellWord).join('@');
  return `ssh -N -L ${shellWord(forward)} ${port === '22' ? '' : `-p ${shellWord(port)} `}${login}`;
}
