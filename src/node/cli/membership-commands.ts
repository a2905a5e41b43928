import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseDuration } from '../duration.ts';
import { messageOf } from '../log/escape.ts';

type Name = 'invite' | 'join' | 'remove' | 'promote' | 'leave';

/** Declares the commands that change who is in the fleet. `add` makes one that takes `-s`, `-c` and `-f`. */
export function addMembershipCommands(add: (name: string, summary: string) => Command): void {
  const command = (name: Name, summary: string): Command =>
    add(name, summary).action(async (...args: unknown[]) => {
      const run: (...args: never[]) => Promise<void> = (await import('./commands/membership.ts'))[name];
      await run(...(args as never[]));
    });
  const making = ['reusable', 'expires', 'trust', 'name', 'address'];
  const rootKey = ['--root-key <file>', 'the key that the first invite wrote; "-" is standard input'] as const;

  command('invite', 'print a token with which another node joins the fleet; the first one makes the fleet')
    .option('--reusable', 'for any number of nodes, as under an autoscaler')
    .option('--expires <duration>', 'how long it works (default: 1h, and no end with --reusable)', parseExpiry)
    .addOption(
      new Option('--trust <trust>', 'of those who join (default: full, and own with --reusable)').choices([
        'full',
        'own',
        'listen',
      ]),
    )
    .option('--name <name>', "this node's name (default: the host's)")
    .option('--address <host:port>', 'where the others reach this node (default: a guess)')
    .addOption(new Option('--list', 'list the tokens, without their secrets').conflicts([...making, 'cancel']))
    .addOption(new Option('--cancel <id>', 'make a token useless').conflicts(making))
    .option('--evict', 'with --cancel, also remove the nodes that joined with it')
    .hook('preAction', (invite) => {
      const { evict, cancel } = invite.opts();
      if (evict && cancel === undefined) invite.error("error: option '--evict' needs '--cancel <id>'");
    });
  command('join', "make this node a member of a token's fleet")
    .argument('<TOKEN>', 'what "reaction invite" printed; "-" is standard input')
    .option('--name <name>', "this node's name (default: the host's)")
    .option('--address <host:port>', 'where the others reach this node (default: where the admin sees it)');
  command('remove', 'take a member out of the fleet, for good')
    .argument('<NAME>', 'its name or its id')
    .option('--keep-bans', 'let its bans run to their end, as for a server that is retired')
    .option(...rootKey)
    .option('--restore <name>', 'when revoking an admin, undo its removal of this node too; may be repeated', collect);
  command('promote', 'make a member an admin, which can invite and remove')
    .argument('<NAME>', 'its name or its id')
    .option(...rootKey);
  command('leave', 'make this node forget its fleet');
}

function collect(name: string, earlier: string[] = []): string[] {
  return [...earlier, name];
}

function parseExpiry(text: string): number {
  try {
    const duration = parseDuration(text);
    if (duration > 0) return duration;
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
  throw new InvalidArgumentError('A token must last for some time.');
}
