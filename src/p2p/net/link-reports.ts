import type { Context } from '../context.ts';
import { FORMAT, SURVEY } from '../limits.ts';
import { RateLimiter } from '../pacing/rate-limiter.ts';
import { unitsOf } from '../pacing/work-queue.ts';
import { encodeMessage, type Message, type ReportedLink } from '../wire/messages.ts';
import { printable } from '../wire/refusal.ts';
import type { NodeLinks } from './link-status.ts';
import type { Neighbours } from './neighbours.ts';
import type { Session } from './session.ts';
import type { Survey } from './survey.ts';

/**
 * Tells this node's links to whoever asks, and relays the questions and answers of others. A question follows the route
 * to one node and lists the nodes that it has passed, so a relay keeps nothing. Answers are unsigned, and only shown.
 */
export class LinkReports {
  readonly #context: Context;
  readonly #neighbours: Neighbours;
  readonly #serving: RateLimiter;
  #survey: Survey | undefined;
  #stopped = false;

  constructor(context: Context, neighbours: Neighbours) {
    this.#context = context;
    this.#neighbours = neighbours;
    this.#serving = new RateLimiter(context.clock, SURVEY.serving);
  }

  /** The code that asks is loaded when it is first needed. */
  async survey(): Promise<NodeLinks[]> {
    const { Survey } = await import('./survey.ts');
    if (this.#stopped) throw new Error('the cluster has stopped');
    this.#survey ??= new Survey(this.#context, { own: () => this.#own(), toward: (id) => this.#toward(id) });
    return this.#survey.take();
  }

  stop(): void {
    this.#stopped = true;
    this.#survey?.stopWaiting();
  }

  receive(neighbour: string, message: Message<'survey' | 'links'>): void {
    const { self } = this.#context;
    const { path } = message;
    if (message.type === 'survey') {
      if (path.at(-1) === neighbour && !path.includes(self)) this.#asked(neighbour, message);
    } else if (path.at(-1) === self) {
      const back = path.at(-2);
      if (back === undefined) this.#survey?.receive(message);
      else this.#send(this.#sessionOf(back), { ...message, path: path.slice(0, -1) });
    }
  }

  #asked(neighbour: string, question: Message<'survey'>): void {
    const { self } = this.#context;
    const answer = (links?: ReportedLink[], omitted?: number): void =>
      this.#send(this.#sessionOf(neighbour), { ...question, type: 'links', links, omitted });
    if (question.of === self) {
      // Links that are down come first, since the other end may not be able to tell of them.
      const links = this.#own().sort((a, b) => Number(a.fault === undefined) - Number(b.fault === undefined));
      answer(links.slice(0, FORMAT.reportedLinks), Math.max(0, links.length - FORMAT.reportedLinks));
      return;
    }
    const next = this.#toward(question.of);
    if (next && !next.greeting?.surveys) answer();
    else if (question.path.length < FORMAT.surveyHops)
      this.#send(next, { ...question, path: [...question.path, self] });
  }

  #own(): ReportedLink[] {
    const neighbours = this.#neighbours;
    return this.#context.roster.others().flatMap(({ id: peer }): ReportedLink | [] => {
      const sessions = neighbours.sessionsOf(peer);
      if (sessions.length > 0) {
        const agreed = sessions.every(({ comparison }) => comparison.keepsUp);
        return { peer, agreed, rtt: sessions[0]?.comparison.rttMs, fault: undefined };
      }
      const fault = neighbours.faultOf(peer);
      // In a large fleet a node also closes links that it no longer needs, which is no fault.
      const missed = fault !== undefined && (neighbours.dials(peer) || !neighbours.isReachable(peer));
      return missed ? { peer, agreed: undefined, rtt: undefined, fault: printable(fault) } : [];
    });
  }

  /** The first link on the way to this node. */
  #toward(id: string): Session | undefined {
    const through = this.#neighbours.reachability.routeTo(id)?.through;
    return this.#sessionOf(id) ?? (through === undefined ? undefined : this.#sessionOf(through));
  }

  #sessionOf(peer: string): Session | undefined {
    return this.#neighbours.sessionsOf(peer).at(-1);
  }

  /** What is over the rate is dropped, so that nobody can make this node exceed its quota with a third. */
  #send(session: Session | undefined, message: Message<'survey' | 'links'>): void {
    if (session && this.#serving.spend(unitsOf(encodeMessage(message).length))) session.channel.send(message);
  }
}
