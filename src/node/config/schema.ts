import * as z from 'zod';
import type { JsonValue } from '../../engine/rules.ts';
import { formatDuration, parseDuration, unitNames } from '../duration.ts';
import { MAX_ESCALATE_FACTOR, MAX_WAIT_MS, MIN_ROTATION_MS } from './limits.ts';
import { defaultClusterName, defaultRuntimeDirectory, defaultStateDirectory } from './paths.ts';

/*
 * Every key, with its type, its default and its description. Reading, merging, printing and the JSON Schema all
 * follow this one source. No key is required here, since a file may hold any part of a directory's config.
 */

/** What the readers of this schema need to know beyond the types. */
export interface Traits {
  /** Text that is read as milliseconds. */
  duration?: boolean;
  /** Never shown: neither the keys nor the values in a message, and not the values in print. */
  secret?: boolean;
  /** URLs, of which only the origin is printed. */
  urls?: boolean;
  /** Unknown keys are warnings. */
  tolerant?: boolean;
  /** Printed even at its default. */
  printed?: boolean;
  /** A list of a program and its arguments. */
  argv?: boolean;
}

export const traits = z.registry<Traits>();

export const DURATION_PATTERN = `^\\s*(0|\\d+\\s*(${unitNames.map(anyCase).join('|')}))\\s*$`;

