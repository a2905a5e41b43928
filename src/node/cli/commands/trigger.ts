import { ask } from '../../control/client.ts';
import { limits } from '../../limits.ts';
import { listEntries, Refusals } from '../input.ts';
import { type DaemonOptions, socketOf } from '../options.ts';

export async function trigger(filter: string, pairs: [string, string][], options: DaemonOptions): Promise<void> {
  const socket = await socketOf(options);
  const values = pairs.filter(([name]) => name !== '');
  const fromInput = values.length < pairs.length || (pairs.length === 0 && !process.stdin.isTTY);
  if (!fromInput) return void (await ask(socket, { command: 'trigger', filter, values }));

  const refusals = new Refusals();
  let total = 0;
  for await (const chunk of listEntries()) {
    const wanted: { line: number; text: string }[] = [];
    total += chunk.length;
    for (const { line, text } of chunk) {
      if (text === undefined) refusals.add(line, 'the line is too long');
      else wanted.push({ line, text });
    }
    while (wanted.length > 0) {
      const batch = wanted.splice(0, limits.triggerBatch);
      const answer = await ask(socket, { command: 'trigger', filter, values, lines: batch.map(({ text }) => text) });
      for (const { index, reason } of answer.refused) refusals.add(batch[index]?.line, reason);
    }
  }
  if (total === 0)
    throw new Error('no values: give NAME=VALUE for each pattern, or one value per line on standard input');
  const refused = refusals.count;
  if (refused > 0)
    throw new Error(`${refused} of ${total} values were refused; the other ${total - refused} were triggered`);
}
