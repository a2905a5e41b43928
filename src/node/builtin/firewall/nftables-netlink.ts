import { step, WIDTH } from '../../plugin-api/ranges.ts';
import type { KernelSet, Sample, SetChanges } from './backend.ts';
import { MAX_DATAGRAM_ENTRIES } from './limits.ts';
import type { Fingerprint, Netlink } from './netlink.ts';
import { ACKNOWLEDGE, CREATE, Datagram, DUMP, type Header } from './netlink-message.ts';

/** The messages of linux/netfilter/nf_tables.h. `table` is `inet` and a name, as nft writes it. */

const NFTABLES = 10;
const INET = 1;
const MESSAGE = {
  getTable: 1,
  getChain: 4,
  getRule: 7,
  newElements: 12,
  getElements: 13,
  deleteElements: 14,
  getGeneration: 16,
};
const ATTRIBUTE = { table: 1, chain: 3, set: 2, elements: 3, element: 1, key: 1, value: 1, flags: 3, timeout: 4 };
const INTERVAL_END = 1;
const BATCH_BEGIN = { type: 16, resource: NFTABLES };
const BATCH_END = { type: 17, resource: NFTABLES };

const GENERATION = new Datagram().message(header(MESSAGE.getGeneration, 0)).bytes;

/**
 * Holds the table's flags, each chain's policy, every rule and all their handles, and throws if a sample is missing.
 *
 * The kernel counts every change to any table. While that count stands, the answer is known. It is read twice for each
 * count, since the kernel counts a change a moment before it shows.
 */
export function fingerprintOf(netlink: Netlink, table: string, chains: string[], samples: Sample[]): Fingerprint {
  let last = { generation: '', answer: '', steady: false };
  return () => {
    const generation = netlink.ask(GENERATION);
    const steady = generation === last.generation;
    if (steady && last.steady) return last.answer;
    for (const sample of samples) netlink.ask(sampleQuestion(table, sample));
    const answers = outlineQuestions(table, chains).map((question) => netlink.ask(question));
    last = { generation, answer: answers.join(), steady };
    return last.answer;
  };
}

function outlineQuestions(table: string, chains: string[]): Buffer[] {
  const question = (message: number, flags: number, chain?: string) => {
    const datagram = new Datagram();
    return datagram.message(header(message, flags), () => {
      datagram.text(ATTRIBUTE.table, nameOf(table));
      if (chain) datagram.text(ATTRIBUTE.chain, chain);
    }).bytes;
  };
  return [
    question(MESSAGE.getTable, 0),
    ...chains.map((chain) => question(MESSAGE.getChain, 0, chain)),
    question(MESSAGE.getRule, DUMP),
  ];
}

function sampleQuestion(table: string, { set, entry }: Sample): Buffer {
  const place = { table, name: set, family: entry.includes(':') ? 6 : 4 } as const;
  return addElements(new Datagram(), header(MESSAGE.getElements, 0), place, [entry]).bytes;
}

/** The transactions that make these changes. No entry is missing between two of them. */
export function* transactions(table: string, set: KernelSet, changes: SetChanges): Generator<Buffer> {
  const place = { table, name: set.name, family: set.family };
  const transaction = (entries: string[], clear: boolean, add: boolean, seconds?: number[]) => {
    const datagram = new Datagram().message(BATCH_BEGIN);
    if (clear) {
      addElements(datagram, header(MESSAGE.newElements, CREATE), place, entries);
      addElements(datagram, header(MESSAGE.deleteElements, add ? 0 : ACKNOWLEDGE), place, entries);
    }
    if (add) addElements(datagram, header(MESSAGE.newElements, CREATE | ACKNOWLEDGE), place, entries, seconds);
    return datagram.message(BATCH_END).bytes;
  };
  const part = <T>(all: T[], start: number) => all.slice(start, start + MAX_DATAGRAM_ENTRIES);
  const { add, seconds, fresh } = changes;
  // As with nft, an element is added before it is deleted, and deleted before its timeout is renewed.
  for (let start = 0; start < add.length; start += MAX_DATAGRAM_ENTRIES) {
    yield transaction(part(add, start), seconds !== undefined && !fresh, true, seconds && part(seconds, start));
  }
  for (let start = 0; start < changes.delete.length; start += MAX_DATAGRAM_ENTRIES) {
    yield transaction(part(changes.delete, start), true, false);
  }
}

type Place = Pick<KernelSet, 'name' | 'family'> & { table: string };

/**
 * The transactions that fill an interval set, each of at most so many bytes. A range is two elements: its first
 * address, and the one after its last.
 */
export function* rangeTransactions(place: Place, ranges: Uint32Array, bytes: number): Generator<Buffer> {
  const width = WIDTH[`ipv${place.family}`];
  const perMessage = 2 * width * MAX_DATAGRAM_ENTRIES;
  const perTransaction = perMessage * Math.floor(bytes / ((33 + 8 * width) * MAX_DATAGRAM_ENTRIES));
  for (let start = 0; start < ranges.length; start += perTransaction) {
    const datagram = new Datagram().message(BATCH_BEGIN);
    const end = Math.min(ranges.length, start + perTransaction);
    for (let at = start; at < end; at += perMessage) {
      const head = header(MESSAGE.newElements, at + perMessage < end ? CREATE : CREATE | ACKNOWLEDGE);
      addMessage(datagram, head, place, () => addRanges(datagram, ranges.subarray(at, at + perMessage), width));
    }
    yield datagram.message(BATCH_END).bytes;
  }
}

function addRanges(datagram: Datagram, ranges: Uint32Array, width: number): void {
  const address = new Uint32Array(width);
  const key = () => datagram.words(ATTRIBUTE.value, address);
  const opening = () => datagram.nested(ATTRIBUTE.key, key);
  const closing = () => {
    opening();
    datagram.number(ATTRIBUTE.flags, 4, INTERVAL_END);
  };
  for (let at = 0, isLast = false; at < ranges.length; at += width, isLast = !isLast) {
    for (let word = 0; word < width; word++) address[word] = ranges[at + word] as number;
    // A range that reaches the highest address stays open.
    if (!isLast || step(address, 0, width, 1)) datagram.nested(ATTRIBUTE.element, isLast ? closing : opening);
  }
}

function addElements(datagram: Datagram, head: Header, place: Place, entries: string[], seconds?: number[]): Datagram {
  let index = 0;
  const key = () => datagram.address(ATTRIBUTE.value, place.family, entries[index] as string);
  const element = () => {
    datagram.nested(ATTRIBUTE.key, key);
    if (seconds) datagram.number(ATTRIBUTE.timeout, 8, 1000 * (seconds[index] ?? 1));
  };
  return addMessage(datagram, head, place, () => {
    for (; index < entries.length; index++) datagram.nested(ATTRIBUTE.element, element);
  });
}

function addMessage(datagram: Datagram, head: Header, place: Place, fill: () => void): Datagram {
  return datagram.message(head, () => {
    datagram.text(ATTRIBUTE.table, nameOf(place.table));
    datagram.text(ATTRIBUTE.set, place.name);
    datagram.nested(ATTRIBUTE.elements, fill);
  });
}

function header(message: number, flags: number): Header {
  return { type: (NFTABLES << 8) | message, flags, family: INET };
}

function nameOf(table: string): string {
  return table.slice('inet '.length);
}
