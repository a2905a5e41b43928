import type { Backend, KernelSet, Sample, SetChanges } from './backend.ts';
import { MAX_REPLACE_BYTES, MAX_STAGES } from './limits.ts';
import { Netlink } from './netlink.ts';
import { Nft, namesIn, outlineOf } from './nft.ts';
import { addEntries, addSet, deleteTable, elements, hooksOf, replaceRules } from './nftables-commands.ts';
import { fingerprintOf, transactions } from './nftables-netlink.ts';
import { Refusal, type ToolRunner } from './tool.ts';

const TABLE = 'inet reaction';
/** Staged sets keep their names, in a table of their own. */
const STAGES = Array.from({ length: MAX_STAGES }, (_, index) => `${TABLE}-staged${index + 1}`);
const DELETE_STAGES = STAGES.flatMap(deleteTable);

/**
 * One table, with a chain per hook and plain hash sets. In an interval set, one more element costs time in
 * proportion to all the others, and networks may not overlap.
 */
export class NftablesBackend implements Backend {
  readonly mixesPrefixes = false;
  readonly #nft: Nft;
  readonly #netlink: Netlink;
  /** The table that the calls act on. */
  #table = TABLE;
  #hooks: string[] = [];
  /** The table as it was last made. Its handles tell it from a saved copy, because the kernel never reuses them. */
  #outline: string | undefined;

  constructor(run: ToolRunner, netlink = new Netlink()) {
    this.#nft = new Nft(run);
    this.#netlink = netlink;
  }

  get writesDirectly(): boolean {
    return this.#netlink.usable;
  }

  async create(sets: KernelSet[]): Promise<boolean> {
    const [free] = await Promise.all([this.#createFreeTable(), this.#netlink.open()]);
    const table = free ?? (STAGES.at(-1) as string);
    // If our table was absent, the firewall has been wiped, and any staged table is out of date.
    const obsolete = table === TABLE ? DELETE_STAGES : [];
    try {
      await this.#arrange(table, [], [...obsolete, ...(free ? addSets(table, sets) : remake(table, sets))], sets);
    } catch (error) {
      if (free) await this.#nft.deleteTable(free).catch(() => {});
      throw error;
    }
    return table !== TABLE;
  }

  change(sets: KernelSet[], created: KernelSet[], dropped: KernelSet[]): Promise<void> {
    const table = this.#table;
    const commands = [...dropped.map(({ name }) => `delete set ${table} ${name}`), ...addSets(table, created)];
    return this.#arrange(table, this.#hooks, commands, sets);
  }

  async write(set: KernelSet, changes: SetChanges): Promise<void> {
    const [table, { name }] = [this.#table, set];
    if (await this.#netlink.tell(transactions(table, set, changes))) return;
    // Deleting an absent element is an error, so it is added first. An element with a timeout is deleted before it is
    // added, since adding it again would not renew the timeout.
    const cleared = changes.seconds && !changes.fresh ? [...changes.delete, ...changes.add] : changes.delete;
    const clearing = [...elements('add', table, name, cleared), ...elements('delete', table, name, cleared)];
    return this.#nft.apply(table, [...clearing, ...addEntries(table, name, changes)]);
  }

  /**
   * The chains stay, and only their rules change. If they were made anew, a packet could pass the new chain just before
   * the commit and the old one just after it, and meet a rule in neither.
   */
  async replace(contents: Map<KernelSet, SetChanges>): Promise<void> {
    const sets = [...contents.keys()];
    const entries = [...contents].flatMap(([{ name }, changes]) => addEntries(TABLE, name, changes));
    if (entries.reduce((sum, { length }) => sum + length, 0) > MAX_REPLACE_BYTES) throw new Error('they are too large');
    const old = await this.#nft.list(TABLE);
    if (old.includes('dormant')) throw new Error('the table is dormant');
    const deleteSets = namesIn(old, 'set').map((name) => `delete set ${TABLE} ${name}`);
    await this.#arrange(
      TABLE,
      namesIn(old, 'chain'),
      [...DELETE_STAGES, ...deleteSets, ...addSets(TABLE, sets), ...entries],
      sets,
    );
  }

  /** nftables can neither rename nor swap a set, so the staged table protects while ours is filled again. */
  async promote(sets: KernelSet[]): Promise<boolean> {
    await this.#arrange(TABLE, [], remake(TABLE, sets), sets);
    return true;
  }

  dropStaged(): Promise<void> {
    return this.#nft.apply(TABLE, DELETE_STAGES);
  }

  unstage(): Promise<void> {
    return this.#nft.deleteTable(this.#table);
  }

  intact(samples: Sample[]): Promise<boolean> {
    const fingerprint = fingerprintOf(this.#netlink, this.#table, this.#hooks, samples);
    return this.#netlink.check(fingerprint, () => this.#listsAsMade(samples));
  }

  unchanged(): boolean {
    return this.#netlink.unchanged();
  }

  close(): void {
    this.#netlink.close();
  }

  warnings(): string[] {
    return this.#netlink.warnings();
  }

  async remove(): Promise<void> {
    await this.#nft.apply(TABLE, [`add table ${TABLE}`, ...DELETE_STAGES]);
    await this.#nft.deleteTable(TABLE);
  }

  /** `get element` would fetch every element. A delete that is rolled back fails just when its element is missing. */
  async #listsAsMade(samples: Sample[]): Promise<boolean> {
    const probes = samples.flatMap(({ set, entry }) => elements('delete', this.#table, set, [entry]));
    try {
      return outlineOf(await this.#nft.list(this.#table, probes)) === this.#outline;
    } catch (error) {
      if (error instanceof Refusal) return false;
      throw error;
    }
  }

  async #createFreeTable(): Promise<string | undefined> {
    for (const table of [TABLE, ...STAGES]) if (await this.#nft.createTable(table)) return table;
    return undefined;
  }

  /** In one transaction, clears the `chains` that exist, runs the commands, and adds the rules of `sets`. */
  async #arrange(table: string, chains: string[], commands: string[], sets: KernelSet[]): Promise<void> {
    const rules = replaceRules(table, chains, sets);
    await this.#nft.apply(table, [...rules.clear, ...commands, ...rules.add]).catch(explainKeyword);
    this.#table = table;
    this.#hooks = hooksOf(sets);

    this.#netlink.forget();
    await this.#netlink.check(fingerprintOf(this.#netlink, table, this.#hooks, []), async () => {
      this.#outline = await this.#nft.outlineOfWhole(table, sets);
      return this.#outline !== undefined;
    });
  }
}

function addSets(table: string, sets: KernelSet[]): string[] {
  return sets.map((set) => addSet(table, set));
}

function remake(table: string, sets: KernelSet[]): string[] {
  return [...deleteTable(table), `add table ${table}`, ...addSets(table, sets)];
}

/** Names are the only free text in these commands, and the keywords differ from one version of nft to the next. */
function explainKeyword(error: Error): never {
  const word = /syntax error, unexpected ([\w-]+)/.exec(error.message)?.[1];
  throw word ? new Refusal(`${word} is a keyword of nft and cannot name a set: rename the set`) : error;
}
