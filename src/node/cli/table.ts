/** Lays out a table so that it fits the terminal. */
import { wrap } from '../log/wrap.ts';

/** A cell's text, already safe to print, and what colours a piece of it. */
export interface TableCell {
  text: string;
  isNumber?: boolean;
  paint?: (piece: string) => string;
}

const GAP = '  ';

/** A last column with less room than this is unreadable when wrapped, so its long cells go below their rows. */
const NARROWEST_WRAP = 24;
const BELOW_INDENT = '    ';

/** Aligned columns, numbers to the right. The last column is wrapped at `width`, and nothing is ever cut off. */
export function tableLines(rows: readonly (readonly TableCell[])[], width: number): string[] {
  const columns = (rows[0] ?? []).map((_, column) => ({
    width: rows.reduce((widest, row) => Math.max(widest, row[column]?.text.length ?? 0), 0),
    right: rows.some((row) => row[column]?.isNumber),
  }));
  const last = columns.length - 1;
  const indent = columns.slice(0, last).reduce((sum, column) => sum + column.width + GAP.length, 0);
  const room = width - indent;
  const join = (cells: readonly TableCell[]): string =>
    cells
      .map(({ text, paint }, column) => {
        const padding = ' '.repeat((columns[column]?.width ?? 0) - text.length);
        const painted = paint?.(text) ?? text;
        return columns[column]?.right ? padding + painted : painted + padding;
      })
      .join(GAP)
      .trimEnd();

  return rows.flatMap((row, index) => {
    const cell = row[last];
    if (index === 0 || !cell || cell.text.length <= room || !cell.text.includes(' ')) return join(row);
    const under = (margin: string) => (piece: string) => margin + (cell.paint?.(piece) ?? piece);
    const start = row.slice(0, last);
    if (room < NARROWEST_WRAP)
      return [join(start), ...wrap(cell.text, width - BELOW_INDENT.length).map(under(BELOW_INDENT))];
    const [first = '', ...rest] = wrap(cell.text, room);
    return [join([...start, { ...cell, text: first }]), ...rest.map(under(' '.repeat(indent)))];
  });
}
