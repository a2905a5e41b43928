import { existsSync, realpathSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, isAbsolute, join } from 'node:path';
import { decode } from './encoding.ts';
import type { Budget } from './files.ts';

/** A Jsonnet file or something that it imports. */
export interface Source {
  path: string;
  /** Undefined for `importbin`. */
  text: string | undefined;
  /** Whether the interpreter would read from the disk just what `text` says. */
  clean: boolean;
  imports: { start: number; end: number; source: Source }[];
}

/**
 * Reads a Jsonnet file, first in the result, and all that it imports. An import's path is always a literal, so
 * their sizes and encodings can be checked before the interpreter opens them.
 */
export async function readSources(file: string, budget: Budget): Promise<Source[]> {
  const sources = new Map<string, Source>();
  const visit = async (path: string, keyword: string): Promise<Source> => {
    const id = `${keyword} ${path}`;
    const known = sources.get(id);
    if (known) return known;
    const bytes = await budget.read(path);
    const text = keyword === 'importbin' ? undefined : decode(bytes, path);
    const source: Source = { path, text, clean: text === undefined || bytes.equals(Buffer.from(text)), imports: [] };
    sources.set(id, source);
    for (const { keyword: kind, name, start, end } of keyword === 'import' ? findImports(text ?? '') : []) {
      const found = locate(name, [dirname(path), dirname(file)]);
      // Imports are lazy: whether a missing one matters is for the interpreter to say.
      if (found) source.imports.push({ start, end, source: await visit(found, kind) });
    }
    return source;
  };
  await visit(file, 'import');
  return [...sources.values()];
}

/** Writes clean copies that import one another, and returns their paths in the order of `sources`. */
export async function writeCleanCopies(sources: Source[], directory: string): Promise<string[]> {
  const copyOf = (source: Source) =>
    source.text === undefined ? source.path : join(directory, `${sources.indexOf(source)}.jsonnet`);
  for (const source of sources) {
    if (source.text === undefined) continue;
    let text = '';
    let copied = 0;
    for (const { start, end, source: imported } of source.imports) {
      text += source.text.slice(copied, start) + JSON.stringify(copyOf(imported));
      copied = end;
    }
    await writeFile(copyOf(source), text + source.text.slice(copied), { mode: 0o600 });
  }
  return sources.map(copyOf);
}

/** `..` is left to the file system, as the interpreter leaves it, because a directory may be a symbolic link. */
function locate(name: string, directories: string[]): string | undefined {
  const path = (isAbsolute(name) ? [name] : directories.map((directory) => `${directory}/${name}`)).find(existsSync);
  return path && join(realpathSync.native(dirname(path)), path.slice(path.lastIndexOf('/') + 1));
}

function* findImports(text: string): Generator<{ keyword: string; name: string; start: number; end: number }> {
  const token = /#.*|\/\/.*|\/\*|\|\|\|-?[ \t]*\n+([ \t]+)|@?["']|\w+|\S/g;
  let previous = '';
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const [word, indent] = match;
    if (word === '/*') token.lastIndex = text.indexOf('*/', token.lastIndex) + 2;
    if (word === '/*' && token.lastIndex === 1) return;
    if (/^(#|\/[/*])/.test(word)) continue;
    if (indent !== undefined) token.lastIndex = endOfTextBlock(text, token.lastIndex, indent);
    if (/^@?["']$/.test(word)) {
      const { value, end } = readString(text, token.lastIndex, word);
      token.lastIndex = end;
      if (/^import(str|bin)?$/.test(previous)) yield { keyword: previous, name: value, start: match.index, end };
    }
    previous = word;
  }
}

/** A text block ends at the `|||` on its first line that is less indented. */
function endOfTextBlock(text: string, from: number, indent: string): number {
  for (let line = text.indexOf('\n', from) + 1; line > 0; line = text.indexOf('\n', line) + 1) {
    if (text[line] !== '\n' && !text.startsWith(indent, line)) return Math.max(line, text.indexOf('|||', line) + 3);
  }
  return text.length;
}

/** A verbatim string, `@'...'`, doubles its quote and has no other escape. */
function readString(text: string, from: number, opening: string): { value: string; end: number } {
  const quote = opening.slice(-1);
  const verbatim = opening.length === 2;
  let at = from;
  while (at < text.length) {
    if (verbatim ? text.startsWith(quote + quote, at) : text[at] === '\\') at += 2;
    else if (text[at] === quote) break;
    else at++;
  }
  const body = text.slice(from, at);
  const value = verbatim
    ? body.replaceAll(quote + quote, quote)
    : body.replace(/\\(?:u([\da-fA-F]{4})|(["'\\/]))/g, (_, code, sign) => sign ?? String.fromCharCode(+`0x${code}`));
  return { value, end: at + 1 };
}
