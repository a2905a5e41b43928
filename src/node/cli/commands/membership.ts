import { createReadStream } from 'node:fs';
import type { Trust } from '../../../p2p/contract.ts';
import type { InviteStatus } from '../../../p2p/membership/operations.ts';
import { iso } from '../../clock.ts';
import { readSecret } from '../../cluster/secret-text.ts';
import { ask } from '../../control/client.ts';
import { messageOf, shellWord } from '../../log/escape.ts';
import { type DaemonOptions, socketOf } from '../options.ts';
import { print, printData, printTable, remark } from '../output.ts';
import { localTime, roughly } from '../times.ts';

type SelfOptions = DaemonOptions & { name?: string; address?: string };
type RootOptions = DaemonOptions & { rootKey?: string };

interface InviteOptions extends SelfOptions {
  reusable?: boolean;
  expires?: number;
  trust?: Trust;
  list?: boolean;
  cancel?: string;
  evict?: boolean;
}

export async function invite(options: InviteOptions): Promise<void> {
  if (options.list) return listInvites(options);
  if (options.cancel !== undefined) return cancelInvite(options.cancel, options);
  const { reusable, expires: expiresMs, trust, format } = options;
  const request = { command: 'invite', ...selfOf(options), reusable, expiresMs, trust } as const;
  const {
    token,
    invite: made,
    name,
    address,
    port,
    founded,
    rootKeyFile,
  } = await ask(await socketOf(options), request);
  if (format === 'table') print(token);
  else await printData({ token, ...rowOf(made), name, address, root_key: rootKeyFile ?? null }, format);

  const hint = options.address ? '' : ' If others cannot reach it there, invite again with --address HOST:PORT.';
  remark(
    'INFO',
    `This node is ${founded ? 'now the first admin of a new fleet, as ' : ''}${name}, at ${address}.${hint}`,
  );
  warnOfOtherPort(address, port);
  const time = made.expires === undefined ? 'until it is cancelled' : `for ${roughly(made.expires - Date.now())}`;
  remark(
    'INFO',
    `Token ${made.id} admits ${made.reusable ? 'many nodes' : 'one node'} with trust ${made.trust}, ${time}.`,
  );
  remark('INFO', `Let TCP port ${port} through to this node, and run on the new one: reaction join TOKEN`);
  if (rootKeyFile) {
    const use = 'Only promoting and revoking an admin need it';
    remark(
      'WARN',
      `The fleet's root key is in ${rootKeyFile}. It belongs off this server: move it to a safe place. ${use}.`,
    );
  }
}

export async function join(given: string, options: SelfOptions): Promise<void> {
  if (given === '-' && process.stdin.isTTY) remark('INFO', 'Paste the token, and press Enter and then Ctrl-D.');
  const token = given === '-' ? await readSecret(process.stdin) : given;
  const answer = await ask(await socketOf(options), { command: 'join', token, ...selfOf(options) });
  const { cluster, id, name, address = null, trust, admin, until, port, behindNat, wasMember } = answer;
  if (options.format === 'table') {
    print(
      `${wasMember ? 'Already in' : 'Joined'} the fleet "${cluster}" as ${name}, ${address ? `at ${address}` : 'with no address'}, with trust ${trust}.`,
    );
  } else {
    await printData(
      { cluster, id, name, address, trust, admitted_by: admin, lease_until: timeOf(until) },
      options.format,
    );
  }
  if (wasMember) return remark('INFO', 'Nothing has changed, and the token was not used.');
  if (behindNat)
    remark('INFO', `${admin} saw this node at an address that it does not have, as behind a NAT. It dials out.`);
  else if (address) warnOfOtherPort(address, port);
  if (options.address && address !== options.address) {
    remark('WARN', '--address was not taken: a reusable token records the address that the admin saw.');
  }
}

