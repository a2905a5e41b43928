/** A seeded source of choices, so that every machine gets the same inputs. */
export class Random {
  #state;

  constructor(seed) {
    this.#state = seed;
  }

  /** From 0 up to 1, by a 32-bit xorshift. */
  fraction() {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }

  below(bound) {
    return Math.floor(this.fraction() * bound);
  }

  /** Low numbers are far more common, as a few clients make most of the traffic. */
  skewed(bound) {
    return Math.floor(this.fraction() ** 3 * bound);
  }

  chance(share) {
    return this.fraction() < share;
  }

  pick(list) {
    return list[this.below(list.length)];
  }

  hex(digits) {
    return this.below(16 ** digits)
      .toString(16)
      .padStart(digits, '0');
  }
}
