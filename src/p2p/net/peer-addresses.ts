import { isIP } from 'node:net';
import type { Context } from '../context.ts';
import { LINKS } from '../limits.ts';
import { endpointOf, toMultiaddr } from '../multiaddrs.ts';
import { Alarm } from '../pacing/alarm.ts';
import type { Transport } from '../transport.ts';

const SLOT_PREFIX = 'addresses/';

/** The IP addresses that the other peers have or connect from, which the daemon must never ban. */
export class PeerAddresses {
  readonly #context: Pick<Context, 'clock' | 'roster' | 'storage'>;
  readonly #transport: Transport;
  readonly #announce: (addresses: string[]) => void;
  readonly #refresh: Alarm;
  #literals: string[] = [];
  /** By host name. */
  #resolved = new Map<string, string[]>();
  /** By peer, oldest first. They are kept after the link closes, so that a peer is not banned while it reconnects. */
  readonly #seen = new Map<string, Set<string>>();
  #announced = '';

  constructor(
    context: Pick<Context, 'clock' | 'roster' | 'storage'>,
    transport: Transport,
    announce: (list: string[]) => void,
  ) {
    this.#context = context;
    this.#transport = transport;
    this.#announce = announce;
    this.#refresh = new Alarm(context.clock, () => this.resolve());
  }

  /** Takes the addresses from the roster, and looks nothing up. */
  read(): void {
    const { roster } = this.#context;
    const endpoints = roster
      .others()
      .flatMap(({ address, unproven }) => (address && !unproven ? endpointOf(toMultiaddr(address)) : []));
    this.#literals = endpoints.filter(({ kind }) => kind.startsWith('ip')).map(({ host }) => host);
    const names = endpoints.filter(({ kind }) => kind.startsWith('dns')).map(({ host }) => host);
    this.#resolved = new Map(names.map((name) => [name, this.#resolved.get(name) ?? []]));
    for (const peer of this.#seen.keys()) if (!roster.isPeer(peer)) this.#seen.delete(peer);
    this.#readStored();
    this.#update();
  }

  resolve(): void {
    for (const name of this.#resolved.keys()) {
      this.#transport.resolve(name, (addresses) => {
        // A failed look-up must not take the protection away.
        if (addresses.length === 0 || !this.#resolved.has(name)) return;
        const kept = addresses.slice(0, LINKS.addressesPerPeer).sort();
        if (kept.join() === this.#resolved.get(name)?.join()) return;
        this.#resolved.set(name, kept);
        this.#update();
      });
    }
    if (this.#resolved.size > 0) this.#refresh.within(LINKS.resolveMs);
  }

  saw(peer: string, address: string): void {
    const seen = this.#seen.get(peer) ?? new Set();
    this.#seen.set(peer, seen);
    const known = seen.delete(address);
    seen.add(address);
    const [oldest = ''] = seen;
    if (seen.size > LINKS.addressesPerPeer) seen.delete(oldest);
    if (known) return;
    if (this.#context.roster.get(peer)?.unproven) {
      this.#context.storage.write([[SLOT_PREFIX + peer, Buffer.from([...seen].join(), 'latin1')]]);
    }
    if (!this.#literals.includes(address)) this.#update();
  }

  /** No config names a member's addresses, so they are stored, and stay protected through a restart. */
  #readStored(): void {
    const { roster, storage } = this.#context;
    const gone: [string, undefined][] = [];
    for (const slot of storage.keys(SLOT_PREFIX)) {
      const peer = slot.slice(SLOT_PREFIX.length);
      if (!roster.isPeer(peer)) gone.push([slot, undefined]);
      else if (!this.#seen.has(peer)) {
        const stored = Buffer.from(storage.get(slot) ?? []).toString('latin1');
        this.#seen.set(peer, new Set(stored.split(',').filter((address) => isIP(address) !== 0)));
      }
    }
    if (gone.length > 0) storage.write(gone);
  }

  #update(): void {
    const learnt = [...this.#resolved.values(), ...this.#seen.values()].flatMap((addresses) => [...addresses]);
    const all = [...new Set([...this.#literals, ...learnt])].sort();
    if (all.join() === this.#announced) return;
    this.#announced = all.join();
    this.#announce(all);
  }
}
