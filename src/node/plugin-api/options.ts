import { parseDuration } from '../duration.ts';
import { quote } from '../log/escape.ts';
import type { ActionUse, OptionProblem } from './api.ts';

/**
 * Reads the `options` of one use of a built-in type. A wrong option is added to `problems` and reads as absent.
 * The built-in types stay resident, so they do without the schema library.
 */
export class OptionReader {
  readonly problems: OptionProblem[] = [];
  readonly #use: OptionProblem['use'];
  readonly #options: Record<string, unknown> = {};

  constructor(use: OptionProblem['use'], known: readonly string[]) {
    this.#use = use;
    const options = use.options ?? {};
    if (typeof options !== 'object' || Array.isArray(options)) {
      this.report(undefined, `options must be a mapping, with keys among ${known.join(', ')}`);
      return;
    }
    for (const [key, value] of Object.entries(options)) {
      if (known.includes(key)) {
        this.#options[key] = value ?? undefined;
        continue;
      }
      const meant = known.find((name) => name.slice(0, 3) === key.slice(0, 3).toLowerCase());
      const hint = meant ? `did you mean ${meant}? It takes` : 'it takes';
      this.report(key, `type ${use.type} has no option ${quote(key)}: ${hint} ${known.join(', ')}`);
    }
  }

  has(option: string): boolean {
    return this.#options[option] !== undefined;
  }

  report(option: string | undefined, message: string): undefined {
    this.problems.push({ use: this.#use, ...(option !== undefined && { option }), message });
  }

  text(option: string): string | undefined {
    const value = this.#options[option];
    if (value === undefined || isText(value)) return value;
    return this.report(option, `${option} must be text, and not empty`);
  }

  /** One text or a list of them, without repeats. */
  texts(option: string): string[] | undefined {
    if (!this.has(option)) return undefined;
    const values = [this.#options[option]].flat();
    if (values.length > 0 && values.every(isText)) return [...new Set(values)];
    return this.report(option, `${option} must be text or a list of texts, and not empty`);
  }

  choice<Choice extends string>(option: string, choices: readonly Choice[]): Choice | undefined {
    const value = this.text(option);
    if (value === undefined) return undefined;
    const chosen = choices.find((choice) => choice === value);
    return chosen ?? this.report(option, `${option} must be one of ${choices.join(', ')}, not ${quote(value)}`);
  }

  /** The options `pattern` and `action`, which every type of firewall has. */
  addressAction(use: ActionUse): { pattern: string; adds: boolean } {
    const pattern = this.text('pattern') ?? 'ip';
    if (!use.patterns.includes(pattern)) {
      const remedy = use.patterns.length > 0 ? `set pattern to one of ${use.patterns.join(', ')}` : 'put it in a regex';
      this.report('pattern', `filter ${use.filter} does not capture <${pattern}>, the address to act on: ${remedy}`);
    }
    return { pattern, adds: (this.choice('action', ['add', 'delete', 'del']) ?? 'add') === 'add' };
  }

  /** In milliseconds. */
  duration(option: string): number | undefined {
    if (!this.has(option)) return undefined;
    const value = this.#options[option];
    try {
      return parseDuration(typeof value === 'string' ? value : JSON.stringify(value));
    } catch (error) {
      return this.report(option, (error as Error).message);
    }
  }
}

/** For `start` and for streams, which must not run on options that `check` would have refused. */
export function refuseProblems(problems: readonly OptionProblem[]): void {
  if (problems.length === 0) return;
  const placeOf = (use: OptionProblem['use']) => ('stream' in use ? `stream ${use.stream}` : 'firewall');
  throw new Error(problems.map(({ use, message }) => `${placeOf(use)}: ${message}`).join('\n'));
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '' && !value.includes('\0');
}
