/** Says why a line did not count. Only `test-filter` and `test-regex` load this folder. */
import type { Frame } from '../../../engine/match/framing.ts';
import { Line } from '../../../engine/match/line.ts';
import type { Matcher } from '../../../engine/match/matcher.ts';
import type { LineResult } from '../../../engine/match/results.ts';
import type { MatchRule } from '../../../engine/rules.ts';
import { withoutColours } from '../../lines/colours.ts';
import { quote, quoteList } from '../../log/escape.ts';
import { framings } from '../../presets/framings.ts';
import type { Explanation } from './explanation.ts';
import { MAX_EXAMINED_LINE } from './limits.ts';
import { presetSubjects } from './preset-subjects.ts';
import { type NamedRegex, regexMisses } from './regex-miss.ts';
import { structMisses } from './struct-miss.ts';

export interface Trial {
  result: LineResult;
  /** For a line that did not count. It must be called before the next line is tried. */
  explain(): Explanation;
}

/** Explains a miss, given what the user's own tests see. Undefined if they match that. */
type Examiner = (seen: Line, frame: Frame) => Explanation | undefined;

const plain = (reason: string, kind = reason): Explanation => ({ reasons: [reason], kind, near: false, closeness: 0 });

function regexExaminer({ regexes, origins, patterns }: Matcher, rule: MatchRule & { type: 'regex' }): Examiner {
  const named = regexes.map((regex, index): NamedRegex => {
    const message = index < origins.length ? rule.messages?.[index] : undefined;
    if (message) return { regex, name: `preset ${message.preset}'s regex ${quote(message.regex)}`, isPreset: true };
    const name = `regex ${index - origins.length + 1}, ${quote(rule.regex[index] ?? '')},`;
    return { regex, name: regexes.length === 1 ? 'the regex' : name, isPreset: false };
  });
  const closest = regexMisses(named, patterns);
  return ({ bytes, start, end }, frame) =>
    closest((index) => {
      const origin = origins[index];
      return origin ? presetSubjects(frame, origin) : [{ bytes: bytes.subarray(start, end) }];
    });
}

function structExaminer({ fields = [] }: Matcher): Examiner {
  const failing = structMisses(fields);
  return (seen) => {
    const json = seen.json();
    if ('reason' in json) return plain(`a struct filter needs a JSON object for a line, and this is ${json.reason}`);
    return failing(json.value);
  };
}

/** Adds the advice to unwrap, if the filter does better on what is inside the line than on the line. */
function withUnwrapping(outside: Explanation, inside: Explanation | undefined, cause: string): Explanation {
  const helps = !inside || (inside.closeness - outside.closeness || outside.reasons.length - inside.reasons.length) > 0;
  if (!helps) return outside;
  const advice = `the line ${cause}, which "unwrap: true" on the stream takes off`;
  if (!inside) return { ...outside, reasons: [`${advice}: it then matches`], kind: cause, near: true };
  return { ...inside, reasons: [`${advice}. Even then:`, ...inside.reasons], kind: `${cause} ${inside.kind}` };
}

/** Returns a function that tries a filter on each line of a log in turn. */
export function trials(matcher: Matcher, rule: MatchRule): (text: string) => Trial {
  const examine = rule.type === 'regex' ? regexExaminer(matcher, rule) : structExaminer(matcher);
  // The reader is given every line, because it joins the parts of those that were cut.
  const reader = framings.reader();

  function explain(line: Line, frame: Frame | undefined): Explanation {
    if (!frame) return plain('this is only a part of a longer line, which a logger or a container runtime has cut');
    const [whole, content] = [line.text(), frame.content.text()];
    if (Math.max(whole.length, content.length) > MAX_EXAMINED_LINE) {
      return plain(`a line of over ${MAX_EXAMINED_LINE} characters is not examined`);
    }
    const explanation = examine(rule.unwrap ? frame.content : line, frame);
    if (!explanation) {
      const isCut = frame.cut && rule.type === 'regex' && matcher.framings !== undefined;
      const reason = isCut
        ? "a regex matches up to the line's end, but a logger may have cut the line, so the end may be a client's text"
        : 'the tests hold, but a pattern captured nothing';
      return { ...plain(reason), near: true };
    }
    if (rule.unwrap || content === whole) return explanation;
    const cause = withoutColours(whole) === content ? 'has colour codes' : "is in a container's wrapper";
    return withUnwrapping(explanation, examine(frame.content, frame), cause);
  }

  return (text) => {
    const result = matcher.matchLine(text);
    const bytes = Buffer.from(text);
    const line = new Line().moveTo(bytes, 0, bytes.length);
    const frame = reader.read(line);
    if (result.kind === 'excluded') {
      const reason = `the line matches, but so does exclude ${result.by + 1}, ${quote(rule.exclude?.[result.by] ?? '')}`;
      return { result, explain: () => ({ ...plain(reason), near: true, closeness: Number.MAX_SAFE_INTEGER }) };
    }
    if (result.kind !== 'ignored') return { result, explain: () => explain(line, frame) };
    const ignored = plain(`${quoteList(result.exact)} does not count, because of ${result.rule}`, result.rule);
    return { result, explain: () => ({ ...ignored, closeness: Number.MAX_SAFE_INTEGER }) };
  };
}
