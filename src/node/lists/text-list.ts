import type { Selector } from '../config/config.ts';
import { delimitedCells, delimiterOf, words } from './cells.ts';
import { type Entries, type Entry, parseEntry, parseRange, sizeOf, Tally, withNetmask } from './entries.ts';
import { limits } from './limits.ts';

const ADDRESS_COLUMN = /^(?:ip(?:v[46])?[ _-]?)?(?:|addr|address|cidr|net|network|prefix|range|subnet)$/i;
const FIRST_COLUMN = /(?:^|[ _-])(?:start|first|from|begin)(?:$|[ _-]?(?:ip|addr))/i;
const LAST_COLUMN = /(?:^|[ _-])(?:end|last|to)(?:$|[ _-]?(?:ip|addr))/i;

/** A line with this in it was meant as an entry, and is no header. */
const ADDRESS_LIKE = /\d\.\d+\.\d|[\da-f]{4}:[\da-f:]/i;

/** How the rows of a table are read. It is settled at the first row that holds an entry. */
interface Table {
  delimiter: string;
  columns: number[];
  /** The column that ends the range which the first of `columns` starts. */
  last?: number;
}

/**
 * Reads a list of lines: entries at the start of each, or a table. An address in a sentence or a comment is never an
 * entry, and neither is one in another column than the table's own.
 */
export class TextList {
  #table: Table | undefined;
  #rows = 0;
  /** The latest line before the first row, which may be the header. */
  #heading: { text: string; line: number } | undefined;
  /** A row whose quoted cell holds a line break. */
  #open: { text: string; line: number } | undefined;
  /** What follows the entry on the first row. These are entries too if that row is the only one. */
  #beside: Entry[] = [];
  readonly #further = new Tally();

  constructor(
    private readonly entries: Entries,
    private readonly select: readonly Selector[],
  ) {}

