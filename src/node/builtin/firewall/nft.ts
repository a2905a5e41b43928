import type { KernelSet } from './backend.ts';
import { Crash, Refusal, type ToolRunner } from './tool.ts';

/**
 * Runs nft so that it reads one table only, and none of its elements.
 *
 * Before nearly any command, nft loads the sets of every table, and an old nft crashes on one that a newer nft has
 * made, as in a container. It loads a single table if its last command lists that table. That would fetch all the
 * elements, unless a terse `list ruleset` stands before it, which is then confined to that table too.
 */
export class Nft {
  readonly #run: ToolRunner;
  /** False once listing has crashed nft where the bare commands worked. */
  #confined = true;

  constructor(run: ToolRunner) {
    this.#run = run;
  }

  /** One transaction, after which `table` must exist. It may add and delete other tables, but not look into them. */
  async apply(table: string, commands: string[]): Promise<void> {
    const attempt = (confined: boolean) =>
      this.#nft(['--terse'], confined ? [...commands, ...listing(table)] : commands);
    try {
      await attempt(this.#confined);
    } catch (error) {
      if (!(error instanceof Crash)) throw error;
      await attempt(!this.#confined);
      this.#confined = !this.#confined;
    }
  }

  /** The table without its elements. The kernel tries `probes` and rolls them back, and a refusal of one throws. */
  async list(table: string, probes: string[] = []): Promise<string> {
    const output = await this.#nft(['--check', '--handle', '--terse'], [...probes, ...listing(table)]);
    return new RegExp(`^table ${table} \\{.*?^\\}`, 'ms').exec(output)?.[0] ?? '';
  }

  /** Nothing if the table was wiped just after `sets` got their rules. No check must take that for the right state. */
  async outlineOfWhole(table: string, sets: KernelSet[]): Promise<string | undefined> {
    const outline = outlineOf(await this.list(table).catch(() => ''));
    return outline.split('@').length - 1 === sets.flatMap(({ hooks }) => hooks).length ? outline : undefined;
  }

  /** True if nft crashes on the listing, since it may be there then. `list tables` would read every table's sets. */
  async mayHaveTable(table: string): Promise<boolean> {
    try {
      return (await this.list(table)) !== '';
    } catch (error) {
      if (error instanceof Refusal || error instanceof Crash) return error instanceof Crash;
      throw error;
    }
  }

  /** Resolves to false if the table was there already. */
  async createTable(table: string): Promise<boolean> {
    try {
      await this.apply(table, [`create table ${table}`]);
      return true;
    } catch (error) {
      if (error instanceof Refusal && error.message.includes('File exists')) return false;
      throw error;
    }
  }

  /** For a table that exists. It goes by its handle, because nft could not list a table that it had deleted by name. */
  async deleteTable(table: string): Promise<void> {
    const handle = /# handle (\d+)/.exec(await this.list(table).catch(() => ''))?.[1];
    try {
      if (handle) return await this.apply(table, [`delete table inet handle ${handle}`]);
    } catch (error) {
      // Debian 11's nft 0.9.8 crashes on any deletion by handle.
      if (!(error instanceof Crash)) throw error;
    }
    await this.#nft([], [`delete table ${table}`]);
  }

  /**
   * The commands go in the arguments: a file would need room on the disk, and some versions of nft refuse the socket
   * that Node gives them as stdin.
   */
  #nft(flags: string[], commands: string[]): Promise<string> {
    return this.#run(['nft', ...flags, ...commands.map((command) => `${command};`)]);
  }
}

/** What a check compares of a table's listing. */
export function outlineOf(listed: string): string {
  return listed.match(/^.*(# handle|policy|dormant).*$/gm)?.join('\n') ?? '';
}

export function namesIn(listed: string, kind: 'set' | 'chain'): string[] {
  return listed.match(new RegExp(`(?<=^\\t${kind} )[\\w./-]+(?= \\{)`, 'gm')) ?? [];
}

function listing(table: string): string[] {
  return ['list ruleset inet', `list table ${table}`];
}
