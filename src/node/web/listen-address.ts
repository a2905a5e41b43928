import { isIPv4 } from 'node:net';
import { quote } from '../log/escape.ts';

export interface ListenAddress {
  host: string;
  port: number;
}

/** Reads `--listen`. Throws unless it is on loopback, since the page has no TLS and can ban as root. */
export function readListenAddress(text: string): ListenAddress {
  const [, name = '127.0.0.1', port] = /^(?:(.+):|:)?(\d{1,5})$/.exec(text) ?? [];
  if (!(Number(port) <= 65_535)) throw new Error(`--listen ${quote(text)} is not host:port, as in 127.0.0.1:9342`);
  if (!isLoopback(name)) {
    const remedy = 'Listen on 127.0.0.1 or [::1], and reach the page through ssh -L';
    throw new Error(`--listen ${quote(text)} is not on loopback. ${remedy}`);
  }
  return { host: name === '[::1]' ? '::1' : isIPv4(name) ? name : '127.0.0.1', port: Number(port) };
}

/** Whether a host, as a URL spells it, means this machine whatever any name server says. */
export function isLoopback(host: string): boolean {
  return host.toLowerCase() === 'localhost' || host === '[::1]' || (isIPv4(host) && host.startsWith('127.'));
}

export function spellAddress({ host, port }: ListenAddress): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
