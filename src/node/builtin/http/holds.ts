import { type Address, formatNetwork, reformatAddress } from '../../plugin-api/networks.ts';
import { MAX_VALUES } from './limits.ts';

/** A filter that bans on a listener. It outlasts a reload. */
export interface Banner {
  /** `stream.filter`. */
  readonly scenario: string;
  /** False if its bans also cover what is protected or allowed. */
  protects: boolean;
  /** When its ban of a value ends, which began at `time`. Infinity if no action ends it. */
  endOf(value: string, time: number): number;
}

/** One ban's hold on a value. */
export interface Hold {
  readonly id: string;
  readonly banner: Banner;
  readonly time: number;
}

const NONE: readonly Hold[] = [];

/** The banned values, and the bans behind each. */
export class Holds {
  /** Nearly always there is one, which then goes without a list. */
  readonly #byValue = new Map<string, Hold | readonly Hold[]>();
  /** How many networks have each prefix length. */
  readonly #lengths = { ipv4: new Map<number, number>(), ipv6: new Map<number, number>() };

  constructor(private readonly changed: (value: string) => void) {}

  values(): Iterable<string> {
    return this.#byValue.keys();
  }

  of(value: string): readonly Hold[] {
    const holds = this.#byValue.get(value) ?? NONE;
    return 'id' in holds ? [holds] : holds;
  }

  /** The banned values that cover an address: one look-up for each prefix length that is in use. */
  around(address: Address): string[] {
    const exact = reformatAddress(address, '');
    const values = this.#byValue.has(exact) ? [exact] : [];
    for (const length of this.#lengths[address.length === 4 ? 'ipv4' : 'ipv6'].keys()) {
      const network = formatNetwork(address, length);
      if (this.#byValue.has(network)) values.push(network);
    }
    return values;
  }

  /** Adds a hold in the place of those that it `replaces`. */
  add(value: string, hold: Hold, replaces: (other: Hold) => boolean): void {
    if (this.#byValue.size >= MAX_VALUES && !this.#byValue.has(value)) {
      throw new Error(`the http firewall is full: it holds ${MAX_VALUES} addresses and networks`);
    }
    this.#set(value, [...this.of(value).filter((other) => !replaces(other)), hold]);
  }

  release(value: string, chosen: (hold: Hold) => boolean): void {
    const holds = this.of(value);
    const left = holds.filter((hold) => !chosen(hold));
    if (left.length < holds.length) this.#set(value, left);
  }

  #set(value: string, holds: readonly Hold[]): void {
    const before = this.#byValue.size;
    if (holds.length === 0) this.#byValue.delete(value);
    else this.#byValue.set(value, holds.length === 1 ? (holds[0] as Hold) : holds);
    const slash = value.indexOf('/');
    if (slash >= 0) {
      const [lengths, length] = [this.#lengths[value.includes(':') ? 'ipv6' : 'ipv4'], Number(value.slice(slash + 1))];
      const count = (lengths.get(length) ?? 0) + this.#byValue.size - before;
      if (count > 0) lengths.set(length, count);
      else lengths.delete(length);
    }
    this.changed(value);
  }
}
