/** Reads `jail.conf` and its relatives, for the two things that the dump leaves out: filters' names, and globs. */
import { dirname, join, resolve } from 'node:path';
import { MAX_NESTING } from './limits.ts';

/** Whatever cannot be read looks absent. */
export interface Files {
  read(path: string): string | undefined;
  /** The names in a directory, sorted. */
  list(directory: string): string[] | undefined;
}

type Section = Map<string, string>;

function parseIni(text: string): Map<string, Section> {
  const sections = new Map<string, Section>();
  let section: Section | undefined;
  let last: { key: string; indent: number } | undefined;
  for (const written of text.split(/\r\n?|\n/)) {
    const line = written.replace(/(?:^|\s);.*/, '').trim();
    if (line === '' || line.startsWith('#')) continue;
    const indent = written.length - written.trimStart().length;
    const header = /^\[(.+)\]/.exec(line)?.[1];
    const [, key, value = ''] = /^(.*?)\s*[=:]\s*(.*)$/s.exec(line) ?? [];
    if (last && indent > last.indent) section?.set(last.key, `${section.get(last.key)}\n${line}`);
    else if (header !== undefined) {
      section = sections.get(header) ?? new Map();
      sections.set(header, section);
      last = undefined;
    } else if (key) {
      last = { key: key.toLowerCase(), indent };
      section?.set(last.key, value);
    }
  }
  return sections;
}

export class JailFiles {
  /** By section and key: every value that was set, the latest last. */
  readonly #values = new Map<string, Map<string, string[]>>();

  constructor(
    directory: string,
    private readonly files: Files,
  ) {
    const parts = (files.list(join(directory, 'jail.d')) ?? []).filter((name) => !name.startsWith('.'));
    for (const ending of ['.conf', '.local']) {
      const names = [`jail${ending}`, ...parts.filter((name) => name.endsWith(ending)).map((name) => `jail.d/${name}`)];
      for (const name of names) this.#take(join(directory, name), []);
    }
  }

  /** A jail's setting with its `%(name)s` filled in. Undefined if it is not set, or refers to what is not. */
  get(jail: string, key: string): string | undefined {
    return this.#resolve(jail, key, 0, 0);
  }

  #take(path: string, including: readonly string[]): void {
    if (including.includes(path) || including.length > MAX_NESTING) return;
    const sections = parseIni(this.files.read(path) ?? '');
    const include = (when: string): void => {
      for (const name of sections.get('INCLUDES')?.get(when)?.split('\n').filter(Boolean) ?? []) {
        const file = resolve(dirname(path), name);
        for (const each of new Set([file, file.replace(/\.conf$/, '.local')])) this.#take(each, [...including, path]);
      }
    };
    include('before');
    for (const [name, section] of sections) {
      const values = this.#values.get(name) ?? new Map<string, string[]>();
      this.#values.set(name, values);
      for (const [key, value] of section) values.set(key, [...(values.get(key) ?? []), value]);
    }
    include('after');
  }

  /** `age` counts back through the values that a key has had, as `%(known/key)s` does. */
  #resolve(jail: string, key: string, age: number, depth: number, section = jail): string | undefined {
    if (key === '__name__') return jail;
    const sections = [...new Set(['DEFAULT', section])];
    const value = sections.flatMap((name) => this.#values.get(name)?.get(key) ?? []).at(-1 - age);
    if (value === undefined || depth > MAX_NESTING) return undefined;
    let isComplete = true;
    const filled = value.replace(/%%|%\((?:([^/)]+)\/)?([^)]+)\)s/g, (_, from, written) => {
      if (written === undefined) return '%';
      const name = written.toLowerCase();
      const older = from === 'known' ? (name === key ? age + 1 : 1) : 0;
      const place = from === undefined || from === 'known' ? jail : from.replace(/^default$/i, 'DEFAULT');
      const found = this.#resolve(jail, name, older, depth + 1, place);
      isComplete &&= found !== undefined;
      return found ?? '';
    });
    return isComplete ? filled.trim() : undefined;
  }
}

/** Takes `name[key=value, key="a,b"]` apart, as a filter or a backend is written. */
export function withOptions(text: string): { name: string; options: Map<string, string> } {
  const [, name = '', list = ''] = /^([^[]*)(?:\[(.*)\])?/s.exec(text) ?? [];
  const pairs = [...list.matchAll(/([\w.?/-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^,\]]*))/g)];
  const options = new Map(pairs.map(([, key = '', ...values]) => [key, values.join('').trim()]));
  return { name: name.trim(), options };
}
