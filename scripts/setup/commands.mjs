import { spawn, spawnSync } from 'node:child_process';
import { getPriority, setPriority } from 'node:os';

const SHOWN_LINES = 60;
const LOWEST_PRIORITY = 19;

/** A failure whose message is all that the user needs. */
export class SetupError extends Error {}

export function isOnPath(program) {
  return spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0;
}

/**
 * Runs a command without showing its output. If it fails, the error holds the end of that output.
 * With `yielding`, it gets only the processor time that the other commands leave.
 */
export function runQuietly([program, ...args], { cwd, env, yielding = false }) {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
    if (yielding && child.pid) setPriority(child.pid, Math.min(getPriority() + 10, LOWEST_PRIORITY));
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        output += text;
      });
    }
    const fail = (how) => {
      const end = output.trimEnd().split('\n').slice(-SHOWN_LINES).join('\n');
      reject(new SetupError(`${end}\n\n${[program, ...args].join(' ')}: ${how}`.trimStart()));
    };
    child.on('error', (error) => fail(error.message));
    child.on('close', (status, signal) => {
      if (status === 0) resolve();
      else fail(signal ? `ended on ${signal}` : `failed with status ${status}`);
    });
  });
}
