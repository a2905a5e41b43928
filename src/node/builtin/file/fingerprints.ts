import { FINGERPRINT_BYTES, PASSING_LINES, RECENT_LINES } from './limits.ts';

const NEWLINE = 0x0a;
const FNV_START = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/** With fewer digits than an address and a port have, equal digits say nothing about two lines. */
const MIN_DIGITS = 6;

/** Enough of one line that was read to know it again in a rewritten log. */
export interface Fingerprint {
  /** The offset after its newline. */
  end: number;
  length: number;
  text: number;
  /** A hash of its digits alone, such as its time and address, which an edit of its words leaves alone. 0 if few. */
  digits: number;
}

/** `start` and `end` are in `block`, which begins at `offset` in its file. */
export function fingerprintOf(block: Buffer, start: number, end: number, offset: number): Fingerprint {
  let text = FNV_START;
  let digits = FNV_START;
  let count = 0;
  for (let at = start; at < end; at++) {
    if (at === start + FINGERPRINT_BYTES) at = Math.max(at, end - FINGERPRINT_BYTES);
    const byte = block[at] as number;
    text = Math.imul(text ^ byte, FNV_PRIME);
    if (byte < 0x30 || byte > 0x39) continue;
    digits = Math.imul(digits ^ byte, FNV_PRIME);
    count++;
  }
  return { end: offset + end, length: end - start, text: text >>> 2, digits: count < MIN_DIGITS ? 0 : digits >>> 2 };
}

/** Adds a block of whole lines, which begins at `offset`, to a file's fingerprints. Only a few lines are looked at. */
export function withLines(known: readonly Fingerprint[], block: Buffer, offset: number, behind = false): Fingerprint[] {
  const added: Fingerprint[] = [];
  // If the reader is a whole block `behind`, the next one is about to replace these.
  const most = behind ? PASSING_LINES : Number.POSITIVE_INFINITY;
  for (let end = block.length; end > 0 && added.length < most; ) {
    const start = end < 2 ? 0 : block.lastIndexOf(NEWLINE, end - 2) + 1;
    added.push(fingerprintOf(block, start, end, offset));
    if (added.length < RECENT_LINES || start === 0) end = start;
    else end = block.indexOf(NEWLINE, Math.max(0, 2 * start - block.length - 1)) + 1;
  }
  const all = [...known, ...added.reverse()];
  const scales = all.map(({ end }) => Math.floor(Math.log2(offset + block.length - end)));
  return all.filter((_, at) => at === 0 || at >= all.length - RECENT_LINES || scales[at] !== scales[at - 1]);
}

export function formatFingerprints(fingerprints: readonly Fingerprint[]): string {
  const bytes = Buffer.allocUnsafe(18 * fingerprints.length);
  for (const [index, { end, length, text, digits }] of fingerprints.entries()) {
    bytes.writeUIntBE(end, 18 * index, 6);
    bytes.writeUInt32BE(length, 18 * index + 6);
    bytes.writeUInt32BE(text, 18 * index + 10);
    bytes.writeUInt32BE(digits, 18 * index + 14);
  }
  return bytes.toString('base64');
}

export function parseFingerprints(stored: unknown): Fingerprint[] {
  const bytes = Buffer.from(typeof stored === 'string' ? stored : '', 'base64');
  return Array.from({ length: Math.floor(bytes.length / 18) }, (_, index) => ({
    end: bytes.readUIntBE(18 * index, 6),
    length: bytes.readUInt32BE(18 * index + 6),
    text: bytes.readUInt32BE(18 * index + 10),
    digits: bytes.readUInt32BE(18 * index + 14),
  }));
}
