const TERMINAL_INTERVAL_MS = 1000;
const LOG_INTERVAL_MS = 15_000;

/** Shows which steps are under way: on a terminal in one line that is rewritten, and elsewhere in a line now and then. */
export class Progress {
  #output;
  #started = new Map();
  #timer;

  constructor(output) {
    this.#output = output;
  }

  say(text) {
    this.#write(`${text}\n`);
  }

  /** Shows `doing` while the work runs, and returns its result. */
  async during(doing, work) {
    this.#started.set(doing, Date.now());
    this.#timer ??= setInterval(() => this.#show(), this.#output.isTTY ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS);
    try {
      return await work();
    } finally {
      this.#started.delete(doing);
      if (this.#started.size === 0) {
        clearInterval(this.#timer);
        this.#timer = undefined;
        this.#write('');
      }
    }
  }

  /** The same, and afterwards says `done` with the time that it took. */
  async step(doing, done, work) {
    const start = Date.now();
    await this.during(doing, work);
    this.say(`  ${done} in ${secondsSince(start)} s`);
  }

  #show() {
    const line = `  ${[...this.#started.keys()].join(', ')} ... ${secondsSince(Math.min(...this.#started.values()))} s`;
    // A line that wraps could not be rewritten.
    this.#write(this.#output.isTTY ? line.slice(0, (this.#output.columns || 80) - 1) : `${line}\n`);
  }

  #write(text) {
    this.#output.write(this.#output.isTTY ? `\r\x1b[K${text}` : text);
  }
}

function secondsSince(start) {
  return Math.round((Date.now() - start) / 1000);
}
