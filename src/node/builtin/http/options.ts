import { isIPv4, isIPv6 } from 'node:net';
import { quote } from '../../log/escape.ts';
import type { ActionUse, FirewallUse, OptionProblem, Uses } from '../../plugin-api/api.ts';
import { OptionReader } from '../../plugin-api/options.ts';
import { MAX_SOCKET_PATH_BYTES } from './limits.ts';

export type Endpoint = { path: string } | { host: string; port: number };

/** One listener, with all that the config says of it. */
export interface ListenerConfig {
  listen: string;
  endpoint: Endpoint;
  header?: string;
  key_file?: string;
  page?: string;
  /** It is an entry of the `firewall` key, and so serves the block lists too. */
  withLists: boolean;
  actions: Map<ActionUse, HttpAction>;
}

export interface HttpAction {
  adds: boolean;
  pattern: string;
}

const SHARED = ['header', 'key_file', 'page'] as const;

/** By `listen`. An option that is stated once holds for all the uses of that listener. */
export function readListeners(uses: Uses): { listeners: Map<string, ListenerConfig>; problems: OptionProblem[] } {
  const listeners = new Map<string, ListenerConfig>();
  const all = [...(uses.firewalls ?? []), ...uses.actions].map((use) => ({
    use,
    options: new OptionReader(use, ['listen', ...SHARED, 'action', 'pattern']),
  }));
  const written = all.map(({ options }) => options.text('listen'));
  const named = new Set(written.filter((listen) => listen !== undefined));
  for (const [index, { use, options }] of all.entries()) {
    const listen = written[index] ?? (named.size === 1 && 'action' in use ? [...named][0] : undefined);
    const endpoint = readEndpoint(listen, options);
    if (listen === undefined || !endpoint) continue;
    const listener = listeners.get(listen) ?? { listen, endpoint, withLists: false, actions: new Map() };
    listeners.set(listen, listener);
    readShared(listener, options);
    addUse(listener, use, options);
  }
  return { listeners, problems: all.flatMap(({ options }) => options.problems) };
}

function readEndpoint(listen: string | undefined, options: OptionReader): Endpoint | undefined {
  const advice = "write 127.0.0.1:9341, '[::1]:9341' or a socket's whole path";
  if (listen === undefined) {
    return options.has('listen') ? undefined : options.report('listen', `type http needs the option listen: ${advice}`);
  }
  if (listen.startsWith('/')) {
    if (Buffer.byteLength(listen) <= MAX_SOCKET_PATH_BYTES) return { path: listen };
    return options.report('listen', `a socket's path takes at most ${MAX_SOCKET_PATH_BYTES} bytes`);
  }
  const [, ipv6, name = '', digits] = /^(?:\[(.*)\]|([\w.-]+)):([1-9]\d{0,4})$/.exec(listen) ?? [];
  const isHost = ipv6 === undefined ? isIPv4(name) || /[a-z]/i.test(name) : isIPv6(ipv6);
  if (isHost && Number(digits) <= 65_535) return { host: ipv6 ?? name, port: Number(digits) };
  return options.report('listen', `${quote(listen)} is neither host:port nor a path: ${advice}`);
}

function readShared(listener: ListenerConfig, options: OptionReader): void {
  for (const key of SHARED) {
    const value = options.text(key);
    if (value === undefined) continue;
    if (key === 'header' && !/^[\w-]+$/.test(value)) {
      options.report(key, `${quote(value)} is not the name of a header, such as X-Forwarded-For`);
    }
    listener[key] ??= value;
    if (listener[key] === value) continue;
    options.report(key, `${listener.listen} has ${key} ${quote(value)} here but ${quote(listener[key])} elsewhere`);
  }
}

function addUse(listener: ListenerConfig, use: ActionUse | FirewallUse, options: OptionReader): void {
  if (!('action' in use)) {
    listener.withLists = true;
    return;
  }
  const { pattern, adds } = options.addressAction(use);
  listener.actions.set(use, { pattern, adds });
}
