import { resolve } from 'node:path';
import type { PeerSettings } from '../../../p2p/contract.ts';
import { isPeerId } from '../../../p2p/identity.ts';
import { toMultiaddr } from '../../../p2p/multiaddrs.ts';
import { quote } from '../../log/escape.ts';
import type { ClusterConfig } from '../config.ts';
import { keyFileIn } from '../paths.ts';
import type { Spot } from '../report.ts';
import type { ClusterSettings } from '../schema.ts';
import { byName } from '../tree.ts';

/** `member` is for a node that is in a fleet by token, and so has peers that the config does not list. */
export function resolveCluster(
  settings: ClusterSettings,
  spot: Spot,
  stateDirectory: string,
  member: boolean,
): ClusterConfig {
  const listen = [settings.listen ?? []].flat();
  if (settings.listen && listen.length === 0) {
    spot.at('listen').error('"listen" cannot be an empty list: leave it out for port 7340 on every address');
  }
  const { token_file: tokenFile } = settings;
  // The log would name the file, so a token that was pasted here must get no further.
  if (/^\s*reaction\d+_\w{60}/.test(tokenFile ?? '')) {
    spot.at('token_file').error('this is a token: put it in a file that only root can read, and name that file here');
  }
  if (spot.at('peers').empty && tokenFile === undefined && !member) {
    spot.at('peers').warn('the cluster has no "peers", so no ban is shared before "reaction invite" or "join"');
  }
  return {
    name: settings.name,
    listen: listen.map((address, index) => multiaddrOf(address, spot.at('listen').at(index))),
    keyFile: resolve(settings.key_file ?? keyFileIn(stateDirectory)),
    ...(tokenFile !== undefined && { tokenFile: resolve(tokenFile) }),
    protectPeers: settings.protect_peers,
    peers: resolvePeers(settings.peers, spot.at('peers')),
  };
}

function resolvePeers(peers: ClusterSettings['peers'], parent: Spot): PeerSettings[] {
  const owners = new Map<string, string>();
  return byName(peers).map(([name, { id, address, trust }]) => {
    const spot = parent.at(name);
    if (name === '') spot.error('the name of a peer cannot be empty');
    const at = spot.at('id');
    if (!at.written) at.lacks(`peer ${quote(name)} needs an "id": what "reaction id" prints on that node`);
    if (id !== undefined) {
      const owner = owners.get(id);
      // It is not quoted, in case the private key was pasted here.
      if (!isPeerId(id)) at.error('this is not a peer id: "reaction id" prints one, which starts with 12D3KooW');
      else if (owner === undefined) owners.set(id, name);
      else at.error(`peers ${quote(owner)} and ${quote(name)} have the same id: each node needs a key of its own`);
    }
    if (address !== undefined) multiaddrOf(address, spot.at('address'));
    return { name, id: id ?? '', ...(address !== undefined && { address }), trust };
  });
}

function multiaddrOf(address: string, spot: Spot): string {
  try {
    return toMultiaddr(address);
  } catch (error) {
    spot.error((error as Error).message);
    return address;
  }
}
