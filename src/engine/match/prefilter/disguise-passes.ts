/** Passes for the lines in which a literal may stand in another spelling. */
import { Buffer } from 'node:buffer';
import { hexValue } from '../address.ts';
import { EXHAUSTED, NO_BYTES, type Pass } from './pass.ts';

/** Wakes targets on a character that equals an ASCII letter when case is ignored. */
export class StandInPass implements Pass {
  at = EXHAUSTED;
  private readonly needle: Buffer;
  private bytes: Buffer = NO_BYTES;

  constructor(
    character: string,
    private readonly targets: readonly number[],
  ) {
    this.needle = Buffer.from(character);
  }

  start(bytes: Buffer): void {
    this.bytes = bytes;
    this.seek(0);
  }

  wake(end: number, woken: Uint8Array): void {
    if (this.at > end) return;
    for (const target of this.targets) woken[target] = 1;
    this.seek(end);
  }

  private seek(from: number): void {
    const at = this.bytes.indexOf(this.needle, from);
    this.at = at < 0 ? EXHAUSTED : at;
  }
}

/** All that is not ASCII shares one row of the escape pass's table. */
const OTHER = 0x80;

const SHORT_ESCAPES = new Map(
  [...'"\\/bfnrt'].map((letter) => [letter.charCodeAt(0), JSON.parse(`"\\${letter}"`).charCodeAt(0)]),
);

/** Wakes struct filters on a JSON escape that stands for a character of one of their literals. */
export class EscapePass implements Pass {
  at = EXHAUSTED;
  private readonly targetsByCode = Array.from({ length: OTHER + 1 }, () => new Set<number>());
  private bytes: Buffer = NO_BYTES;

  watch(target: number, text: string): void {
    for (const character of text + text.toLowerCase() + text.toUpperCase()) {
      this.targetsByCode[Math.min(OTHER, character.charCodeAt(0))]?.add(target);
    }
  }

  start(bytes: Buffer): void {
    this.bytes = bytes;
    this.seek(0);
  }

  wake(end: number, woken: Uint8Array): void {
    for (; this.at <= end; this.seek(this.at + 2)) {
      for (const target of this.targetsAt(this.at) ?? []) woken[target] = 1;
    }
  }

  private seek(from: number): void {
    let at = this.bytes.indexOf(0x5c, from);
    while (at >= 0 && !this.targetsAt(at)?.size) at = this.bytes.indexOf(0x5c, at + 2);
    this.at = at < 0 ? EXHAUSTED : at;
  }

  private targetsAt(at: number): ReadonlySet<number> | undefined {
    const { bytes } = this;
    const letter = bytes[at + 1] ?? 0;
    if (letter !== 0x75) return this.targetsByCode[SHORT_ESCAPES.get(letter) ?? 0];
    let code = 0;
    for (let digit = 2; digit < 6; digit++) code = code * 16 + (hexValue(bytes[at + digit] ?? 0) & 15);
    return this.targetsByCode[Math.min(OTHER, code)];
  }
}
