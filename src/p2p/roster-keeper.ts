import type { Components } from './assembly.ts';
import type { Context } from './context.ts';
import type { ClusterListener, PeerSettings, Standing } from './contract.ts';
import type { Membership, MembershipDeps } from './membership/membership.ts';
import { MEMBERSHIP_PREFIX } from './net/membership-port.ts';
import type { Listed } from './roster.ts';
import { KeptDocuments } from './set/kept-documents.ts';
import { markOf } from './wire/envelope.ts';

type MembershipCode = typeof import('./membership/membership.ts');
let membershipCode: Promise<MembershipCode> | undefined;

/** Only the first call takes real time, so a test on a fake clock makes that one beforehand. */
export function loadMembershipCode(): Promise<MembershipCode> {
  membershipCode ??= import('./membership/membership.ts');
  return membershipCode;
}

export interface RosterKeeperDeps extends Pick<MembershipDeps, 'identity' | 'write' | 'onStop'> {
  components: Pick<
    Components,
    'replica' | 'derivation' | 'lifting' | 'neighbours' | 'addresses' | 'status' | 'transport'
  >;
  listener: Pick<ClusterListener, 'roster'>;
}

/** Makes the roster from the config's peers and the fleet's members, and has the other parts follow each change. */
export class RosterKeeper {
  /** Loaded when this node is in a fleet, or is about to be. */
  membership: Membership | undefined;
  readonly #context: Context;
  readonly #deps: RosterKeeperDeps;
  #configured: readonly PeerSettings[];
  #applied = '';
  #stage: 'new' | 'loaded' | 'started' = 'new';

  constructor(context: Context, deps: RosterKeeperDeps, configured: readonly PeerSettings[]) {
    this.#context = context;
    this.#deps = deps;
    this.#configured = configured;
  }

  get standing(): Standing {
    return this.membership?.member?.standing ?? 'none';
  }

  /** Whether `open` must come before `load`. */
  get hasFleet(): boolean {
    return this.#context.storage.keys(MEMBERSHIP_PREFIX).length > 0;
  }

  async open(): Promise<Membership> {
    const { Membership } = await loadMembershipCode();
    const { components, ...deps } = this.#deps;
    const { transport, neighbours, replica } = components;
    const rosterChanged = (): void => this.#apply(false);
    const context = this.#context;
    this.membership ??= new Membership({
      ...deps,
      context,
      transport,
      neighbours,
      set: replica,
      configured: () => this.#configured,
      rosterChanged,
    });
    return this.membership;
  }

  /** Call it before the ban set is read, since only the documents of listed authors are kept. */
  load(): void {
    this.membership?.load();
    this.#apply(false);
  }

  /** The ban set has been read. The roster may have changed meanwhile, and a crash may have cut a change short. */
  loaded(): void {
    this.#stage = 'loaded';
    this.#apply(false);
    this.#followRemovals();
  }

  started(): void {
    this.#stage = 'started';
  }

  reconfigure(configured: readonly PeerSettings[]): void {
    this.#configured = configured;
    this.#apply(true);
  }

  /** Most new records, such as invites and renewals, leave the roster as it is. */
  #apply(evenIfSame: boolean): void {
    // While the ban set is being read, it must be judged by one roster.
    if (this.#stage === 'new' && this.#applied !== '') return;
    const { roster } = this.#context;
    const { derivation, neighbours, addresses, status } = this.#deps.components;
    const listed: readonly Listed[] = this.membership?.member?.list() ?? this.#configured;
    const text = JSON.stringify([this.standing, listed], (_key, value) => (value instanceof Set ? [...value] : value));
    const fingerprint = markOf(text);
    if (fingerprint === this.#applied && !evenIfSame) return;
    this.#applied = fingerprint;
    const peers = new Set(roster.all().map(({ id }) => id));
    const followed = new Set(roster.peerSet.ids.filter((id) => roster.follows(id)));
    roster.replace(listed);
    this.#deps.listener.roster?.(roster.entries(), this.standing);
    status.rosterChanged((id) => peers.has(id));
    addresses.read();
    if (this.#stage === 'new') {
      neighbours.reachability.rosterChanged();
      return;
    }
    neighbours.rosterChanged();
    derivation.rosterChanged(followed);
    this.#followRemovals();
    if (this.#stage === 'started') addresses.resolve();
  }

  #followRemovals(): void {
    if (!this.membership) return;
    const { replica, lifting } = this.#deps.components;
    const kept = new KeptDocuments(this.#context.roster, replica);
    const revived = kept.reread();
    for (const [document, ids] of kept.unsharedLifts()) lifting.share(document, ids);
    // A flushed ban must not come back because its lift no longer fits the document. This also commits the rest.
    lifting.lift(revived);
  }
}
