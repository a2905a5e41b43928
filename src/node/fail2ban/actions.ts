/** What a jail's actions amount to. Their commands are only looked at, and never shown: they may hold secrets. */
import { quote } from '../log/escape.ts';
import type { Action, Jail } from './dump.ts';
import { doubt, type Note, note, Untranslatable } from './notes.ts';

/** What an action blocks with. `other` is a firewall's front end, a route or `hosts.deny`. */
export type Blocker = 'nftables' | 'iptables' | 'other';

const BLOCKERS: [Blocker, RegExp][] = [
  ['nftables', /^nftables\b|(?:^|[\s/;])nft\s/],
  ['iptables', /^(?:iptables|symbiosis)\b|(?:^|[\s/;<])(?:ip6?tables|ipset)[\s>]/],
  ['other', /^(?:ufw|firewallcmd|shorewall|route|hostsdeny|apf|csf)\b|(?:^|[\s/;])(?:ufw|firewall-cmd|csf)\s/],
];

/** What to use in place of an action, by its name. */
const INSTEAD: [RegExp, string][] = [
  [
    /mail|smtp|apprise|telegram|slack|discord|ntfy|gotify|pushover/,
    'To be told of bans, add a `webhook` or a `cmd` under `actions`',
  ],
  [/cloudflare|nginx-block|netscaler/, 'To block at a proxy or a CDN, use the `http` firewall'],
];

const ALL_PORTS = /^(?:[01][:-]65535|all|any(?:port)?)?$/;

function blockerOf({ name, settings }: Action): Blocker | undefined {
  const command = settings.get('actionban') ?? '';
  if (command === '') return undefined;
  // A mail's text may speak of a firewall, so a command counts only by its first line.
  return BLOCKERS.find(([, sign]) => sign.test(name) || sign.test(command.split('\n')[0] as string))?.[0];
}

/** Whether the "ban" opens the firewall to the address, as for port knocking. */
function letsIn({ settings }: Action): boolean {
  const verdicts = `${settings.get('blocktype') ?? ''} ${settings.get('actionban')}`;
  return /(?:^|\s)(?:accept|return|allow)(?:\s|$)/i.test(verdicts) || /\s(?:-D|del|delete)\s/.test(verdicts);
}

function isForSomePorts({ name, settings }: Action): boolean {
  const port = settings.get('port') ?? '';
  const commands = `${settings.get('actionstart')} ${settings.get('actionban')}`;
  return (
    !ALL_PORTS.test(port) &&
    !name.includes('allports') &&
    commands.includes(port.split(/[,:]/)[0] as string) &&
    /port/.test(commands)
  );
}

/** Undefined if the jail blocks nobody on this machine. Throws an `Untranslatable` if it lets addresses in. */
export function blockerFor({ actions }: Jail, notes: Note[]): Blocker | undefined {
  const blocking = actions.filter(blockerOf);
  if (blocking.some(letsIn)) {
    throw new Untranslatable(
      'lets-in',
      'Its action lets addresses in. Write a filter whose actions have `target: accept`',
    );
  }
  const [first] = blocking;
  if (!first) {
    const text = 'None of its actions is known to block in a firewall';
    notes.push(
      doubt('no-firewall', `${text}. Put your own \`actions\` in place of \`ban\`, or keep that to block here`),
    );
  } else if (blocking.every(isForSomePorts)) {
    notes.push(note('ports', `Bans now cover all ports, not only ${quote(first.settings.get('port') ?? '')}`));
  }
  for (const action of actions) {
    const blocker = blockerOf(action);
    if (blocker === 'other')
      notes.push(
        note(
          'firewall',
          `Bans go into our own rules in the kernel, for all ports, and not through ${quote(action.name)}`,
        ),
      );
    if (blocker) continue;
    const instead =
      INSTEAD.find(([names]) => names.test(action.name))?.[1] ?? 'Add a `cmd` under `actions` if you need it';
    notes.push(note('action', `The action ${quote(action.name)} is not carried over. ${instead}`));
  }
  return first && blockerOf(first);
}
