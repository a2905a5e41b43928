import type { Neighbours } from '../net/neighbours.ts';
import type { VoidAdmit } from './roster.ts';
import { isAdmin, nameOf, type Signatory } from './signing.ts';

const NAMED = 5;
const VOID: Record<VoidAdmit['reason'], string> = {
  signer_removed: 'the admin that let it in was removed',
  evicted: 'its token was cancelled, and those who had joined with it were evicted',
  token_used_twice: 'its single-use token admitted another node too',
  over_cap: 'its token has more members than one may',
};

export function problemsOf(signatory: Signatory): string[] {
  const own = whyOut(signatory);
  if (own) return [own];
  return isAdmin(signatory) ? usedTwice(signatory) : [];
}

export function warningsOf(signatory: Signatory, neighbours: Pick<Neighbours, 'listOf'>): string[] {
  const { context, records } = signatory;
  const { members, admins, removed } = records.roster;
  if (!members.has(context.self)) return [];
  const warnings = isAdmin(signatory) ? [] : usedTwice(signatory);
  if (admins.size === 0) warnings.push('The fleet has no admin: "reaction promote" makes one, with the root key');
  for (const { id, name } of context.roster.others()) {
    const list = members.has(id) ? undefined : neighbours.listOf(id);
    if (!list) continue;
    const unknown = [...members.values()].flatMap((member) => (list.has(member.id) ? [] : member.name));
    const stale = list.ids.flatMap((each) => (removed.has(each) ? nameOf(signatory, each) : []));
    const peer = `Peer ${name} has not joined by token, and its config`;
    if (unknown.length > 0) warnings.push(`${peer} does not list ${some(unknown)}, whose bans it does not get`);
    if (stale.length > 0) warnings.push(`${peer} still lists ${some(stale)}, which the fleet has removed`);
  }
  return warnings;
}

/** Nothing for a member. */
export function whyOut(signatory: Signatory): string | undefined {
  const { self } = signatory.context;
  const { roster, fleet } = signatory.records;
  if (roster.members.has(self)) return undefined;
  const removal = roster.removed.get(self);
  if (removal) {
    const by = removal.by === fleet ? 'the holder of the root key' : nameOf(signatory, removal.by);
    const advice = '"reaction leave" forgets the fleet, and it can join again only with a new key';
    return `This node was removed from the fleet by ${by}, and now protects only itself: ${advice}`;
  }
  const reason = roster.voided.get(self)?.reason;
  // A revoked admin's later records are dropped, so the admit that would say who signed it is gone.
  const isAnyRevoked = [...roster.removed.values()].some(({ revoked }) => revoked);
  const unrecorded = `no record admits its key${isAnyRevoked ? ', probably because the admin that let it in was revoked' : ''}`;
  const cause = roster.lapsed.has(self)
    ? "its lease ran out, because no admin was in reach to renew it or this node's clock is wrong"
    : ((reason && VOID[reason]) ?? unrecorded);
  return `This node is no longer a member of the fleet: ${cause}. It may join again with a token`;
}

function usedTwice({ records }: Signatory): string[] {
  const names = [...records.roster.voided.values()].flatMap((it) => (it.reason === 'token_used_twice' ? it.name : []));
  if (names.length === 0) return [];
  const cause = "A single-use token admitted two nodes, as can happen when an admin's state is restored from a backup";
  return [`${cause}. Let ${some(names)} join again, or remove them`];
}

function some(names: readonly string[]): string {
  return names.slice(0, NAMED).join(', ') + (names.length > NAMED ? ` and ${names.length - NAMED} more` : '');
}
