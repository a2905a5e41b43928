import { randomInt } from 'node:crypto';
import type { Backend, KernelSet, Sample, SetChanges } from './backend.ts';
import { datagramsOf, type EntryCommand, fingerprintOf, textOf } from './ipset-netlink.ts';
import { createCommand, familyOf, IpsetTool } from './ipset-tool.ts';
import { IptablesRules, type RuleScope } from './iptables-rules.ts';
import { MAX_DATAGRAM_ENTRIES, MAX_STAGES } from './limits.ts';
import { isList } from './list-backend.ts';
import { Netlink } from './netlink.ts';
import { SavedRules } from './saved-rules.ts';
import { Refusal, type ToolRunner } from './tool.ts';

/** No configured name has a slash, so every set whose name begins so is ours. */
const INTERNAL = 'reaction/';
/** No rule looks this set up. Its one member counts our writes, which tells the live sets from a saved copy. */
const REVISION = `${INTERNAL}revision`;
const STAGES = Array.from({ length: MAX_STAGES }, (_, index) => `${INTERNAL}staged${index + 1}.`);

/** The sets and rules of block lists are made and removed apart from these. */
const isForBans: RuleScope = (name) => !isList(name);

/** Staged sets are named by a prefix and their place in `names`, because a name has room for only 31 characters. */
interface Stage {
  prefix: string;
  names: string[];
}

/** A `hash:net` set for each family, and iptables rules at the top of their chains. */
export class IpsetBackend implements Backend {
  readonly mixesPrefixes = true;
  readonly #ipset: IpsetTool;
  readonly #netlink: Netlink;
  readonly #rules: IptablesRules[];
  readonly #savedRules: SavedRules;
  #sets: KernelSet[] = [];
  #stage: Stage | undefined;
  /** The sets that may exist and are ours to destroy, once no rule of ours needs them. */
  readonly #made = new Set<string>();
  #revision = 0;
  /** How many rules named each set when the rules were last found right. */
  #references: string | undefined;

  constructor(run: ToolRunner, netlink = new Netlink(), savedRules = new SavedRules()) {
    this.#ipset = new IpsetTool(run);
    this.#netlink = netlink;
    this.#rules = [new IptablesRules(run, 4), new IptablesRules(run, 6)];
    this.#savedRules = savedRules;
  }

