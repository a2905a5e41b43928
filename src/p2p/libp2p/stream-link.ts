import type { Connection, Stream } from '@libp2p/interface';
import { LINKS } from '../limits.ts';
import type { Link } from '../transport.ts';
import { FrameReader, frame } from './frames.ts';

export interface StreamLinkEvents {
  received(frame: Uint8Array): void;
  /** The link has failed or should close. It may be called more than once. */
  ending(): void;
}

/** A link on one libp2p stream. */
export class StreamLink implements Link {
  readonly peer: string;
  readonly address: string;
  readonly outbound: boolean;
  readonly connection: Connection;
  readonly #stream: Stream;
  readonly #events: StreamLinkEvents;
  #open = true;

  constructor(connection: Connection, stream: Stream, events: StreamLinkEvents) {
    this.peer = connection.remotePeer.toString();
    this.address = (connection.remoteAddr.getComponents()[0]?.value ?? '').replace(/^::ffff:(?=\d+\.)/, '');
    this.outbound = connection.direction === 'outbound';
    this.connection = connection;
    this.#stream = stream;
    this.#events = events;
    stream.maxWriteBufferLength = LINKS.writeBufferBytes;
  }

  /** Begins to deliver frames. */
  listen(): void {
    const reader = new FrameReader();
    this.#stream.addEventListener('message', ({ data }) => {
      try {
        for (const payload of reader.push(data.subarray())) if (this.#open) this.#events.received(payload);
      } catch {
        this.close();
      }
    });
    for (const event of ['close', 'remoteCloseWrite'] as const)
      this.#stream.addEventListener(event, () => this.close());
    this.connection.addEventListener('close', () => this.close());
    if (this.#stream.status !== 'open') this.close();
  }

  send(payload: Uint8Array): void {
    if (!this.#open) return;
    try {
      this.#stream.send(frame(payload));
    } catch {
      this.close();
    }
  }

  close(): void {
    if (!this.#open) return;
    // Frames that came before the close may still be on their way to the listener.
    setImmediate(() => {
      this.#open = false;
      this.#events.ending();
    });
  }
}
