/** A gram is up to four bytes of text as one number, with ASCII case folded away. */
import { Buffer } from 'node:buffer';

/** Setting this bit folds case. It also merges some other bytes, which only makes a few more candidates. */
export const FOLD = 0x20;

export const HASH_BITS = 15;

/** Multiplying by this also shifts out whatever was read beyond a gram's `width`. */
export const multiplierFor = (width: number): number => 0x9e3779b1 << (32 - 8 * width);

export const hashGram = (gram: number, width: number): number =>
  Math.imul(gram, multiplierFor(width)) >>> (32 - HASH_BITS);

export function foldBytes(source: string | Uint8Array): Buffer {
  const bytes = Buffer.from(source);
  for (let at = 0; at < bytes.length; at++) bytes[at] = (bytes[at] as number) | FOLD;
  return bytes;
}

export function gramAt(bytes: Uint8Array, at: number, width: number): number {
  let gram = 0;
  for (let index = 0; index < width; index++) gram |= ((bytes[at + index] as number) | FOLD) << (8 * index);
  return gram;
}

/**
 * How a search samples the text: it reads a gram of `width` bytes every `stride` bytes. It can then find any literal
 * of `width + stride - 1` bytes, whose `stride` consecutive grams it keeps in a table.
 */
export interface Shape {
  width: number;
  stride: number;
}
