/** `ignoreip`, which is a jail's own in fail2ban and holds for all filters here. */
import { parseAddress } from '../../engine/match/address.ts';
import { parseTarget } from '../../engine/match/network.ts';
import { spellTarget } from '../../engine/targets.ts';
import { quote } from '../log/escape.ts';
import type { Jail } from './dump.ts';
import { doubt, type Note, note } from './notes.ts';

/** Turns a netmask such as /255.255.0.0 into a length. */
function withLength(entry: string): string {
  const [address, mask = ''] = entry.split('/');
  const bytes = mask.includes('.') ? parseAddress(mask) : undefined;
  const ones = /^(1*)0*$/.exec(bytes?.map((byte) => byte.toString(2).padStart(8, '0')).join('') ?? 'none')?.[1];
  return ones === undefined ? entry : `${address}/${ones.length}`;
}

/** A jail's ignored addresses and networks, each in its one spelling. */
export function ignoresOf({ ignoreip, settings }: Jail, notes: Note[]): string[] {
  if (settings.get('ignorecommand')) {
    const text = 'ignorecommand is not run, so those whom it spared would be banned';
    notes.push(doubt('ignorecommand', `${text}. Put them under \`ignorecidr\`, or in a list \`as: allow\``));
  }
  if (/^false$/i.test(settings.get('ignoreself') ?? '')) {
    notes.push(note('ignoreself', 'This machine is never banned, despite ignoreself. `protect: false` changes that'));
  }
  return ignoreip.flatMap((entry) => {
    const network = parseTarget(withLength(entry));
    if (network) return [spellTarget(network)];
    const advice = entry.startsWith('file:')
      ? 'is not read. Name the file in a list `as: allow`'
      : 'is no address, and host names are not resolved. Add its addresses under `ignore`, or it can be banned';
    notes.push(note('ignoreip', `${quote(entry)} in ignoreip ${advice}`));
    return [];
  });
}
