import { FORMAT } from '../limits.ts';

const HEADER_BYTES = 4;

/** A frame is its length, as four bytes in network order, and then its bytes. */
export function frame(payload: Uint8Array): Uint8Array {
  const framed = Buffer.allocUnsafe(HEADER_BYTES + payload.length);
  framed.writeUInt32BE(payload.length);
  framed.set(payload, HEADER_BYTES);
  return framed;
}

/** Cuts a stream of bytes back into frames. */
export class FrameReader {
  readonly #header = Buffer.alloc(HEADER_BYTES);
  /** The header or the payload, whichever is being filled. */
  #target: Uint8Array = this.#header;
  #filled = 0;

  /** Throws on a frame that is too large. */
  *push(chunk: Uint8Array): Generator<Uint8Array> {
    for (let at = 0; at < chunk.length || this.#filled === this.#target.length; ) {
      const part = chunk.subarray(at, at + this.#target.length - this.#filled);
      this.#target.set(part, this.#filled);
      this.#filled += part.length;
      at += part.length;
      if (this.#filled < this.#target.length) return;
      const complete = this.#target;
      this.#filled = 0;
      this.#target = complete === this.#header ? this.#payload() : this.#header;
      if (complete !== this.#header) yield complete;
    }
  }

  #payload(): Uint8Array {
    const length = this.#header.readUInt32BE();
    if (length > FORMAT.frameBytes) throw new Error(`a frame of ${length} bytes is too large`);
    return new Uint8Array(length);
  }
}
