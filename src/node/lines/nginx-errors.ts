/**
 * nginx copies a URL's line breaks into its error log, so what follows one of its lines there may be a client's text, in
 * the format of any program. In a container that log is standard error, where Caddy and others write lines that count.
 */
import type { Buffer } from 'node:buffer';
import { EXHAUSTED } from '../../engine/match/prefilter/pass.ts';

const HASH = 0x23;

/** How many outputs are remembered. Each forged line comes right after a real one, which adds its output again. */
const MAX_OUTPUTS = 1024;

/** Whether a text is the start of what nginx logs about a connection, as in `… [error] 31#31: *7 open() "…`. */
export function isNginxError(text: string): boolean {
  return /^\d{4}\/\d\d\/\d\d [\d:]{8} \[[a-z]+\] \d+#\d+: \*\d/.test(text);
}

/** A place in the next line that may be one, also inside a wrapper. Other logs seldom have a `#`, so this is quick. */
export function nextNginxError(bytes: Buffer, from: number): number {
  for (let at = bytes.indexOf(HASH, from); at >= 0; at = bytes.indexOf(HASH, at + 1)) {
    let end = at + 1;
    while ((bytes[end] as number) >= 0x30 && (bytes[end] as number) <= 0x39) end++;
    if (bytes[end] === 0x3a && bytes[end + 1] === 0x20 && bytes[end + 2] === 0x2a) return at;
  }
  return EXHAUSTED;
}

/** The standard errors that have shown themselves to be nginx's. */
export class NginxOutputs {
  readonly #known = new Set<string>();

  /** Takes note of an output's line, and tells whether that output is nginx's. */
  see(output: string, { text, at }: { text: string; at: number }): boolean {
    if (!isNginxError(text) && !isNginxError(text.slice(at))) return this.#known.has(output);
    this.#known.delete(output);
    this.#known.add(output);
    if (this.#known.size > MAX_OUTPUTS) this.#known.delete(this.#known.values().next().value as string);
    return true;
  }
}
