import type { Context } from '../context.ts';
import { LINKS } from '../limits.ts';
import type { Scope } from '../roster.ts';

export interface Informant {
  readonly peer: string;
  readonly inSync: boolean;
}

const AGE_MASK = 0x7f;
const UNHEARD = AGE_MASK;
const IN_SYNC = 0x80;

/**
 * Who can be reached through whom. Each ping carries a byte for every peer: the seconds since the sender heard of it,
 * and whether it was in sync. Ages grow at each hop and only fresher news replaces a route, so no rumour outlives its
 * subject. It is unsigned, and serves only to report.
 */
export class Hearsay {
  readonly #context: Pick<Context, 'clock' | 'roster' | 'self'>;
  #scope: Scope;
  // By position in the scope, since a large fleet goes through all of them at each ping.
  #heardAt: number[] = [];
  #through: (Informant | undefined)[] = [];
  #agreed: boolean[] = [];

  constructor(context: Pick<Context, 'clock' | 'roster' | 'self'>) {
    this.#context = context;
    this.#scope = context.roster.scope;
    this.rosterChanged();
  }

  rosterChanged(): void {
    const { scope } = this.#context.roster;
    const before = scope.ids.map((id) => this.#scope.positionOf(id));
    this.#heardAt = before.map((position) => this.#heardAt[position] ?? Number.NEGATIVE_INFINITY);
    this.#through = before.map((position) => this.#through[position]);
    this.#agreed = before.map((position) => this.#agreed[position] ?? false);
    this.#scope = scope;
  }

  /** When this node last had word of the peer, on the monotonic clock. */
  heardAt(id: string): number {
    return this.#heardAt[this.#scope.positionOf(id)] ?? Number.NEGATIVE_INFINITY;
  }

  routeTo(id: string): { through: string; inSync: boolean } | undefined {
    const position = this.#scope.positionOf(id);
    const informant = this.#informantAt(position, this.#context.clock.monotonic());
    return informant && { through: informant.peer, inSync: this.#agreed[position] === true && informant.inSync };
  }

  tell(scope: Scope): Uint8Array {
    const now = this.#context.clock.monotonic();
    const inSync = new Map<Informant, boolean>();
    const report = new Uint8Array(scope.ids.length).fill(UNHEARD);
    for (let at = 0; at < report.length; at++) {
      const position = this.#positionOf(scope, at);
      const informant = this.#informantAt(position, now);
      if (!informant) continue;
      if (!inSync.has(informant)) inSync.set(informant, informant.inSync);
      const age = Math.floor((now - (this.#heardAt[position] as number)) / 1000) + 1;
      report[at] = age | (this.#agreed[position] && inSync.get(informant) ? IN_SYNC : 0);
    }
    return report;
  }

  /** Changes whenever the neighbours should be told at once. In a large fleet they never are. */
  news(): string {
    if (this.#scope.ids.length > LINKS.promptHearsay) return '';
    return this.tell(this.#scope).reduce((news, byte) => news + (byte === UNHEARD ? '-' : byte >> 7), '');
  }

  learn(informant: Informant, scope: Scope, report: Uint8Array): void {
    const now = this.#context.clock.monotonic();
    const self = this.#scope.positionOf(this.#context.self);
    for (let at = 0; at < Math.min(report.length, scope.ids.length); at++) {
      const position = this.#positionOf(scope, at);
      const current = this.#through[position];
      if (position === self || (current && current.peer === scope.ids[at])) continue;
      const byte = report[at] as number;
      const heardAt = now - Math.max(1, byte & AGE_MASK) * 1000;
      if ((byte & AGE_MASK) === UNHEARD) {
        if (current === informant) this.#through[position] = undefined;
      } else if (current === informant || heardAt > (this.#heardAt[position] as number)) {
        this.#route(position, informant, heardAt, byte >= IN_SYNC);
      }
    }
    this.#route(this.#scope.positionOf(informant.peer), informant, now, true);
  }

  lose(informant: Informant): void {
    const position = this.#scope.positionOf(informant.peer);
    // What others heard before the link broke says nothing about now.
    if (this.#through[position] === informant) this.#heardAt[position] = this.#context.clock.monotonic();
    this.#through = this.#through.map((each) => (each === informant ? undefined : each));
  }

  #route(position: number, informant: Informant, heardAt: number, agreed: boolean): void {
    if (position < 0) return;
    this.#through[position] = informant;
    this.#heardAt[position] = Math.max(heardAt, this.#heardAt[position] as number);
    this.#agreed[position] = agreed;
  }

  #positionOf(scope: Scope, at: number): number {
    return scope === this.#scope ? at : this.#scope.positionOf(scope.ids[at] as string);
  }

  #informantAt(position: number, now: number): Informant | undefined {
    const informant = this.#through[position];
    return informant && now - (this.#heardAt[position] as number) < LINKS.hearsayMs ? informant : undefined;
  }
}
