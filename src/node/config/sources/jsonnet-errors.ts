import type { Problem } from '../problem.ts';

/** What can be said of an error without repeating any of the config's text. */
const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/^unknown variable/i, 'unknown variable: check its spelling, or put text in quotes'],
  [/^field does not exist/i, 'a field that is read here does not exist'],
  [/^max stack frames/i, 'max stack frames exceeded: look for a recursion that never ends'],
  [/^couldn't open import/i, 'an import is not found, from the importing file or from the loaded one'],
  [/^undefined external variable/i, 'there are no external variables: import a file instead'],
  [/^unterminated string/i, 'a quote is never closed'],
  [/^unknown escape sequence/i, "a backslash starts an escape: write a regex as @'...'"],
  [/^expected a comma/i, 'a comma is missing'],
  [/^duplicate (field|local)/i, 'a name is defined twice'],
  [/^(expected|unexpected|did not expect|could not lex)/i, 'syntax error: check the quotes, commas and brackets'],
];

/**
 * Turns an interpreter's complaint into a problem. `files` maps the paths that it was given to those that the user
 * knows. Jsonnet can put any value in a message, so with `secrets` none of its words are passed on.
 */
export function explainJsonnetError(
  stderr: string,
  file: string,
  files: ReadonlyMap<string, string>,
  secrets: boolean,
): Problem {
  const lines = stderr.split('\n').filter((line) => line.trim() !== '' && !line.startsWith('TRACE: '));
  const start = lines.findIndex((line) => /^(STATIC|RUNTIME) ERROR: /.test(line));
  const [first = 'it gave no reason', ...trace] = lines.slice(Math.max(0, start));
  const headline = first.replace(/^(STATIC|RUNTIME) ERROR: /, '');
  const own = first.startsWith('RUNTIME') ? undefined : position(headline);
  const frames = [own, ...trace.map((line) => position(line.trim()))];
  const frame = frames.find((candidate) => candidate && files.has(candidate.path));

  const said = own?.rest ?? headline;
  const cause = CAUSES.find(([pattern]) => pattern.test(said))?.[1];
  const hidden = `Its own words may quote a value of env or of a list, so they are left out: run jsonnet on ${file} to see them`;
  const hint = /^unknown escape/i.test(said) ? ` (${cause})` : '';
  const message = secrets ? `${cause ?? 'evaluation failed'}. ${hidden}` : said.slice(0, 500) + hint;
  if (!frame) return { place: file, message: `Jsonnet error: ${message}` };
  const place = `${files.get(frame.path)}:${frame.line}`;
  return { place, message: `Jsonnet error at column ${frame.column}: ${message}` };
}

/** Reads `path:3:7-12` or `path:(3:7)-(5:1)` from the start of a line. */
function position(text: string): { path: string; line: string; column: string; rest: string } | undefined {
  const [all, path, line, column] = /^(\/.*?):\(?(\d+):(\d+)[-\d():]*\s*/.exec(text) ?? [];
  return all && path && line && column ? { path, line, column, rest: text.slice(all.length) } : undefined;
}
