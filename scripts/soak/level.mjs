// Whether memory, descriptors and disk are level.

const MIB = 2 ** 20;

export const mebibytes = (bytes) => `${(bytes / MIB).toFixed(1)} MiB`;

/**
 * How much each measure may rise from the second quarter of the run to the last; the first is the warm-up. Twenty
 * minutes put about 8,000 bans, 120 flushes, 85 reloads and 25 kills between the two. So a leak fails at about 400
 * bytes of live memory or 65 bytes of disk for each ban, or at one descriptor for every eighth kill.
 */
const MEASURES = {
  live: { title: 'live memory', rise: 3 * MIB, show: mebibytes },
  native: { title: 'memory off the heap', rise: 16 * MIB, show: mebibytes },
  // V8 grows and shrinks its young generation by up to this much, for minutes at a time.
  resident: { title: 'resident memory', rise: 48 * MIB, show: mebibytes },
  descriptors: { title: 'descriptors', rise: 2, show: String },
  state: { title: 'state file', rise: MIB / 2, show: mebibytes },
  journal: { title: 'write-ahead log', rise: 4 * MIB, show: mebibytes },
};

/**
 * Verdicts on one node's samples, each of which has the `quarter` that it was taken in, from 0. Garbage and running
 * commands come and go, while a leak lifts the floor, so the lowest samples are compared.
 */
export function levelVerdicts(name, samples, measures = Object.keys(MEASURES)) {
  return measures.map((measure) => {
    const { title, rise, show } = MEASURES[measure];
    const [before, after] = [1, 3].map((quarter) =>
      Math.min(...samples.flatMap((sample) => (sample.quarter === quarter ? (sample[measure] ?? []) : []))),
    );
    return {
      ok: Number.isFinite(before) && after - before <= rise,
      text: `${name}: ${title} went from ${show(before)} to ${show(after)}, and may rise by ${show(rise)}`,
    };
  });
}
