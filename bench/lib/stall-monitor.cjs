// Preloaded into a daemon. On SIGUSR2 it writes the longest gap between turns of the event loop since the last one.
const { renameSync, writeFileSync } = require('node:fs');

const path = process.env.STALL_FILE;
let [last, longest] = [performance.now(), 0];

function turn() {
  const now = performance.now();
  [last, longest] = [now, Math.max(longest, now - last)];
}

setInterval(turn, 1).unref();
process.on('SIGUSR2', () => {
  turn();
  writeFileSync(`${path}.part`, String(longest));
  renameSync(`${path}.part`, path);
  longest = 0;
});
