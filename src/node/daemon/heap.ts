import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type { Clock } from '../../engine/ports.ts';

/** How long the heap must have been left in peace, and by how much it must have grown, to be worth compacting. */
const quietTime = 5000;
const growth = 4_000_000;
const startTime = 15_000;
/** How many collections make one compaction. Between these bounds it ends when one frees fewer bytes than `gain`. */
const compaction = { fewest: 3, most: 8, gain: 500_000 };
/** The V8 of Node 20. Later ones have other flags, and other habits. */
const isV8OfNode20 = process.versions.v8.startsWith('11.3.');

type Collect = (options?: { type: 'major'; execution: 'sync'; flavor: 'last-resort' }) => void;

/**
 * V8's defaults trade memory for speed, which suits a browser tab more than a daemon that idles for a year. They are
 * changed here, and not on the command line, so that they hold however the program is started. Call it before the
 * daemon's modules are loaded, which is work enough to start the optimising compiler.
 */
export function keepHeapSmall(): void {
  // The young generation would grow to 48 MB in the first burst, and the old one to several times what is live.
  setFlagsFromString('--semi-space-growth-factor=1');
  // At the start, though, nearly everything allocated is a stored or caught-up ban, and collecting often finds nothing.
  setFlagsFromString('--heap-growing-percent=100');
  setTimeout(() => setFlagsFromString('--heap-growing-percent=20'), startTime).unref();
  // With so small a young generation, waking other threads costs more than they save.
  setFlagsFromString('--no-parallel-scavenge');
  setFlagsFromString('--no-concurrent-array-buffer-sweeping');
  // The optimising compiler takes 4 MB once it has run, and lukewarm code never earns its work back. So code must be
  // several times as hot as usual, small functions included. Later versions of V8 do not have these flags.
  if (isV8OfNode20) {
    setFlagsFromString('--interrupt-budget=400000 --ticks-before-optimization=5 --max-bytecode-size-for-early-opt=0');
  } else {
    // They have a second optimising compiler instead, which takes 4 MB and saves a quiet server nothing.
    setFlagsFromString('--no-maglev');
  }
  // Code that only the start has needed is dropped, even if it had been compiled.
  setFlagsFromString('--flush-baseline-code');
  // Optimising Automerge's WebAssembly takes 10 MB, and about as much CPU as it saves. The optimising compiler must
  // stay available, though: without SSE4.1 the baseline one cannot compile it all, and `--liftoff-only` then aborts.
  setFlagsFromString('--no-wasm-dynamic-tiering');
  setFlagsFromString('--no-wasm-tier-up');
  // The launcher has set this for our own allocator, and not for the commands that we start.
  delete process.env.MALLOC_MMAP_THRESHOLD_;
}

/**
 * Gives back the memory that the start or a burst has left behind, which V8 would keep until the next burst. Returns
 * the function to call whenever there has been work.
 */
export function compactWhenQuiet(clock: Clock): () => void {
  let size = 0;
  let cancel: (() => void) | undefined;
  let collect: Collect | undefined;
  const started = clock.monotonic() + startTime;
  const compact = (): void => {
    if (getHeapStatistics().total_physical_size < size * 1.1 + growth) return;
    setFlagsFromString('--expose-gc');
    collect ??= runInNewContext('gc') as Collect;
    // Compacting all at once would copy the whole live heap, and that copy would be the daemon's peak. This way each
    // collection moves only a few pages.
    setFlagsFromString('--optimize-for-size');
    // The first time, drop all code that is not in use, and not only what has long been idle.
    if (size === 0) setFlagsFromString('--bytecode-old-age=1');
    for (
      let round = 1, gain = Infinity;
      round <= compaction.most && (round <= compaction.fewest || gain > compaction.gain);
      round++
    ) {
      const before = getHeapStatistics().total_physical_size;
      collect();
      size = getHeapStatistics().total_physical_size;
      gain = before - size;
    }
    // Later versions of V8 keep the emptied pages, about 4 MB, until a collection of this kind.
    if (!isV8OfNode20) collect({ type: 'major', execution: 'sync', flavor: 'last-resort' });
    setFlagsFromString('--no-optimize-for-size');
    setFlagsFromString('--bytecode-old-age=5');
  };
  return () => {
    cancel?.();
    cancel = clock.after(Math.max(quietTime, started - clock.monotonic()), compact);
  };
}
