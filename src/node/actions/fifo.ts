/** First in, first out. An array's `shift` copies everything once the array is large. */
export class Fifo<Item> {
  #front: Item[] = [];
  #back: Item[] = [];

  get length(): number {
    return this.#front.length + this.#back.length;
  }

  push(item: Item): void {
    this.#back.push(item);
  }

  shift(): Item | undefined {
    if (this.#front.length === 0 && this.#back.length > 0) [this.#front, this.#back] = [this.#back.reverse(), []];
    return this.#front.pop();
  }
}
