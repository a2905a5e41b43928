/** Reads the original reaction's `reaction.db`: JSON lines that set and delete keys of numbered tables. */

export interface OriginalFilter {
  matches: { values: string[]; time: number }[];
  triggers: { values: string[]; time: number; actionsLeft: number }[];
}

type Table = Map<string, { key: unknown; value: unknown; expiry: number }>;

const tableName = /^filter_(ordered_times|triggers2|triggers)_(.+)$/s;

export class OriginalFile {
  /** Lines and entries that made no sense. */
  malformed = 0;
  readonly #names = new Map<number, string>();
  readonly #tables = new Map<string, Table>();

  addLine(line: string): void {
    if (line.trim() === '') return;
    try {
      const { t: id, k: key, v: value, e: expiry } = JSON.parse(line);
      const table = this.#tables.get(this.#names.get(id) as string);
      if (id === 0 && typeof key === 'number' && typeof value === 'string') {
        this.#names.set(key, value);
        if (!this.#tables.has(value)) this.#tables.set(value, new Map());
      } else if (!table || key === undefined || typeof expiry !== 'number') this.malformed++;
      else if (value === null) table.delete(JSON.stringify(key));
      else table.set(JSON.stringify(key), { key, value, expiry });
    } catch {
      this.malformed++;
    }
  }

  /** What has not expired, by `stream.filter`. */
  filters(now: number): Map<string, OriginalFilter> {
    const filters = new Map<string, OriginalFilter>();
    const live = (name: string) => [...(this.#tables.get(name)?.values() ?? [])].filter(({ expiry }) => expiry > now);
    for (const name of this.#tables.keys()) {
      const [, kind, filterName] = tableName.exec(name) ?? [];
      if (filterName === undefined) continue;
      // The table from before 2.2 is left behind, stale, once the newer one is in use.
      if (kind === 'triggers' && live(`filter_triggers2_${filterName}`).length > 0) continue;
      const filter = filters.get(filterName) ?? { matches: [], triggers: [] };
      filters.set(filterName, filter);
      for (const { key, value } of live(name)) {
        if (kind === 'ordered_times') this.#add(filter, value, key);
        else if (kind === 'triggers') this.#add(filter, field(key, 'm'), field(key, 't'), value);
        else for (const [time, left] of Object.entries(Object(value))) this.#add(filter, key, time, left);
      }
    }
    return filters;
  }

  /** A match has no `actionsLeft`. */
  #add(filter: OriginalFilter, values: unknown, when: unknown, actionsLeft?: unknown): void {
    const time = parseTime(when);
    const isTuple = Array.isArray(values) && values.every((value) => typeof value === 'string');
    if (!isTuple || !Number.isSafeInteger(time)) this.malformed++;
    else if (actionsLeft === undefined) filter.matches.push({ values, time });
    else if (typeof actionsLeft === 'number') filter.triggers.push({ values, time, actionsLeft });
    else this.malformed++;
  }
}

function field(object: unknown, name: string): unknown {
  return (Object(object) as Record<string, unknown>)[name];
}

/** Nanoseconds since the epoch, or RFC 3339 in old files. */
function parseTime(text: unknown): number {
  if (typeof text !== 'string') return Number.NaN;
  if (/^\d{7,19}$/.test(text)) return Number(text.slice(0, -6));
  return /^\d{4}-\d\d-\d\dT/.test(text) ? Date.parse(text) : Number.NaN;
}
