import type { Selector } from '../config/config.ts';
import { quote } from '../log/escape.ts';
import { type Entries, parseEntry } from './entries.ts';
import { limits } from './limits.ts';

type Fields = Record<string, unknown>;
type Step = Selector['steps'][number];

/** How many names a message lists. */
const NAMED = 8;

/** Takes the entries out of a JSON document, or out of each of a list's lines of JSON. */
export class JsonList {
  /** The texts that are no entries, by field. They count as unreadable only if that field holds entries too. */
  readonly #misses = new Map<string, number>();
  readonly #fields = new Set<string>();
  readonly #services = new Set<string>();
  readonly #met = new Set<Selector>();

  constructor(
    private readonly entries: Entries,
    private readonly select: readonly Selector[],
  ) {}

  read(document: unknown, line: number): void {
    if (this.select.length === 0) this.#take(document, '', line, 0);
    for (const selector of this.select) {
      for (const value of search(document, selector.steps, 0)) {
        this.#met.add(selector);
        this.#take(value, selector.text, line, 0);
      }
    }
  }

  /** Returns what the administrator has to choose among, if the document plainly holds several lists. */
  end(): string | undefined {
    const { entries, select } = this;
    for (const field of this.#fields) entries.unreadable.count += this.#misses.get(field) ?? 0;
    const unmet = select.filter((selector) => !this.#met.has(selector)).map(({ text }) => quote(text));
    if (unmet.length > 0) {
      const message = `"select" finds nothing for ${unmet.join(' or ')}`;
      if (this.#met.size === 0) throw new Error(message);
      entries.warnings.push(message);
    }
    // Most publishers give IPv4 and IPv6 in two fields of nearly one name.
    const kinds = new Set([...this.#fields].map((field) => field.replace(/(?:ip)?v?[46]|ip|[_-]/gi, '')));
    if (select.length === 0 && kinds.size > 1) return `the fields ${listed(this.#fields)}`;
    const choosesService = select.some(({ steps }) => steps.some(({ where }) => where.length > 0));
    return this.#services.size > 1 && !choosesService ? `the services ${listed(this.#services)}` : undefined;
  }

  /** Takes every entry in a value. */
  #take(value: unknown, field: string, line: number, depth: number): void {
    if (depth > limits.jsonDepth) throw new Error(`its JSON is nested over ${limits.jsonDepth} deep`);
    if (typeof value === 'string') this.#takeText(value, field, line);
    else if (Array.isArray(value)) for (const item of value) this.#take(item, field, line, depth + 1);
    else if (isObject(value)) {
      if (typeof value.service === 'string' && this.#services.size <= NAMED) this.#services.add(value.service);
      for (const [key, child] of Object.entries(value)) {
        // A document may be keyed by address, and then says more about each under it.
        if (/[.:]/.test(key) && parseEntry(key)) this.#takeText(key, field, line);
        else this.#take(child, field === '' ? key : `${field}.${key}`, line, depth + 1);
      }
    }
  }

  #takeText(text: string, field: string, line: number): void {
    const entry = parseEntry(text.trim());
    if (entry) this.entries.add(entry, line);
    if (this.#fields.size + this.#misses.size > limits.jsonFields) return;
    if (entry) this.#fields.add(field);
    else if (text !== '') this.#misses.set(field, (this.#misses.get(field) ?? 0) + 1);
  }
}

/** The values at a path, which may start at any depth. The outermost start wins. */
function search(value: unknown, steps: readonly Step[], depth: number): unknown[] {
  if (depth > limits.jsonDepth || typeof value !== 'object' || value === null) return [];
  const found = Array.isArray(value) ? [] : steps.reduce(follow, [value]);
  return found.length > 0 ? found : Object.values(value).flatMap((child) => search(child, steps, depth + 1));
}

/** Arrays are passed through, whether or not the path says `[]`. */
function follow(values: unknown[], { key, where }: Step): unknown[] {
  const children =
    key === '' ? values : values.flatMap((value) => (isObject(value) && Object.hasOwn(value, key) ? value[key] : []));
  return children.filter((child) =>
    where.every(([name, wanted]) => isObject(child) && [child[name]].flat().some((it) => isSpelt(it, wanted))),
  );
}

function isSpelt(value: unknown, wanted: string): boolean {
  return value !== undefined && typeof value !== 'object' && String(value).toLowerCase() === wanted.toLowerCase();
}

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function listed(names: ReadonlySet<string>): string {
  return [...names].slice(0, NAMED).map(quote).join(', ') + (names.size > NAMED ? ' and more' : '');
}
