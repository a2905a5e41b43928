// The Markdown table, and its place in the docs.
import { readFileSync, writeFileSync } from 'node:fs';

const page = new URL('../../docs/benchmarks.md', import.meta.url);
const [begin, end] = ['<!-- results:begin -->', '<!-- results:end -->'];
const head = ['| Group | Work | Ours | Reference | Ratio | Target | Result |', '|---|---|---|---|---|---|---|'];

function linesOf(group, rows) {
  return rows.map(({ work, ours, reference, ratio, target, result }) => {
    const cells = [work, ours, reference, ratio, target, result].map((cell = '') => cell.replaceAll('|', '\\|'));
    return `| \`${group}\` | ${cells.join(' | ')} |`;
  });
}

/** `results` maps a group's name to its rows. */
export function tableOf(results) {
  return [...head, ...[...results].flatMap(([group, rows]) => linesOf(group, rows))].join('\n');
}

/** Groups that are not in `results` keep their rows, and the line that says on what they were measured. */
export function writePage(groups, results, machine) {
  const text = readFileSync(page, 'utf8');
  const [from, to] = [text.indexOf(begin), text.indexOf(end)];
  if (from < 0 || to < from) throw new Error(`docs/benchmarks.md needs the lines ${begin} and ${end}`);
  const old = text.slice(from, to).split('\n');
  const machines = new Map();
  const table = [...head];
  for (const group of groups) {
    const tag = `\`${group}\``;
    const kept = old.filter((line) => line.startsWith(`| ${tag} |`));
    table.push(...(results.has(group) ? linesOf(group, results.get(group)) : kept));
    const before = old.find((line) => line.startsWith('- ') && line.split(': ')[0].includes(tag));
    const where = results.has(group) ? machine : before?.slice(before.indexOf(': ') + 2);
    if (where) machines.set(where, [...(machines.get(where) ?? []), tag]);
  }
  const list = [...machines].map(([where, tags]) => `- ${tags.join(', ')}: ${where}`);
  writeFileSync(page, `${text.slice(0, from)}${[begin, '', ...list, '', ...table, ''].join('\n')}\n${text.slice(to)}`);
}
