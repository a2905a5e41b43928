// How long a command takes that asks the daemon.
import { program } from '../../scripts/lib/daemons.mjs';
import { banAtOnce, startFleet } from '../lib/node-setup.mjs';
import { compared, duration, median } from '../lib/rows.mjs';
import { wallTimeOf } from '../lib/timed.mjs';

export default async function* ({ workshop, size }) {
  const [daemon] = await startFleet(workshop, 'node', 3, () => ({ ssh: banAtOnce() }));
  const [ours, bare] = [[], []];
  while (ours.length < size(31, 5)) {
    ours.push((await wallTimeOf([program, 'peers', '-s', daemon.socket])).wall);
    bare.push((await wallTimeOf(['node', '-e', '0'])).wall);
  }
  const medians = { ours: median(ours), reference: median(bare), name: '`node -e 0`' };
  yield compared('`reaction peers`, three nodes', { ...medians, unit: duration, limit: 3 });
}