  async create(sets: KernelSet[]): Promise<boolean> {
    const [existing] = await Promise.all([this.#ipset.existing(), this.#netlink.open()]);
    const hooked = (await Promise.all(this.#rules.map((rules) => rules.hookedSets()))).flat();
    const staged = hooked.some(isForBans) || sets.some(({ name }) => existing.includes(name));
    const free = STAGES.find((prefix) => !existing.some((name) => name.startsWith(prefix)));
    const earlier = { stage: this.#stage, sets: this.#sets };
    this.#stage = staged ? { prefix: free ?? (STAGES.at(-1) as string), names: [] } : undefined;
    try {
      if (staged && !free) await this.unstage();
      await this.#arrange(sets, sets);
    } catch (error) {
      await this.#arrange([], []).catch(() => {});
      [this.#stage, this.#sets] = [earlier.stage, earlier.sets];
      // The rules are as they were, but they are no longer the ones that a check expects.
      if (earlier.sets.length > 0) await this.#arrange(earlier.sets, []).catch(() => {});
      throw error;
    }
    this.#revision = randomInt(2 ** 24);
    await this.#ipset.run([`create ${REVISION} hash:ip`, `flush ${REVISION}`, `add ${REVISION} ${this.#stamp()}`]);
    return staged;
  }

  async change(sets: KernelSet[], created: KernelSet[]): Promise<void> {
    try {
      await this.#arrange(sets, created);
    } catch (error) {
      // ipset has no transactions, so the sets and the rules of one family may have been made by now.
      await this.#arrange(this.#sets, []).catch(() => {});
      throw error;
    }
  }

  async write(set: KernelSet, { add, seconds, delete: deleted }: SetChanges): Promise<void> {
    // Only a check opens the way over netlink. Many entries, as at a start, are worth an early one.
    if (!this.#netlink.usable && add.length > MAX_DATAGRAM_ENTRIES) await this.intact([]).catch(() => {});
    const name = this.#nameOf(set.name);
    const previous = this.#stamp();
    this.#revision++;
    const commands: EntryCommand[] = [
      { verb: 'del', set: REVISION, entry: previous },
      { verb: 'add', set: REVISION, entry: this.#stamp() },
      ...deleted.map((entry) => ({ verb: 'del' as const, set: name, entry })),
      ...add.map((entry, index) => ({ verb: 'add' as const, set: name, entry, seconds: seconds?.[index] })),
    ];
    if (!(await this.#netlink.tell(datagramsOf(commands)))) await this.#ipset.run(commands.map(textOf));
  }

  /**
   * A swap exchanges the contents of two sets. Both have rules meanwhile, and the staged one's come first: a packet
   * that reaches those after the swap finds the new contents in the other set's.
   */
  async promote(sets: KernelSet[]): Promise<boolean> {
    const staged = sets.map((set) => this.#inKernel(set));
    const existing = await this.#ipset.existing();
    const misfits = await this.#misfits(sets.filter(({ name }) => existing.includes(name)));
    if (misfits.length > 0) await this.#hook(staged, isForBans);
    for (const name of misfits) await this.#ipset.destroy(name);
    const missing = sets.filter(({ name }) => !existing.includes(name) || misfits.includes(name));
    for (const { name } of sets) this.#made.add(name);
    if (missing.length > 0) await this.#ipset.run(missing.map(createCommand));
    await this.#hook([...staged, ...sets], isForBans);
    await this.#ipset.run(sets.map(({ name }) => `swap ${this.#nameOf(name)} ${name}`));
    this.#stage = undefined;
    return false;
  }

  dropStaged(): Promise<void> {
    return this.#arrange(this.#sets, []);
  }

  unstage(): Promise<void> {
    return this.#arrange([], []);
  }

  intact(samples: Sample[]): Promise<boolean> {
    const tests = samples.map(({ set, entry }) => ({ verb: 'test' as const, set: this.#nameOf(set), entry }));
    const names = this.#sets.map(({ name }) => this.#nameOf(name));
    const revision = { verb: 'test' as const, set: REVISION, entry: this.#stamp() };
    const fingerprint = fingerprintOf(this.#netlink, names, [REVISION], [revision, ...tests]);
    return this.#netlink.check(fingerprint, () => this.#listsAsMade(tests));
  }

  unchanged(): boolean {
    return this.#netlink.unchanged();
  }

  close(): void {
    this.#netlink.close();
  }

  async remove(): Promise<void> {
    this.#stage = undefined;
    await this.#arrange([], []);
    await this.#ipset.destroy(REVISION);
  }

  warnings(): string[] {
    if (this.#sets.length === 0) return [];
    return [...this.#savedRules.warnings(this.#sets.map(({ name }) => name)), ...this.#netlink.warnings()];
  }

  /** While sets are staged, all other sets and their rules are left alone. */
  readonly #owns: RuleScope = (name) => isForBans(name) && name.startsWith(this.#stage?.prefix ?? '');

  async #listsAsMade(tests: EntryCommand[]): Promise<boolean> {
    try {
      const listing = await this.#ipset.run([
        `list ${REVISION}`,
        ...this.#sets.map(({ name }) => `list ${this.#nameOf(name)} -terse`),
        ...tests.slice(0, 1).map(textOf),
      ]);
      await this.#ipset.test(tests.slice(1));
      if (listing.match(/^[\d.]+$/gm)?.join() !== this.#stamp()) return false;
      // Listing the rules takes two more calls, so it waits for a sign that one has come or gone.
      const references = listing.match(/^References: \d+$/gm)?.join();
      if (references !== undefined && references === this.#references) return true;
      for (const rules of this.#rules) if (!(await rules.intact(this.#owns))) return false;
      this.#references = references;
      return true;
    } catch (error) {
      if (error instanceof Refusal) return false;
      throw error;
    }
  }

  async #arrange(sets: KernelSet[], created: KernelSet[]): Promise<void> {
    const existing = await this.#ipset.existing();
    for (const name of existing)
      if (name.startsWith(INTERNAL) && name !== REVISION && isForBans(name)) this.#made.add(name);
    for (const set of created.map((set) => this.#inKernel(set))) {
      this.#made.add(set.name);
      if (existing.includes(set.name)) await this.#empty(set);
      else await this.#ipset.run([createCommand(set)]);
    }
    const wanted = sets.map((set) => this.#inKernel(set));
    await this.#hook(wanted, this.#owns);
    this.#sets = sets;
    for (const name of this.#made) {
      if (!this.#owns(name) || wanted.some((set) => set.name === name)) continue;
      await this.#ipset.destroy(name);
      this.#made.delete(name);
    }
  }

  async #hook(sets: KernelSet[], scope: RuleScope): Promise<void> {
    this.#references = undefined;
    this.#netlink.forget();
    for (const rules of this.#rules) for (const name of await rules.replace(sets, scope)) this.#made.add(name);
  }

  /** For a set that none of our rules names. The administrator's may, and a swap works then too. */
  async #empty(set: KernelSet): Promise<void> {
    const spare = { ...set, name: `${INTERNAL}spare` };
    await this.#ipset.destroy(spare.name);
    if ((await this.#misfits([set])).length === 0) {
      await this.#ipset.run([createCommand(spare), `swap ${spare.name} ${set.name}`, `destroy ${spare.name}`]);
      return;
    }
    await this.#ipset.destroy(set.name);
    await this.#ipset.run([createCommand(set)]);
  }

  /** Of sets that exist, those that have another type or family in the kernel, and so cannot be swapped. */
  async #misfits(sets: KernelSet[]): Promise<string[]> {
    if (sets.length === 0) return [];
    const headers = (await this.#ipset.run(sets.map(({ name }) => `list ${name} -terse`))).split(/^(?=Name: )/m);
    const fits = (set: KernelSet) => {
      const header = headers.find((text) => text.startsWith(`Name: ${set.name}\n`)) ?? '';
      return header.includes('\nType: hash:net\n') && header.includes(` family ${familyOf(set)} `);
    };
    return sets.filter((set) => !fits(set)).map(({ name }) => name);
  }

  #inKernel(set: KernelSet): KernelSet {
    return { ...set, name: this.#nameOf(set.name), except: set.except && this.#nameOf(set.except) };
  }

  #nameOf(name: string): string {
    if (!this.#stage) return name;
    const { prefix, names } = this.#stage;
    if (!names.includes(name)) names.push(name);
    return `${prefix}${names.indexOf(name)}`;
  }

  /** The revision as an address, in a range that is reserved and never routed. */
  #stamp(): string {
    return `240.${(this.#revision >> 16) & 255}.${(this.#revision >> 8) & 255}.${this.#revision & 255}`;
  }
}
