/** A clock that moves only when told to. It serves the engine, the cluster and the daemon's parts alike. */
export class FakeClock {
  #elapsed = 0;
  #timers = new Set();
  #offset;

  constructor(start = Date.UTC(2030, 0, 1)) {
    this.#offset = start;
  }

  now() {
    return this.#offset + this.#elapsed;
  }

  monotonic() {
    return this.#elapsed;
  }

  after(delay, callback) {
    if (delay >= 2 ** 31) throw new Error(`a Node timer cannot hold ${delay} ms`);
    const timer = { due: this.#elapsed + Math.max(0, delay), callback };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  }

  get pendingTimers() {
    return this.#timers.size;
  }

  /** Sets the wall clock back or forward while no time passes. */
  jump(by) {
    this.#offset += by;
  }

  /** Lets time pass, firing the timers in order. */
  advance(by) {
    const end = this.#elapsed + by;
    while (this.#fireNext(end));
  }

  /** As `advance`, but promises settle between timers. */
  async pass(by) {
    const end = this.#elapsed + by;
    do await new Promise(setImmediate);
    while (this.#fireNext(end));
  }

  #fireNext(end) {
    let next = null;
    for (const timer of this.#timers) if (timer.due <= end && (!next || timer.due < next.due)) next = timer;
    this.#elapsed = next ? next.due : end;
    if (!next) return false;
    this.#timers.delete(next);
    next.callback();
    return true;
  }
}
