// Times actions from outside: each makes a file named after its address, and inotify says when.
import { mkdirSync, watch } from 'node:fs';
import { until } from '../../scripts/lib/daemons.mjs';
import { noActions } from './node-setup.mjs';

const folderOf = (daemon) => daemon.path('marks');

/** The ban is a real command. */
export const touching = (daemon) => ({ ...noActions(), ban: { cmd: ['touch', `${folderOf(daemon)}/<ip>`] } });

/** The ban is a call to a plugin. */
export const marking = (daemon) => ({
  ...noActions(),
  ban: { type: 'mark', options: { directory: folderOf(daemon) } },
});

export class Marks {
  /** By address, in the order of the actions. */
  times = new Map();

  constructor(daemon) {
    this.name = daemon.name;
    mkdirSync(folderOf(daemon));
    const note = (_, address) => this.times.has(address) || this.times.set(address, performance.now());
    watch(folderOf(daemon), note).unref();
  }

  /** When the action for this address ran. */
  timeOf(address) {
    return until(`${this.name} to ban ${address}`, () => this.times.get(address), { interval: 10 });
  }
}
