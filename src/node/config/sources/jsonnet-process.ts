import { spawn } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { inMiB, MAX_JSONNET_MEMORY_BYTES, MAX_JSONNET_MS, MAX_JSONNET_OUTPUT_BYTES } from '../limits.ts';

/** Which interpreter runs, and within what bounds. */
export interface JsonnetSettings {
  /** The entry file of @hanazuki/node-jsonnet, if it is installed. */
  addon: string | undefined;
  /** Where to look for a `jsonnet` command. */
  searchPath: string | undefined;
  milliseconds: number;
  memoryBytes: number;
}

export type Outcome =
  | { kind: 'done'; json: string }
  /** `stderr` may quote the config, secrets included. */
  | { kind: 'failed'; stderr: string }
  | { kind: 'refused'; reason: string };

/** The exit status of a child whose addon is there but does not load: never compiled, or for another Node. */
const NO_ADDON = 78;

/** Its own timer ends a runaway evaluation whose parent has been killed. */
const ADDON_SCRIPT = `
const [addon, file, library] = process.argv.slice(1);
setTimeout(() => process.kill(process.pid, 'SIGKILL'), ${2 * MAX_JSONNET_MS}).unref();
let Jsonnet;
try { ({ Jsonnet } = require(addon)); } catch { process.exit(${NO_ADDON}); }
new Jsonnet().addJpath(library).evaluateFile(file).then(
  (json) => process.stdout.write(json),
  (error) => { process.stderr.write(error.message); process.exitCode = 1; },
);`;

const INSTALL =
  'reading Jsonnet needs an interpreter: install the jsonnet command (apt install jsonnet), ' +
  'or install cmake and then reaction-p2p again, which builds @hanazuki/node-jsonnet';

const DENIED = 'the jsonnet command is not on PATH, or permission denied';

const STDERR_BYTES = 64 * 1024;

export function installedJsonnet(): JsonnetSettings {
  let addon: string | undefined;
  try {
    addon = createRequire(import.meta.url).resolve('@hanazuki/node-jsonnet');
  } catch {
    // The dependency is optional.
  }
  return { addon, searchPath: process.env.PATH, milliseconds: MAX_JSONNET_MS, memoryBytes: MAX_JSONNET_MEMORY_BYTES };
}

/** Evaluates a file in a child process, which can be stopped and leaves nothing resident. Paths are absolute. */
export async function runJsonnet(file: string, library: string, settings: JsonnetSettings): Promise<Outcome> {
  const { addon } = settings;
  const built = addon && (await run(process.execPath, ['-e', ADDON_SCRIPT, addon, file, library], settings));
  return built || (await run('jsonnet', ['-J', library, file], settings)) || { kind: 'refused', reason: INSTALL };
}

/** Undefined if this interpreter is not there. */
function run(command: string, args: string[], settings: JsonnetSettings): Promise<Outcome | undefined> {
  return new Promise((resolve) => {
    // JSONNET_PATH would make a config mean one thing in a shell and another under systemd.
    const env = { ...process.env, PATH: settings.searchPath, JSONNET_PATH: undefined, NODE_OPTIONS: undefined };
    const child = spawn(command, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
    const finish = (outcome: Outcome | undefined) => {
      clearTimeout(deadline);
      clearInterval(watch);
      resolve(outcome);
    };
    const stop = (reason: string) => {
      child.kill('SIGKILL');
      child.stdout.destroy();
      child.stderr.destroy();
      finish({ kind: 'refused', reason: `${reason}: look for a loop or a recursion that runs away` });
    };
    const deadline = setTimeout(
      () => stop(`Jsonnet ran past its time limit of ${settings.milliseconds / 1000} s`),
      settings.milliseconds,
    );
    const watch = setInterval(async () => {
      if ((await residentBytes(child.pid)) <= settings.memoryBytes) return;
      stop(`Jsonnet went over its memory limit of ${inMiB(settings.memoryBytes)}`);
    }, 100);

    const output: Buffer[] = [];
    let size = 0;
    let stderr = '';
    child.stdout.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_JSONNET_OUTPUT_BYTES) output.push(chunk);
      else stop(`Jsonnet's output is over the limit of ${inMiB(MAX_JSONNET_OUTPUT_BYTES)}`);
    });
    // The end is kept, because std.trace writes before the error does.
    child.stderr.setEncoding('utf8').on('data', (chunk: string) => {
      stderr = (stderr + chunk).slice(-STDERR_BYTES);
    });
    child.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code === 'ENOENT') finish(undefined);
      // A search of PATH also ends so if the command is missing and one of the folders is closed to this user.
      else if (error.code === 'EACCES') finish({ kind: 'refused', reason: `${DENIED}; ${INSTALL}` });
      else finish({ kind: 'refused', reason: `Jsonnet could not be started: ${error.message}` });
    });
    child.on('close', (status, signal) => {
      if (status === 0) finish({ kind: 'done', json: Buffer.concat(output).toString() });
      else if (signal) finish({ kind: 'refused', reason: `Jsonnet ended on ${signal}: is the file nested too deep?` });
      else finish(status === NO_ADDON ? undefined : { kind: 'failed', stderr });
    });
  });
}

/** 0 where there is no /proc: the time limit then stands alone. */
async function residentBytes(pid: number | undefined): Promise<number> {
  const status = await readFile(`/proc/${pid}/status`, 'utf8').catch(() => '');
  return Number(/^VmRSS:\s*(\d+) kB/m.exec(status)?.[1] ?? 0) * 1024;
}
