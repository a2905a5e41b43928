import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Clock, iso } from '../../clock.ts';
import { quote } from '../../log/escape.ts';
import type { AddressRanges } from '../../plugin-api/api.ts';
import { clientBehind } from '../../plugin-api/forwarded-for.ts';
import { type Address, reformatAddress } from '../../plugin-api/networks.ts';
import { holds, NO_RANGES } from '../../plugin-api/ranges.ts';
import type { Blocked } from './blocked.ts';
import { HEADER_WARNING_MS } from './limits.ts';

export const DEFAULT_PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Access blocked</title>
<h1>Access blocked</h1>
<p>Requests from your address, <ip>, are blocked until <until>.</p>
<p>If you think that this is a mistake, give that address to whoever runs this site.</p>
</html>
`;

/** What goes with a 403. Each character of the page is one byte. */
export interface Refusal {
  headers: Record<string, string>;
  page: string;
}

/** Answers `/check`. */
export class Check {
  proxies: AddressRanges = NO_RANGES;
  /** Finds each line of the header in a request's text. */
  headerLine: RegExp | undefined;
  #header: string | undefined;
  #field = '';
  /** Text and placeholders in turn. Each character is one byte of UTF-8, so a page needs no encoding or measuring. */
  #page: string[] = [];
  /** The last check that named no client, and its header if it had one. */
  #blind: { at: number; text: string | undefined } | undefined;
  readonly #isProxy = (address: Address): boolean => holds(this.proxies, address);

  constructor(
    private readonly blocked: Blocked,
    private readonly clock: Clock,
  ) {}

  configure(header: string | undefined, page: string): void {
    if (header !== this.#header) this.#blind = undefined;
    this.#header = header;
    this.#field = header?.toLowerCase() ?? '';
    this.headerLine = header === undefined ? undefined : new RegExp(`\\n${header}:([^\\r]*)`, 'gi');
    this.#page = Buffer.from(page)
      .toString('latin1')
      .split(/(<ip>|<until>)/);
  }

  answer(request: IncomingMessage, response: ServerResponse): void {
    const refusal = this.judge(request.headers[this.#field]?.toString());
    if (refusal) response.writeHead(403, refusal.headers).end(refusal.page, 'latin1');
    else response.writeHead(204).end();
  }

  /** Takes the header's text. Nothing means that the request may pass. */
  judge(text: string | undefined): Refusal | undefined {
    const client = text === undefined ? 'unreadable' : clientBehind(text, this.#isProxy);
    if (client === 'unreadable') this.#blind = { at: this.clock.monotonic(), text };
    const until = typeof client === 'string' ? undefined : this.blocked.until(client);
    return until === undefined ? undefined : this.#refusal(client as Address, until);
  }

  warnings(): string[] {
    if (!this.#blind || this.clock.monotonic() - this.#blind.at > HEADER_WARNING_MS) return [];
    const start = '/check has let a request through unchecked';
    if (this.#header === undefined) return [`${start}: set the option header to the one that your proxy sets`];
    if (this.#blind.text === undefined)
      return [`${start}, since it had no header ${this.#header}: have your proxy set it`];
    return [`${start}, since its header ${this.#header} ended in no address: ${quote(this.#blind.text.slice(-60))}`];
  }

  /** Both values are written anew from numbers, so no text of the request reaches the page. */
  #refusal(client: Address, until: number): Refusal {
    const ends = Number.isFinite(until);
    const [address, time] = [reformatAddress(client, ''), ends ? timeOf(until) : 'further notice'];
    let page = '';
    for (const part of this.#page) page += part === '<ip>' ? address : part === '<until>' ? time : part;
    const headers: Refusal['headers'] = {
      'content-type': 'text/html; charset=utf-8',
      'content-length': String(page.length),
      // A CDN must not show one visitor's page to the next.
      'cache-control': 'no-store',
    };
    if (ends) headers['retry-after'] = String(Math.max(1, Math.ceil((until - this.clock.now()) / 1000)));
    return { headers, page };
  }
}

function timeOf(until: number): string {
  const text = iso(until);
  return `${text.slice(0, 10)} ${text.slice(11, 19)} UTC`;
}
