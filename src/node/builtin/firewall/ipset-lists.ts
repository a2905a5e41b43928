import { networksIn, textOfNetwork } from '../../plugin-api/networks.ts';
import { WIDTH } from '../../plugin-api/ranges.ts';
import type { KernelSet, Sample } from './backend.ts';
import { datagramsOf, type EntryCommand, fingerprintOf, textOf } from './ipset-netlink.ts';
import { createCommand, IpsetTool } from './ipset-tool.ts';
import { IptablesRules } from './iptables-rules.ts';
import { MAX_CALL_ENTRIES } from './limits.ts';
import { isList, type ListBackend } from './list-backend.ts';
import type { Netlink } from './netlink.ts';
import { Refusal, type ToolRunner } from './tool.ts';

/** A `hash:net` set for each list and family, with iptables rules like those of the bans. */
export class IpsetLists implements ListBackend {
  readonly #ipset: IpsetTool;
  readonly #netlink: Netlink;
  readonly #rules: IptablesRules[];

  constructor(run: ToolRunner, netlink: Netlink) {
    this.#ipset = new IpsetTool(run);
    this.#netlink = netlink;
    this.#rules = [new IptablesRules(run, 4), new IptablesRules(run, 6)];
  }

  async create(set: Pick<KernelSet, 'name' | 'family'>, ranges: Uint32Array): Promise<void> {
    const width = WIDTH[`ipv${set.family}`];
    // With a bucket for every second range, the kernel need not move all entries again and again as the set grows.
    const buckets = Math.ceil(ranges.length / (4 * width));
    await Promise.all([this.#ipset.run([`${createCommand(set)} hashsize ${buckets}`]), this.#netlink.open()]);
    await this.#netlink.check(fingerprintOf(this.#netlink, [], [set.name], []), async () => true);
    for (const commands of additions(set.name, ranges, width)) {
      if (!(await this.#netlink.tell(datagramsOf(commands)))) await this.#ipset.run(commands.map(textOf));
    }
    this.#netlink.forget();
  }

  /** An `arrange` that failed half way may have given it rules, and then it must not be emptied. */
  async discard(name: string): Promise<void> {
    await this.#ipset.run([`destroy ${name}`]);
  }

  async arrange(sets: KernelSet[]): Promise<void> {
    this.#netlink.forget();
    for (const rules of this.#rules) await rules.replace(sets, isList);
    for (const name of (await this.#ipset.existing()).filter(isList)) {
      if (!sets.some((set) => set.name === name)) await this.#ipset.destroy(name);
    }
  }

  intact(samples: Sample[]): Promise<boolean> {
    const tests = samples.map((sample) => ({ verb: 'test' as const, ...sample }));
    const names = samples.map(({ set }) => set);
    return this.#netlink.check(fingerprintOf(this.#netlink, names, [], tests), async () => {
      try {
        await this.#ipset.test(tests);
        for (const rules of this.#rules) if (!(await rules.intact(isList))) return false;
        return true;
      } catch (error) {
        if (error instanceof Refusal) return false;
        throw error;
      }
    });
  }

  unchanged(): boolean {
    return this.#netlink.unchanged();
  }

  close(): void {
    this.#netlink.close();
  }

  remove(): Promise<void> {
    return this.arrange([]);
  }
}

function* additions(set: string, ranges: Uint32Array, width: number): Generator<EntryCommand[]> {
  let commands: EntryCommand[] = [];
  for (const network of networksIn(ranges, width)) {
    if (commands.push({ verb: 'add', set, entry: textOfNetwork(network) }) < MAX_CALL_ENTRIES) continue;
    yield commands;
    commands = [];
  }
  yield commands;
}
