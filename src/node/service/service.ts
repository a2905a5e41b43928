import type { PeerStatus } from '../../p2p/contract.ts';
import type { NodeLinks } from '../../p2p/net/link-status.ts';
import type { Clock } from '../clock.ts';
import type { ClusterStatus, Fleet } from '../cluster/fleet.ts';
import type { ListStatus } from '../lists/list-status.ts';
import type { Lists, ListsRequest } from '../lists/lists.ts';
import type { History } from '../store/history.ts';
import type { Store } from '../store/store.ts';
import type { AllowAnswer, AllowNeeds, AllowRequest } from './allow.ts';
import type { BanAnswer, BanNeeds, BanRequest } from './ban.ts';
import { type FlushAnswer, type FlushNeeds, type FlushRequest, flush, previewFlush } from './flush.ts';
import type { HistoryNeeds } from './history-reading.ts';
import type * as Past from './history-types.ts';
import { type Banned, lookUp } from './look-up.ts';
import { type BanRow, type ShowNeeds, type ShowRequest, show } from './show.ts';
import { type Status, type StatusNeeds, status } from './status.ts';
import { type TriggerAnswer, type TriggerNeeds, type TriggerRequest, trigger } from './trigger.ts';
import { type Why, type WhyNeeds, why } from './why.ts';

/** All that can be asked of a running daemon. A door, such as the socket or the metrics port, gets this and no more. */
export interface Service {
  status(local?: boolean): Status;
  lookUp(address: string): Banned | undefined;
  show(request: ShowRequest): BanRow[];
  why(value: string): Why;
  whyWithPast(value: string): Promise<Why>;
  history(request: Past.HistoryRequest): Promise<Past.HistoryAnswer>;
  top(request: Past.TopRequest): Promise<Past.TopAnswer>;
  banCounts(request: Past.BanCountsRequest): Promise<Past.BanCounts>;
  liveBans(request: Past.LiveBansRequest): Promise<Past.LiveBans>;
  /** Differs whenever the bans, the allow entries or the history may. */
  revision(): string;
  flush(request: FlushRequest): Promise<FlushAnswer>;
  previewFlush(request: FlushRequest): Promise<BanRow[]>;
  ban(request: BanRequest): Promise<BanAnswer>;
  trigger(request: TriggerRequest): Promise<TriggerAnswer>;
  lists(request: ListsRequest): Promise<ListStatus[]>;
  allow(request: AllowRequest): Promise<AllowAnswer>;
  /** Compacts the state file. */
  rotate(): void;
  id(): string;
  peers(): Promise<{ peers: PeerStatus[]; cluster: ClusterStatus }>;
  links(): Promise<NodeLinks[]>;
}

type Needs = StatusNeeds &
  ShowNeeds &
  WhyNeeds &
  HistoryNeeds &
  FlushNeeds &
  BanNeeds &
  AllowNeeds &
  TriggerNeeds & {
    clock: Clock;
    history: Pick<History, 'revision'>;
    store: Pick<Store, 'compact'>;
    fleet?: Pick<Fleet, 'peers' | 'links'>;
    lists?: Pick<Lists, 'answer'>;
  };

export function createService(needs: Needs): Service {
  const fleet = (): NonNullable<Needs['fleet']> => {
    if (!needs.fleet)
      throw new Error('this node is standalone: its config has no "cluster" key, and it has joined no fleet');
    return needs.fleet;
  };
  const run = needs.clock.now();
  return {
    status: (local) => status(needs, local),
    lookUp: (address) => lookUp(needs, address),
    show: (request) => show(needs, request),
    why: (value) => why(needs, value),
    whyWithPast: async (value) => (await import('./history.ts')).withPast(needs, why(needs, value)),
    history: async (request) => (await import('./history.ts')).history(needs, request),
    top: async (request) => (await import('./history-counts.ts')).top(needs, request),
    banCounts: async (request) => (await import('./history-counts.ts')).banCounts(needs, request),
    liveBans: async (request) => (await import('./live-bans.ts')).liveBans(needs, request),
    revision: () => `${run} ${needs.engine.revision} ${needs.history.revision}`,
    flush: (request) => flush(needs, request),
    previewFlush: (request) => previewFlush(needs, request),
    ban: async (request) => (await import('./ban.ts')).ban(needs, request),
    trigger: (request) => trigger(needs, request),
    lists: async (request) => needs.lists?.answer(request) ?? [],
    allow: async (request) => (await import('./allow.ts')).allow(needs, request),
    rotate() {
      needs.saver.save();
      needs.store.compact(needs.clock.now());
    },
    id: () => fleet().self,
    peers: async () => ({ peers: await fleet().peers(), cluster: fleet().status() }),
    links: () => fleet().links(),
  };
}
