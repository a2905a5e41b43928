import { MAX_LINE_BYTES } from '../../lines/line-buffer.ts';
import { type FileStat, type OpenFile, readAtOnce } from './file-access.ts';
import { type Fingerprint, formatFingerprints, parseFingerprints, withLines } from './fingerprints.ts';
import { GLANCE_BYTES, HEAD_BYTES, READ_BYTES, TAIL_BYTES } from './limits.ts';
import { type Bookmark, digest } from './position.ts';
import { ReadingLag } from './reading-lag.ts';

const NEWLINE = 0x0a;
const NOTHING: Buffer = Buffer.alloc(0);
const BOM = Buffer.from([0xef, 0xbb, 0xbf]);

const glanceBuffer = Buffer.allocUnsafeSlow(TAIL_BYTES + GLANCE_BYTES);

/** The room that `read` needs. */
export const BUFFER_BYTES = TAIL_BYTES + MAX_LINE_BYTES + 1;

/** What a read came to. A buffer holds whole lines, or none if only bytes of no use were passed over. */
export type ReadResult = Buffer | 'too long' | 'truncated' | 'end';

type Content = Pick<Bookmark, 'head' | 'tail' | 'lines'>;

/**
 * One open log, and how far it has been read.
 *
 * The offset only passes whole lines, so an unfinished one stays in the file and nothing is buffered. Each read takes
 * the bytes before the offset along: if they have changed, the file was truncated, whatever its size is by now.
 */
export class LogFile {
  readonly #handle: OpenFile;
  stat: FileStat;
  name: string;
  origin: string;
  modified: number;
  /** It no longer matches the stream's `path`. */
  rotated = false;
  /** It is what `copytruncate` or compression made of the log. */
  isCopy = false;
  /** Another file with its lines has taken its place. */
  rewritten = false;
  /** If it is a mount point: what was mounted there when it was opened. */
  mountSource: string | undefined;
  readonly lag = new ReadingLag();
  /** There may be something to read. */
  pending = true;
  /** When it last changed, on the monotonic clock. */
  lastChange = 0;
  /** Why it cannot be read as text. */
  problem: string | undefined;
  /** The last read went to the end of the file, so another would find nothing. */
  drained = false;
  #offset = 0;
  /** How many bytes after the offset `glance` has given. */
  #glanced = 0;
  #skipping = false;
  #head = NOTHING;
  #tail = NOTHING;
  #lines: readonly Fingerprint[] = [];
  #content: (() => Content) | undefined;
  /** The place before the last lines that were read. */
  #previous = { offset: 0, head: NOTHING, tail: NOTHING, lines: this.#lines };
  readonly #firstModified: number;

  private constructor(handle: OpenFile, stat: FileStat, name: string, origin: string) {
    this.#handle = handle;
    this.stat = stat;
    this.name = name;
    this.origin = origin;
    this.modified = this.#firstModified = stat.modified;
  }

