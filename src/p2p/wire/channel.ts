import type { Context } from '../context.ts';
import { FORMAT, LINKS, QUOTA } from '../limits.ts';
import { RateLimiter } from '../pacing/rate-limiter.ts';
import { unitsOf } from '../pacing/work-queue.ts';
import type { Link } from '../transport.ts';
import { decodeMessage, encodeMessage, type Message } from './messages.ts';
import { attempt, Refusal } from './refusal.ts';

const REPLY_TO = { ping: 'pong', compare: 'ranges', fetch: 'page' } as const;
type RequestType = keyof typeof REPLY_TO;
type ReplyType = (typeof REPLY_TO)[RequestType];
export type Unsolicited = Exclude<Message, { type: ReplyType }>;

/** Messages over one link: pairs replies with requests, holds the peer to its rate, and notices silence. */
export class Channel {
  readonly link: Link;
  /** Why this side closed it. */
  fault: string | undefined;
  closed = false;
  readonly #context: Context;
  readonly #startTicking: () => void;
  readonly #rateLimiter: RateLimiter;
  readonly #awaited = new Map<number, { type: ReplyType; answered: (reply: never) => void; ticks: number }>();
  #nextId = 0;
  #silentTicks = 0;

  /** `startTicking` is called with each request, since only `tick` notices that no reply comes. */
  constructor(context: Context, link: Link, startTicking: () => void) {
    this.#context = context;
    this.#startTicking = startTicking;
    this.link = link;
    this.#rateLimiter = new RateLimiter(context.clock, QUOTA.messages);
  }

  get awaitsReply(): boolean {
    return this.#awaited.size > 0;
  }

  send(message: Message): void {
    if (this.closed) return;
    const frame = encodeMessage(message);
    if (frame.length > FORMAT.frameBytes) {
      this.close('a message for it was too large to send');
      return;
    }
    this.#context.health.count('messages_sent');
    this.#context.health.count('bytes_sent', frame.length);
    this.link.send(frame);
  }

  /** If no reply comes, the channel closes and `answered` is never called. */
  request<T extends RequestType>(
    type: T,
    body: Omit<Message<T>, 'type' | 'id'>,
    answered: (reply: Message<(typeof REPLY_TO)[T]>) => void,
  ): void {
    const id = this.#nextId++;
    this.#awaited.set(id, { type: REPLY_TO[type], answered, ticks: 0 });
    this.#startTicking();
    this.send({ ...body, type, id } as unknown as Message);
  }

  /** Deals with replies, and returns any other message that this release knows. */
  receive(frame: Uint8Array): Unsolicited | undefined {
    if (this.closed) return undefined;
    this.#context.health.count('messages_received');
    this.#context.health.count('bytes_received', frame.length);
    this.#silentTicks = 0;
    const message = attempt(() => decodeMessage(frame));
    if (message instanceof Refusal) return this.refuse(message);
    if (message?.type === 'pong' || message?.type === 'ranges' || message?.type === 'page') {
      const awaited = this.#awaited.get(message.id);
      if (awaited?.type !== message.type) return this.refuse(new Refusal('malformed', 'it answers no request'));
      this.#awaited.delete(message.id);
      awaited.answered(message as never);
      return undefined;
    }
    if (this.#rateLimiter.spend(unitsOf(frame.length))) return message;
    return this.refuse(new Refusal('rate', 'it sends more messages than its quota'));
  }

  /** `expecting` says that the peer owes us a message other than a reply. */
  tick(expecting: boolean): void {
    let longest = 0;
    for (const awaited of this.#awaited.values()) longest = Math.max(longest, ++awaited.ticks);
    this.#silentTicks = expecting || longest > 0 ? this.#silentTicks + 1 : 0;
    if (this.#silentTicks > LINKS.silentTicks || longest > LINKS.replyTicks) this.close('it has stopped answering');
  }

  refuse(refusal: Refusal): undefined {
    const { health, roster } = this.#context;
    // A guest must not be able to make the node unhealthy.
    if (roster.isPeer(this.link.peer)) health.refuse(refusal, roster.nameOf(this.link.peer));
    else health.count(`refused_${refusal.reason}`);
    this.close(`cut off: ${refusal.message}`);
  }

  close(fault?: string): void {
    if (this.closed) return;
    this.closed = true;
    this.fault = fault;
    this.link.close();
  }
}
