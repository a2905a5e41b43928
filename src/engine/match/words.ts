/** Compares text four bytes at a time. V8 checks the bounds of every read, so a word costs no more than a byte. */

export const WORD = 4;

const NO_VIEW: DataView = new DataView(new ArrayBuffer(0));
let viewed: Uint8Array | undefined;
let view = NO_VIEW;

/** A block's lines are searched one after the other, so the last view is nearly always the one that is wanted. */
export function viewOf(bytes: Uint8Array): DataView {
  if (bytes !== viewed) {
    viewed = bytes;
    view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
  return view;
}

/** Lets go of the last block, which a quiet log would otherwise keep in memory for days. */
export function releaseView(): void {
  viewed = undefined;
  view = NO_VIEW;
}

/**
 * A text as `wordsAt` wants it: three numbers for each word, which are its offset, the bits that are set in the subject
 * before it is compared, and its value. The last word may overlap the one before. Empty if the text is under a word long.
 */
export function wordsOf(text: Uint8Array, foldBits: Uint8Array): Int32Array {
  const wordOf = (bytes: Uint8Array, at: number): number =>
    bytes.subarray(at, at + WORD).reduceRight((word, byte) => (word << 8) | byte, 0);
  const words: number[] = [];
  for (let next = 0; next < text.length && text.length >= WORD; next += WORD) {
    const at = Math.min(next, text.length - WORD);
    words.push(at, wordOf(foldBits, at), wordOf(text, at));
  }
  return Int32Array.from(words);
}

/** Whether the text stands at `at`. There must be room for it. */
export function wordsAt(words: Int32Array, subject: DataView, at: number): boolean {
  for (let index = 0; index < words.length; index += 3) {
    const word = subject.getInt32(at + (words[index] as number), true);
    if ((word | (words[index + 1] as number)) !== words[index + 2]) return false;
  }
  return true;
}

/** The first place from `from` to `last` where the text's first word stands, or else a place after `last`. */
export function seekForwards(words: Int32Array, subject: DataView, from: number, last: number): number {
  const fold = words[1] as number;
  const word = words[2] as number;
  let at = from;
  while (at <= last && (subject.getInt32(at, true) | fold) !== word) at++;
  return at;
}

/** The last place from `from` back to `first` where the text's first word stands, or else a place before `first`. */
export function seekBackwards(words: Int32Array, subject: DataView, from: number, first: number): number {
  const fold = words[1] as number;
  const word = words[2] as number;
  let at = from;
  while (at >= first && (subject.getInt32(at, true) | fold) !== word) at--;
  return at;
}
