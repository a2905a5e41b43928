import { parseTarget } from '../../src/engine/match/network.ts';
import { overlaps } from '../../src/node/plugin-api/ranges.ts';

/** What one machine's actions have done. It outlives the daemon, and notes each ban or unban that is out of turn. */
export class Firewall {
  faults = [];
  counts = { ban: 0, unban: 0, mail: 0, replay: 0 };
  /** The address of each sequence that has had its ban and not its unban. */
  #open = new Map();
  #passing = [];

  /** `starting` is true in the instant in which the daemon starts. Only then may an action be repeated. */
  run(action, { id, values, replayed }, starting) {
    this.counts[replayed ? 'replay' : action]++;
    if (action === 'ban') {
      if (this.#open.has(id) && !(starting && replayed)) this.faults.push(`two bans in a row for ${id}`);
      this.#open.set(id, values.ip);
    } else if (action === 'unban' && !this.#open.delete(id) && !starting) {
      this.faults.push(`an unban without a ban for ${id}`);
    }
  }

  blocked() {
    return [...new Set(this.#open.values())].sort();
  }

  letThrough(ranges) {
    this.#passing = ranges;
  }

  /** Whether this address would pass even inside a blocked network. */
  letsThrough(ip) {
    return this.#passing.some((ranges) => overlaps(ranges, parseTarget(ip)));
  }

  /** A machine that gets another disk is rebooted. */
  reboot() {
    this.#open.clear();
  }
}
