/** Splits the lines of a list into columns, be they CSV or words with spaces between them. */

/** The first of these in a line parts all its cells. */
const DELIMITER = /[,;\t|]/;

const COMMENT = /[#;]|\/\//;

/** Undefined if a quoted cell is still open at the end, and so goes on in the next line. */
export function delimitedCells(line: string, delimiter: string): string[] | undefined {
  if (!line.includes('"')) return line.split(delimiter).map(tidy);
  const cells: string[] = [];
  for (let at = 0; at <= line.length; ) {
    let start = at;
    while (line[start] === ' ') start++;
    let end = start;
    // A doubled quote reads as a closing one and an opening one.
    while (line[end] === '"') {
      end = line.indexOf('"', end + 1) + 1;
      if (end === 0) return undefined;
    }
    const next = line.indexOf(delimiter, end);
    at = (next < 0 ? line.length : next) + 1;
    cells.push(tidy(line.slice(start, at - 1)));
  }
  return cells;
}

/** The delimiter of a line that is a row of a table, if it has one outside quotes. */
export function delimiterOf(line: string): string | undefined {
  return DELIMITER.exec(line.replace(/"[^"]*"/g, ''))?.[0];
}

/** The words before any comment. A range is one word, and the dash of a YAML list is none. */
export function words(line: string): string[] {
  const [content = ''] = line.trim().split(COMMENT, 1);
  return content
    .replace(/^[-*] /, '')
    .split(/[\s,|]+/)
    .map(tidy)
    .filter((word) => word !== '');
}

function tidy(cell: string): string {
  // A spreadsheet marks text as ="text" or with a leading apostrophe.
  return cell
    .trim()
    .replace(/^=?["'“‘]|["'”’]$/g, '')
    .trim();
}
