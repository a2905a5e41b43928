/** Reads what `fail2ban-client -d` prints: one Python list a line. It is parsed as data, and never evaluated. */
import { MAX_NESTING } from './limits.ts';

type Value = string | Value[];

export interface Action {
  name: string;
  /** Its commands and options. Empty for an action that is written in Python. */
  settings: Map<string, string>;
}

export interface Jail {
  name: string;
  backend: string;
  failregex: string[];
  ignoreregex: string[];
  ignoreip: string[];
  /** The files that existed, with no globs. */
  logpaths: string[];
  /** Alternatives, each a list of `FIELD=value` terms. */
  journalmatch: string[][];
  actions: Action[];
  /** All else that was set, such as `maxretry` or `prefregex`. */
  settings: Map<string, string>;
}

export interface Dump {
  /** Those of the server, such as `dbfile`. */
  settings: Map<string, string>;
  jails: Jail[];
  /** Why fail2ban skips a jail, by its name. */
  broken: Map<string, string>;
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

function unescaped(text: string): string {
  return text.replace(/\\(?:(x[\da-f]{2}|u[\da-f]{4}|U000[\da-f]{5})|(.))/g, (_, hex, char) =>
    hex ? String.fromCodePoint(Number.parseInt(hex.slice(1), 16)) : (ESCAPES[char] ?? char),
  );
}

/** Numbers, `True` and `None` become their text. Undefined unless the whole line is one list. */
function readList(line: string): Value[] | undefined {
  const open: Value[][] = [[]];
  let read = 0;
  const tokens = /(?:([[(])|([\])])|u?('[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*")|([-\w.]+))[, ]*/gy;
  for (const [token, opener, closer, quoted, word] of line.matchAll(tokens)) {
    read += token.length;
    if (opener) open.push([]);
    else {
      const value = closer ? open.pop() : (word ?? unescaped((quoted as string).slice(1, -1)));
      open.at(-1)?.push(value as Value);
    }
    if (open.length === 0 || open.length > MAX_NESTING) return undefined;
  }
  const [list, more] = open[0] as Value[];
  return read === line.length && open.length === 1 && Array.isArray(list) && more === undefined ? list : undefined;
}

const texts = (value: Value): string[] => (typeof value === 'string' ? [value] : value.flatMap(texts));

export function readDump(text: string): Dump {
  const dump: Dump = { settings: new Map(), jails: [], broken: new Map() };
  for (const [index, line] of text.split('\n').entries()) {
    if (!line.startsWith('[')) continue;
    const list = readList(line.trimEnd());
    if (!list) throw new Error(`line ${index + 1} of what fail2ban-client -d printed cannot be read`);
    const [command, subject = '', key = ''] = texts(list);
    const jail = list.length > 3 ? dump.jails.find(({ name }) => name === subject) : undefined;
    if (command === 'add') dump.jails.push(emptyJail(subject, key));
    else if (command === 'config-error') {
      const [, name = subject, reason = ''] = /^Jail '(.*?)' skipped, (?:because of )?(.*)/s.exec(subject) ?? [];
      dump.broken.set(name, reason);
    } else if (jail) setIn(jail, key, list.slice(3));
    else if (command === 'set') dump.settings.set(subject, key);
  }
  return dump;
}

function emptyJail(name: string, backend: string): Jail {
  const lists = { failregex: [], ignoreregex: [], ignoreip: [], logpaths: [], journalmatch: [], actions: [] };
  return { name, backend, ...lists, settings: new Map() };
}

function setIn(jail: Jail, key: string, values: Value[]): void {
  const all = texts(values);
  const [first = '', ...rest] = all;
  if (key === 'addfailregex') jail.failregex.push(...all);
  else if (key === 'addignoreregex') jail.ignoreregex.push(...all);
  else if (key === 'addignoreip') jail.ignoreip.push(...all);
  else if (key === 'addlogpath') jail.logpaths.push(first);
  else if (key === 'addaction') jail.actions.push({ name: first, settings: new Map() });
  else if (key === 'addjournalmatch') {
    jail.journalmatch.push([]);
    for (const term of all) {
      if (term === '+') jail.journalmatch.push([]);
      else jail.journalmatch.at(-1)?.push(term);
    }
  } else if (key === 'action') {
    const settings = jail.actions.findLast(({ name }) => name === first)?.settings;
    for (let at = 0; at < rest.length; at += 2) settings?.set(rest[at] as string, rest[at + 1] ?? '');
  } else jail.settings.set(key, all.join(' '));
}
