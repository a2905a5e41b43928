import { execFile, execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';
import { scratchDirectory } from './scratch.ts';

/** The built `reaction`, run as real processes. */

export const program = process.env.REACTION ?? fileURLToPath(new URL('../../dist/reaction.js', import.meta.url));

/** Runs a command to its end. */
export function reaction(args, { input = '', ...options } = {}) {
  return new Promise((resolve) => {
    const child = execFile(program, args, { maxBuffer: 2 ** 28, timeout: 100_000, ...options }, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

/**
 * Waits until an assertion holds. An asynchronous one usually starts a process, so after a failure it rests for a tenth
 * of the time waited so far. Otherwise a long wait would keep a core busy.
 */
export function eventually(assertion, timeout = 30_000) {
  const start = performance.now();
  const rest = async (error) => {
    await sleep(Math.min((performance.now() - start) / 10, 1000));
    throw error;
  };
  const attempt = () => {
    const result = assertion();
    return result instanceof Promise ? result.catch(rest) : result;
  };
  return vi.waitFor(attempt, { timeout, interval: 20 });
}

/** The options that start a daemon with its wall clock so many milliseconds ahead. */
export function clockShiftedBy(shift) {
  const shim = encodeURIComponent(`const { now } = Date; Date.now = () => now() + ${shift};`);
  return { env: { ...process.env, NODE_OPTIONS: `--import=data:text/javascript,${shim}` } };
}

/** One daemon with its own folder. Its stream `ssh` reads what `feed` writes, and its actions record themselves. */
export class TestNode {
  /** Put before the program, to run it in a namespace. */
  prefix = [];
  log = '';
  #input;

  constructor(name = 'node') {
    this.name = name;
    this.directory = join(scratchDirectory(), name);
    mkdirSync(this.directory);
    this.socket = this.path('run/reaction.sock');
    this.configFile = this.path('reaction.json');
    onTestFinished(async () => {
      if (!this.running) return this.#input?.destroy();
      const force = setTimeout(() => this.child.kill('SIGKILL'), 10_000);
      await this.stop();
      clearTimeout(force);
    });
  }

  path(name) {
    return join(this.directory, name);
  }

  get running() {
    return this.child !== undefined && this.child.exitCode === null && this.child.signalCode === null;
  }

  /** An action that appends its words to the record, as one line. */
  record(words, more = {}) {
    return { cmd: this.recording(...words.split(' ')), ...more };
  }

  recording(...words) {
    return ['sh', '-c', 'printf "%s\\n" "$*" >> "$0"', this.path('record'), ...words];
  }

  banFor(after) {
    return { ban: this.record('ban <ip>'), unban: this.record('unban <ip>', { after }) };
  }

  /** The lines of the record, all or those that start with a word. */
  recorded(word) {
    const lines = existsSync(this.path('record'))
      ? readFileSync(this.path('record'), 'utf8').split('\n').slice(0, -1)
      : [];
    return word ? lines.filter((line) => line.startsWith(`${word} `)) : lines;
  }

  /** The stream that `feed` writes to. */
  stream(filters) {
    return { cmd: ['cat', this.path('input')], filters };
  }

  /** Writes a config with one filter, `ssh.fail`. By default, `fail <ip>` bans at once, for an hour. */
  configure(filter = {}, top = {}) {
    const matching = filter.type === 'struct' || filter.preset ? {} : { regex: ['fail <ip>'] };
    const config = {
      state_directory: this.path('state'),
      runtime_directory: this.path('run'),
      patterns: { ip: { type: 'ip', ignore: ['127.0.0.1'] } },
      streams: { ssh: this.stream({ fail: { ...matching, actions: this.banFor('1h'), ...filter } }) },
      ...top,
    };
    writeFileSync(this.configFile, JSON.stringify(config, null, 2));
    return this;
  }

  /** Starts the daemon without waiting for it. `exited` resolves with its exit code. */
  launch(args = [], options = {}) {
    // A new pipe each time, so that the `cat` of a killed daemon ends, and cannot take the next one's lines.
    this.#input?.destroy();
    rmSync(this.path('input'), { force: true });
    execFileSync('mkfifo', [this.path('input')]);
    this.#input = new Socket({ fd: openSync(this.path('input'), 'r+'), readable: false }).on('error', () => {});
    this.log = '';
    const [command, ...rest] = [...this.prefix, program, 'start', '-c', this.configFile, ...args];
    this.child = spawn(command, rest, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
    for (const output of [this.child.stdout, this.child.stderr]) {
      output.setEncoding('utf8').on('data', (text) => {
        this.log += text;
      });
    }
    this.exited = new Promise((resolve) => this.child.on('close', (code, signal) => resolve(code ?? signal)));
    return this;
  }

  async start(args, options) {
    this.launch(args, options);
    await eventually(() => {
      if (this.running && !this.log.includes(' started with ')) throw new Error(`not started yet:\n${this.log}`);
    });
    if (!this.log.includes(' started with ')) throw new Error(`the daemon exited:\n${this.log}`);
    return this;
  }

  async stop(signal = 'SIGTERM') {
    this.child.kill(signal);
    const code = await this.exited;
    this.#input.destroy();
    return code;
  }

  feed(...lines) {
    return this.write(lines.map((line) => `${line}\n`).join(''));
  }

  write(bytes) {
    return new Promise((resolve) => this.#input.write(bytes, resolve));
  }

  cli(...args) {
    return reaction([...args, '-s', this.socket]);
  }

  async json(...args) {
    const { stdout, stderr } = await this.cli(...args, '-f', 'json');
    if (stdout === '') throw new Error(stderr);
    return JSON.parse(stdout);
  }

  /** The keys that `show` lists as banned by `ssh.fail`. */
  async banned() {
    const entries = Object.entries((await this.json('show')).ssh?.fail ?? {});
    return entries.filter(([, entry]) => entry.actions || entry.origins).map(([key]) => key);
  }
}