  read(text: string, line: number): void {
    if (this.#open) this.#continue(this.#open, text);
    else if (text.trim() !== '' && !this.#isComment(text)) {
      if (this.#rows === 0) this.#readFirst(text, line);
      else if (text.length > limits.lineLength) this.entries.unreadable.add(line);
      else if (this.#table) this.#readRow(text, line, this.#table);
      else this.#readPlain(text, line);
    }
  }

  end(): void {
    const { entries } = this;
    if (this.#open) throw new Error(`the quote on line ${this.#open.line} is never closed`);
    // A table may have lost its last row, but a line of other words is likely to be an error message.
    const heading = this.#heading;
    if (heading && !heading.text.split(/[,;\t|"]/).some((name) => name !== '' && ADDRESS_COLUMN.test(name))) {
      entries.unreadable.add(heading.line);
    }
    if (this.#rows === 1) for (const entry of this.#beside) entries.add(entry, this.#further.first);
    else entries.warnings.push(...this.#further.describe('lines with several addresses, of which the first was taken'));
  }

  /** A semicolon starts a comment, unless it parts the cells of a table whose first cell is empty. */
  #isComment(text: string): boolean {
    if (/^\s*(?:["']?#|\/\/|[,;|\s]+$|sep=.$)/.test(text)) return true;
    return /^\s*;/.test(text) && this.#table?.delimiter !== ';';
  }

  #continue(open: { text: string; line: number }, text: string): void {
    open.text += ` ${text}`;
    if (open.text.length > limits.lineLength) throw new Error(`the quote on line ${open.line} is never closed`);
    if (!text.includes('"')) return;
    this.#open = undefined;
    this.read(open.text, open.line);
  }

  #readFirst(text: string, line: number): void {
    const delimiter = delimiterOf(text.trim());
    const cells = delimiter === undefined ? [] : delimitedCells(text, delimiter);
    if (!cells) {
      this.#open = { text, line };
      return;
    }
    const heading = this.#heading;
    const header = heading && !ADDRESS_LIKE.test(heading.text) ? heading.text : undefined;
    const names = (header && delimiter && header.includes(delimiter) && delimitedCells(header, delimiter)) || [];
    const leads = leadingEntry(words(text)) !== undefined;
    const inCell = cells.some((cell) => parseEntry(cell));
    if (heading && (header === undefined || !(leads || inCell))) this.entries.unreadable.add(heading.line);
    this.#heading = leads || inCell ? undefined : { text, line };
    if (this.#heading) return;
    if (inCell && delimiter && (names.length > 0 || !leads || text.includes(`${delimiter}"`))) {
      this.#table = { delimiter, ...this.#columnsOf(cells, names) };
      this.#readRow(text, line, this.#table);
    } else if (this.select.length > 0 && !this.#isSelected(header?.trim() ?? '')) {
      throw new Error('"select" is for JSON, or for a table with a header, and this is neither');
    } else this.#readPlain(text, line);
  }

  #columnsOf(cells: string[], names: string[]): Omit<Table, 'delimiter'> {
    if (this.select.length > 0) {
      const columns = names.flatMap((name, index) => (this.#isSelected(name) ? index : []));
      if (columns.length < this.select.length) throw new Error('"select" names a column that its header does not have');
      return { columns };
    }
    const filled = cells.flatMap((cell, index) => (parseEntry(cell) ? index : []));
    const named = (name: RegExp): number | undefined => filled.find((index) => name.test(names[index] || '?'));
    const [first, last] = [named(FIRST_COLUMN), named(LAST_COLUMN)];
    if (first !== undefined && last !== undefined) return { columns: [first], last };
    const byName = names.findIndex((name) => name !== '' && ADDRESS_COLUMN.test(name));
    const column = named(ADDRESS_COLUMN) ?? (ADDRESS_LIKE.test(cells[byName] ?? '') ? byName : (filled[0] as number));
    if (filled.length > 1 && column !== byName) {
      this.entries.warnings.push(`several columns hold addresses, and column ${column + 1} was taken: add "select"`);
    }
    return { columns: [column] };
  }

  #isSelected(name: string): boolean {
    return this.select.some(({ text }) => text.toLowerCase() === name.toLowerCase());
  }

  #readRow(text: string, line: number, { delimiter, columns, last }: Table): void {
    const cells = delimitedCells(text, delimiter);
    if (!cells) {
      this.#open = { text, line };
      return;
    }
    this.#rows++;
    const wanted = columns.map((column) => cells[column] ?? '').filter((cell) => cell !== '');
    if (wanted.length === 0) this.entries.unreadable.add(line);
    for (const cell of wanted)
      this.#add(last === undefined ? parseEntry(cell) : parseRange(cell, cells[last] ?? ''), line);
  }

  #readPlain(text: string, line: number): void {
    this.#rows++;
    const alone = parseEntry(text);
    const all = alone ? [] : words(text);
    const leading = leadingEntry(all);
    this.#add(alone ?? leading?.entry, line);
    if (!leading || !parseEntry(all[leading.words] ?? '')) return;
    this.#further.add(line);
    if (this.#rows === 1) this.#beside = all.slice(leading.words).flatMap((word) => parseEntry(word) ?? []);
  }

  #add(entry: Entry | undefined, line: number): void {
    if (entry) this.entries.add(entry, line);
    else this.entries.unreadable.add(line);
  }
}

/** The entry at the start of a line, and how many of the words it takes. */
function leadingEntry([first = '', second = '', third = '']: string[]): { entry: Entry; words: number } | undefined {
  if (/^[-–]$/.test(second) && parseEntry(third)) {
    const entry = parseRange(first, third);
    return entry && { entry, words: 3 };
  }
  const masked = second.startsWith('255.') ? withNetmask(first, second) : undefined;
  if (masked) return { entry: masked, words: 2 };
  // DShield gives a network's first address, its last, and its prefix length.
  const range = /^\d+$/.test(third) ? parseRange(first, second) : undefined;
  const network = range && parseEntry(`${first}/${third}`);
  if (range && network && sizeOf(range) === sizeOf(network)) return { entry: range, words: 3 };
  const entry = parseEntry(first);
  return entry && { entry, words: 1 };
}
