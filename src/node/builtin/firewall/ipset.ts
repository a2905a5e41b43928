import { systemClock } from '../../clock.ts';
import { quote } from '../../log/escape.ts';
import type { PluginFactory } from '../../plugin-api/api.ts';
import { IpsetBackend } from './ipset-backend.ts';
import { IpsetTool } from './ipset-tool.ts';
import { isList, type ListAccess } from './list-backend.ts';
import { Netlink } from './netlink.ts';
import { openNetlinkSocket } from './netlink-socket.ts';
import { firewallPlugin } from './plugin.ts';
import type { Dialect } from './set-options.ts';
import { runTool, type ToolRunner } from './tool.ts';

const CHAIN_NAME = /^\w[\w.-]{0,27}$/;
const BUILT_IN = /^(input|forward|output|drop|reject|accept|return)$/;

function faultOfName(name: string, kind: string, example: string): string | undefined {
  if (BUILT_IN.test(name)) return `iptables writes this ${kind} in capitals: ${name.toUpperCase()}`;
  return CHAIN_NAME.test(name)
    ? undefined
    : `${quote(name)} is not an iptables ${kind}: give one word, as in ${example}`;
}

export const ipsetDialect: Dialect = {
  type: 'ipset',
  hooksOption: 'chains',
  defaultHooks: ['FORWARD', 'INPUT'],
  defaultTarget: 'DROP',
  // The kernel's limits: 31 characters, of which v4 or v6 takes two, and 2^31 milliseconds.
  maxNameLength: 29,
  maxTimeout: 2_147_483_000,
  faultOfHook: (chain) => faultOfName(chain, 'chain', 'INPUT'),
  faultOfTarget: (target) => faultOfName(target, 'target', 'DROP'),
};

export function ipsetLists(run: ToolRunner, netlink: () => Netlink): ListAccess {
  return {
    inKernel: async () => (await new IpsetTool(run).existing()).some(isList),
    open: async () => new (await import('./ipset-lists.ts')).IpsetLists(run, netlink()),
  };
}

const ipset: PluginFactory = ({ log }) => {
  const netlink = () => new Netlink(openNetlinkSocket);
  return firewallPlugin(
    ipsetDialect,
    new IpsetBackend(runTool, netlink()),
    log,
    systemClock,
    ipsetLists(runTool, netlink),
  );
};
export default ipset;
