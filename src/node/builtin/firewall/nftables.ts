import { systemClock } from '../../clock.ts';
import { quote } from '../../log/escape.ts';
import type { PluginFactory } from '../../plugin-api/api.ts';
import { LIST_TABLE, type ListAccess } from './list-backend.ts';
import { Netlink } from './netlink.ts';
import { openNetlinkSocket } from './netlink-socket.ts';
import { Nft } from './nft.ts';
import { NftablesBackend } from './nftables-backend.ts';
import { firewallPlugin } from './plugin.ts';
import type { Dialect } from './set-options.ts';
import { runTool, type ToolRunner } from './tool.ts';

const HOOKS = ['prerouting', 'input', 'forward', 'output', 'postrouting'];
const DEVICE_HOOKS: Record<string, string> = { ingress: 'prerouting', egress: 'postrouting' };
const TARGETS = ['drop', 'accept', 'continue', 'return'];

export const nftablesDialect: Dialect = {
  type: 'nftables',
  hooksOption: 'hooks',
  defaultHooks: ['forward', 'input'],
  defaultTarget: 'drop',
  maxNameLength: 64,
  maxTimeout: 3650 * 86_400_000,
  faultOfHook(hook) {
    if (HOOKS.includes(hook)) return undefined;
    if (!Object.hasOwn(DEVICE_HOOKS, hook)) return `${quote(hook)} is not a hook: choose among ${HOOKS.join(', ')}`;
    return `nftables ties the ${hook} hook to one network device: use ${DEVICE_HOOKS[hook]}, which covers them all`;
  },
  faultOfTarget(target) {
    return TARGETS.includes(target) ? undefined : `target must be one of ${TARGETS.join(', ')}, not ${quote(target)}`;
  },
};

export function nftablesLists(run: ToolRunner, netlink: () => Netlink): ListAccess {
  return {
    inKernel: () => new Nft(run).mayHaveTable(LIST_TABLE),
    open: async () => new (await import('./nftables-lists.ts')).NftablesLists(run, netlink()),
  };
}

const nftables: PluginFactory = ({ log }) => {
  const netlink = () => new Netlink(openNetlinkSocket);
  const backend = new NftablesBackend(runTool, netlink());
  return firewallPlugin(nftablesDialect, backend, log, systemClock, nftablesLists(runTool, netlink));
};
export default nftables;
