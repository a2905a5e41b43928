import { seededRandom } from '../support/seeded-random.ts';

/** A scenario's choices. They are apart from the network's, so that a change to the protocol leaves them as they were. */
export class Dice {
  #random;

  constructor(seed) {
    this.#random = seededRandom(Math.imul(seed, 0x9e3779b1) ^ 0x5bd1e995);
  }

  /** Both ends are included. */
  between(least, most) {
    return least + Math.floor(this.#random() * (most - least + 1));
  }

  chance(probability) {
    return this.#random() < probability;
  }

  pick(list) {
    return list[this.between(0, list.length - 1)];
  }

  /** One of the keys, each as likely as its value says. */
  weighted(weights) {
    return this.pick(Object.entries(weights).flatMap(([key, weight]) => Array(weight).fill(key)));
  }

  shuffled(list) {
    const left = [...list];
    return list.map(() => left.splice(this.between(0, left.length - 1), 1)[0]);
  }
}
