import type { PeerSettings, Standing } from '../contract.ts';
import type { Listed } from '../roster.ts';
import type { FleetRoster, Member } from './roster.ts';

export function standingOf(self: string, { members, lapsed, removed }: FleetRoster): Standing {
  if (members.has(self)) return 'member';
  if (removed.has(self)) return 'removed';
  return lapsed.has(self) ? 'lapsed' : 'void';
}

/**
 * Whom a node lists: the config's peers and the fleet's members. A config entry wins over an admit, and a removal over
 * both. A node that is no member has no links to the members. Unless it was removed, it lets their bans run out.
 */
export function effectiveRoster(
  self: string,
  configured: readonly PeerSettings[],
  fleet: FleetRoster,
  now: number,
): Listed[] {
  const standing = standingOf(self, fleet);
  const config = new Map(configured.map((peer) => [peer.id, peer]));
  const listed = new Map<string, Listed>(config);
  for (const member of fleet.members.values()) {
    const peer = config.get(member.id);
    if (standing === 'removed') listed.delete(member.id);
    else listed.set(member.id, { ...entryOf(member, peer), ...(standing !== 'member' && !peer && { former: true }) });
  }
  for (const member of fleet.lapsed.values()) {
    if (config.has(member.id) || standing === 'removed') continue;
    listed.set(member.id, { ...entryOf(member, undefined), ...(member.id !== self && { former: true }) });
  }
  for (const { id, bans, ...removal } of fleet.removed.values()) {
    const { name = id, trust } = config.get(id) ?? removal;
    if (id === self) listed.set(id, config.get(id) ?? { id, name: removal.name ?? 'self', trust: 'full' });
    else if (!bans || bans.until <= now || !trust || standing === 'removed') listed.delete(id);
    else {
      const group = removal.group !== id && { group: removal.group };
      listed.set(id, { id, name, trust, ...group, former: true, kept: new Set(bans.marks) });
    }
  }
  const own = fleet.voided.get(self);
  if (own && !listed.has(self)) listed.set(self, { id: self, name: own.name, trust: own.admit.trust });
  return [...listed.values()];
}

function entryOf({ id, name, address, trust, admin, lease, group }: Member, peer: PeerSettings | undefined): Listed {
  return {
    id,
    name: peer?.name ?? name,
    address: peer?.address ?? address,
    trust: peer?.trust ?? trust,
    admin,
    ...(group !== id && { group }),
    unproven: peer?.address === undefined,
    leased: lease !== undefined && !peer,
  };
}
