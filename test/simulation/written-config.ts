import { builtIns } from '../../src/node/builtin/built-ins.ts';
import { read } from '../../src/node/config/read.ts';
import { Report, Spot } from '../../src/node/config/report.ts';
import { resolveConfig } from '../../src/node/config/resolve/top-level.ts';
import { configSchema } from '../../src/node/config/schema.ts';
import { Budget } from '../../src/node/config/sources/files.ts';
import { readYaml } from '../../src/node/config/sources/yaml.ts';

const resolved = new Map();

/**
 * A config with `firewall` and `follow`, through the real resolver, which gives manual and followed bans their quorum.
 * It has the filter `ssh.fail`, and with `web` also `web.fail`. The machine adds the peers.
 */
export function writtenConfig({ length, quorum = 1, widen, web }) {
  const filter = { regex: ['fail <ip>'], ban: `${length}ms`, cluster: { quorum } };
  const stream = (more) => ({ cmd: ['true'], filters: { fail: { ...filter, ...more } } });
  const text = JSON.stringify({
    firewall: 'nftables',
    follow: ['*'],
    cluster: { name: 'fleet', peers: {} },
    streams: { ssh: stream(widen && { widen: { after: widen } }), ...(web && { web: stream() }) },
  });
  if (!resolved.has(text)) {
    const report = new Report();
    const root = new Spot(report, readYaml(text, 'config.yml', 'yaml', new Budget(), report));
    const config = resolveConfig(read(configSchema, root), root, builtIns);
    if (report.errors.size > 0) throw new Error(JSON.stringify(report.errors.sorted('config.yml')));
    resolved.set(text, config);
  }
  return resolved.get(text);
}
