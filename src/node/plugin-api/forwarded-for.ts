import { type Address, parseAddress, unmap } from '../../engine/match/address.ts';

/** Reads a header such as X-Forwarded-For, to which each proxy appends the address that it saw. */

/** Cloudflare's name for any Worker. It lies among Cloudflare's proxies, but is a client, and writes what it likes. */
const CLOUDFLARE_WORKER = parseAddress('2a06:98c0:3600::103') as Address;

/**
 * The last address that is no proxy's, since all that is left of the first stranger is that stranger's text. `proxy`
 * if the request began at one, and `unreadable` if the client's place holds something else.
 */
export function clientBehind(header: string, isProxy: (hop: Address) => boolean): Address | 'proxy' | 'unreadable' {
  for (let end = header.length; end >= 0; ) {
    const comma = end === 0 ? -1 : header.lastIndexOf(',', end - 1);
    const hop = hopOf(header.slice(comma + 1, end));
    if (!hop) return 'unreadable';
    if (!isProxy(hop)) return hop;
    if (CLOUDFLARE_WORKER.every((group, index) => group === hop[index])) break;
    end = comma;
  }
  return 'proxy';
}

/** One item of that header. Some load balancers add the port. */
export function hopOf(text: string): Address | undefined {
  const item = text.trim();
  const address =
    parseAddress(item) ??
    parseAddress(/^(?:([\d.]+):\d{1,5}|\[([^\]]+)\](?::\d{1,5})?)$/.exec(item)?.slice(1).join('') ?? '');
  return address && unmap(address);
}
