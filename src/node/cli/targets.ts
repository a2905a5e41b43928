import { userInfo } from 'node:os';
import { readTarget } from '../../engine/targets.ts';
import { limits } from '../limits.ts';
import { messageOf } from '../log/escape.ts';
import { listEntries, Refusals } from './input.ts';

export interface Targets {
  /** Each in its one spelling, with its line if it came from standard input. */
  entries: { target: string; line?: number }[];
  refusals: Refusals;
}

/**
 * The addresses and networks that a command is given, where `-` is a list on standard input. A bad argument throws,
 * since it may be a mistyped flag. A bad line is reported, and the rest of the list counts.
 */
export async function readTargets(args: readonly string[], read = readTarget): Promise<Targets> {
  const entries: Targets['entries'] = args.filter((text) => text !== '-').map((text) => ({ target: read(text) }));
  const refusals = new Refusals();
  for await (const chunk of args.includes('-') ? listEntries() : []) {
    for (const { line, text } of chunk) {
      try {
        if (text === undefined) throw new Error('the line is too long');
        entries.push({ target: read(text), line });
      } catch (error) {
        refusals.add(line, messageOf(error));
      }
    }
    if (entries.length > limits.listedTargets) throw new Error(`the list has over ${limits.listedTargets} entries`);
  }
  if (entries.length + refusals.count === 0) throw new Error('standard input holds no address or network');
  return { entries, refusals };
}

/** Under sudo, the person and not root. An account in a container may have no name. */
export function account(): string | undefined {
  try {
    return process.env.SUDO_USER || userInfo().username;
  } catch {
    return undefined;
  }
}
