import { escapeLines, escapeText } from '../log/escape.ts';
import type { Format } from './options.ts';

/** All that commands print goes through here, where text from logs and peers is escaped. */

const colours = { red: 31, green: 32, yellow: 33 };

/** A piece of text that is safe to print. */
export interface Painted {
  text: string;
  colour?: keyof typeof colours;
}

export type Cell = string | number | Painted;

export function print(...lines: readonly (string | readonly Cell[])[]): void {
  const text = lines.map((line) => (typeof line === 'string' ? escapeText(line) : line.map(render).join('')));
  process.stdout.write(`${text.join('\n')}\n`);
}

/** For remarks that must not spoil the output's shape. */
export function remark(level: 'INFO' | 'WARN' | 'ERROR', message: string): void {
  process.stderr.write(`${level} ${escapeText(message)}\n`);
}

export async function printData(data: unknown, format: Format): Promise<void> {
  const text = format === 'json' ? JSON.stringify(data, null, 2) : (await import('./yaml-text.ts')).yamlText(data);
  process.stdout.write(`${escapeLines(text)}\n`);
}

/** Aligned columns. Numbers go to the right. */
export function printTable(header: readonly string[], rows: readonly (readonly Cell[])[]): void {
  const all = [header, ...rows];
  const widthOf = (cell: Cell = ''): number => escapeText(typeof cell === 'object' ? cell.text : String(cell)).length;
  const columns = header.map((_, column) => ({
    width: all.reduce((widest, row) => Math.max(widest, widthOf(row[column])), 0),
    right: rows.some((row) => typeof row[column] === 'number'),
  }));
  const lines = all.map((row) =>
    columns
      .map(({ width, right }, column) => {
        const [text, padding] = [render(row[column] ?? ''), ' '.repeat(width - widthOf(row[column]))];
        return right ? padding + text : text + padding;
      })
      .join('  ')
      .trimEnd(),
  );
  process.stdout.write(`${lines.join('\n')}\n`);
}

function render(cell: Cell): string {
  if (typeof cell !== 'object') return escapeText(String(cell));
  const text = escapeText(cell.text);
  const coloured = cell.colour && process.stdout.isTTY && !process.env.NO_COLOR;
  return cell.colour && coloured ? `\x1b[${colours[cell.colour]}m${text}\x1b[0m` : text;
}
