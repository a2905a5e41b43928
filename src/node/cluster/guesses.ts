import { isIP, isIPv4 } from 'node:net';
import { isLinkLocal } from '../../engine/match/network.ts';
import { DEFAULT_PORT, endpointOf, hostPort, ipMultiaddr, toMultiaddr } from '../../p2p/multiaddrs.ts';

/** The name and the address that a node gets in a fleet when its administrator gives none. */

export interface Machine {
  hostname(): string;
  interfaces(): { name: string; address: string }[];
  /** A file that cannot be read is empty. */
  read(path: string): string;
}

const LOOPBACK = /^(127\.|::1$|localhost$)/;
const WILDCARD = /^(0\.0\.0\.0|::)$/;
/** Other servers have no route to the networks of this one's containers and virtual machines. */
const PRIVATE_BRIDGE = /^(docker|br-|veth|virbr|lxc|lxd|incus|podman|cni|flannel|cali)/;

/** The host's name without its domain. It leaves room for a suffix. */
export function guessName(machine: Pick<Machine, 'hostname'>): string {
  const whole = machine.hostname();
  const short = isIP(whole) ? whole : (whole.split('.')[0] ?? '');
  return (
    short
      .replace(/[^\w.-]/g, '-')
      .replace(/^\W+/, '')
      .slice(0, 55) || 'node'
  );
}

/** Where peers can probably reach a node that listens on these multiaddrs. */
export function guessAddress(listen: readonly string[], machine: Machine): string | undefined {
  const hosts = listen.map((address) => endpointOf(address).host);
  const fits = (address: string): boolean => hosts.length === 0 || hosts.includes(isIPv4(address) ? '0.0.0.0' : '::');
  const routed = (name: string): boolean => defaultDevices.includes(name);
  const defaultDevices = [
    ...machine.read('/proc/net/route').matchAll(/^(\S+)\t0{8}(?:\t\S+){5}\t0{8}\t/gm),
    ...machine.read('/proc/net/ipv6_route').matchAll(/^0{32} 00 .* (\S+)$/gm),
  ].map(([, device]) => device);
  const rank = ({ name, address }: { name: string; address: string }): number =>
    (routed(name) ? 0 : PRIVATE_BRIDGE.test(name) ? 4 : 2) + (isIPv4(address) ? 0 : 1);
  const [best] = machine
    .interfaces()
    .filter(({ address }) => fits(address) && !LOOPBACK.test(address) && !isLinkLocal(address))
    .sort((one, other) => rank(one) - rank(other));
  const named = listen.map(endpointOf).filter(({ host }) => !WILDCARD.test(host));
  const endpoint =
    named.find(({ host }) => !LOOPBACK.test(host)) ??
    (best && { host: best.address, port: portOf(listen) }) ??
    named[0];
  return endpoint && hostPort(endpoint.host, endpoint.port);
}

/** The port of the first of these multiaddrs. */
export function portOf([first]: readonly string[]): number {
  return first === undefined ? DEFAULT_PORT : Number(endpointOf(first).port);
}

/**
 * What a node listens on when only its `--address` is known: that port. The host may be a name or a NAT's address, so
 * it takes every address, unless the host is loopback.
 */
export function listenFor(address: string | undefined, machine: Pick<Machine, 'interfaces'>): string[] {
  if (address === undefined) return [];
  const multiaddr = toMultiaddr(address);
  const { host, port } = endpointOf(multiaddr);
  if (LOOPBACK.test(host)) return [multiaddr];
  if (Number(port) === DEFAULT_PORT) return [];
  const hasIpv6 = machine.interfaces().some((it) => !isIPv4(it.address));
  return ['0.0.0.0', ...(hasIpv6 ? ['::'] : [])].map((any) => ipMultiaddr(any, port));
}

/** Throws unless another node could dial this. */
export function checkAddress(address: string): void {
  const { host, port } = endpointOf(toMultiaddr(address));
  if (WILDCARD.test(host) || port === '0') {
    throw new Error(`no node can dial ${address}: --address is the host and port at which the others reach this one`);
  }
}

/** Whether this is an IP address that the machine does not have, as when a NAT stands before it. */
export function isForeign(address: string, machine: Pick<Machine, 'interfaces'>): boolean {
  const { host } = endpointOf(toMultiaddr(address));
  return isIP(host) !== 0 && !LOOPBACK.test(host) && !machine.interfaces().some((it) => it.address === host);
}
