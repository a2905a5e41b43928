// An attack from ever new addresses, none of which comes back.
import { scatteredLog, sshdRegexes } from '../inputs/sshd-log.mjs';
import { expectSameMatches } from '../lib/peers.mjs';
import { compared, count, cpuSeconds, megabytes } from '../lib/rows.mjs';
import { counting, scan } from '../lib/scan.mjs';

export default async function* ({ workshop, size }) {
  const measure = async (lines, runs) => {
    const ours = await scan(workshop, await scatteredLog(lines), { ssh: counting({ regex: sshdRegexes }) }, runs);
    expectSameMatches(ours, { name: 'the log', matches: lines });
    return ours;
  };
  const lines = size(1_000_000, 50_000);
  const [tenth, whole] = [await measure(lines / 10, size(3, 1)), await measure(lines, 1)];
  const costs = { ours: whole.cpu, reference: tenth.cpu, name: count(lines / 10), unit: cpuSeconds, limit: 12 };
  yield compared(`${count(lines)} different addresses, one match each`, costs);
  const double = await measure(lines * 2, 1);
  const peaks = { ours: double.peak, reference: whole.peak, name: count(lines), unit: megabytes, limit: 1.1 };
  yield compared(`Peak memory with ${count(lines * 2)} of them`, peaks);
}
