// Fleets too large for one machine, on the simulation's network and clock.
import { importTypeScript } from '../../scripts/import-typescript.mjs';
import { compared, count, duration, kilobytes } from '../lib/rows.mjs';

const seed = 1;

export default async function* ({ size }) {
  const { measureScale } = await importTypeScript(new URL('../../test/simulation/scale.ts', import.meta.url));
  const scales = [];
  for (const nodes of size([250, 1000], [20, 40])) {
    const scale = await measureScale(nodes, seed);
    scales.push(scale);
    const fleet = `${count(nodes)} simulated nodes`;
    const links = `links of ${scale.linkDelayMs} to ${scale.linkDelayMs + scale.linkJitterMs} ms`;
    yield { work: `${fleet}: time to converge, ${links}`, ours: duration(scale.convergeMs) };
    const messages = `${count(scale.messagesPerBan)} in all (${kilobytes(scale.bytesPerBan)})`;
    const shares = `${count(scale.gossipMessagesPerBan)} of them gossip; idle, ${scale.idleMessagesPerNodePerSecond}/s a node`;
    yield { work: `${fleet}: messages per ban`, ours: `${messages}, ${shares}` };
  }
  const [smaller, larger] = scales;
  yield compared(`Bytes a node for one ban, at ${count(larger.nodes)} simulated nodes`, {
    ours: larger.bytesPerBan / larger.nodes,
    reference: smaller.bytesPerBan / smaller.nodes,
    name: `at ${count(smaller.nodes)}`,
    unit: kilobytes,
    limit: 1.3,
  });
}
