import { encode } from 'cborg';
import type { SharedBan, SharedMatch } from '../contract.ts';
import { isAllowEntry, isEntry, isManualBan, PARDON_PREFIX } from '../entries.ts';
import { FORMAT } from '../limits.ts';
import { Refusal } from './refusal.ts';
import { decodeCbor, items, natural, text } from './shapes.ts';

// Records are lists rather than maps because there are so many. A later release may append items.

/** A pardon has a ban's record, so that it is stored, caught up on and deleted like one. Its id tells it apart. */
export function isPardon(id: string): boolean {
  return id.startsWith(PARDON_PREFIX) && !isEntry(id);
}

/** Whether a record shuts somebody out: it is the ban of a filter, or a manual one. */
export function isBan(id: string): boolean {
  return !id.startsWith(PARDON_PREFIX) || isManualBan(id);
}

export function encodeBan(ban: SharedBan): Uint8Array {
  checkBanId(ban.id);
  const numbers = [Math.floor(ban.time), Math.ceil(ban.end), ban.offence].map(natural);
  // With no filter and no values in a ban's places, an entry is a pardon of nobody to version 0.1.0.
  if (isEntry(ban.id)) {
    const texts = [ban.values.ip, ban.manual?.reason, ban.manual?.user].map((item) => item ?? '');
    return checkSize(encode(['', [], numbers[0], numbers[1], 0, false, ...texts]));
  }
  return checkSize(
    encode([ban.filter, Object.entries(ban.values).flat(), ...numbers, ...(ban.harmless ? [true] : [])]),
  );
}

export function decodeBan(id: string, record: Uint8Array): SharedBan {
  checkBanId(id);
  const [filter, values, time, end, offence, harmless, ...texts] = items(decodeCbor(checkSize(record)));
  const ban: SharedBan = {
    id,
    filter: text(filter),
    values: valuesOf(values),
    time: natural(time),
    end: natural(end),
    offence: natural(offence),
    ...(harmless === true && { harmless }),
  };
  return isEntry(id) ? asEntry(ban, texts) : ban;
}

/** Version 0.1.0 stores an entry whatever its last items are. To agree with it, a bad target is left to the listener. */
function asEntry({ id, time, end }: SharedBan, texts: readonly unknown[]): SharedBan {
  const [ip = '', reason = '', user] = texts.map((item) => (typeof item === 'string' ? item : ''));
  const filter = isAllowEntry(id) ? 'reaction.allow' : 'reaction.ban';
  return { id, filter, values: { ip }, time, end, offence: 1, manual: { reason, ...(user && { user }) } };
}

export function encodeMatch(match: SharedMatch): Uint8Array {
  return checkSize(encode([match.filter, Object.entries(match.values).flat(), natural(Math.floor(match.time))]));
}

export function decodeMatch(record: Uint8Array): SharedMatch {
  const [filter, values, time] = items(decodeCbor(checkSize(record)));
  return { filter: text(filter), values: valuesOf(values), time: natural(time) };
}

function valuesOf(value: unknown): Record<string, string> {
  const flat = items(value);
  const entries: [string, string][] = [];
  for (let at = 0; at < flat.length; at += 2) entries.push([text(flat[at]), text(flat[at + 1])]);
  return Object.fromEntries(entries);
}

function checkBanId(id: string): void {
  // Automerge hands a document over as an object, in which `__proto__` cannot be a key.
  if (id === '' || id === '__proto__' || Buffer.byteLength(id) > FORMAT.idBytes) {
    throw new Refusal('malformed', `a ban id must have 1 to ${FORMAT.idBytes} bytes`);
  }
}

function checkSize(record: Uint8Array): Uint8Array {
  if (record.length <= FORMAT.recordBytes) return record;
  throw new Refusal('malformed', `its values take ${record.length} bytes, and the limit is ${FORMAT.recordBytes}`);
}
