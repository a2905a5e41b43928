import type { Context } from './context.ts';
import type { Plan } from './plan.ts';
import type { ManualNote } from './ports.ts';
import type { ActionRule, Scope } from './rules.ts';

/** One reason for a ban to stand: a trigger of this node, or a ban that came from the fleet. */
export interface Holder {
  readonly id: string;
  /** The peer id that signed it. Null for a trigger of this node. */
  readonly origin: string | null;
  /** The origin's name for the filter. */
  readonly filter: string;
  /** Set for a ban by `reaction ban`. */
  readonly manual?: ManualNote | undefined;
  /** The key of its unmasked values. */
  readonly exact: string;
  time: number;
  end: number;
  /** The end that the fleet knows. 0 if it was never shared, -1 if it cannot be: it is link-local, or known only masked. */
  sharedEnd: number;
  offence: number;
  /** A shared count made it, and another node had the newest match, so that one runs the `local` actions. */
  quiet: boolean;
  /** Set if lines from before the daemon started made it: the time of the one that triggered. They may have been read before. */
  backlogFrom?: number | undefined;
  /** False for a stored holder from the fleet, until the ban set shows that it still stands. */
  confirmed: boolean;
}

/** Where a holder comes from. Many holders share one of these. */
export type Source = Pick<Holder, 'origin' | 'filter' | 'manual'>;

/**
 * A holder as a ban keeps it. In V8 each field that holds a time costs 16 bytes more than one that holds a small integer
 * or nothing, so only the end is kept as a time.
 */
export class KeptHolder implements Holder {
  readonly id: string;
  readonly exact: string;
  offence: number;
  quiet: boolean;
  /** Few have one, and the others have no field for it. */
  declare backlogFrom?: number;
  confirmed: boolean;
  readonly #source: Source;
  #end: number;
  #length!: number;
  /** Unset while it is the same as `end`. */
  #sharedEnd: number | undefined;

  constructor(holder: Omit<Holder, keyof Source>, source: Source) {
    this.id = holder.id;
    this.#source = source;
    this.exact = holder.exact;
    this.offence = holder.offence;
    this.quiet = holder.quiet;
    if (holder.backlogFrom !== undefined) this.backlogFrom = holder.backlogFrom;
    this.confirmed = holder.confirmed;
    this.#end = holder.end;
    this.time = holder.time;
    this.sharedEnd = holder.sharedEnd;
  }

  get origin(): string | null {
    return this.#source.origin;
  }

  get filter(): string {
    return this.#source.filter;
  }

  get manual(): ManualNote | undefined {
    return this.#source.manual;
  }

  get end(): number {
    return this.#end;
  }

  set end(end: number) {
    const { time, sharedEnd } = this;
    this.#end = end;
    this.time = time;
    this.sharedEnd = sharedEnd;
  }

  get time(): number {
    return this.#end - this.#length;
  }

  set time(time: number) {
    this.#length = small(this.#end - time);
  }

  get sharedEnd(): number {
    return this.#sharedEnd ?? this.#end;
  }

  set sharedEnd(sharedEnd: number) {
    this.#sharedEnd = sharedEnd === this.#end ? undefined : small(sharedEnd);
  }
}

/** The same number. `| 0` is what makes V8 see a small integer in the difference of two times. */
export function small(number: number): number {
  return (number | 0) === number ? number | 0 : number;
}

/** When a ban's holders make its actions run. A pure view, valid until they change. */
export class Timing {
  /** Until when enough different nodes hold the ban for this one to follow them. */
  readonly #quorumEnd: number;

  constructor(
    private readonly holders: readonly Holder[],
    private readonly plan: Plan,
    private readonly fleet: Pick<Context, 'self' | 'voterOf' | 'isAdmin'>,
  ) {
    this.#quorumEnd = plan.quorum === 1 ? Infinity : (this.#endsByVoter()[plan.quorum - 1] ?? -Infinity);
  }

  /** When the last holder in a scope goes. -Infinity if there is none. */
  end(scope: Scope): number {
    let end = -Infinity;
    for (const holder of this.holders) if (inScope(holder, scope)) end = Math.max(end, this.#until(holder));
    return end;
  }

  /** When a delayed action falls due: with the latest holder in its scope. */
  due(action: ActionRule): number {
    let due = -Infinity;
    for (const holder of this.holders) {
      if (!inScope(holder, action.scope)) continue;
      // An escalated ban stretches all its delays alike, so that they keep their order.
      const stretch = Math.max(1, (holder.end - holder.time) / this.plan.length);
      due = Math.max(due, Math.min(this.#until(holder), holder.time + Math.round(action.after * stretch)));
    }
    return due;
  }

  /** This node's own bans need no quorum, and nor do an admin's manual ones. */
  #until({ origin, end, manual }: Holder): number {
    if (end <= this.#quorumEnd || origin === null || origin === this.fleet.self) return end;
    return manual && this.fleet.isAdmin(origin) ? end : this.#quorumEnd;
  }

  #endsByVoter(): number[] {
    const ends = new Map<string, number>();
    for (const { origin, end } of this.holders) {
      const voter = this.fleet.voterOf(origin ?? this.fleet.self);
      ends.set(voter, Math.max(end, ends.get(voter) ?? end));
    }
    return [...ends.values()].sort((a, b) => b - a);
  }
}

function inScope(holder: Holder, scope: Scope): boolean {
  if (scope === 'all') return true;
  return scope === 'remote' ? holder.origin !== null : holder.origin === null && !holder.quiet;
}
