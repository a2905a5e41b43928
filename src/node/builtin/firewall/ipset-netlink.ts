import { MAX_DATAGRAM_ENTRIES } from './limits.ts';
import type { Fingerprint, Netlink } from './netlink.ts';
import { ACKNOWLEDGE, attributeOf, Datagram, DUMP } from './netlink-message.ts';

/** The messages of linux/netfilter/ipset/ip_set.h. */

const IPSET = 6;
/** The oldest version of the protocol, which every kernel takes. */
const PROTOCOL = 6;
const MESSAGE = { list: 7, add: 9, del: 10, test: 11 };
const ATTRIBUTE = { protocol: 1, set: 2, flags: 6, data: 7 };
const DATA = { address: 1, prefix: 3, timeout: 6, entries: 24, references: 25 };
const ADDRESS = { 4: 1, 6: 2 };
const HEADER_ONLY = 4;

/** As in the input of `ipset -exist restore`. */
export interface EntryCommand {
  verb: 'add' | 'del' | 'test';
  set: string;
  entry: string;
  seconds?: number;
}

export function textOf({ verb, set, entry, seconds }: EntryCommand): string {
  return `${verb} ${set} ${entry}${seconds === undefined ? '' : ` timeout ${seconds}`}`;
}

/**
 * Holds how many rules name each of `sets`, and how many entries each of `counted` has. It throws if one of them is missing or a
 * test fails.
 */
export function fingerprintOf(netlink: Netlink, sets: string[], counted: string[], tests: EntryCommand[]): Fingerprint {
  const questions = tests.flatMap((test) => [...datagramsOf([test])]);
  const counts = [
    ...sets.map((set) => counter(netlink, set, DATA.references)),
    ...counted.map((set) => counter(netlink, set, DATA.entries)),
  ];
  return () => {
    for (const question of questions) netlink.ask(question);
    return counts.map((count) => count()).join();
  };
}

/** Reads one number of a set's header. */
function counter(netlink: Netlink, set: string, field: number): () => number {
  const datagram = new Datagram();
  addMessage(datagram, MESSAGE.list, DUMP, set, () => datagram.number(ATTRIBUTE.flags, 4, HEADER_ONLY));
  const question = datagram.bytes;
  return () => {
    const answer = Buffer.from(netlink.ask(question), 'latin1');
    const count = attributeOf(attributeOf(answer, ATTRIBUTE.data), field);
    if (!count) throw new Error(`the header of ${set} lacks field ${field}`);
    return count.readUInt32BE();
  };
}

export function* datagramsOf(commands: EntryCommand[]): Generator<Buffer> {
  for (let start = 0; start < commands.length; start += MAX_DATAGRAM_ENTRIES) {
    const datagram = new Datagram();
    const part = commands.slice(start, start + MAX_DATAGRAM_ENTRIES);
    for (const command of part) addCommand(datagram, command, command === part.at(-1) ? ACKNOWLEDGE : 0);
    yield datagram.bytes;
  }
}

function addCommand(datagram: Datagram, { verb, set, entry, seconds }: EntryCommand, flags: number): void {
  const [address = '', prefix] = entry.split('/');
  const family = address.includes(':') ? 6 : 4;
  addMessage(datagram, MESSAGE[verb], flags, set, () =>
    datagram.nested(ATTRIBUTE.data, () => {
      datagram.nested(DATA.address, () => datagram.address(ADDRESS[family], family, address));
      if (prefix) datagram.number(DATA.prefix, 1, Number(prefix));
      if (seconds !== undefined) datagram.number(DATA.timeout, 4, seconds);
    }),
  );
}

function addMessage(datagram: Datagram, message: number, flags: number, set: string, fill: () => void): void {
  datagram.message({ type: (IPSET << 8) | message, flags }, () => {
    datagram.number(ATTRIBUTE.protocol, 1, PROTOCOL);
    datagram.text(ATTRIBUTE.set, set);
    fill();
  });
}
