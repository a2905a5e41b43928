import { addressText } from '../../plugin-api/networks.ts';
import { compare, WIDTH } from '../../plugin-api/ranges.ts';
import type { KernelSet, Sample } from './backend.ts';
import { LIST_TRANSACTION_BYTES, MAX_CALL_ENTRIES } from './limits.ts';
import { LIST_TABLE, type ListBackend } from './list-backend.ts';
import type { Netlink } from './netlink.ts';
import { Nft, namesIn, outlineOf } from './nft.ts';
import { elements, hooksOf, replaceRules } from './nftables-commands.ts';
import { fingerprintOf, rangeTransactions } from './nftables-netlink.ts';
import { Refusal, type ToolRunner } from './tool.ts';

/** An interval set for each list and family, so that a packet takes one look-up whatever the lengths of the prefixes. */
export class NftablesLists implements ListBackend {
  readonly #nft: Nft;
  readonly #netlink: Netlink;
  #hooks: string[] = [];
  #outline: string | undefined;

  constructor(run: ToolRunner, netlink: Netlink) {
    this.#nft = new Nft(run);
    this.#netlink = netlink;
  }

  async create({ name, family }: Pick<KernelSet, 'name' | 'family'>, ranges: Uint32Array): Promise<void> {
    const addSet = `add set ${LIST_TABLE} ${name} { type ipv${family}_addr; flags interval; }`;
    await Promise.all([this.#nft.apply(LIST_TABLE, [`add table ${LIST_TABLE}`, addSet]), this.#netlink.open()]);
    // The set's name is new, so a socket that reaches another firewall than the tool's cannot write to it.
    await this.#netlink.check(fingerprintOf(this.#netlink, LIST_TABLE, [], []), async () => true);
    let written = false;
    for (const bytes of LIST_TRANSACTION_BYTES) {
      written ||= await this.#netlink.tell(rangeTransactions({ table: LIST_TABLE, name, family }, ranges, bytes));
    }
    this.#netlink.forget();
    if (written) return;
    await this.#nft.apply(LIST_TABLE, [`flush set ${LIST_TABLE} ${name}`]);
    const width = WIDTH[`ipv${family}`];
    const perCall = 2 * width * MAX_CALL_ENTRIES;
    for (let start = 0; start < ranges.length; start += perCall) {
      const texts = rangeTexts(ranges.subarray(start, start + perCall), width);
      await this.#nft.apply(LIST_TABLE, elements('add', LIST_TABLE, name, texts));
    }
  }

  discard(name: string): Promise<void> {
    return this.#nft.apply(LIST_TABLE, [`delete set ${LIST_TABLE} ${name}`]);
  }

  async arrange(sets: KernelSet[]): Promise<void> {
    // This also wakes a table that was made dormant.
    await this.#nft.apply(LIST_TABLE, [`add table ${LIST_TABLE}`]);
    const old = await this.#nft.list(LIST_TABLE);
    const rules = replaceRules(LIST_TABLE, namesIn(old, 'chain'), sets);
    const unused = namesIn(old, 'set').filter((name) => !sets.some((set) => set.name === name));
    const deletions = unused.map((name) => `delete set ${LIST_TABLE} ${name}`);
    await this.#nft.apply(LIST_TABLE, [...rules.clear, ...deletions, ...rules.add]);
    this.#hooks = hooksOf(sets);
    this.#netlink.forget();
    await this.#netlink.check(fingerprintOf(this.#netlink, LIST_TABLE, this.#hooks, []), async () => {
      this.#outline = await this.#nft.outlineOfWhole(LIST_TABLE, sets);
      return this.#outline !== undefined;
    });
  }

  intact(samples: Sample[]): Promise<boolean> {
    const firsts = samples.map(({ set, entry }) => ({ set, entry: entry.replace(/\/.*/, '') }));
    const fingerprint = fingerprintOf(this.#netlink, LIST_TABLE, this.#hooks, firsts);
    return this.#netlink.check(fingerprint, () => this.#listsAsMade(firsts));
  }

  unchanged(): boolean {
    return this.#netlink.unchanged();
  }

  close(): void {
    this.#netlink.close();
  }

  async remove(): Promise<void> {
    await this.#nft.apply(LIST_TABLE, [`add table ${LIST_TABLE}`]);
    await this.#nft.deleteTable(LIST_TABLE);
  }

  /** To delete from an interval set, nft would fetch it all. So the probe creates, and is refused if all is well. */
  async #listsAsMade(samples: Sample[]): Promise<boolean> {
    const tried = (probes: string[]) =>
      this.#nft.list(LIST_TABLE, probes).catch((error) => {
        if (error instanceof Refusal) return error;
        throw error;
      });
    const listing = await tried([]);
    if (listing instanceof Refusal || outlineOf(listing) !== this.#outline) return false;
    for (const { set, entry } of samples) {
      if (!((await tried([`create element ${LIST_TABLE} ${set} { ${entry} }`])) instanceof Refusal)) return false;
    }
    return true;
  }
}

function rangeTexts(ranges: Uint32Array, width: number): string[] {
  return Array.from({ length: ranges.length / (2 * width) }, (_, index) => {
    const [first, last] = [2 * width * index, 2 * width * index + width];
    const single = compare(ranges, first, ranges, last, width) === 0;
    return addressText(ranges, first, width) + (single ? '' : `-${addressText(ranges, last, width)}`);
  });
}
