import { Buffer } from 'node:buffer';
import type { MatchRule } from '../rules.ts';
import { Captures, NO_MATCH } from './captures.ts';
import { type Field, fieldHolds, isObject } from './fields.ts';
import { Line } from './line.ts';
import type { Pattern } from './pattern.ts';
import { type Parsed, parseRegex } from './regex/parse.ts';
import { Regex } from './regex/regex.ts';
import { anchored } from './regex/tree.ts';
import type { LineResult } from './results.ts';

/** One filter's test of a line. Its regexes must have passed `inspectRegex`. */
export class Matcher {
  /** The names of the patterns that it captures, sorted. */
  readonly patterns: readonly string[];
  /** Empty for a struct filter. */
  readonly regexes: readonly Regex[] = [];
  /** Set only for a struct filter. */
  readonly fields: readonly Field[] | undefined = undefined;
  private readonly captures: Captures;

  constructor(rule: MatchRule, patterns: ReadonlyMap<string, Pattern>) {
    const sources =
      rule.type === 'regex' ? rule.regex : rule.fields.flatMap((field) => (field.test === 'regex' ? field.regex : []));
    const parsed = new Map(sources.map((source) => [source, parseRegex(source, patterns)]));
    const treeOf = (source: string) => (parsed.get(source) as Parsed).tree;
    this.patterns = [...new Set([...parsed.values()].flatMap((regex) => regex.patterns))].sort();
    this.captures = new Captures(this.patterns.map((name) => patterns.get(name) as Pattern));
    const { names } = this.captures;
    if (rule.type === 'regex') this.regexes = rule.regex.map((source) => new Regex(treeOf(source), names));
    else {
      this.fields = rule.fields.map((field) =>
        field.test === 'regex' ? { ...field, regex: new Regex(anchored(treeOf(field.regex)), names) } : field,
      );
    }
  }

  /** Tests one line, given without its newline. */
  matchLine(text: string): LineResult {
    const bytes = Buffer.from(text);
    const line = new Line().moveTo(bytes, 0, bytes.length);
    if (this.fields) return this.matchFields(line);
    let result = NO_MATCH;
    for (let index = 0; index < this.regexes.length && result.kind !== 'match'; index++) {
      result = better(result, this.matchRegex(index, line, !text.includes('\n')));
    }
    return result;
  }

  /** The result of one of the filter's regexes alone. */
  matchRegex(index: number, { bytes, start, end }: Line, oneLine = true): LineResult {
    const regex = this.regexes[index] as Regex;
    if (!regex.search(bytes, start, end, oneLine)) return NO_MATCH;
    const { captures } = this;
    captures.take(regex, bytes);
    return captures.finish(captures.judge(index));
  }

  /** The result of a struct filter. */
  matchFields(line: Line): LineResult {
    const json = line.json();
    if ('reason' in json) return { kind: 'unreadable', reason: json.reason };
    const { fields = [], captures } = this;
    const holds = isObject(json.value) && fields.every((field) => fieldHolds(field, json.value, captures));
    return captures.finish(holds ? captures.judge(0) : NO_MATCH);
  }
}

/** Combines the results of a filter's regexes, in order: the first match wins, or else the first ignored value. */
export const better = (earlier: LineResult, later: LineResult): LineResult =>
  earlier.kind === 'none' || (earlier.kind === 'ignored' && later.kind === 'match') ? later : earlier;
