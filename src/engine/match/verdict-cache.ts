import { CACHED_VERDICTS, MAX_CACHED_VALUE_BYTES } from './limits.ts';
import type { Verdict } from './results.ts';

interface Entry {
  text: string;
  verdict: Verdict;
}

function spells(text: string, bytes: Buffer, start: number, end: number): boolean {
  if (text.length !== end - start) return false;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code !== bytes[start + index] || code >= 0x80) return false;
  }
  return true;
}

/**
 * The verdicts on recently captured values. An offender comes back line after line, and then costs no decoding, no
 * parsing and no new string. A value simply replaces whichever shares its slot.
 */
export class VerdictCache {
  private entries: (Entry | undefined)[] | undefined;

  constructor(private readonly judge: (text: string) => Verdict) {}

  clear(): void {
    this.entries = undefined;
  }

  get(bytes: Buffer, start: number, end: number): Verdict {
    if (end - start > MAX_CACHED_VALUE_BYTES) return this.judge(bytes.toString('utf8', start, end));
    let hash = 0;
    for (let at = start; at < end; at++) hash = (hash * 31 + (bytes[at] as number)) | 0;
    const slot = hash & (CACHED_VERDICTS - 1);
    this.entries ??= new Array(CACHED_VERDICTS);
    const entry = this.entries[slot];
    if (entry && spells(entry.text, bytes, start, end)) return entry.verdict;
    const text = bytes.toString('utf8', start, end);
    const verdict = this.judge(text);
    this.entries[slot] = { text, verdict };
    return verdict;
  }
}
