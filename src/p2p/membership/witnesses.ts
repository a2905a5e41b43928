import type { Context } from '../context.ts';
import { MEMBERSHIP } from '../limits.ts';
import type { Transport } from '../transport.ts';
import { attempt, Refusal } from '../wire/refusal.ts';
import { courierKey } from './guests.ts';
import { type MembershipRecord, openRecord } from './records.ts';
import type { FleetRoster } from './roster.ts';
import type { Token } from './token.ts';
import { visit } from './visit.ts';

type Contact = Token['admins'][number];

/** Whom a joiner asks about the admin that let it in. The token's admins come first, since that admin cannot hide them. */
export function witnessesOf(token: Token, { members }: FleetRoster, except: readonly string[]): Contact[] {
  const permanent = [...members.values()]
    .sort((a, b) => Number(b.admin) - Number(a.admin))
    .flatMap(({ id, address, lease }) => (address && !lease ? { id, address } : []));
  const byId = new Map([...token.admins, ...permanent].map((contact) => [contact.id, contact]));
  return [...byId.values()].filter(({ id }) => !except.includes(id)).slice(0, MEMBERSHIP.witnesses);
}

/** Asks these members, as the courier, which admins were removed. One that is slow or out of reach adds nothing. */
export function askWitnesses(
  context: Context,
  transport: Pick<Transport, 'visit'>,
  { fleet, witnesses }: { fleet: string; witnesses: readonly Contact[] },
  done: (removals: MembershipRecord[]) => void,
): void {
  const removals: MembershipRecord[] = [];
  let waiting = witnesses.length;
  const finish = (): void => {
    waiting = 0;
    cancel();
    done(removals);
  };
  const cancel = context.clock.after(MEMBERSHIP.witnessMs, finish);
  if (waiting === 0) finish();
  for (const to of witnesses) {
    let size = 0;
    visit(context, transport, {
      as: courierKey(fleet),
      to,
      talk: (channel) => {
        channel.send({ type: 'summary', fleet, digest: '', asks: undefined });
        channel.send({ type: 'holding', hashes: new Uint8Array() });
        return (message) => {
          if (message.type !== 'records') return;
          for (const bytes of message.records) {
            const record = attempt(() => openRecord(bytes, fleet));
            size += bytes.length;
            if (!(record instanceof Refusal)) removals.push(record);
          }
          if (message.last || waiting <= 0 || size > MEMBERSHIP.welcomeBytes) channel.close();
        };
      },
      ended: () => {
        if (--waiting === 0) finish();
      },
    });
  }
}
