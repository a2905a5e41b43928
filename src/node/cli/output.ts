import { escapeLines, escapeText } from '../log/escape.ts';
import type { Format } from './options.ts';
import { type TableCell, tableLines } from './table.ts';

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

/** Fits the terminal, or 80 columns if there is none. */
export function printTable(header: readonly string[], rows: readonly (readonly Cell[])[]): void {
  const cells = [header, ...rows].map((row) => header.map((_, column) => tableCell(row[column] ?? '')));
  process.stdout.write(`${tableLines(cells, process.stdout.columns || 80).join('\n')}\n`);
}

function tableCell(cell: Cell): TableCell {
  if (typeof cell !== 'object') return { text: escapeText(String(cell)), isNumber: typeof cell === 'number' };
  return { text: escapeText(cell.text), paint: (piece) => paint(piece, cell.colour) };
}

function render(cell: Cell): string {
  return typeof cell === 'object' ? paint(escapeText(cell.text), cell.colour) : escapeText(String(cell));
}

function paint(text: string, colour: Painted['colour']): string {
  return colour && process.stdout.isTTY && !process.env.NO_COLOR ? `\x1b[${colours[colour]}m${text}\x1b[0m` : text;
}