export async function remove(
  name: string,
  options: RootOptions & { keepBans?: boolean; restore?: string[] },
): Promise<void> {
  const { keepBans = false, format } = options;
  const request = {
    command: 'remove',
    name: withoutToken(name),
    keepBans,
    restore: options.restore?.map(withoutToken),
    rootKey: await rootKeyOf(options),
  } as const;
  const answer = await ask(await socketOf(options), request);
  const { id, wasAdmin, revoked, restored, stillRemoved, voidTokens, editByHand, ended, endedCount } = answer;
  if (format === 'table') {
    const bans = keepBans ? 'Its bans run to their end.' : 'Its bans have ended.';
    print(`Removed ${answer.name}${revoked ? ', and revoked it as an admin' : ''}. ${bans}`);
    if (endedCount > 0)
      print('So have its manual bans and allow entries:', ...ended.map((it) => `  ${it.kind} ${it.target}`));
    if (endedCount > ended.length) print(`  and ${endedCount - ended.length} more`);
    if (restored.length > 0) print(`Members again, since it had removed them: ${restored.join(', ')}`);
    if (editByHand.length > 0) {
      print(
        `These nodes do not learn of it. Delete it from their "peers" by hand, and reload them: ${editByHand.join(', ')}`,
      );
    }
  } else {
    const admin = { was_admin: wasAdmin, revoked, restored, still_removed: stillRemoved, void_tokens: voidTokens };
    const bans = { bans_kept: keepBans, ended, ended_count: endedCount };
    await printData({ name: answer.name, id, ...admin, ...bans, edit_by_hand: editByHand }, format);
  }
  if (answer.tooManyToKeep)
    remark('WARN', 'Its bans were too many to keep them all. Those that were to end first have ended now');
  if (wasAdmin && !revoked) {
    const again = `reaction remove ${shellWord(answer.name)} --root-key FILE`;
    remark('WARN', `It was an admin, so its key can still remove members until it is revoked: ${again}`);
  }
  if (stillRemoved.length > 0) {
    const again = `reaction remove ${shellWord(answer.name)} --root-key FILE --restore NAME`;
    remark(
      'INFO',
      `Those that it had removed before stay out: ${stillRemoved.join(', ')}. To bring one back: ${again}`,
    );
  }
  if (voidTokens.length > 0) remark('WARN', `The tokens that it made no longer work: ${voidTokens.join(', ')}`);
}

export async function promote(name: string, options: RootOptions): Promise<void> {
  const request = { command: 'promote', name: withoutToken(name), rootKey: await rootKeyOf(options) } as const;
  const answer = await ask(await socketOf(options), request);
  if (options.format === 'table') print(`${answer.name} is an admin.`);
  else await printData({ name: answer.name, admin: true }, options.format);
}

export async function leave(options: DaemonOptions): Promise<void> {
  const { cluster, name, wasRemoved, wasLastAdmin, standalone, tokenFile } = await ask(await socketOf(options), {
    command: 'leave',
  });
  if (options.format === 'table') print(`Left the fleet "${cluster}".${standalone ? ' This node is standalone.' : ''}`);
  else await printData({ cluster, name, standalone, key_deleted: wasRemoved }, options.format);
  if (wasRemoved) remark('INFO', 'Its key had been removed from the fleet, and is deleted. It joins with a new one.');
  else remark('INFO', `The others still list it. On an admin, run: reaction remove ${shellWord(name)}`);
  if (wasLastAdmin) remark('WARN', 'It was the only admin. On a member, run: reaction promote NAME --root-key FILE');
  if (tokenFile) remark('WARN', `At the next reload or start it joins again, with the token in ${tokenFile}.`);
}

async function listInvites(options: DaemonOptions): Promise<void> {
  const invites = await ask(await socketOf(options), { command: 'invites' });
  if (options.format !== 'table') return printData(invites.map(rowOf), options.format);
  printTable(
    ['ID', 'ISSUER', 'KIND', 'TRUST', 'EXPIRES', 'STATE', 'MEMBERS'],
    invites.map(({ id, issuer, reusable, trust, expires, state, members }) => [
      id,
      issuer,
      reusable ? 'reusable' : 'single',
      trust,
      expires === undefined ? 'never' : localTime(expires),
      state,
      members.join(', '),
    ]),
  );
}

async function cancelInvite(id: string, options: InviteOptions): Promise<void> {
  const request = { command: 'cancel-invite', id: withoutToken(id), evict: options.evict } as const;
  const { evicted } = await ask(await socketOf(options), request);
  if (options.format !== 'table') return printData({ id, evicted }, options.format);
  print(`Cancelled the token ${id}.${options.evict ? ` Evicted: ${evicted.join(', ') || 'nobody'}` : ''}`);
}

function rowOf({ expires, ...invite }: InviteStatus): object {
  return { ...invite, expires: timeOf(expires) };
}

function timeOf(time: number | undefined): string | null {
  return time === undefined ? null : iso(time);
}

function warnOfOtherPort(address: string, port: number): void {
  if (address.endsWith(`:${port}`) || address.endsWith(`/${port}`)) return;
  remark('WARN', `This node listens on port ${port}. Forward ${address} to it, or set cluster.listen and restart.`);
}

function selfOf({ name, address }: SelfOptions): Pick<SelfOptions, 'name' | 'address'> {
  return { name: name && withoutToken(name), address: address && withoutToken(address) };
}

/** An error would quote the word, and a token must be in no error. */
function withoutToken(word: string): string {
  if (!/^reaction\d+_\w{60}/.test(word)) return word;
  throw new Error('a token was given in place of a name or an id: "reaction peers" and "invite --list" show those');
}

async function rootKeyOf({ rootKey }: RootOptions): Promise<string | undefined> {
  if (rootKey === undefined) return undefined;
  return readSecret(rootKey === '-' ? process.stdin : createReadStream(withoutToken(rootKey))).catch((error) => {
    throw new Error(`cannot read the root key: ${messageOf(error)}`);
  });
}
