import { setTimeout as pause } from 'node:timers/promises';
import type { KernelSet } from './backend.ts';
import { type EntryCommand, textOf } from './ipset-netlink.ts';
import { DESTROY_ATTEMPTS, DESTROY_PAUSE_MS, MAX_SET_ENTRIES } from './limits.ts';
import type { ToolRunner } from './tool.ts';

/** Runs the ipset command. */
export class IpsetTool {
  readonly #run: ToolRunner;

  constructor(run: ToolRunner) {
    this.#run = run;
  }

  run(commands: string[]): Promise<string> {
    return this.#run(['ipset', '-exist', 'restore'], `${commands.join('\n')}\n`);
  }

  /** Is refused if an entry is missing. Each takes a call, since ipset reads no further than its first test. */
  async test(tests: readonly EntryCommand[]): Promise<void> {
    for (const test of tests) await this.run([textOf(test)]);
  }

  async existing(): Promise<string[]> {
    return (await this.#run(['ipset', 'list', '-name'])).split('\n');
  }

  /** A set that the administrator's own rules name cannot be destroyed, and is left empty. */
  async destroy(name: string): Promise<void> {
    for (let attempt = 0; attempt < DESTROY_ATTEMPTS; attempt++) {
      try {
        await this.run([`flush ${name}`, `destroy ${name}`]);
        return;
      } catch (error) {
        const { message } = error as Error;
        if (message.includes('does not exist')) return;
        if (!message.includes('in use')) throw error;
      }
      await pause(DESTROY_PAUSE_MS);
    }
  }
}

export function familyOf({ family }: Pick<KernelSet, 'family'>): string {
  return family === 4 ? 'inet' : 'inet6';
}

export function createCommand(set: Pick<KernelSet, 'name' | 'family' | 'timeout'>): string {
  const expiry = set.timeout === undefined ? '' : ` timeout ${Math.ceil(set.timeout / 1000)}`;
  return `create ${set.name} hash:net family ${familyOf(set)} maxelem ${MAX_SET_ENTRIES}${expiry}`;
}
