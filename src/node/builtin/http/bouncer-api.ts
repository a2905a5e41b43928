import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../../clock.ts';
import { networksOf, textOfNetwork } from '../../plugin-api/networks.ts';
import { NO_RANGES, rangeAround } from '../../plugin-api/ranges.ts';
import type { Blocked } from './blocked.ts';
import { BadQuery, decisionsFor, jsonOf } from './decisions.ts';
import { Journal } from './journal.ts';
import { LISTING_PIECE_BYTES, LISTING_TIMEOUT_MS, MAX_LISTINGS } from './limits.ts';
import { refuse } from './server.ts';
import { DecisionStream } from './stream.ts';
import { networkOf } from './values.ts';

interface Listing {
  type: string;
  parts: Iterable<string>;
  sent?(): void;
}

const JSON_TYPE = 'application/json; charset=utf-8';
const TYPES = new Map([
  ['/bans.txt', 'text/plain; charset=utf-8'],
  ['/v1/decisions', JSON_TYPE],
  ['/v1/decisions/stream', JSON_TYPE],
]);

/** Answers those who have a key: bouncers, and appliances that fetch `/bans.txt`. */
export class BouncerApi {
  readonly #journal: Journal;
  #stream: DecisionStream | undefined;
  #listings = 0;

  constructor(
    private readonly blocked: Blocked,
    private readonly clock: Clock,
    folder: string,
  ) {
    this.#journal = new Journal(folder);
  }

  async answer(request: IncomingMessage, response: ServerResponse, key: string): Promise<void> {
    const [, path = '', search] = /^([^?]*)(.*)$/s.exec(request.url ?? '') ?? [];
    const type = TYPES.get(path);
    if (path === '/v1/usage-metrics' && request.method === 'POST') return void response.writeHead(201).end();
    if (!type) return refuse(response, 404, `see /check, ${[...TYPES.keys()].join(', ')}`);
    if (request.method === 'HEAD') return void response.writeHead(200, { 'content-type': type }).end();
    if (request.method !== 'GET') return refuse(response.setHeader('allow', 'GET, HEAD'), 405, 'use GET');
    if (this.#listings >= MAX_LISTINGS) return refuse(response, 503, 'too many listings are being sent');
    // Two kinds of bouncer on one machine may well share a key.
    const bouncer = [key, request.socket.remoteAddress, request.headers['user-agent']?.slice(0, 200)].join(' ');
    try {
      await this.#send(response, { type, ...this.#listing(path, new URLSearchParams(search), bouncer) });
    } catch (error) {
      if (!(error instanceof BadQuery)) throw error;
      refuse(response, 400, error.message);
    }
  }

  warnings(): string[] {
    const { failure } = this.#journal;
    return failure ? [`bouncers may miss an unban after a restart, since their state cannot be saved: ${failure}`] : [];
  }

  #listing(path: string, query: URLSearchParams, bouncer: string): Omit<Listing, 'type'> {
    const now = this.clock.now();
    if (path === '/bans.txt') return { parts: linesOf(this.blocked) };
    if (path === '/v1/decisions')
      return { parts: arrayOf(jsonOf(decisionsFor(this.blocked, query, now), query, now), 'null') };
    this.#stream ??= new DecisionStream(this.blocked, this.#journal, now);
    const { added, deleted, sent } = this.#stream.changesFor(bouncer, query.get('startup') === 'true', now);
    function* parts(): Generator<string> {
      yield '{"new":';
      yield* arrayOf(jsonOf(added, query, now), '[]');
      yield ',"deleted":';
      yield* arrayOf(jsonOf(deleted, query, 'deleted'), '[]');
      yield '}';
    }
    return { parts: parts(), sent };
  }

  /** A long listing is made as fast as the client reads it, and checks are answered in between. */
  async #send(response: ServerResponse, { type, parts, sent }: Listing): Promise<void> {
    const pieces = piecesOf(parts);
    const first = pieces.next().value ?? '';
    response.setHeader('content-type', type).setHeader('cache-control', 'no-store');
    if (sent) response.once('finish', sent);
    if (first.length < LISTING_PIECE_BYTES) return void response.end(first);
    async function* paced(): AsyncGenerator<string> {
      yield first;
      for (const piece of pieces) yield nextTurn(piece);
    }
    this.#listings++;
    const cancel = this.clock.after(LISTING_TIMEOUT_MS, () => response.destroy());
    // A client that has gone keeps its cursor, and asks again.
    await pipeline(paced, response).catch(() => {});
    cancel();
    this.#listings--;
  }
}

function* linesOf(blocked: Blocked): Generator<string> {
  const { listed } = blocked;
  const isListed = (value: string) =>
    [...networksOf(rangeAround(listed, networkOf(value).base) ?? NO_RANGES)].map(textOfNetwork).includes(value);
  for (const value of blocked.bannedValues()) {
    if (blocked.banReasons(value).length > 0 && !isListed(value)) yield `${value}\n`;
  }
  for (const network of networksOf(listed)) yield `${textOfNetwork(network)}\n`;
}

function* arrayOf(items: Iterable<string>, empty: string): Generator<string> {
  let before = '[';
  for (const item of items) {
    yield before + item;
    before = ',';
  }
  yield before === ',' ? ']' : empty;
}

function* piecesOf(parts: Iterable<string>): Generator<string, undefined> {
  let piece = '';
  for (const part of parts) {
    piece += part;
    if (piece.length < LISTING_PIECE_BYTES) continue;
    yield piece;
    piece = '';
  }
  yield piece;
}
