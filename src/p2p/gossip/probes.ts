import type { Context } from '../context.ts';
import { isEntry } from '../entries.ts';
import { PROBES } from '../limits.ts';
import type { DuplicateKeys } from '../net/duplicate-keys.ts';
import { Alarm } from '../pacing/alarm.ts';
import { RecentMap } from '../pacing/recent-map.ts';
import type { Replica } from '../set/replica.ts';
import type { Envelope } from '../wire/envelope.ts';
import { attempt, Refusal } from '../wire/refusal.ts';
import type { Audience } from './audience.ts';

export interface ProbeDeps {
  replica: Replica;
  duplicateKeys: DuplicateKeys;
  audience(): Pick<Audience, 'mindsUnlisted' | 'unawareOf'>;
  broadcast(envelope: Uint8Array): void;
  sendReceipt(neighbour: string, envelope: Uint8Array): void;
}

/**
 * A probe goes out by gossip, and each node that has the lifts it names sends a signed receipt back the way it came.
 * A probe that names none is answered only by another machine with the sender's key, which proves that there is one.
 */
export class Probes {
  readonly #context: Context;
  readonly #deps: ProbeDeps;
  /** By nonce: the neighbour that it came from, or for our own probe, what to do with a receipt. */
  readonly #routes = new RecentMap<string | ((author: string) => void)>(PROBES.routes);
  readonly #receipts = new RecentMap<true>(PROBES.receipts);
  readonly #duplicateKeyAlarm: Alarm;
  #duplicateKeyProbedAt = Number.NEGATIVE_INFINITY;

  constructor(context: Context, deps: ProbeDeps) {
    this.#context = context;
    this.#deps = deps;
    this.#duplicateKeyAlarm = new Alarm(context.clock, () => {
      this.#duplicateKeyProbedAt = context.clock.monotonic();
      this.send([], () => {});
    });
  }

  /** Takes at most `FORMAT.probeLifts` names: marks of lifts, and ids of this node's entries. */
  send(names: string[], confirmed: (peer: string) => void): void {
    const nonce = this.#context.randomHex(8);
    this.#routes.set(nonce, confirmed);
    const entries = names.filter(isEntry);
    const lifts = names.filter((name) => !isEntry(name));
    const probe = this.#context.signer.sign({ kind: 'probe', nonce, lifts, ...(entries.length > 0 && { entries }) });
    this.#deps.broadcast(probe.bytes);
  }

  /** Sorts names by the peers that can never confirm them, because they do not list the origin of what was lifted. */
  sort(names: readonly string[]): { names: string[]; exempt: string[] }[] {
    const { replica, audience } = this.#deps;
    const exemptions = new Map<string, string[]>();
    const groups = new Map<string, { names: string[]; exempt: string[] }>();
    for (const name of names) {
      const origin = replica.store.documentOfLift(name)?.origin ?? this.#context.self;
      const exempt = exemptions.get(origin) ?? audience().unawareOf(origin);
      exemptions.set(origin, exempt);
      const group = groups.get(exempt.join()) ?? { names: [], exempt };
      groups.set(exempt.join(), group);
      group.names.push(name);
    }
    return [...groups.values()];
  }

  /** Call it when another run has signed with this node's key. A probe finds out whether that run is still alive. */
  suspectDuplicateKey(): void {
    this.#duplicateKeyAlarm.within(
      Math.max(0, this.#duplicateKeyProbedAt + PROBES.duplicateKeyMs - this.#context.clock.monotonic()),
    );
  }

  /** Returns whether the probe should travel on. */
  answer(neighbour: string, { nonce, lifts, entries = [], author }: Envelope<'probe'>): boolean {
    const { self, signer } = this.#context;
    if (!this.#routes.add(nonce, neighbour)) return false;
    const names = [...lifts, ...entries];
    if (names.length > 0 ? names.every((name) => this.#deps.replica.live.isInForce(name, author)) : author === self) {
      const receipt = signer.sign({ kind: 'receipt', nonce });
      this.#receipts.set(receipt.mark, true);
      this.#deps.sendReceipt(neighbour, receipt.bytes);
    }
    return true;
  }

  receive(neighbour: string, bytes: Uint8Array): void {
    const { signer, roster, health, self, run } = this.#context;
    const receipt = attempt(() => signer.open(bytes, roster));
    if (receipt instanceof Refusal && receipt.reason === 'unlisted_author' && !this.#deps.audience().mindsUnlisted)
      return;
    if (receipt instanceof Refusal) health.refuse(receipt, roster.nameOf(neighbour));
    if (receipt instanceof Refusal || receipt.kind !== 'receipt' || !this.#receipts.add(receipt.mark, true)) return;
    const route = this.#routes.get(receipt.nonce);
    if (typeof route === 'string') this.#deps.sendReceipt(route, bytes);
    else if (route && receipt.author !== self) route(receipt.author);
    else if (route && receipt.run !== run) {
      this.#deps.duplicateKeys.witness(self);
      this.suspectDuplicateKey();
    }
  }
}
