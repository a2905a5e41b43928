import type { Readable } from 'node:stream';
import { limits } from '../limits.ts';

/** Reads a token or a key. It stops beyond the length of any, so a wrong file or an endless pipe costs nothing. */
export async function readSecret(input: Readable): Promise<string> {
  let text = '';
  for await (const chunk of input.setEncoding('utf8')) {
    text += chunk;
    if (text.length > limits.tokenFile.bytes) break;
  }
  return text;
}