  static async of(handle: OpenFile, name: string, origin: string): Promise<LogFile> {
    try {
      return new LogFile(handle, await handle.stat(), name, origin);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  get offset(): number {
    return this.#offset;
  }

  /** Whether it has been written to since it was opened. */
  get grew(): boolean {
    return this.stat.modified > this.#firstModified;
  }

  get descriptor(): number | undefined {
    return this.#handle.localDescriptor;
  }

  get bookmark(): Bookmark {
    return this.laterBookmark()();
  }

  /** The bookmark of this moment, for when it is needed. Most never are, and spelling one out takes a digest. */
  laterBookmark(): () => Bookmark {
    this.#content ??= contentOf(this.#head, this.#tail, this.#lines);
    const { name, origin, modified, rotated } = this;
    const [identity, offset, skipping, content] = [this.stat.identity, this.#offset, this.#skipping, this.#content];
    return () => ({ name, origin, identity, modified, rotated, offset, skipping, ...content() });
  }

  close(): Promise<void> {
    return this.#handle.close();
  }

  latestStat(): Promise<FileStat> {
    return this.#handle.stat();
  }

  /** Goes to a bookmark, if this file holds what had been read there. */
  async resume(bookmark: Bookmark): Promise<boolean> {
    const tail = await this.before(bookmark.offset);
    if (tail.length < Math.min(bookmark.offset, TAIL_BYTES)) return false;
    if (bookmark.tail !== '' && (digest(tail) !== bookmark.tail || !(await this.beginsLike(bookmark)))) return false;
    await this.#seek(bookmark.offset, tail);
    if (bookmark.lines) this.#lines = parseFingerprints(bookmark.lines);
    else this.#learn(await this.before(bookmark.offset, READ_BYTES), bookmark.offset);
    this.#skipping = bookmark.skipping;
    return true;
  }

  /** Goes to the end of the last whole line. */
  skipToEnd(): Promise<void> {
    return this.skipTo(this.stat.size);
  }

  /** Goes to the end of the last line that is whole within the first `size` bytes. */
  async skipTo(size: number): Promise<void> {
    const last = await this.before(size, READ_BYTES);
    const newline = last.lastIndexOf(NEWLINE);
    const endless = newline < 0 && size > READ_BYTES;
    const offset = endless ? size : Math.max(0, size - READ_BYTES) + newline + 1;
    await this.#seek(offset, await this.before(offset));
    this.#skipping = endless;
    this.#learn(last, size);
  }

  /** The bookmark that it will have when all that it holds now has been read. */
  async bookmarkAtEnd(): Promise<Bookmark> {
    const ahead = await LogFile.of({ ...this.#handle, close: async () => {} }, this.name, this.origin);
    if (ahead.stat.size <= this.#offset) return this.bookmark;
    await ahead.skipToEnd();
    return ahead.bookmark;
  }

  /** The whole lines in its first `size` bytes, without moving on. A very long line comes in part. */
  async *blocks(size: number): AsyncGenerator<{ block: Buffer; offset: number }> {
    const buffer = Buffer.allocUnsafeSlow(Math.min(READ_BYTES, Math.floor(size)));
    for (let offset = 0; offset < Math.floor(size); ) {
      const bytes = await this.#handle.read(buffer.subarray(0, Math.floor(size) - offset), offset);
      if (bytes.length === 0) return;
      const block = bytes.subarray(0, bytes.lastIndexOf(NEWLINE) + 1);
      yield { block, offset };
      offset += block.length || bytes.length;
    }
  }

  /** Of the lines that `read` gave last, only `kept`, the first part, stay read. */
  putBackAfter(kept: Buffer): void {
    ({ offset: this.#offset, head: this.#head, tail: this.#tail, lines: this.#lines } = this.#previous);
    this.#pass(Buffer.concat([this.#tail, kept]), kept);
  }

  rewind(): Promise<void> {
    this.#skipping = false;
    return this.#seek(0, NOTHING);
  }

  /** Whether it starts with the same bytes as the bookmarked file, as far as both go. */
  async beginsLike(bookmark: Bookmark): Promise<boolean> {
    const head = Buffer.from(bookmark.head, 'base64');
    const own = await this.before(head.length);
    return own.equals(head.subarray(0, own.length));
  }

  /** Whether all of this file is, going by its two ends, the first part of another. */
  async repeats(other: LogFile): Promise<boolean> {
    for (const end of [Math.min(HEAD_BYTES, this.stat.size), this.stat.size]) {
      if (!(await this.before(end)).equals(await other.before(end))) return false;
    }
    return true;
  }

  async truncated(): Promise<boolean> {
    return !(await this.before(this.#offset)).equals(this.#tail);
  }

  /**
   * The whole lines that have come since the last read or glance, without moving on. They are valid until the next
   * glance at any file. Undefined if there are none, or many, or anything else calls for a read.
   */
  glance(): Buffer | undefined {
    const { descriptor } = this;
    const known = this.#tail.length;
    if (descriptor === undefined || known === 0 || this.#skipping) return undefined;
    const bytes = readAtOnce(descriptor, glanceBuffer, this.#offset - known);
    const [start, end] = [known + this.#glanced, bytes.lastIndexOf(NEWLINE) + 1];
    if (end <= start || bytes.length === glanceBuffer.length || this.#tail.compare(bytes, 0, known) !== 0)
      return undefined;
    this.#glanced = end - known;
    return bytes.subarray(start, end);
  }

  /** The next lines, as a view of `buffer`. With `final`, a last line needs no newline. */
  async read(buffer: Buffer, final: boolean, length = READ_BYTES): Promise<ReadResult> {
    this.drained = false;
    this.#glanced = 0;
    const known = this.#tail.length;
    const [room, from] = [buffer.subarray(0, known + length), this.#offset - known];
    const descriptor = this.lag.caughtUp === undefined ? undefined : this.descriptor;
    const bytes = descriptor === undefined ? await this.#handle.read(room, from) : readAtOnce(descriptor, room, from);
    if (!bytes.subarray(0, known).equals(this.#tail)) return 'truncated';
    const fresh = bytes.subarray(known);
    if (this.#offset === 0) this.problem = whyNotText(fresh);
    if (fresh.length === 0 || this.problem) return 'end';

    if (this.#skipping) {
      const newline = fresh.indexOf(NEWLINE);
      this.#skipping = newline < 0;
      this.#advance(bytes, newline < 0 ? fresh.length : newline + 1);
      return NOTHING;
    }
    const filler = this.#fillerIn(fresh);
    if (filler > 0) {
      this.#advance(bytes, filler);
      return NOTHING;
    }

    const full = fresh.length === length;
    const end = final && !full ? fresh.length : fresh.lastIndexOf(NEWLINE) + 1;
    if (end > 0) {
      const lines = fresh.subarray(0, end);
      this.#pass(bytes, lines);
      this.drained = !full && descriptor !== undefined;
      return lines;
    }
    if (!full) return 'end';
    if (length <= MAX_LINE_BYTES) return this.read(buffer, final, MAX_LINE_BYTES + 1);
    this.#skipping = true;
    this.#advance(bytes, fresh.length);
    return 'too long';
  }

  /** A byte order mark, or the hole left by a writer that keeps its own offset after a truncation. */
  #fillerIn(fresh: Buffer): number {
    if (this.#offset === 0 && fresh.subarray(0, BOM.length).equals(BOM)) return BOM.length;
    let zeros = 0;
    while (fresh[zeros] === 0) zeros++;
    return zeros;
  }

  /** Moves on past whole lines. `bytes` holds the old tail, and then them. */
  #pass(bytes: Buffer, lines: Buffer): void {
    this.#previous = { offset: this.#offset, head: this.#head, tail: this.#tail, lines: this.#lines };
    const behind = this.stat.size - this.#offset - lines.length >= READ_BYTES;
    this.#lines = withLines(this.#lines, lines, this.#offset, behind);
    this.#advance(bytes, lines.length);
  }

  /** Takes fingerprints of the whole lines in the bytes before `end`. */
  #learn(bytes: Buffer, end: number): void {
    const start = end > bytes.length ? bytes.indexOf(NEWLINE) + 1 : 0;
    this.#lines = withLines([], bytes.subarray(start, bytes.lastIndexOf(NEWLINE) + 1), end - bytes.length + start);
    this.#content = undefined;
  }

  /** `bytes` begins with the old tail. */
  #advance(bytes: Buffer, count: number): void {
    const end = this.#tail.length + count;
    if (this.#offset < HEAD_BYTES) this.#head = copyOf(bytes.subarray(0, Math.min(end, HEAD_BYTES)));
    this.#tail = copyOf(bytes.subarray(Math.max(0, end - TAIL_BYTES), end));
    this.#offset += count;
    this.#content = undefined;
  }

  async #seek(offset: number, tail: Buffer): Promise<void> {
    this.#head = await this.before(Math.min(offset, HEAD_BYTES));
    this.#offset = offset;
    this.#glanced = 0;
    this.#tail = tail;
    this.#lines = [];
    this.#content = undefined;
    this.problem = whyNotText(this.#head);
  }

  /** The bytes before an offset. */
  before(end: number, most = TAIL_BYTES): Promise<Buffer> {
    const length = Math.min(end, most);
    return this.#handle.read(Buffer.alloc(length), end - length);
  }
}

function contentOf(head: Buffer, tail: Buffer, lines: readonly Fingerprint[]): () => Content {
  let content: Content | undefined;
  return () => (content ??= { head: head.toString('base64'), tail: digest(tail), lines: formatFingerprints(lines) });
}

/** Not from the shared pool, of which a long-lived piece would keep the whole alive. */
function copyOf(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}

function whyNotText(start: Buffer): string | undefined {
  const hex = start.toString('hex', 0, 8);
  if (/^(fffe|feff|((?!00)..00){4}|(00(?!00)..){4})/.test(hex)) return 'is UTF-16: have it written as UTF-8';
  if (/^(1f8b08|28b52ffd|fd377a585a)/.test(hex)) return 'is compressed: name the log that is being written';
  if (hex === '4c504b5348485248') return 'is a journal: read it with a stream of type journald';
  return undefined;
}
