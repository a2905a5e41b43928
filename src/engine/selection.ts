import RE2 from 're2';
import type { Holder } from './holders.ts';
import { mayBeSpeltOtherwise, type Network, normaliseAddress } from './match/address.ts';
import { overlap, parseTarget } from './match/network.ts';
import { NetworkTable } from './match/network-table.ts';
import { readNetwork } from './targets.ts';

export interface SelectionRequest {
  /** `STREAM` or `STREAM.FILTER`. */
  limit?: string;
  /** Pattern name, and an address, a network or a regex. */
  selectors: readonly (readonly [string, string])[];
  /** Addresses and networks, of which a value must meet one. */
  targets?: readonly string[];
}

/** Chooses among the holders of a ban. */
export type HolderTest = (holder: Pick<Holder, 'origin' | 'time'>) => boolean;

/** The values that `show` and `flush` are asked for. */
export class Selection {
  readonly #limit: string | undefined;
  readonly #tests: { name: string; test(value: string): boolean }[];
  /** The addresses and networks among the selectors. */
  readonly #networks: Network[];
  readonly #targets: NetworkTable<true> | undefined;

  /** Throws if a regex does not compile. With `holders`, only bans are selected, and only those holders of them. */
  constructor(
    { limit, selectors, targets }: SelectionRequest,
    readonly holders?: HolderTest,
  ) {
    this.#limit = limit;
    this.#tests = selectors.map(([name, wanted]) => ({ name, test: valueTest(name, wanted) }));
    this.#networks = selectors.flatMap(([, wanted]) => parseTarget(wanted) ?? []);
    this.#targets = targets && new NetworkTable(targets.map((text) => [readNetwork(text), true]));
  }

  includesFilter(filter: string): boolean {
    return this.#limit === undefined || filter === this.#limit || filter.startsWith(`${this.#limit}.`);
  }

  /** A filter that lacks a selected pattern has nothing to offer. */
  includes(names: readonly string[], values: readonly string[]): boolean {
    const selected = this.#tests.every(({ name, test }) => {
      const value = values[names.indexOf(name)];
      return value !== undefined && test(value);
    });
    if (!selected || !this.#targets) return selected;
    const addresses = names.includes('ip') ? [values[names.indexOf('ip')] as string] : values;
    return addresses.some((value) => {
      const network = parseTarget(value);
      return network !== undefined && this.#targets?.overlaps(network);
    });
  }

  /**
   * Whether the target of a manual ban lies wholly inside what is asked for. A mask stands for one offender, so any of
   * its addresses lifts it. A network that an administrator has banned must not go with one of its addresses.
   */
  encloses(target: string): boolean {
    const inner = parseTarget(target);
    if (!inner || (this.#targets && !this.#targets.findHolder(inner))) return false;
    return this.#networks.every(({ length }) => length <= inner.length);
  }
}

/**
 * Given an address or a network, the test for the values that are it, hold it or lie inside it. A `regex` pattern may
 * have left an address in any spelling. Undefined for any other text.
 */
export function overlapTest(text: string): ((value: string) => boolean) | undefined {
  const wanted = parseTarget(text);
  if (!wanted) return undefined;
  const address = normaliseAddress(text);
  return (value) => {
    if (address !== undefined && !value.includes('/') && !mayBeSpeltOtherwise(value)) return value === address;
    const other = parseTarget(value);
    return other !== undefined && overlap(wanted, other);
  };
}

function valueTest(name: string, wanted: string): (value: string) => boolean {
  // As a regex, 1.2.3.4 would also select 11.2.3.45.
  const byAddress = overlapTest(wanted);
  if (byAddress) return byAddress;
  if (/^(\d+(\.\d+){3}|[\da-f]*:[\da-f:.]*)\/\d+$/i.test(wanted))
    throw new Error(`${name}=${wanted} is not a network: check the address and the length`);
  try {
    const regex = new RE2(wanted, 'u');
    return (value) => regex.test(value);
  } catch (error) {
    throw new Error(`${name}=${wanted} is neither an address nor a valid regex: ${(error as Error).message}`);
  }
}
