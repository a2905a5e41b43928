import { spawnSync } from 'node:child_process';

/** Fails the test if one of these programs is missing. Each comes in the Debian package of its own name. */
export function needs(...programs) {
  const missing = programs.filter((name) => spawnSync('sh', ['-c', 'command -v "$0"', name]).status !== 0);
  if (missing.length > 0) throw new Error(`this test needs the Debian packages ${missing.join(', ')}`);
}
