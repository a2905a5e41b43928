import { createReadStream } from 'node:fs';
import { limits } from '../../limits.ts';
import { unpacked } from '../../lines/log-input.ts';
import { messageOf } from '../../log/escape.ts';
import { presets } from '../../presets/presets.ts';
import { type Suggestions, suggestPresets } from '../../presets/suggest.ts';
import type { Format } from '../options.ts';
import { printData, printTable, remark } from '../output.ts';

/** `presets --suggest`. It fails if no preset recognises the log. */
export async function suggest(path: string, format: Format): Promise<void> {
  const found = await read(path);
  if (!found.complete) remark('INFO', `only the first ${limits.suggestBytes / 2 ** 20} MiB were read`);
  if (format !== 'table') await printData(found, format);
  else if (found.presets.length > 0) {
    printTable(
      ['PRESET', 'OFFENCES', 'COUNTS'],
      found.presets.map(({ name, offences }) => [name, offences, presets[name]?.description ?? '']),
    );
  }
  // A preset that almost reads the log is worth knowing of only while none finds an offence.
  if (found.presets.some(({ offences }) => offences > 0)) return;
  for (const { preset, advice } of found.unreadable) remark('INFO', `${preset} cannot read this format: ${advice}`);
  if (found.presets.length > 0) return;
  throw new Error(`no preset recognises ${nameOf(path)}: write a "regex" for it, and try that with test-regex`);
}

const nameOf = (path: string): string => (path === '-' ? 'standard input' : path);

async function read(path: string): Promise<Suggestions> {
  const raw = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 256 * 1024 });
  try {
    return await suggestPresets(await unpacked(raw));
  } catch (error) {
    throw new Error(`cannot read ${nameOf(path)}: ${messageOf(error)}`);
  } finally {
    raw.destroy();
  }
}
