/** The cluster's storage, in memory. It copies what goes in and out, as a disk would. */
export class MemoryStorage {
  records = new Map();
  writes = 0;
  /** While this is an Error, every write throws it. */
  failure = undefined;

  get(key) {
    return this.records.get(key)?.slice();
  }

  keys(prefix) {
    return [...this.records.keys()].filter((key) => key.startsWith(prefix)).sort();
  }

  write(changes) {
    if (this.failure) throw this.failure;
    this.writes++;
    for (const [key, value] of changes) {
      if (value === undefined) this.records.delete(key);
      else this.records.set(key, new Uint8Array(value));
    }
  }

  get bytes() {
    let total = 0;
    for (const [key, value] of this.records) total += key.length + value.length;
    return total;
  }

  /** A backup, or the disk of a cloned machine. */
  clone() {
    const copy = new MemoryStorage();
    copy.records = new Map(this.records);
    return copy;
  }
}