/** JSON Schema's patterns have no flags. */
export function anyCase(word: string): string {
  return word.replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`);
}

function duration(min = 0, max = Number.POSITIVE_INFINITY) {
  return z
    .string()
    .meta({ pattern: DURATION_PATTERN })
    .transform((text, context) => {
      try {
        const milliseconds = parseDuration(text);
        if (milliseconds < min) context.addIssue(`must be at least ${formatDuration(min)}`);
        if (milliseconds > max) context.addIssue(`must be at most ${formatDuration(max)}`);
        return milliseconds;
      } catch (error) {
        context.addIssue(`is wrong: ${(error as Error).message}`);
        return z.NEVER;
      }
    })
    .register(traits, { duration: true });
}

function whole(min: number, max = 2 ** 32 - 1, advice = '') {
  return z
    .int('must be a whole number')
    .min(min, `must be at least ${min}${advice}`)
    .max(max, `must be at most ${max}`);
}

function key<T extends z.ZodType>(schema: T, description: string) {
  return schema.optional().describe(description);
}

function keyOr<T extends z.ZodType>(fallback: z.input<T>, schema: T, description: string) {
  return schema.prefault(fallback as z.util.NoUndefined<z.input<T>>).describe(description);
}

function section<Shape extends z.ZodRawShape>(title: string, shape: Shape) {
  return z.strictObject(shape).meta({ title });
}

function named<T extends z.ZodType>(schema: T) {
  return z.record(z.string(), schema);
}

const text = z.string();
const filled = z.string().min(1, 'cannot be empty');
const texts = z.array(text);
const flag = z.boolean();
const json = z.unknown() as z.ZodType<JsonValue>;
const argv = z.array(text).min(1, 'cannot be empty: it starts with the program').register(traits, { argv: true });

const pattern = section('a pattern', {
  type: keyOr('regex', z.enum(['regex', 'ip', 'ipv4', 'ipv6']), 'An IP type needs no regex.'),
  regex: key(text, 'What the pattern captures.'),
  ignore: keyOr([], texts, 'Values that never count.'),
  ignoreregex: keyOr([], texts, 'Regexes. A value that one of them matches whole never counts.'),
  ignorecidr: keyOr([], texts, 'Networks that never count, as in 192.0.2.0/24. IP types only.'),
  ipv4mask: key(whole(0, 32), 'Treats an IPv4 network of this prefix length as one offender.'),
  ipv6mask: key(whole(0, 128), 'Treats an IPv6 network of this prefix length as one offender.'),
});

export const actionSchema = section('an action', {
  type: keyOr('cmd', filled, 'cmd, nftables, ipset, http, webhook, virtual, or a type that a plugin provides.'),
  cmd: key(argv, 'The program and its arguments. <name> stands for the value of a pattern. No shell is used.'),
  options: key(json, 'The options of a type other than cmd.'),
  after: key(duration(), 'Runs this long after the trigger, as in 24h.'),
  onexit: keyOr(false, flag, 'Runs at exit if it is still pending. Needs after.'),
  oneshot: key(flag, 'Does not run again when a restart restores the ban. true for a webhook, else false.'),
  ipv4only: keyOr(false, flag, 'Runs only for an IPv4 address.'),
  ipv6only: keyOr(false, flag, 'Runs only for an IPv6 address.'),
  scope: key(z.enum(['all', 'local', 'remote']), 'Whose triggers run it. local for oneshot and virtual, else all.'),
  timeout: keyOr('5m', duration(1, MAX_WAIT_MS), 'How long it may run.'),
  retry: keyOr(true, flag, 'Is tried again a few times if it fails. Never a oneshot, or after a timeout.'),
  env: keyOr({}, named(text).register(traits, { secret: true }), 'Variables for the command. Never shown.'),
  pass_env: keyOr([], texts, "Names of the daemon's variables that the command gets too."),
});

const tests = {
  regex: key(text, 'A regex that the whole value matches. It may hold patterns.'),
  equals: key(json, 'The exact value, of any JSON type.'),
  exists: key(flag, 'Whether the field is there and not null.'),
  exist: key(flag, 'The same as exists.'),
};

/** A regex, one test, or the fields of a nested object. */
export type FieldSettings = string | { [name: string]: FieldSettings | JsonValue | undefined };

const field: z.ZodType<FieldSettings> = z.lazy(() => z.union([text, z.object(tests).catchall(field)]));

export const escalateSchema = section('escalate', {
  factor: keyOr(
    2,
    z.number().min(1, 'must be at least 1').max(MAX_ESCALATE_FACTOR, `must be at most ${MAX_ESCALATE_FACTOR}`),
    'Each repeat ban is this many times longer.',
  ),
  max: key(duration(1), 'The longest ban. 30d, or ten times the first ban if that is longer.'),
  forget: keyOr('7d', duration(1), 'The count starts again after this long with no offence since the last ban ended.'),
});

export const widenSchema = section('widen', {
  after: keyOr(5, whole(2), 'How many banned addresses in one network get it blocked.'),
  ipv4: keyOr(24, whole(8, 31), 'The prefix length of such a network, for IPv4.'),
  ipv6: keyOr(48, whole(16, 127), 'The prefix length of such a network, for IPv6.'),
});

export const sharingSchema = section("a filter's cluster", {
  share: key(flag, 'Sends its bans to the other nodes. On if the filter has a pattern and a lifetime.'),
  accept: key(texts, 'The stream.filter names or globs whose bans it follows. Its own name unless set.'),
  lifetime: key(duration(1), 'How long a ban lasts, for a filter with no delayed action.'),
  quorum: keyOr(1, whole(1), 'How many nodes must hold a ban before this one follows.'),
  shared_count: keyOr(false, flag, 'Matches on all nodes add up towards retry.'),
});

const filter = section('a filter', {
  type: keyOr('regex', z.enum(['regex', 'struct']), 'struct reads each line as JSON.'),
  preset: key(z.union([text, texts]), 'Shipped regexes, by name: see "reaction presets".'),
  regex: key(texts, 'Regexes, tried in order. <name> captures a pattern.'),
  exclude: key(texts, 'Regexes. A line that one of them matches never counts.'),
  options: key(
    section("a struct filter's options", {
      lang: keyOr('json', z.enum(['json']), 'The format of the lines.'),
      fields: key(named(field), 'The tests that a line must all pass, by field name.'),
    }),
    'What a struct filter tests.',
  ),
  retry: key(
    whole(2, undefined, ': to trigger on the first match, leave out retry and retryperiod'),
    'How many matches within retryperiod trigger the actions.',
  ),
  retryperiod: key(duration(), 'How long a match counts, as in 1h.'),
  duplicate: keyOr('extend', z.enum(['extend', 'ignore', 'rerun']), 'What a trigger does during a ban.').register(
    traits,
    { printed: true },
  ),
  escalate: key(z.union([flag, escalateSchema]), 'Makes repeat bans longer.'),
  cluster: key(z.union([flag, sharingSchema]), 'How it shares bans. false keeps it local in both directions.'),
  ban: key(duration(1), 'Blocks <ip> in the firewall for this long, as in 24h.'),
  widen: key(
    z.union([flag, widenSchema]),
    'Blocks a network in the firewall while several of its addresses are banned.',
  ),
  dry_run: keyOr(false, flag, 'Only records what it would ban. It runs no action, shares nothing and follows nothing.'),
  protect: key(flag, "false lets it act on this machine's own addresses, gateways and resolvers too."),
  actions: key(named(actionSchema), 'What runs when it triggers, by name.'),
});

const eof = section('eof', {
  behavior: key(z.enum(['restart', 'ignore', 'exit']), 'Start it again, go on without it, or stop the daemon.'),
  after: keyOr('5s', duration(0, MAX_WAIT_MS), 'The wait before a restart.'),
  retry: keyOr(0, whole(0), 'How many restarts. 0 is no end.'),
  finally: key(z.enum(['ignore', 'exit']), 'What follows the last restart.'),
}).register(traits, { tolerant: true });

const stream = section('a stream', {
  type: keyOr('cmd', filled, 'cmd, file, journald, docker, virtual, or a type that a plugin provides.'),
  cmd: key(argv, 'The program whose output is read, and its arguments. No shell is used.'),
  options: key(json, 'The options of a type other than cmd.'),
  unwrap: keyOr(false, flag, "Gives your own regexes the message inside a container's wrapper, without colours."),
  eof: keyOr({ behavior: 'restart' }, eof, 'What happens when the stream ends.'),
  filters: key(named(filter), 'What to look for in its lines, by name.'),
});

const plugin = section('a plugin', {
  path: key(filled, 'The absolute path of an ES module (.js or .mjs).'),
  check_root: keyOr(true, flag, 'As root, refuses a module that others can write.'),
  systemd: key(flag, 'Has no effect: modules run inside the daemon.'),
  systemd_options: key(named(texts), 'Has no effect: modules run inside the daemon.'),
  options: key(json, 'Passed to the plugin.'),
});

const peer = section('a peer', {
  id: key(text, 'What "reaction id" prints on that node.'),
  address: key(text, 'host:port, [IPv6]:port or a multiaddr. Without one, the peer dials this node.'),
  trust: keyOr('full', z.enum(['full', 'own', 'listen']), 'full lifts any ban, own only its own; listen cannot ban.'),
});

export const clusterSchema = section('cluster', {
  name: keyOr(defaultClusterName, filled, 'Clusters of different names never mix.'),
  listen: key(z.union([text, texts]), 'host:port or a multiaddr, or a list. Port 7340 on IPv4 and IPv6 unless set.'),
  key_file: key(filled, "This node's private key. node.key in state_directory unless set."),
  token_file: key(filled, 'A file with a token from "reaction invite", with which this node joins by itself.'),
  protect_peers: keyOr(true, flag, 'Never bans an address that a peer has or connects from.'),
  quorum: key(whole(1), "The quorum for follow and peers' manual bans. The highest of this node's filters unless set."),
  peers: key(named(peer), 'The nodes of the fleet, by name. This node may be among them.'),
});

const firewall = section('a firewall', {
  type: key(filled, 'nftables, ipset or http.'),
  options: key(json, 'The options of that type, as for an action.'),
});

const list = section('a list', {
  as: key(
    z.enum(['block', 'allow', 'proxy']),
    'block shuts its entries out, allow never bans them, proxy adds to proxies.',
  ),
  url: key(z.union([text, texts]).register(traits, { urls: true }), 'One URL or several: HTTPS, or on loopback.'),
  file: key(z.union([filled, z.array(filled)]), 'One file or several. A change counts within seconds.'),
  every: keyOr('12h', duration(1000, MAX_WAIT_MS), 'How often a URL is fetched.'),
  headers: keyOr({}, named(text).register(traits, { secret: true }), 'Sent with each fetch. Never shown.'),
  select: key(
    z.union([text, texts]),
    'The fields of a JSON document, or the columns of a table, that hold the entries.',
  ),
});

export const configSchema = section('the top level', {
  $schema: key(text, 'For editors: where the JSON Schema is.'),
  definitions: key(json, 'Ignored. A place for YAML anchors.'),
  concurrency: keyOr(0, whole(0), 'How many commands of actions run at once. 0 is the number of CPUs.'),
  log_level: keyOr('INFO', z.enum(['DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL']), 'FATAL is the same as ERROR.'),
  log_format: keyOr('text', z.enum(['text', 'json']), "The format of the daemon's own log."),
  state_directory: keyOr(defaultStateDirectory, filled, 'Where bans and matches are kept.'),
  runtime_directory: keyOr(defaultRuntimeDirectory, filled, 'Where the control socket is.'),
  state_rotation_interval: keyOr(
    '24h',
    duration(MIN_ROTATION_MS).nullable(),
    'How often the state is compacted. null is never.',
  ),
  metrics: key(
    section('metrics', { listen: key(text, 'host:port for /metrics and /healthz.') }),
    'Serves Prometheus metrics.',
  ),
  cluster: key(
    clusterSchema,
    'Its place in a fleet. Without it the node is standalone, until "reaction invite" or "join".',
  ),
  firewall: key(
    z.union([filled, firewall, z.array(z.union([filled, firewall]))]),
    'How this node blocks an address: nftables, ipset, a type with options, or a list of these.',
  ),
  follow: keyOr(
    [],
    texts,
    "Names or globs of peers' filters. Their bans that no filter here accepts go to the firewall.",
  ),
  protect_self: keyOr(true, flag, "Never bans this machine's own addresses, default gateways or resolvers."),
  proxies: keyOr(
    [],
    texts,
    'Addresses and networks of reverse proxies. They are never banned, and the web presets look behind them.',
  ),
  lists: key(named(list), 'Addresses to block, to allow or to take for proxies, from URLs and files, by name.'),
  plugins: key(named(plugin), 'Modules that add types of streams and actions, by name.'),
  patterns: key(named(pattern), 'What regexes capture as <name>, by name.'),
  start: keyOr([], z.array(argv), 'Commands that run in order at start.'),
  stop: keyOr([], z.array(argv), 'Commands that run in order at exit.'),
  streams: key(named(stream), 'The sources of log lines, by name.'),
});

/** A config as it is written, with durations in milliseconds and the defaults that depend on no other key. */
export type Settings = z.output<typeof configSchema>;
export type PatternSettings = z.output<typeof pattern>;
export type StreamSettings = z.output<typeof stream>;
export type FilterSettings = z.output<typeof filter>;
export type ActionSettings = z.output<typeof actionSchema>;
export type ListSettings = z.output<typeof list>;
export type PluginSettings = z.output<typeof plugin>;
export type ClusterSettings = z.output<typeof clusterSchema>;
