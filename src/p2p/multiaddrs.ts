import { isIPv4, isIPv6 } from 'node:net';

export const DEFAULT_PORT = 7340;

const FORMS = `write host:port, [IPv6]:port or a TCP multiaddr, such as web1.example:${DEFAULT_PORT}`;
const HOST_LABEL = /^\w[\w-]{0,62}$/;
const MULTIADDR = /^\/(ip4|ip6|dns|dns4|dns6)\/([^/]+)\/tcp\/([^/]+)$/;

/** Turns `host:port`, `[v6]:port` or a TCP multiaddr into a TCP multiaddr. */
export function toMultiaddr(address: string): string {
  const fail = (cause: string): never => {
    throw new Error(`${JSON.stringify(address)} is not an address: ${cause}`);
  };
  const { kind, host, port } = address.startsWith('/') ? splitMultiaddr(address, fail) : splitHostPort(address, fail);
  if (!/^\d{1,5}$/.test(port) || Number(port) > 65_535) fail('the port must be a number up to 65535');
  if (kind === 'ip4' && !isIPv4(host)) fail(`${JSON.stringify(host)} is not an IPv4 address`);
  if (kind === 'ip6' && !isIPv6(host)) fail(`${JSON.stringify(host)} is not an IPv6 address`);
  if (kind === 'ip6' && host.includes('%')) fail('an IPv6 address with a zone is not supported');
  if (kind.startsWith('dns') && !isHostName(host)) fail(`${JSON.stringify(host)} is not a host name; ${FORMS}`);
  return `/${kind}/${host}/tcp/${Number(port)}`;
}

/** The parts of what `toMultiaddr` returns. */
export function endpointOf(multiaddr: string): Endpoint {
  const [, kind = '', host = '', , port = ''] = multiaddr.split('/');
  return { kind, host, port };
}

/** The TCP multiaddr of an IP address. */
export function ipMultiaddr(address: string, port: string): string {
  return `/${isIPv4(address) ? 'ip4' : 'ip6'}/${address}/tcp/${port}`;
}

/** An address as people write it, with an IPv6 host in brackets. */
export function hostPort(host: string, port: string | number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export interface Endpoint {
  /** `ip4`, `ip6`, `dns`, `dns4` or `dns6`. */
  kind: string;
  host: string;
  port: string;
}

function splitMultiaddr(address: string, fail: (cause: string) => never): Endpoint {
  if (address.includes('/p2p/')) fail('leave out the /p2p/ part, and give the peer id as "id"');
  if (!MULTIADDR.test(address)) fail(`a multiaddr must be TCP, such as /ip4/192.0.2.1/tcp/${DEFAULT_PORT}`);
  return endpointOf(address);
}

function splitHostPort(address: string, fail: (cause: string) => never): Endpoint {
  if (address.includes('://')) fail(`leave out the scheme; ${FORMS}`);
  const bracketed = /^\[(.*)\](?::(.*))?$/.exec(address);
  const parts = bracketed ? bracketed.slice(1) : address.split(':');
  const [host = '', port] = parts;
  if (parts.length > 2) fail(`put an IPv6 address in brackets, such as [2001:db8::7]:${DEFAULT_PORT}`);
  if (host === '') fail(`the host is missing; ${FORMS}`);
  if (port === undefined) return fail(`the port is missing; write ${address}:${DEFAULT_PORT} for the default`);
  return { kind: bracketed ? 'ip6' : /^[\d.]+$/.test(host) ? 'ip4' : 'dns', host, port };
}

function isHostName(host: string): boolean {
  const labels = host.replace(/\.$/, '').split('.');
  return host.length <= 254 && labels.every((label) => HOST_LABEL.test(label));
}
