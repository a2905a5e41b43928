import type { JsonValue } from '../../engine/rules.ts';
import { printable } from '../log/escape.ts';
import type { BuiltIns } from '../plugin-api/built-in.ts';
import { besideModules } from '../plugin-api/replaced-built-ins.ts';
import { loadPresets } from '../presets/presets.ts';
import type { Config } from './config.ts';
import { mergeFiles } from './merge.ts';
import { printSettings } from './print.ts';
import { ConfigError, type Problem, refuse } from './problem.ts';
import { read } from './read.ts';
import { Report, Spot } from './report.ts';
import { resolveConfig } from './resolve/top-level.ts';
import { clusterSchema, configSchema } from './schema.ts';
import { decode } from './sources/encoding.ts';
import { Budget, type ConfigFile, listFiles } from './sources/files.ts';
import { readJsonnet } from './sources/jsonnet.ts';
import { installedJsonnet, type JsonnetSettings } from './sources/jsonnet-process.ts';
import { readYaml } from './sources/yaml.ts';
import { isNull, type Key, type Mapping } from './tree.ts';

export interface LoadedConfig {
  config: Config;
  /** In the order in which they were merged, without Jsonnet's imports. */
  files: string[];
  warnings: Problem[];
  /** What `test-config` prints. Values of `env` are redacted. */
  merged: JsonValue;
  /** The place of a key, or of its nearest parent that is written. */
  locate(path: Key[]): string;
  /** The same files for a node that is in a fleet by token, which needs no `cluster` key. */
  asMember(): { config: Config; warnings: Problem[] };
}

/** Reads a config file or directory. Throws a `ConfigError` with all the problems that it can find. */
export async function loadConfig(
  path: string,
  allBuiltIns: BuiltIns,
  jsonnet: JsonnetSettings = installedJsonnet(),
): Promise<LoadedConfig> {
  const files = await listFiles(path);
  const report = new Report();
  const budget = new Budget();
  let tree: Mapping = { kind: 'mapping', place: path, entries: new Map() };
  for (const file of files) {
    try {
      const next = await readFile(file, budget, report, jsonnet);
      if (next) tree = mergeFiles(tree, next, report);
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      for (const { place, message } of error.problems) report.errors.add(place, message);
      report.incomplete = true;
      if (budget.spent) break;
    }
  }

  const root = new Spot(report, tree);
  const settings = read(configSchema, root);
  const ofReading = report.warnings.sorted(path);
  const filters = Object.values(settings?.streams ?? {}).flatMap((stream) => Object.values(stream?.filters ?? {}));
  await loadPresets(filters.flatMap((filter) => filter?.preset ?? []));
  const modules = Object.entries(settings?.plugins ?? {}).flatMap(([name, module]) => (module ? name : []));
  const builtIns = besideModules(allBuiltIns, new Map(modules.map((name) => [name, undefined])));
  const config = settings && resolveConfig(settings, root, builtIns);
  if (!config || report.errors.size > 0) throw new ConfigError(report.errors.sorted(path));
  return {
    config,
    files: files.map((file) => file.path),
    warnings: report.warnings.sorted(path),
    merged: printSettings(settings, config.concurrency, builtIns),
    locate: (keys) => printable(keys.reduce((spot, key) => spot.at(key), root).place),
    asMember() {
      const again = new Report();
      const clustered = { ...settings, cluster: settings.cluster ?? clusterSchema.parse({}) };
      const resolved = resolveConfig(clustered, new Spot(again, tree), builtIns, true);
      if (again.errors.size > 0) throw new ConfigError(again.errors.sorted(path));
      return { config: resolved, warnings: [...ofReading, ...again.warnings.sorted(path)] };
    },
  };
}

/** Undefined for a file that sets nothing. */
async function readFile(
  { path, format }: ConfigFile,
  budget: Budget,
  report: Report,
  jsonnet: JsonnetSettings,
): Promise<Mapping | undefined> {
  const tree =
    format === 'jsonnet'
      ? await readJsonnet(path, budget, jsonnet)
      : readYaml(decode(await budget.read(path), path), path, format, budget, report);
  if (tree === undefined || isNull(tree)) return undefined;
  if (tree.kind === 'mapping') return tree;
  return refuse(tree.place, 'a config is a mapping with keys such as "patterns" and "streams"');
}
