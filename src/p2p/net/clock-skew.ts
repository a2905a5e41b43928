import type { Context } from '../context.ts';
import { CLOCKS } from '../limits.ts';

interface Sample {
  /** The neighbour's wall clock less our monotonic one, which stays true when our own wall clock is set. */
  offset: number;
  takenAt: number;
  /** The neighbour has found that its own clock is the wrong one. */
  outvoted: boolean;
}

interface PeerSkew {
  peer: string;
  /** How far its clock is ahead of ours. */
  skewMs: number;
  outvoted: boolean;
}

type Verdict = { kind: 'right' } | { kind: 'wrong' | 'tied'; rivals: PeerSkew[] };

const NAMED_PEERS = 3;

/**
 * Decides whose clock is wrong, by a vote among this node and its neighbours. A node whose clock is ahead takes the
 * fleet's bans for expired, and the fleet does the same with those of a node that is behind.
 */
export class ClockSkew {
  readonly #context: Pick<Context, 'clock' | 'log' | 'roster'>;
  readonly #samples = new Map<string, Sample>();
  #disagreeingSince: number | undefined;
  #outvoted = false;
  #disputed = false;
  #logged = false;

  constructor(context: Pick<Context, 'clock' | 'log' | 'roster'>) {
    this.#context = context;
  }

  /** Whether more neighbours agree on another time than on ours. Pings say so, for peers that have no other link. */
  get outvoted(): boolean {
    return this.#outvoted;
  }

  /** Whether any neighbour's clock disagreed with ours at the last tick. */
  get disputed(): boolean {
    return this.#disputed;
  }

  /** `time` is what the neighbour's clock shows now. */
  record(peer: string, time: number, outvoted: boolean): void {
    const takenAt = this.#context.clock.monotonic();
    this.#samples.set(peer, { offset: time - takenAt, takenAt, outvoted });
  }

  tick(): void {
    const { clock, log } = this.#context;
    const skews = this.#skews();
    this.#disputed = skews.some(disagrees);
    this.#outvoted = vote(skews).kind === 'wrong';
    if (this.#verdict().kind === 'right') this.#disagreeingSince = undefined;
    else this.#disagreeingSince ??= clock.monotonic();
    const [problem] = this.problems();
    if (problem && !this.#logged) log.warn(problem);
    this.#logged = problem !== undefined;
  }

  /** Whether this node's clock differs from the peer's, whichever of them is wrong. */
  disagreesWith(peer: string): boolean {
    return this.#skews().some((each) => each.peer === peer && disagrees(each));
  }

  problems(): string[] {
    const verdict = this.#verdict();
    if (verdict.kind === 'right' || (verdict.kind === 'tied' && this.#awaitsMoreVotes())) return [];
    const { rivals } = verdict;
    const { skewMs } = rivals[0] as PeerSkew;
    const names = rivals.map(({ peer }) => this.#context.roster.nameOf(peer)).sort();
    const named = names.slice(0, NAMED_PEERS);
    const more = names.length > named.length ? ` and ${names.length - named.length} more` : '';
    const fact = `This node's clock is ${describe(-skewMs)} that of ${named.join(', ')}${more}`;
    if (verdict.kind === 'tied') return [`${fact}, so bans are lost between them. Set whichever clock is wrong`];
    return [
      `${fact}, so ${skewMs < 0 ? "the fleet's bans end early here" : 'its bans end early on them'}. Set it right`,
    ];
  }

  /** The neighbours whose clocks are wrong, if this node's is right. */
  warnings(): string[] {
    if (this.#verdict().kind !== 'right') return [];
    const { roster } = this.#context;
    return this.#skews()
      .filter(disagrees)
      .map(({ peer, skewMs }) => `The clock of peer ${roster.nameOf(peer)} is ${describe(skewMs)} this node's`);
  }

  #verdict(): Verdict {
    return vote(this.#skews().filter((each) => !each.outvoted || !disagrees(each)));
  }

  /** At a start, the first neighbour may be the one whose clock is wrong. */
  #awaitsMoreVotes(): boolean {
    const { clock, roster } = this.#context;
    const now = clock.monotonic();
    return this.#samples.size < roster.others().length && now - (this.#disagreeingSince ?? now) < CLOCKS.tieMs;
  }

  #skews(): PeerSkew[] {
    const { clock, roster } = this.#context;
    const monotonic = clock.monotonic();
    const ownOffset = clock.now() - monotonic;
    const skews: PeerSkew[] = [];
    for (const [peer, { offset, takenAt, outvoted }] of this.#samples) {
      if (monotonic - takenAt > CLOCKS.sampleMs || !roster.isPeer(peer)) this.#samples.delete(peer);
      else skews.push({ peer, skewMs: offset - ownOffset, outvoted });
    }
    return skews;
  }
}

function disagrees({ skewMs }: PeerSkew): boolean {
  return Math.abs(skewMs) > CLOCKS.skewMs;
}

/** Sets this node and those that agree with it against the largest group that agrees on another time. */
function vote(skews: readonly PeerSkew[]): Verdict {
  const others = skews.filter(disagrees).sort((a, b) => a.skewMs - b.skewMs);
  const allies = 1 + skews.length - others.length;
  let largest = { from: 0, size: 0 };
  let from = 0;
  for (const [at, { skewMs }] of others.entries()) {
    while (skewMs - (others[from] as PeerSkew).skewMs > CLOCKS.skewMs) from++;
    if (at + 1 - from > largest.size) largest = { from, size: at + 1 - from };
  }
  if (largest.size < allies) return { kind: 'right' };
  const rivals = others.slice(largest.from, largest.from + largest.size);
  return { kind: largest.size > allies ? 'wrong' : 'tied', rivals };
}

/** Such as "30 h 5 min ahead of". */
function describe(aheadMs: number): string {
  const minutes = Math.round(Math.abs(aheadMs) / 60_000);
  const [hours, rest] = [Math.floor(minutes / 60), minutes % 60];
  const parts = hours >= 72 ? [`${Math.round(hours / 24)} days`] : [hours && `${hours} h`, rest && `${rest} min`];
  return `${parts.filter(Boolean).join(' ')} ${aheadMs > 0 ? 'ahead of' : 'behind'}`;
}
