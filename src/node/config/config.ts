import type { ActionRule, FilterRule, JsonValue, PatternRule } from '../../engine/rules.ts';
import type { PeerSettings } from '../../p2p/contract.ts';
import type { LogLevel } from '../log/logger.ts';
import type { Argv } from '../process.ts';

/** A valid configuration with every default filled in. Plain data; durations are milliseconds. */
export interface Config {
  concurrency: number;
  logLevel: LogLevel;
  logFormat: 'text' | 'json';
  stateDirectory: string;
  runtimeDirectory: string;
  stateRotationInterval: number | null;
  start: Argv[];
  stop: Argv[];
  patterns: PatternRule[];
  streams: StreamConfig[];
  /** The filter that `follow` stands for, in a cluster. It belongs to no stream. */
  follow?: FilterConfig;
  /** The filter that keeps manual bans, if there is a firewall. It belongs to no stream either. */
  manual?: FilterConfig;
  /** The entries of the `firewall` key, if there are any, each with its path in the config. */
  firewalls?: { type: string; options: JsonValue; writtenAt: (string | number)[] }[];
  protectSelf: boolean;
  /** Addresses and networks, if there are any. */
  proxies?: string[];
  /** If there are any. */
  lists?: ListConfig[];
  /** ES module plugins only: entries that name a built-in are dropped. */
  plugins: PluginConfig[];
  cluster?: ClusterConfig;
  metrics?: { host: string; port: number };
}

/** A stream or action that a plugin provides. `options` is `{}` when the config has none. */
export interface PluginCall {
  kind: 'plugin';
  type: string;
  options: JsonValue;
}

export interface StreamConfig {
  name: string;
  source: { kind: 'cmd'; cmd: Argv } | PluginCall;
  eof: EofConfig;
  filters: FilterConfig[];
}

export type EofConfig =
  | { behavior: 'ignore' | 'exit' }
  /** `retry` 0 restarts for ever, and `finally` is then unused. */
  | { behavior: 'restart'; after: number; retry: number; finally: 'ignore' | 'exit' };

export interface FilterConfig extends FilterRule {
  actions: ActionConfig[];
  /** The filter that its `widen` stands for. */
  widened?: FilterConfig;
}

export interface ActionConfig extends ActionRule {
  run: CommandCall | PluginCall;
  timeout: number;
  /** Set if it must not be tried again after a failure. */
  retry?: false;
  /** The path of the key that it stands for, if it is not written under `actions`. */
  writtenAt?: (string | number)[];
}

export interface CommandCall {
  kind: 'cmd';
  cmd: Argv;
  env: Record<string, string>;
  passEnv: string[];
}

export interface ListConfig {
  name: string;
  as: 'block' | 'allow' | 'proxy';
  /** These and the headers may hold secrets. */
  urls: string[];
  headers: Record<string, string>;
  files: string[];
  every: number;
  select: Selector[];
}

/** One item of a list's `select`. Each step goes into the field `key`, and keeps the objects that pass `where`. */
export interface Selector {
  text: string;
  steps: { key: string; where: [field: string, value: string][] }[];
}

export interface PluginConfig {
  name: string;
  path: string;
  checkRoot: boolean;
  options: JsonValue;
}

export interface ClusterConfig {
  name: string;
  /** Multiaddrs. Empty when unset: port 7340 on IPv4 and, where there is one, IPv6. */
  listen: string[];
  keyFile: string;
  tokenFile?: string;
  protectPeers: boolean;
  peers: PeerSettings[];
}
