/** Finds the client behind a proxy in an access log's entry. */
import { type Address, bitsOf, parseAddress, reformatAddress } from '../../engine/match/address.ts';
import type { Frame } from '../../engine/match/framing.ts';
import type { AddressSet } from '../../engine/match/ignores.ts';
import { isInternal } from '../../engine/match/network.ts';
import { clientBehind, hopOf } from '../plugin-api/forwarded-for.ts';

/**
 * Whom the entry at `start` counts against, given `peer`, its first address: that one, unless it is a proxy that names its
 * client. Undefined if a client may have written that address.
 */
export function clientOf(
  frame: Frame,
  start: number,
  peer: string,
  proxies: AddressSet | undefined,
): string | undefined {
  if (startsWithHeader(frame, start)) return undefined;
  const address = proxies && hopOf(peer);
  if (!address || !isProxy(address, proxies)) return peer;
  const client = clientBehind(forwardedFor(frame, start) ?? '', (hop) => isProxy(hop, proxies));
  return typeof client === 'string' ? peer : reformatAddress(client, '');
}

/** The X-Forwarded-For header of the entry that begins at `start`, if it has that. */
export function forwardedFor({ content, messageEnd, cut }: Frame, start: number): string | undefined {
  const entry = content.bytes.toString('utf8', start, messageEnd);
  if (entry.startsWith('{')) return inJson(entry);
  // A client can make a line so long that a labelled field is cut off, and another is taken for it.
  return cut ? undefined : inCommonFormat(entry);
}

export function isProxy(address: Address, proxies: AddressSet): boolean {
  return proxies.holds({ base: address, length: bitsOf(address) });
}

/**
 * In the common format, Traefik puts a trusted proxy's whole header in the client's place, unescaped. Such a line ends
 * in a duration, and has the address that the proxy appended behind a comma.
 */
function startsWithHeader({ content: { bytes }, messageEnd }: Frame, start: number): boolean {
  if (bytes[messageEnd - 1] !== 0x73) return false;
  const text = bytes.toString('latin1', start, messageEnd);
  return /\dms$/.test(text) && /, ?[\da-f.:[\]]+ - /i.test(text);
}

/** Caddy gives each line of the header apart. Its `client_ip` is read from the left, so a client can choose it. */
function inJson(entry: string): string | undefined {
  try {
    const { request, ClientHost, 'request_X-Forwarded-For': kept } = JSON.parse(entry);
    const header = request ? request.headers['X-Forwarded-For']?.join(',') : (kept ?? ClientHost);
    return typeof header === 'string' ? header : undefined;
  } catch {
    return undefined;
  }
}

const LABEL = /(?:^|\s)(?:xff|(?:http_)?(?:x[-_])?forwarded[-_]?for)[=:]$/i;

/** The quoted field after the referrer and the user agent, as in nginx's `main` format, or a later one with a label. */
function inCommonFormat(entry: string): string | undefined {
  const fields = quotedFields(entry);
  const referrer = fields.findIndex(({ before }, index) => index > 0 && /^ \d{3} /.test(before));
  if (referrer < 0) return undefined;
  const labelled = fields.slice(referrer).find(({ before }) => LABEL.test(before.slice(-32)));
  if (labelled) return labelled.text;
  const [agent, third] = fields.slice(referrer + 1);
  return agent?.before === ' ' && third?.before === ' ' && !isUpstream(third.text) ? third.text : undefined;
}

/** Some formats have the backend's address in that place. It has a port, and is not a public one. */
function isUpstream(field: string): boolean {
  const last = field.slice(field.lastIndexOf(',') + 1).trim();
  const hop = hopOf(last);
  return hop !== undefined && parseAddress(last) === undefined && isInternal(hop);
}

/** Each text in quotes, with what stands between it and the one before. None if the last is not closed. */
function quotedFields(entry: string): { before: string; text: string }[] {
  const fields = [];
  let [end, start] = [0, -1];
  for (let at = 0; at < entry.length; at++) {
    if (entry[at] === '\\') at++;
    else if (entry[at] !== '"') continue;
    else if (start < 0) start = at;
    else {
      fields.push({ before: entry.slice(end, start), text: entry.slice(start + 1, at) });
      [end, start] = [at + 1, -1];
    }
  }
  return start < 0 ? fields : [];
}
