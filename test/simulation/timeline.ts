/** Resolves once every promise callback that is ready has run. */
const settled = () => new Promise(process.nextTick);

/** A fake clock for whole fleets. Timers are grouped by their millisecond, so tens of thousands cost little. */
export class Timeline {
  #elapsed = 0;
  #timers = new Map();
  /** The keys of `#timers`, latest first. */
  #moments = [];

  now() {
    return Date.UTC(2030, 0, 1) + this.#elapsed;
  }

  monotonic() {
    return this.#elapsed;
  }

  after(delay, callback) {
    const due = this.#elapsed + Math.max(0, Math.ceil(delay));
    const timer = { callback };
    if (!this.#timers.get(due)?.list.push(timer)) {
      this.#timers.set(due, { list: [timer], fired: 0 });
      this.#moments.splice(this.#moments.findLastIndex((moment) => moment > due) + 1, 0, due);
    }
    return () => {
      timer.callback = undefined;
    };
  }

  /** Lets time pass, or less if it is `interrupted`. Promises settle between timers, as between turns of the loop. */
  async pass(time, interrupted = () => false) {
    const end = this.#elapsed + time;
    do await settled();
    while (!interrupted() && this.#fireNext(end));
    if (!interrupted()) this.#elapsed = end;
  }

  /** Runs no more than so many of the turns that are due now, which is how a crash lands in the middle of something. */
  async turns(count) {
    let left = count;
    do await settled();
    while (left-- > 0 && this.#fireNext(this.#elapsed));
  }

  #fireNext(end) {
    while (this.#moments.at(-1) <= end) {
      this.#elapsed = this.#moments.at(-1);
      const group = this.#timers.get(this.#elapsed);
      const timer = group.list[group.fired++];
      if (!timer) this.#timers.delete(this.#moments.pop());
      if (!timer?.callback) continue;
      timer.callback();
      return true;
    }
    return false;
  }
}
