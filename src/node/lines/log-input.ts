/** A log that the user names to a command. */
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';

const otherCompressions = { xz: 'fd377a58', zstd: '28b52ffd', bzip2: '425a6839' };

/** The text of a plain or gzipped log. `progress` is told of the bytes as they are on disk. */
export async function unpacked(raw: Readable, progress = (_bytes: number): void => {}): Promise<AsyncIterable<Buffer>> {
  await new Promise((resolve, reject) => raw.once('readable', resolve).once('error', reject));
  const head: Buffer | null = raw.read();
  if (head) raw.unshift(head);
  const magic = head?.toString('hex', 0, 4) ?? '';
  const other = Object.entries(otherCompressions).find(([, start]) => start === magic);
  if (other) throw new Error(`it is compressed with ${other[0]}; unpack it first, or pipe it in and name "-"`);
  const counted = async function* (source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of source) {
      progress(chunk.length);
      yield chunk;
    }
  };
  if (!magic.startsWith('1f8b')) return counted(raw);
  // An error destroys the last stream, and so reaches whoever reads it. One that comes sooner must not end the process.
  return pipeline(counted(raw), createGunzip({ chunkSize: 256 * 1024 }), () => {}).on('error', () => {});
}

/** Throws if a log's first block shows that it would be read as one long line, in which no offender is found. */
export function refuseCrAlone(block: Buffer): void {
  if (!block.includes(0x0a) && block.subarray(0, -1).includes(0x0d)) {
    throw new Error("its lines end in CR alone; convert them with tr '\\r' '\\n'");
  }
}
