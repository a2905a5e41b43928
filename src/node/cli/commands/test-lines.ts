import { inspectRegex } from '../../../engine/match/inspect.ts';
import { Matcher } from '../../../engine/match/matcher.ts';
import type { LineResult } from '../../../engine/match/results.ts';
import type { MatchRule } from '../../../engine/rules.ts';
import { type CompiledRules, filtersOf, rulesOf } from '../../config/compile.ts';
import type { Config } from '../../config/config.ts';
import { protectOffline } from '../../lists/offline.ts';
import { quoteList } from '../../log/escape.ts';
import { Digest } from '../explain/digest.ts';
import { trials } from '../explain/explain.ts';
import { inputLines } from '../input.ts';
import { type Cell, print, remark } from '../output.ts';
import { readConfig } from '../read-config.ts';

export async function testRegex(regex: string, line: string | undefined, options: { config: string }): Promise<void> {
  const { config } = await readConfig(options.config);
  const { errors, warnings } = inspectRegex(regex, config.patterns);
  if (errors.length > 0) throw new Error(errors.join('\n'));
  for (const warning of warnings) remark('WARN', warning);
  const rule: MatchRule = { type: 'regex', regex: [regex] };
  await tryLines(new Matcher(rule, (await protectedRules(config)).patterns), rule, line);
}

export async function testFilter(name: string, line: string | undefined, options: { config: string }): Promise<void> {
  const { config } = await readConfig(options.config);
  const { matchers } = await protectedRules(config);
  const matcher = matchers.get(name);
  const filter = filtersOf(config).find((other) => other.name === name);
  if (!matcher || !filter)
    throw new Error(`"${name}" is not a filter. The filters are: ${[...matchers.keys()].join(', ')}`);
  await tryLines(matcher, filter.match, line);
}

async function protectedRules(config: Config): Promise<CompiledRules> {
  const rules = rulesOf(config);
  for (const warning of await protectOffline(config, rules.patterns)) remark('WARN', warning);
  return rules;
}

/** A line that was given or typed is explained at once. A piped log is summed up at its end. */
async function tryLines(matcher: Matcher, rule: MatchRule, only: string | undefined): Promise<void> {
  const typed = only === undefined && process.stdin.isTTY;
  if (typed) remark('INFO', 'type the lines to try, then Ctrl-D');
  const tryLine = trials(matcher, rule);
  let digest = new Digest();
  const judge = (line: string | undefined): Cell[] => {
    if (line === undefined) {
      digest.pass(false);
      return [{ text: 'skipped', colour: 'red' }, ': the line is too long'];
    }
    const { result, explain } = tryLine(line);
    if (result.kind === 'match') digest.pass(true);
    else digest.miss(line, explain);
    return verdictOn(result, line);
  };
  const sumUp = async (): Promise<void> => {
    // Under `2>&1` a remark would otherwise land in the middle of verdicts that a slow reader has not yet taken.
    await new Promise((flushed) => process.stdout.write('', flushed));
    for (const text of digest.remarks()) remark('INFO', text);
    digest = new Digest();
  };
  for await (const lines of only === undefined ? inputLines() : [[only]]) {
    if (lines.length > 0) print(...lines.map(judge));
    if (typed) await sumUp();
  }
  await sumUp();
}

function verdictOn(result: LineResult, line: string): Cell[] {
  switch (result.kind) {
    case 'match':
      return [{ text: 'matching', colour: 'green' }, ` ${quoteList(result.match.values)}: ${line}`];
    case 'ignored':
      return [{ text: 'ignore matching', colour: 'yellow' }, ` ${quoteList(result.exact)}: ${line}`];
    case 'excluded':
      return [{ text: 'excluded', colour: 'yellow' }, ` (exclude ${result.by + 1}): ${line}`];
    case 'unreadable':
      return [{ text: 'error', colour: 'red' }, ` (${result.reason}): ${line}`];
    default:
      return [{ text: 'no match', colour: 'red' }, `: ${line}`];
  }
}
