/** What each kind of state makes of the text at one position. The text is valid UTF-8. */
import { isWordByte } from './char-set.ts';
import type { State } from './program.ts';
import type { Assertion } from './tree.ts';

export const FAILED = -1;

/** The position after a `text` state, or `FAILED`. */
export function stepText(state: State, bytes: Uint8Array, at: number, end: number): number {
  const { bytes: wanted, foldBits } = state;
  const length = wanted.length;
  if (at + length > end) return FAILED;
  for (let index = 0; index < length; index++) {
    if (((bytes[at + index] as number) | (foldBits[index] as number)) !== wanted[index]) return FAILED;
  }
  return at + length;
}

/** The position after one character of the state's set, or `FAILED`. */
export function stepSet(state: State, bytes: Uint8Array, at: number, end: number): number {
  if (at >= end) return FAILED;
  const lead = bytes[at] as number;
  if (lead < 0x80) return state.ascii[lead] === 1 ? at + 1 : FAILED;
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  let code = lead & (0xff >> (length + 1));
  for (let index = 1; index < length; index++) code = (code << 6) | ((bytes[at + index] as number) & 0x3f);
  return state.set.has(code) ? at + length : FAILED;
}

export function holds(assertion: Assertion, bytes: Uint8Array, start: number, end: number, at: number): boolean {
  switch (assertion) {
    case 'textStart':
      return at === start;
    case 'textEnd':
      return at === end;
    case 'lineStart':
      return at === start || bytes[at - 1] === 0x0a;
    case 'lineEnd':
      return at === end || bytes[at] === 0x0a;
    default: {
      const behind = at > start && isWordByte(bytes[at - 1] as number);
      const ahead = at < end && isWordByte(bytes[at] as number);
      return (behind !== ahead) === (assertion === 'wordEdge');
    }
  }
}
