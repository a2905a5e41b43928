import type { Engine } from '../../engine/engine.ts';
import type { Cluster } from '../../p2p/cluster.ts';
import type { Clock } from '../clock.ts';
import { limits } from '../limits.ts';

export interface ClockCorrectionInit {
  self: string;
  clock: Clock;
  engine: Pick<Engine, 'retime'>;
  cluster(): Pick<Cluster, 'bans' | 'peers'> | undefined;
}

/**
 * Gives bans their time back once a wrong clock has been set right. The engine cannot tell a correction from a new
 * mistake, so it lets no step of the clock lengthen a ban. The peers' clocks can tell.
 */
export class ClockCorrection {
  /** When the clock was set the time before last, and last, by the monotonic clock. The start counts as a setting. */
  #settings: [number, number];
  #cancel: (() => void) | undefined;

  constructor(private readonly init: ClockCorrectionInit) {
    this.#settings = [init.clock.monotonic(), init.clock.monotonic()];
  }

  clockSet(by: number): void {
    if (Math.abs(by) < limits.clockCorrection) return;
    this.#settings = [this.#settings[1], this.init.clock.monotonic()];
    this.#wait(limits.skewSettling);
  }

  stop(): void {
    this.#cancel?.();
  }

  #wait(delay: number): void {
    this.#cancel?.();
    this.#cancel = this.init.clock.after(delay, () => this.#compare());
  }

  #compare(): void {
    const { self, clock, engine } = this.init;
    const cluster = this.init.cluster();
    const measured =
      cluster?.peers().filter((peer) => !peer.self && peer.connected && peer.clock_skew_ms !== null) ?? [];
    const differing = measured.filter((peer) => Math.abs(peer.clock_skew_ms ?? 0) >= limits.clockCorrection / 2);
    if (!cluster || differing.length * 2 >= measured.length) {
      this.#wait(limits.skewRecheck);
      return;
    }
    const wrong = new Set(differing.map(({ id }) => id));
    const wentWrong = clock.now() - (clock.monotonic() - this.#settings[0]);
    for (const { origin, ban } of cluster.bans()) {
      // The dates in a ban are as wrong as the clock that made it.
      if (!wrong.has(origin) && (origin !== self || ban.time <= wentWrong)) engine.retime(origin, ban);
    }
  }
}
