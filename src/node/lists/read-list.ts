import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { ListConfig } from '../config/config.ts';
import { inMiB } from '../config/limits.ts';
import { detect } from '../config/sources/encoding.ts';
import { messageOf } from '../log/escape.ts';
import type { AddressRanges } from '../plugin-api/api.ts';
import { countRanges } from '../plugin-api/ranges.ts';
import { Entries } from './entries.ts';
import { JsonList } from './json-list.ts';
import { limits } from './limits.ts';
import { TextList } from './text-list.ts';

/** What one file or reply holds. */
export interface Contents {
  ranges: AddressRanges;
  /** How many were read. Those that overlap or touch make one range. */
  entries: number;
  /** What was passed over. */
  warnings: string[];
}

/** People put these into JSON too, where no string can hold a line break. */
const COMMENT_LINES = /^[ \t]*(?:#|\/\/).*/gm;

const PACKINGS = { 'a zip archive': '504b0304', xz: 'fd377a58', zstd: '28b52ffd', bzip2: '425a68' };

/** Reads a list in any of its shapes. Throws with why it is none, and never quotes it. An empty one is no error here. */
export async function readList(
  bytes: Buffer,
  { as, select }: Pick<ListConfig, 'as' | 'select'>,
  kind: 'url' | 'file',
): Promise<Contents> {
  const text = decode(await unpack(bytes));
  const start = text.slice(0, 4096).replace(COMMENT_LINES, '').trimStart();
  if (start.startsWith('<')) throw new Error('it is HTML or XML, and not a list');
  const entries = new Entries(as === 'block' && kind === 'url');
  if (/^(?:\{|\[(?![\da-f:.]+\]))/i.test(start)) {
    const list = new JsonList(entries, select);
    await readJson(text.replace(COMMENT_LINES, ''), list, entries);
    const choice = list.end();
    const advice = `it has addresses in ${choice}: choose among them with "select"`;
    // Whoever has an address among the proxies can have anybody banned.
    if (choice && as === 'proxy') throw new Error(advice);
    if (choice) entries.warnings.push(advice);
  } else {
    const list = new TextList(entries, select);
    await eachLine(text, (line, number) => list.read(line, number));
    list.end();
  }

  const { count, unreadable, tooWide, warnings } = entries;
  const passedOver = [
    ...unreadable.describe('unreadable entries'),
    ...tooWide.describe(`entries wider than a /${limits.widest.ipv4}, or an IPv6 /${limits.widest.ipv6}`),
  ];
  if (unreadable.count + tooWide.count > count) {
    throw new Error(`most of it is of no use (good entries: ${count}; ${passedOver.join('; ')})`);
  }
  const ranges = entries.ranges();
  return {
    ranges,
    entries: countRanges(ranges) > 0 ? count : 0,
    warnings: [...passedOver.map((what) => `passed over ${what}`), ...warnings],
  };
}

/** A reply may be gzipped twice: as a file, and for its way here. */
async function unpack(bytes: Buffer, layers = 2): Promise<Buffer> {
  const magic = bytes.toString('hex', 0, 4);
  const [packing] = Object.entries(PACKINGS).find(([, start]) => magic.startsWith(start)) ?? [];
  if (packing) throw new Error(`it is packed as ${packing}, and only gzip can be read`);
  if (!magic.startsWith('1f8b') || layers === 0) return bytes;
  const unpacked = await promisify(gunzip)(bytes, { maxOutputLength: limits.bytes }).catch(({ code }) => {
    throw new Error(
      code === 'ERR_BUFFER_TOO_LARGE' ? `it unpacks to over ${inMiB(limits.bytes)}` : 'its gzip is damaged',
    );
  });
  return unpack(unpacked, layers - 1);
}

/** Entries are ASCII, so a code page matters only to the comments. What is invisible, or cannot be decoded, is a space. */
function decode(bytes: Buffer): string {
  const encoding = detect(bytes);
  if (encoding === 'utf-32') throw new Error('it is in UTF-32: save it as UTF-8');
  const units = bytes.subarray(0, bytes.length & ~1);
  const text =
    encoding === 'utf-8'
      ? bytes.toString()
      : (encoding === 'utf-16le' ? units : Buffer.from(units).swap16()).toString('utf16le');
  // biome-ignore lint/suspicious/noControlCharactersInRegex: DOS ends a file with Ctrl-Z.
  return text.replace(/[\x1a\u00a0\u200b-\u200f\u2060\ufeff\ufffd]/g, ' ');
}

async function readJson(text: string, list: JsonList, entries: Entries): Promise<void> {
  // One object to a line, and more than one line.
  if (/^\s*\{.*\}[ \t]*[\r\n]\s*\{/.test(text.slice(0, limits.lineLength))) {
    return eachLine(text, (line, number) => {
      const value = line.length > limits.lineLength ? undefined : parseJson(line);
      if (value !== undefined) list.read(value, number);
      else if (line.trim() !== '') entries.unreadable.add(number);
    });
  }
  if (text.length > limits.jsonCharacters) throw new Error(`its JSON is over ${inMiB(limits.jsonCharacters)}`);
  list.read(parseDocument(text), 0);
}

/** The parser's own message may quote the text. */
function parseDocument(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const [, position] = /in JSON at position (\d+)/.exec(messageOf(error)) ?? [];
    const place = position ? `from character ${Number(position) + 1} on` : 'to its end';
    throw new Error(`it starts as JSON, but is not valid JSON ${place}`);
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** It pauses now and then, so that the streams are read meanwhile. */
async function eachLine(text: string, read: (line: string, number: number) => void): Promise<void> {
  const lineEnd = /\r{0,2}\n|\r/g;
  for (let start = 0, number = 1; start < text.length; number++) {
    const end = lineEnd.exec(text);
    read(text.slice(start, end?.index), number);
    start = end ? lineEnd.lastIndex : text.length;
    if (number % limits.linesAtOnce === 0) await nextTurn();
  }
}
