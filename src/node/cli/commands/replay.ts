import { statSync } from 'node:fs';
import { type ReplayReport, replay as replayLogs } from '../../replay/replay.ts';
import type { Format } from '../options.ts';
import { print, printData, printTable, remark } from '../output.ts';
import { readConfig } from '../read-config.ts';
import { localTime, roughly } from '../times.ts';

export async function replay(
  stream: string,
  files: string[],
  options: { config: string; format: Format },
): Promise<void> {
  const { config } = await readConfig(options.config);
  const bar = progressBar(files);
  const report = await replayLogs(config, stream, files, bar.advance).finally(bar.clear);
  for (const warning of report.warnings) remark('WARN', warning);
  if (options.format === 'table') printReport(report);
  else await printData(report, options.format);
}

function progressBar(files: readonly string[]): { advance(bytes: number): void; clear(): void } {
  const total = files.reduce((sum, file) => sum + (statSync(file, { throwIfNoEntry: false })?.size ?? 0), 0);
  const visible = process.stderr.isTTY && total > 0;
  let [read, drawn] = [0, -1];
  return {
    advance(bytes) {
      read += bytes;
      const percent = Math.min(100, Math.floor((100 * read) / total));
      if (!visible || percent === drawn) return;
      drawn = percent;
      process.stderr.write(`\r[${'#'.repeat(Math.floor(percent * 0.4)).padEnd(40)}] ${percent}%`);
    },
    clear: () => void (visible && process.stderr.write('\r\x1b[K')),
  };
}

/** A preset's regex runs to hundreds of characters, and `-f json` has them all. Its end tells it from the others. */
function startAndEnd(regex: string): string {
  return regex.length <= 60 ? regex : `${regex.slice(0, 12)}...${regex.slice(-45)}`;
}

function printReport({ files, filters, bans, ignored, banned }: ReplayReport): void {
  const joined = (values: object): string => Object.values(values).join(' ');
  printTable(
    ['FILTER', 'HITS', 'IGNORED', 'UNREADABLE', 'BANS'],
    filters.map((it) => [it.dry_run ? `${it.name} (dry run)` : it.name, it.hits, it.ignored, it.unreadable, it.bans]),
  );
  const sections: [string[], (string | number)[][]][] = [
    [
      ['FILTER', 'HITS', 'REGEX'],
      filters.flatMap(({ name, regexes }) => regexes.map((it) => [name, it.hits, startAndEnd(it.regex)])),
    ],
    [
      ['WOULD BAN', 'FILTER', 'FROM', 'FOR', 'OFFENCE', 'EXTENDED'],
      bans.map((it) => [
        joined(it.values),
        it.filter,
        localTime(it.time),
        it.until ? roughly(Date.parse(it.until) - Date.parse(it.time)) : '-',
        it.offence,
        it.extensions,
      ]),
    ],
    [['IGNORED', 'FILTER', 'HITS', 'RULE'], ignored.map((it) => [joined(it.values), it.filter, it.hits, it.rule])],
  ];
  for (const [header, rows] of sections) {
    if (rows.length === 0) continue;
    print('');
    printTable(header, rows);
  }
  const lines = files.reduce((sum, file) => sum + file.lines, 0);
  const tooLong = files.reduce((sum, file) => sum + file.lines_too_long, 0);
  const total = filters.reduce((sum, filter) => sum + filter.bans, 0);
  print(
    '',
    `${lines} lines${tooLong > 0 ? `, and ${tooLong} too long to read` : ''}: ${banned} would be banned, in ${total} ${total === 1 ? 'ban' : 'bans'}.`,
  );
}
