// Runs a program to its end and says what it cost.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const run = promisify(execFile);
const bounds = { maxBuffer: 2 ** 28, timeout: 600_000 };

/** Wall milliseconds, and the output. */
export async function wallTimeOf([command, ...args]) {
  const began = performance.now();
  const { stdout } = await run(command, args, bounds);
  return { wall: performance.now() - began, stdout };
}

/** User and system CPU seconds, and the output. Node cannot ask for a child's, so bash does. */
export async function cpuTimeOf(argv, { input = '/dev/null', output, exitCodes = [0] } = {}) {
  const script = `TIMEFORMAT='%3U %3S'; time "\${@:3}" <"$1" ${output ? '>"$2"' : ''}; echo $? >&2`;
  const env = { ...process.env, LC_ALL: 'C.UTF-8' };
  const { stdout, stderr } = await run('bash', ['-c', script, 'bash', input, output ?? '', ...argv], {
    ...bounds,
    env,
  });
  const [code, system, user] = stderr.trim().split(/\s+/).reverse().map(Number);
  if (!exitCodes.includes(code)) throw new Error(`${argv[0]} exited with ${code}: ${stderr}${stdout}`);
  return { cpu: user + system, stdout };
}
