// What the soak does to the fleet: offences, flushes, reloads and kills, each at its own pace.
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../lib/daemons.mjs';
import { RETRY } from './node.mjs';

const FAST_BANS_PER_SECOND = 12;
const REPEATERS = 100;
/** The least time for which a node that has rejoined is left alive. */
const CATCH_UP_MS = 8000;
/** A little over the daemon's limit on the lines that it keeps for `reaction why`. */
const KEPT_LINES = 210_000;

const pick = (items) => items[Math.floor(Math.random() * items.length)];
const addressOf = (group, n) =>
  `2001:db8:${group}::${(0x1000 + (n >> 12)).toString(16)}:${(0x1000 + (n & 0xfff)).toString(16)}`;

export class Load {
  counts = { offences: 0, flushes: 0, reloads: 0, kills: 0 };
  /** Addresses that offended once and were never flushed, so that every node must have banned them. */
  offenders = new Set();
  /** In milliseconds, from the start of a process until it is connected to both peers. */
  slowestRejoin = 0;
  #serial = 0;

  /** `victim` is the one of the `nodes` that gets killed. */
  constructor(nodes, victim) {
    this.nodes = nodes;
    this.victim = victim;
    this.steady = nodes.filter((node) => node !== victim);
  }

  /** Lines for `why` are kept a day, up to a limit. Reaching it first makes any further growth on disk a leak. */
  async fillKeptLines() {
    const addresses = Array.from({ length: KEPT_LINES / (RETRY - 1) }, (_, n) => addressOf(1, n));
    for (const node of this.nodes) node.fail('idle', addresses, RETRY - 1);
    for (const node of this.nodes) {
      const read = async () => (await node.status()).filters.some(({ matches }) => matches === KEPT_LINES);
      await until(`${node.name} to read its log`, read, { timeout: 300_000, interval: 500 });
    }
  }

  /** Pairs of an interval and its work. */
  activities() {
    return [
      [1000, () => this.#offend()],
      [5000, () => this.#flush()],
      [7000, () => this.#reload()],
      [20_000, () => this.#kill()],
    ];
  }

  #offend() {
    for (let n = 0; n < FAST_BANS_PER_SECOND; n++) this.#newOffender('fast', pick(this.nodes));
    this.#newOffender('slow', pick(this.nodes));
    // These are extended, held by several nodes at once, and banned again after they expire.
    pick(this.nodes).fail('fast', [addressOf(3, Math.floor(Math.random() * REPEATERS))], RETRY);
    this.counts.offences++;
    // And this one stays a match short of a ban.
    pick(this.nodes).fail('fast', [addressOf(4, this.#serial)], RETRY - 1);
  }

  #newOffender(filter, node) {
    const address = addressOf(2, this.#serial++);
    node.fail(filter, [address], RETRY);
    this.offenders.add(address);
    this.counts.offences++;
    return address;
  }

  async #flush() {
    const node = pick(this.steady);
    const address = pick(await node.banned());
    if (address === undefined) return;
    this.offenders.delete(address);
    const { fleet } = await node.flush(address);
    if (fleet.lifted > 0) this.counts.flushes++;
  }

  async #reload() {
    await pick(this.steady).reload();
    this.counts.reloads++;
  }

  async #kill() {
    const { daemon } = this.victim;
    await this.victim.reload();
    await sleep(Math.random() * 2000);
    if (!daemon.running) throw new Error(`${daemon.name} exited by itself`);
    await daemon.stop('SIGKILL');
    this.counts.kills++;
    await sleep(Math.random() * 4000);
    const startedAt = Date.now();
    await this.victim.start();
    // Now and then it dies again while it is joining. If it always did, its bans would expire unheard.
    if (this.counts.kills % 4 === 0) {
      await sleep(Math.random() * 2000);
      return this.#kill();
    }
    const rejoined = async () => {
      const { peers } = await daemon.ask({ command: 'peers' });
      return peers.length === this.nodes.length && peers.every((peer) => peer.connected);
    };
    await until(`${daemon.name} to rejoin`, rejoined, { interval: 200 });
    this.slowestRejoin = Math.max(this.slowestRejoin, Date.now() - startedAt);
    await sleep(CATCH_UP_MS);
  }
}
