// The soak's plugin. It records actions without a process for each, and weighs the daemon's live memory on SIGUSR2.
import { appendFileSync, writeFileSync } from 'node:fs';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

export default function recorder({ options: { record, weight } }) {
  process.on('SIGUSR2', () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    // Buffers are given back one collection after the objects that held them.
    collect();
    collect();
    const { heapUsed, external, rss } = process.memoryUsage();
    const native = rss - getHeapStatistics().total_physical_size;
    writeFileSync(weight, JSON.stringify({ live: heapUsed + external, native }));
  });
  return {
    actions: { record: ({ options }, trigger) => appendFileSync(record, `${options.word} ${trigger.values.ip}\n`) },
  };
}
