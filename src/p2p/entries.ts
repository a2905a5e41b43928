/**
 * An entry is what an administrator tells the fleet: a manual ban, or an allow entry. Its id tells its kind. Both
 * prefixes begin like a pardon's, because that is the one record that version 0.1.0 stores and relays without ever
 * taking it for a ban.
 */

export const PARDON_PREFIX = 'pardon:';
export const MANUAL_PREFIX = `${PARDON_PREFIX}ban:`;
export const ALLOW_PREFIX = `${PARDON_PREFIX}allow:`;

/** The end of an entry that lasts for good: the last day whose year has four digits. */
export const FOR_GOOD = Date.UTC(9999, 11, 31);

export function isManualBan(id: string): boolean {
  return id.startsWith(MANUAL_PREFIX);
}

export function isAllowEntry(id: string): boolean {
  return id.startsWith(ALLOW_PREFIX);
}

export function isEntry(id: string): boolean {
  return isManualBan(id) || isAllowEntry(id);
}

/** How a probe names an entry. An extension keeps the id, so the end is part of it. */
export function versionOf({ id, end }: { id: string; end: number }): string {
  return `${id} ${end}`;
}
