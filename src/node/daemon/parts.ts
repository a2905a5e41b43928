import type { Engine } from '../../engine/engine.ts';
import type { Clock } from '../../engine/ports.ts';
import type { ActionQueue } from '../actions/queue.ts';
import type { AllowEntries } from '../cluster/allow-entries.ts';
import type { Fleet } from '../cluster/fleet.ts';
import type { Config } from '../config/config.ts';
import type { Lists } from '../lists/lists.ts';
import type { Logger } from '../log/logger.ts';
import type { Plugins } from '../plugins/plugins.ts';
import type { History } from '../store/history.ts';
import type { Saver } from '../store/saver.ts';
import type { Store } from '../store/store.ts';
import type { Streams } from '../streams/streams.ts';
import type { Protection } from './protection.ts';
import type { SelfProtection } from './self-protection.ts';

/** What a running daemon is made of. Other folders get only the few parts that they name. */
export interface Parts {
  /** The one in force. A reload replaces it. */
  config: Config;
  readonly clock: Clock;
  readonly log: Logger;
  readonly store: Store;
  readonly saver: Saver;
  readonly history: History;
  readonly engine: Engine;
  readonly queue: ActionQueue;
  readonly plugins: Plugins;
  readonly streams: Streams;
  readonly protection: Protection;
  readonly allowEntries: AllowEntries;
  readonly selfProtection: SelfProtection;
  /** `invite` and `join` can bring one, and `leave` takes it away, so read it at each use. */
  fleet: Fleet | undefined;
  /** Set once a config has had lists. */
  lists?: Lists;
  /** By the monotonic clock. */
  readonly startedAt: number;
  /** Problems and warnings of the daemon itself, by what they concern. */
  readonly problems: Map<string, string>;
  readonly warnings: Map<string, string>;
  droppedLogLines(): number;
  /** There has been work, which may have left garbage. */
  worked(): void;
}
