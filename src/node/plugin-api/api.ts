/**
 * The plugin interface. A plugin is an ES module whose default export is a `PluginFactory`.
 * The built-in stream and action types use this interface too.
 */

/** Must have no side effects, because `test-config` calls it. Those belong in `start`. */
export type PluginFactory = (host: PluginHost) => Plugin | Promise<Plugin>;

export interface PluginHost {
  /** `plugins.NAME.options`. */
  options: unknown;
  /** A directory for this plugin alone. The plugin creates it if it needs it. */
  dataDirectory: string;
  log: Log;
}

/** Control characters in a message are escaped, so it may quote text from logs. */
export interface Log {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

export interface Plugin {
  /** The action types that it provides, by the name used in `type`. */
  actions?: Record<string, ActionType>;
  /** The stream types that it provides, by the name used in `type`. */
  streams?: Record<string, StreamType>;
  /** Finds the mistakes in a config's uses of this plugin, with no side effects. */
  check?(uses: Uses): OptionProblem[];
  /**
   * Runs before any action or stream, and again on each reload that changes the uses.
   * A rejection stops the daemon from starting, or refuses the reload.
   */
  start?(uses: Uses): void | Promise<void>;
  /**
   * Announces a start, a reload, or an exit that is not a plain stop. It comes before `start`. From now on actions may
   * undo bans that are about to be made again, so a plugin that wants no gap keeps in force all that is in force.
   * `alone` says that no other plugin has this member, so that no ban is moving to or from one.
   */
  keepBans?(circumstances: { alone: boolean }): void;
  /** Ends `keepBans`: every ban that stands has had its actions, so whatever else was kept can go. */
  bansRestored?(): void | Promise<void>;
  /**
   * Replaces a whole block list in one step, or with no ranges removes it. Like the members that follow, it is called
   * only after `start`. A failure belongs in `problems`.
   */
  blockList?(name: string, ranges: AddressRanges | undefined): void | Promise<void>;
  /** Replaces all that must get through, whatever ban or list covers it. The members may overlap one another. */
  letThrough?(all: readonly AddressRanges[]): void | Promise<void>;
  /** Replaces the reverse proxies, which append their client's address to a header. */
  proxies?(ranges: AddressRanges): void;
  /** Hands over a way to ask when bans end. It comes before any action. */
  banEnds?(lookUp: BanEnds): void;
  /** A ban with these among its values now ends later. No action runs for that. */
  extended?(values: readonly string[]): void;
  /** Runs once at exit, after the last action has ended. `keepBans` is set for a restart and for a failure. */
  stop?(exit?: { keepBans: boolean }): void | Promise<void>;
  /** Removes whatever an earlier run has left in force. It needs no `start`. Only built-in types are asked. */
  clean?(): void | Promise<void>;
  /** What is wrong right now. Any entry makes `reaction status` unhealthy. */
  problems?(): string[];
  /** What is probably wrong, and what to do about it. `reaction status` lists these, and stays healthy. */
  warnings?(): string[];
}

/** When a delayed action falls due for the bans that have a value, in milliseconds since the epoch. */
export type BanEnds = (use: ActionUse, value: string) => number | undefined;

/** Every place where a config names one of the plugin's types. */
export interface Uses {
  actions: ActionUse[];
  streams: StreamUse[];
  /** The entries of the `firewall` key, if there are any. They count even if no action stands for them. */
  firewalls?: FirewallUse[];
}

export interface FirewallUse {
  type: string;
  options: unknown;
}

/**
 * A set of addresses. Each range is its first address and then its last: one word each for IPv4, and four for IPv6, the
 * most significant first. The ranges are sorted, and none overlaps or touches another. The arrays are shared, so nobody
 * may change them.
 */
export interface AddressRanges {
  readonly ipv4: Uint32Array;
  readonly ipv6: Uint32Array;
}

export interface StreamUse {
  type: string;
  stream: string;
  options: unknown;
}

export interface ActionUse extends StreamUse {
  filter: string;
  action: string;
  /** The names of the patterns that the filter captures. */
  patterns: readonly string[];
  /** Those of them that are banned even if they are protected or allowed, as under `protect: false`. */
  unprotected?: readonly string[];
  /** The action's delay in milliseconds, 0 if it has none. */
  after: number;
}

export interface OptionProblem {
  use: ActionUse | StreamUse | FirewallUse;
  /** The key under `options` that is at fault, if it is a single one. */
  option?: string;
  message: string;
}

/** Runs an action. It fails by throwing. Many calls are in flight at once, so a plugin may batch them. */
export type ActionType = (use: ActionUse, trigger: Trigger) => void | Promise<void>;

export interface Trigger {
  /** The same for all the actions of one ban, and different from that of any other live ban. */
  id: string;
  /** By pattern name. This is text that strangers wrote: validate it before use. */
  values: Readonly<Record<string, string>>;
  /** When the filter triggered, in milliseconds since the epoch. */
  time: number;
  /** True when the action already ran for this ban, and runs again to restore it after a restart. */
  replayed: boolean;
  /** Replaces each `<name>` in a template by its value, in one pass. */
  substitute(template: string): string;
}

/** Runs a stream until it ends or `output.signal` aborts. The stream's `eof` key says what follows an end or a throw. */
export type StreamType = (use: StreamUse, output: StreamOutput) => Promise<void>;

export interface StreamOutput {
  signal: AbortSignal;
  /** The `position` last stored by this stream, if any. */
  position: unknown;
  /**
   * Passes whole lines to the filters, before it returns; the last newline is optional, and no text at all only
   * stores the position. Wait for the promise before reading more: that is how a fast stream is slowed.
   */
  write(lines: string | Uint8Array, details?: LineDetails): Promise<void>;
  /** Counts and logs a line that was too long to pass on. */
  skipped(): void;
  /** Says why the stream runs but reads nothing, which makes `reaction status` unhealthy. No argument clears it. */
  problem(message?: string): void;
  /** Says what is probably wrong, and what to do. It stands until it is replaced, or cleared by no argument. */
  warning(message?: string): void;
}

export interface LineDetails {
  /** Any JSON value. It reaches the disk together with these lines' matches, so that each line counts once. */
  position?: unknown;
  /** Which file or container wrote them, if the stream reads several. Parts of a cut line are joined within one. */
  source?: string;
  /** When the lines happened, if that is not now. */
  time?: number;
  /** The lines were written before a restart too. Filters that remember them skip them. */
  replayed?: boolean;
}
