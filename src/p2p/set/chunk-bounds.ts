import { FORMAT } from '../limits.ts';

// Automerge's columns are run-length encoded and may be deflated, so a few signed bytes can claim a billion
// operations. This walks a chunk without expanding it, and throws unless all of it is small.

const MAGIC = [0x85, 0x6f, 0x4a, 0x83];
const CHECKSUM_BYTES = 4;
const HASH_BYTES = 32;
const CHUNK_TYPE = { document: 0, change: 1 };
const COLUMN = { group: 0, delta: 3, boolean: 4, string: 5, valueLength: 6, value: 7 };
const COLUMN_TYPE_MASK = 7;
const DEFLATED = 8;
const MOST_COLUMNS = 32;
const MOST_ROWS = FORMAT.documentPuts;
/** Far above any counter in a document of `MOST_ROWS` operations. */
const LARGEST_NUMBER = 1 << 20;

class Cursor {
  readonly #data: Uint8Array;
  #at = 0;

  constructor(data: Uint8Array) {
    this.#data = data;
  }

  get left(): number {
    return this.#data.length - this.#at;
  }

  take(length: number): Uint8Array {
    check(length <= this.left, 'is cut short');
    this.#at += length;
    return this.#data.subarray(this.#at - length, this.#at);
  }

  byte(): number {
    check(this.left > 0, 'is cut short');
    return this.#data[this.#at++] as number;
  }

  unsigned(most = LARGEST_NUMBER): number {
    return this.#leb128(false, most);
  }

  signed(most = LARGEST_NUMBER): number {
    return this.#leb128(true, most);
  }

  #leb128(signed: boolean, most: number): number {
    let value = 0;
    let scale = 1;
    let byte: number;
    do {
      check(scale < 2 ** 35, 'has a number that is too long');
      byte = this.byte();
      value += (byte & 0x7f) * scale;
      scale *= 0x80;
    } while (byte & 0x80);
    if (signed && byte & 0x40) value -= scale;
    check(Math.abs(value) <= most, 'has a number that is too large');
    return value;
  }
}

export function checkChangeChunk(chunk: Uint8Array): void {
  const cursor = contentOf(chunk, CHUNK_TYPE.change);
  cursor.take(cursor.unsigned(1) * HASH_BYTES); // dependencies
  skipActor(cursor);
  cursor.unsigned(); // sequence number
  cursor.unsigned(); // first operation
  cursor.signed(); // time
  cursor.unsigned(0); // length of the message
  for (let others = cursor.unsigned(1); others > 0; others--) skipActor(cursor);
  checkColumns(cursor, readLayout(cursor));
}

export function checkDocumentChunk(chunk: Uint8Array): void {
  const cursor = contentOf(chunk, CHUNK_TYPE.document);
  for (let actors = cursor.unsigned(1); actors > 0; actors--) skipActor(cursor);
  cursor.take(cursor.unsigned(1) * HASH_BYTES); // heads
  checkColumns(cursor, [...readLayout(cursor), ...readLayout(cursor)]);
}

function contentOf(chunk: Uint8Array, type: number): Cursor {
  const cursor = new Cursor(chunk);
  for (const byte of MAGIC) check(cursor.byte() === byte, 'has no magic number');
  cursor.take(CHECKSUM_BYTES);
  check(cursor.byte() === type, 'is compressed or of the wrong type');
  check(cursor.unsigned() === cursor.left, 'is not exactly one chunk');
  return cursor;
}

function skipActor(cursor: Cursor): void {
  cursor.take(cursor.unsigned(HASH_BYTES));
}

function readLayout(cursor: Cursor): { spec: number; length: number }[] {
  return Array.from({ length: cursor.unsigned(MOST_COLUMNS) }, () => ({
    spec: cursor.unsigned(),
    length: cursor.unsigned(),
  }));
}

function checkColumns(cursor: Cursor, layout: { spec: number; length: number }[]): void {
  for (const { spec, length } of layout) {
    check((spec & DEFLATED) === 0, 'has a compressed column');
    const column = new Cursor(cursor.take(length));
    const type = spec & COLUMN_TYPE_MASK;
    if (type === COLUMN.value) continue;
    let rows = 0;
    while (column.left > 0) {
      rows += type === COLUMN.boolean ? column.unsigned() : skipRun(column, type);
      check(rows <= MOST_ROWS, 'has too many operations');
    }
  }
}

/** A run is one value repeated, a stretch of nulls, or several values spelt out. Returns its number of rows. */
function skipRun(column: Cursor, type: number): number {
  const count = column.signed(MOST_ROWS);
  if (count === 0) return column.unsigned();
  for (let values = count > 0 ? 1 : -count; values > 0; values--) {
    if (type === COLUMN.string) column.take(column.unsigned(FORMAT.idBytes));
    else if (type === COLUMN.delta) column.signed();
    // One writer and no conflicts: nothing has more than one predecessor, successor or dependency.
    else if (type === COLUMN.group) column.unsigned(1);
    // The low four bits are the value's type.
    else if (type === COLUMN.valueLength) column.unsigned(FORMAT.recordBytes * 16 + 15);
    else column.unsigned();
  }
  return Math.abs(count);
}

function check(condition: boolean, fault: string): void {
  if (!condition) throw new Error(`the Automerge data ${fault}`);
}
