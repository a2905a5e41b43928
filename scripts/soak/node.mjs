// One node of the soak: its config, and what can be seen of it from outside.
import { appendFileSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { until } from '../lib/daemons.mjs';

export const RETRY = 5;

export class SoakNode {
  #revision = 0;

  /** `lengths` gives the seconds that a ban of `fast` and of `slow` lasts. */
  constructor(daemon, lengths) {
    this.daemon = daemon;
    this.name = daemon.name;
    this.lengths = lengths;
    for (const file of ['input.log', 'record']) appendFileSync(daemon.path(file), '');
    this.#configure();
  }

  /** Each revision differs, so that a reload has a pattern and its filters to rebuild. */
  #configure() {
    const [record, weight, path] = ['record', 'weight', 'input.log'].map((file) => this.daemon.path(file));
    const byPlugin = (word) => ({ type: 'record', options: { word } });
    const byCommand = (word) => ({ cmd: ['sh', '-c', 'echo "$1 $2" >> "$0"', record, word, '<ip>'] });
    const filter = (name, action) => ({
      regex: [`^${name} failure from <ip>$`],
      retry: RETRY,
      retryperiod: `${this.lengths.fast}s`,
      actions: { ban: action('ban'), unban: { ...action('unban'), after: `${this.lengths[name]}s` } },
    });
    const filters = {
      fast: filter('fast', byPlugin),
      slow: filter('slow', byCommand),
      idle: { ...filter('fast', byPlugin), regex: ['^idle failure from <ip>$'], retryperiod: '1s' },
    };
    const recorder = fileURLToPath(new URL('recorder.mjs', import.meta.url));
    this.daemon.configure({
      plugins: { recorder: { path: recorder, check_root: false, options: { record, weight } } },
      patterns: { ip: { type: 'ip', ignore: [`192.0.2.${this.#revision++ % 256}`] } },
      streams: { log: { type: 'file', options: { path }, filters } },
    });
  }

  /** Linux shares the CPU out by session. In one, three daemons on a busy machine fall behind the load. */
  start() {
    return this.daemon.start({ detached: true });
  }

  reload() {
    this.#configure();
    return this.daemon.ask({ command: 'reload' });
  }

  /** Also while it is down: it reads the backlog when it returns. */
  fail(filter, addresses, times) {
    const lines = addresses.map((address) => `${filter} failure from ${address}\n`.repeat(times));
    appendFileSync(this.daemon.path('input.log'), lines.join(''));
  }

  flush(address) {
    return this.daemon.ask({ command: 'flush', selectors: [['ip', address]], local: false, all: false });
  }

  status() {
    return this.daemon.ask({ command: 'status' });
  }

  /** The banned addresses, sorted. */
  async banned() {
    const rows = await this.daemon.ask({ command: 'show', selectors: [] });
    return rows.flatMap(({ actions, values }) => (actions.length > 0 ? values : [])).sort();
  }

  /** The actions that have run, as a list of `ban` and `unban` for each address. */
  history() {
    const history = new Map();
    for (const line of readFileSync(this.daemon.path('record'), 'utf8').split('\n').slice(0, -1)) {
      const [word, address] = line.split(' ');
      history.get(address)?.push(word) ?? history.set(address, [word]);
    }
    return history;
  }

  stateSize(suffix = '') {
    return statSync(this.daemon.path(`state/state.sqlite${suffix}`)).size;
  }

  sample() {
    const proc = `/proc/${this.daemon.child.pid}`;
    return {
      resident: Number(readFileSync(`${proc}/status`, 'utf8').match(/VmRSS:\s*(\d+)/)[1]) * 1024,
      descriptors: readdirSync(`${proc}/fd`).length,
      state: this.stateSize(),
      journal: this.stateSize('-wal'),
    };
  }

  /** After a full collection: the `live` heap, buffers and WebAssembly memory, and what is resident off the heap. */
  weigh() {
    rmSync(this.daemon.path('weight'), { force: true });
    this.daemon.child.kill('SIGUSR2');
    return until(`${this.name} to weigh itself`, () => JSON.parse(readFileSync(this.daemon.path('weight'), 'utf8')));
  }
}
