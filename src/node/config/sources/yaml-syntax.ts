import type { YAMLError } from 'yaml';
import { Composer, type CST, type Document, type ErrorCode, isMap, Lexer, LineCounter, Parser, visit } from 'yaml';
import { MAX_DEPTH, MAX_PROBLEMS, MAX_TOKENS, TOO_DEEP } from '../limits.ts';
import { ConfigError, type Problem, refuse } from '../problem.ts';

export interface Syntax {
  /** Undefined for a file with nothing in it. */
  document: Document.Parsed | undefined;
  placeAt(offset: number): string;
}

const INDENT = 'the indentation is off: keys of one mapping, and items of one list, start in the same column';
const QUOTE = 'put the whole value in single quotes';

/** The parser's own messages quote the file, which may hold secrets, so none of them is passed on. */
const CAUSES: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: 'a backslash in double quotes starts an escape: double it, or in YAML use single quotes',
  BAD_INDENT: INDENT,
  BAD_SCALAR_START: `a value cannot start with this sign: ${QUOTE}`,
  BLOCK_AS_IMPLICIT_KEY: `a value holds ": ", or the next line is indented too far: ${QUOTE}, or align the keys`,
  BLOCK_IN_FLOW: `a comma or a closing bracket is missing, or a value in brackets holds ": " and needs quotes`,
  MULTILINE_IMPLICIT_KEY: 'a key needs ": " after it, with the space',
  TAB_AS_INDENT: 'a tab indents this line: YAML takes only spaces',
  TAG_RESOLVE_FAILED: `a value that starts with ! is read as a tag: ${QUOTE}`,
  UNEXPECTED_TOKEN: 'this was not expected here: check the quotes, commas, brackets and indentation up to this point',
};

/** Parses YAML, or JSON as its subset, and refuses it if the syntax is wrong. */
export function parseSyntax(text: string, file: string, language: 'YAML' | 'JSON'): Syntax {
  if (/^\s*```/.test(text)) refuse(`${file}:1`, 'the config is inside a Markdown code block: remove the ``` lines');
  const lines = new LineCounter();
  const placeAt = (offset: number) => `${file}:${lines.linePos(offset).line}`;
  // The parser's search for duplicate keys takes quadratic time, and its errors would quote them.
  const composer = new Composer({ uniqueKeys: false, schema: 'core', merge: false, resolveKnownTags: false });
  const problems: Problem[] = [];
  let found: Document.Parsed | undefined;
  for (const document of composer.compose(tokenize(text, lines, placeAt), true, text.length)) {
    const errors = [...document.errors, ...document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED')];
    for (const error of errors.sort((a, b) => a.pos[0] - b.pos[0]).slice(0, MAX_PROBLEMS)) {
      const [offset, general] = explain(error, document, text);
      const { line, col } = lines.linePos(offset);
      const cause = foreignText(text.slice(lines.lineStarts[line - 1], lines.lineStarts[line]), language) ?? general;
      const message = `invalid ${language} at column ${col}: ${cause}`;
      if (problems.at(-1)?.place !== placeAt(offset)) problems.push({ place: placeAt(offset), message });
      // After a mistake in the structure, further errors are mostly its echoes.
      if (!['BAD_DQ_ESCAPE', 'BAD_SCALAR_START', 'TAG_RESOLVE_FAILED'].includes(error.code)) break;
    }
    if (problems.length > 0) throw new ConfigError(problems);
    const range = document.contents?.range;
    if (!range || range[0] === range[1]) continue;
    if (found) refuse(placeAt(document.range[0]), 'a second YAML document starts here: give it a file of its own');
    found = document;
  }
  return { document: found, placeAt };
}

/** Feeds the parser by hand, to stop at a limit before time and memory are spent. */
function* tokenize(text: string, lines: LineCounter, placeAt: Syntax['placeAt']): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  let count = 0;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === 'error') return;
    }
    // The stack also holds the document and the current scalar.
    if (parser.stack.length > MAX_DEPTH + 2) refuse(placeAt(parser.offset), TOO_DEEP);
    if (++count > MAX_TOKENS) refuse(placeAt(parser.offset), `this file is over the limit of ${MAX_TOKENS} tokens`);
  }
  yield* parser.end();
}

/** What came along from a web page or another language explains more than the parser can. */
function foreignText(line: string, language: string): string | undefined {
  if (line.includes('\u00a0')) return 'this line holds a no-break space: use a plain one';
  if (!/^\s*\/[/*]/.test(line)) return undefined;
  return language === 'JSON' ? 'JSON has no comments, but a .jsonnet file may' : 'a comment starts with #';
}

function explain(
  { code, message, pos: [offset] }: YAMLError,
  document: Document.Parsed,
  text: string,
): [number, string] {
  if (/^Missing closing .quote/.test(message)) {
    return [startOfUnclosed(document, text, offset, 'quote'), 'this quote is never closed'];
  }
  if (/^Flow (map|sequence) .*end with a/.test(message)) {
    return [
      startOfUnclosed(document, text, offset, 'bracket'),
      'this bracket is not closed, or its next line is not indented',
    ];
  }
  if (/^Missing , /.test(message)) return [offset, 'a comma is missing, or a value in brackets needs quotes'];
  if (/^Implicit map keys need/.test(message)) return [offset, 'a key needs ": " after it, with the space'];
  if (/^Sequence item without/.test(message)) return [offset, INDENT];
  return [offset, CAUSES[code] ?? 'check the quotes, commas, brackets and indentation around this point'];
}

/** The parser reports where it gave up looking for the end, but the mistake is near the start. */
function startOfUnclosed(document: Document.Parsed, text: string, end: number, what: 'quote' | 'bracket'): number {
  let start = end;
  visit(document, {
    Value(_, node) {
      if (!node.range || node.range[0] >= end || node.range[2] < end) return;
      const last = text[node.range[1] - 1];
      const open =
        'items' in node
          ? what === 'bracket' && node.flow && (last !== (isMap(node) ? '}' : ']') || start === end)
          : what === 'quote';
      if (open) start = node.range[0];
    },
  });
  return start;
}
