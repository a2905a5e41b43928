import type { PluginFactory, Trigger } from './api.ts';

/** A plugin that is part of the program. It is loaded only if a config uses its type. */
export interface BuiltIn {
  load(): Promise<{ default: PluginFactory }>;
  /** It came after the first release, so a module that has its name or provides its type takes its place. */
  yields?: boolean;
  /** Set if it is a type of action. */
  action?: ActionTraits;
  /** Set if it is a type of stream. */
  stream?: StreamTraits;
}

export interface ActionTraits {
  /** It writes a line into a stream of this daemon. */
  writesLine?: boolean;
  /** It tells people of bans, and protects nothing. It is a `oneshot` by default, and its trigger is a `Notifying`. */
  notifies?: boolean;
  /** Its options with the secrets taken out. They have not been checked yet. */
  redact?(options: Options): Options;
  /** Set if it blocks addresses, so that the `firewall` key may name it. */
  firewall?: FirewallTraits;
}

type Options = Readonly<Record<string, unknown>>;

/** A trigger, with what a reader wants to know of its ban. */
export interface Notifying extends Trigger {
  /** `trigger`: the filter bans nobody, or its bans have no end. `unban`: a delayed action has found its ban over. */
  event: 'ban' | 'unban' | 'trigger';
  /** The names of this node, and of the one that made the ban. */
  node: string;
  origin: string;
  /** The ban's length and its end, while it stands. */
  length?: number;
  until?: number;
}

export interface FirewallTraits {
  /** Its bans stay in force when the daemon is gone, until its plugin's `clean` removes them. */
  inKernel?: boolean;
  /** The options of the actions that block and unblock `<ip>`, given those under the `firewall` key. */
  block(options: Options): Options;
  unblock(options: Options): Options;
  /** Whether an action shuts an address out, and does not let it through or free it. `all` are the type's actions. */
  shutsOut(options: Options, all: readonly Options[]): boolean;
}

export interface StreamTraits {
  /** Its lines come from this daemon's own actions, so it keeps no daemon alive, and outlasts the other streams. */
  internal?: boolean;
  /** With no stored position it begins at the end of its log, and stores a position once it has found that end. */
  seeksEnd?: boolean;
}

/** By the name that `type` gives. */
export type BuiltIns = ReadonlyMap<string, BuiltIn>;
