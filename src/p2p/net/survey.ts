import type { Context } from '../context.ts';
import { SURVEY } from '../limits.ts';
import { RateLimiter } from '../pacing/rate-limiter.ts';
import type { Message, ReportedLink } from '../wire/messages.ts';
import type { LinkStatus, NodeLinks } from './link-status.ts';
import type { Session } from './session.ts';

export interface SurveyDeps {
  own(): ReportedLink[];
  /** The first link on the way to this node. */
  toward(id: string): Session | undefined;
}

/** What one node was last asked, and what it last said. Times are monotonic. */
interface Question {
  /** It stays the same for each node, so that an answer counts however late it comes. */
  nonce: string;
  askedAt: number;
  answer?: Pick<Message<'links'>, 'links' | 'omitted'> & { at: number };
}

const UNKNOWN = {
  unreachable: 'it is out of reach',
  older: 'it, or a node on the way to it, runs a release that does not tell',
  silent: 'it has not answered',
  unasked: 'it has not been asked yet',
};

/** Asks the other nodes for their links. However often it is taken, it asks each node, and all together, only so often. */
export class Survey {
  readonly #context: Context;
  readonly #deps: SurveyDeps;
  readonly #asks: RateLimiter;
  readonly #questions = new Map<string, Question>();
  /** The round of questions that is under way. */
  #round: { awaited: Set<string>; ended: Promise<void>; end(): void } | undefined;
  #cancelForgetting: (() => void) | undefined;

  constructor(context: Context, deps: SurveyDeps) {
    this.#context = context;
    this.#deps = deps;
    this.#asks = new RateLimiter(context.clock, SURVEY.asks);
  }

  async take(): Promise<NodeLinks[]> {
    const { clock, roster } = this.#context;
    this.#cancelForgetting?.();
    this.#cancelForgetting = clock.after(SURVEY.keptMs, () => this.#questions.clear());
    if (!this.#round) this.#ask();
    await this.#round?.ended;
    return roster.all().map(({ id, name }) => ({ id, name, ...this.#knownOf(id) }));
  }

  receive({ of, nonce, links, omitted }: Message<'links'>): void {
    const question = this.#questions.get(of);
    if (question?.nonce !== nonce) return;
    question.answer = { links, omitted, at: this.#context.clock.monotonic() };
    if (this.#round?.awaited.delete(of) && this.#round.awaited.size === 0) this.stopWaiting();
  }

  stopWaiting(): void {
    this.#round?.end();
    this.#round = undefined;
  }

  /** Asks those first that have not been asked for the longest. */
  #ask(): void {
    const { clock, roster, self } = this.#context;
    const now = clock.monotonic();
    for (const id of this.#questions.keys()) if (!roster.isPeer(id)) this.#questions.delete(id);
    const ageOf = (id: string): number => now - (this.#questions.get(id)?.askedAt ?? -Number.MAX_SAFE_INTEGER);
    const due = roster.others().flatMap(({ id }) => (ageOf(id) >= SURVEY.repeatMs ? id : []));
    const awaited = new Set<string>();
    for (const id of due.sort((a, b) => ageOf(b) - ageOf(a))) {
      const session = this.#deps.toward(id);
      if (!session?.greeting?.surveys) continue;
      if (!this.#asks.spend(1)) break;
      const question = this.#questions.get(id) ?? { nonce: this.#context.randomHex(8) };
      this.#questions.set(id, { ...question, askedAt: now });
      awaited.add(id);
      session.channel.send({ type: 'survey', nonce: question.nonce, of: id, path: [self] });
    }
    if (awaited.size === 0) return;
    const cancel = clock.after(SURVEY.waitMs, () => this.stopWaiting());
    let end = cancel;
    const ended = new Promise<void>((resolve) => {
      end = () => {
        cancel();
        resolve();
      };
    });
    this.#round = { awaited, ended, end };
  }

  #knownOf(id: string): Omit<NodeLinks, 'id' | 'name'> {
    const { clock, roster, self } = this.#context;
    const unknown = (why: string) => ({ links: null, unknown: why, omitted: 0, age_ms: null });
    const known = (links: ReportedLink[], omitted: number, age: number) => {
      const byPeer = new Map(links.map((link) => [link.peer, link]));
      const listed = [...byPeer.values()].filter(({ peer }) => peer !== id && roster.isPeer(peer));
      return { links: listed.map(statusOf), unknown: null, omitted, age_ms: Math.round(age) };
    };
    if (id === self) return known(this.#deps.own(), 0, 0);
    const session = this.#deps.toward(id);
    if (!session) return unknown(UNKNOWN.unreachable);
    if (!session.greeting?.surveys) return unknown(UNKNOWN.older);
    const question = this.#questions.get(id);
    if (!question) return unknown(UNKNOWN.unasked);
    const { answer } = question;
    if (!answer || question.askedAt - answer.at > SURVEY.keptMs) return unknown(UNKNOWN.silent);
    if (!answer.links) return unknown(UNKNOWN.older);
    return known(answer.links, answer.omitted ?? 0, clock.monotonic() - answer.at);
  }
}

function statusOf({ peer, agreed, rtt, fault }: ReportedLink): LinkStatus {
  if (fault !== undefined) return { peer, state: 'down', rtt_ms: null, error: fault };
  return { peer, state: agreed ? 'in_sync' : 'syncing', rtt_ms: rtt ?? null, error: null };
}
