import { isUtf8 } from 'node:buffer';
import { refuse } from '../problem.ts';

/** The text of a file in UTF-8 or UTF-16, without its byte-order mark and with `\n` between lines. */
export function decode(bytes: Buffer, file: string): string {
  const encoding = detect(bytes);
  if (encoding === 'utf-32') refuse(file, 'this file is in UTF-32: save it as UTF-8');
  const text = (encoding === 'utf-8' ? decodeUtf8(bytes, file) : decodeUtf16(bytes, encoding, file))
    .replace(/^\ufeff+/, '')
    .replace(/\r\r?\n|\r/g, '\n');
  const nul = text.indexOf('\0');
  if (nul >= 0) refuse(`${file}:${lineAt(text, nul)}`, 'this line holds a NUL byte: the file is damaged, or not text');
  return text;
}

/** Without a byte-order mark, the zero bytes around a first ASCII character tell the width and the order. */
export function detect(bytes: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32' {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe0000|0000feff|(?!00)..000000|000000(?!00)..)/.test(start)) return 'utf-32';
  if (/^(fffe|(?!00)..00)/.test(start)) return 'utf-16le';
  return /^(feff|00(?!00)..)/.test(start) ? 'utf-16be' : 'utf-8';
}

function decodeUtf8(bytes: Buffer, file: string): string {
  if (isUtf8(bytes)) return bytes.toString();
  const lines = bytes.toString('latin1').split(/\r\n?|\n/);
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  return refuse(
    `${file}:${line}`,
    'this line is not UTF-8, and its encoding (perhaps Latin-1 or Windows-1252) cannot be told: save the file as UTF-8',
  );
}

function decodeUtf16(bytes: Buffer, encoding: 'utf-16le' | 'utf-16be', file: string): string {
  const damaged = 'this file starts as UTF-16 but does not go on so: save it as UTF-8';
  if (bytes.length % 2 !== 0) refuse(file, damaged);
  const text = (encoding === 'utf-16le' ? bytes : Buffer.from(bytes).swap16()).toString('utf16le');
  return /\p{Surrogate}/u.test(text) ? refuse(file, damaged) : text;
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}
