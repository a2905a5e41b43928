/** A repeatable stand-in for Math.random (mulberry32). */
export function seededRandom(seed) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** The `randomBytes` that a Cluster takes, drawn from `random`. */
export function randomBytesFrom(random) {
  return (length) => Uint8Array.from({ length }, () => Math.floor(random() * 256));
}
