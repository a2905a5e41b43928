import { once, setMaxListeners } from 'node:events';
import type { Connection, Stream } from '@libp2p/interface';
import { LINKS } from '../limits.ts';
import { LINK_PROTOCOL } from './host.ts';

function isOutboundGossip({ protocol, direction }: Stream): boolean {
  return direction === 'outbound' && protocol.startsWith('/meshsub/');
}

/** Gossipsub gives up a stream that has overflowed or failed, and says nothing. */
export function canGossip(connections: readonly Connection[]): boolean {
  const streams = connections.flatMap((connection) => connection.streams);
  return streams.some((stream) => isOutboundGossip(stream) && stream.writeStatus === 'writable');
}

/** Lets what was written go out, but does not wait long for a peer that has stopped reading. */
export async function hangUp(connections: readonly Connection[]): Promise<void> {
  const signal = AbortSignal.timeout(LINKS.stopMs);
  // Every stream of every peer waits on it, and Node takes more than ten listeners for a leak.
  setMaxListeners(0, signal);
  const close = (streams: Stream[]): Promise<unknown> =>
    Promise.allSettled(streams.map((stream) => stream.close({ signal })));
  const closing = connections.map(async (connection) => {
    try {
      // Gossip first, since the peer hangs up as soon as it sees the link close.
      await close(connection.streams.filter(isOutboundGossip));
      await close(connection.streams);
      // Its end of the link closes once it has read everything. Leaving sooner resets the socket, with data unread.
      const links = connection.streams.filter(
        ({ protocol, status }) => protocol === LINK_PROTOCOL && status !== 'closed',
      );
      await Promise.all(links.map((link) => once(link, 'close', { signal })));
      await connection.close({ signal });
    } catch (error) {
      connection.abort(error as Error);
    }
  });
  await Promise.all(closing);
}
