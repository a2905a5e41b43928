import { basename } from 'node:path';
import { shellScriptIndex } from './commands.ts';

const REPLAYS = 'old lines at each start, and they count as new offences';

/** The likely mistakes in a command that should print each new log line once. */
export function streamCommandWarnings(argv: readonly string[], restarts: boolean): string[] {
  const index = shellScriptIndex(argv);
  if (index === undefined) return inspect(argv, restarts, false);
  const script = argv[index] ?? '';
  const commands = script.split(/[;&\n]+/).filter((command) => command.trim() !== '');
  // Only the start of a pipeline reads the log, and only a lone pipeline surely ends when that does.
  return commands.flatMap((pipeline) => {
    const words = (pipeline.split('|')[0] ?? '').replace(/["']/g, '').trim().split(/\s+/);
    return inspect(words, restarts && commands.length === 1, true);
  });
}

function inspect(argv: readonly string[], restarts: boolean, shell: boolean): string[] {
  const names = argv.map((word) => basename(word));
  const start = names.findIndex((name) => /^(tail|journalctl|docker|podman|kubectl)$/.test(name));
  const program = names[start];
  const args = argv.slice(start + 1);
  if (program === 'tail') return inspectTail(args, restarts, shell || start > 0);
  if (program === 'journalctl') return inspectJournalctl(args, restarts);
  if (program && args.includes('logs'))
    return inspectContainerLogs(program, args.slice(args.indexOf('logs')), restarts);
  return [];
}

function inspectTail(args: readonly string[], restarts: boolean, mayExpand: boolean): string[] {
  const options = new Options(args, 'ncs');
  const byName = options.has('F') || options.get('follow') === 'name';
  if (!byName && !options.has('f', 'follow')) return restarts ? [neverFollows('tail', '-F -n0')] : [];
  const warnings: string[] = [];
  if (!byName) warnings.push('tail -f stays on the old file when the log is rotated: use -F, or "type: file"');
  if (options.get('n', 'lines', 'c', 'bytes') !== '0' && !args.some((arg) => /^-0[fF]?$/.test(arg))) {
    warnings.push(`tail prints ${REPLAYS}: add -n0, or use "type: file"`);
  }
  if (!mayExpand && args.some((arg) => arg.includes('*'))) {
    warnings.push('no shell expands the * in this path: use "type: file", which takes globs');
  }
  return warnings;
}

function inspectJournalctl(args: readonly string[], restarts: boolean): string[] {
  const options = new Options(args, 'nutpoSUDMgcFT');
  if (options.has('cursor-file')) return [];
  if (!options.has('f', 'follow')) return restarts ? [neverFollows('journalctl', '-f -n0')] : [];
  if (options.get('n', 'lines') === '0' || options.get('S', 'since') === 'now') return [];
  return [`journalctl prints ${REPLAYS}: add -n0, or use "type: journald"`];
}

function inspectContainerLogs(program: string, args: readonly string[], restarts: boolean): string[] {
  const options = new Options(args, 'ncl');
  if (!options.has('f', 'follow')) return restarts ? [neverFollows(`${program} logs`, '--follow --tail=0')] : [];
  if (options.get('tail') === '0' || options.get('n') === '0' || options.has('since', 'since-time')) return [];
  return [`${program} logs prints ${REPLAYS}: add --tail=0`];
}

function neverFollows(program: string, fix: string): string {
  return `${program} does not follow the log, so it ends, restarts and prints the same lines again: add ${fix}`;
}

/** Options in getopt's spellings: `-fn0`, `-n 0`, `--lines=0` and `--lines 0`. */
class Options {
  readonly #values = new Map<string, string>();

  /** `valued` lists the letters that take a value. */
  constructor(args: readonly string[], valued: string) {
    args.forEach((arg, index) => {
      const next = args[index + 1] ?? '';
      const [, long, value] = /^--([^=]+)(?:=(.*))?/.exec(arg) ?? [];
      if (long) this.#values.set(long, value ?? next);
      if (long || !arg.startsWith('-')) return;
      for (let at = 1; at < arg.length; at++) {
        const letter = arg.charAt(at);
        this.#values.set(letter, arg.slice(at + 1).replace(/^=/, '') || next);
        if (valued.includes(letter)) break;
      }
    });
  }

  has(...names: string[]): boolean {
    return this.get(...names) !== undefined;
  }

  get(...names: string[]): string | undefined {
    return names.map((name) => this.#values.get(name)).find((value) => value !== undefined);
  }
}
