import { realpathSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import type { JsonValue } from '../../../engine/rules.ts';
import { MAX_DEPTH, TOO_DEEP } from '../limits.ts';
import { ConfigError, refuse } from '../problem.ts';
import type { Tree } from '../tree.ts';
import type { Budget } from './files.ts';
import { explainJsonnetError } from './jsonnet-errors.ts';
import { readSources, type Source, writeCleanCopies } from './jsonnet-imports.ts';
import { type JsonnetSettings, runJsonnet } from './jsonnet-process.ts';

export async function readJsonnet(file: string, budget: Budget, settings: JsonnetSettings): Promise<Tree> {
  const library = realpathSync.native(dirname(file));
  const sources = await readSources(join(library, basename(file)), budget);
  const json = await withCleanPaths(sources, file, async (paths) => {
    const outcome = await runJsonnet(paths[0] ?? file, library, settings);
    if (outcome.kind === 'done') return outcome.json;
    if (outcome.kind === 'refused') refuse(file, outcome.reason);
    const names = new Map(sources.map(({ path }, index) => [paths[index] ?? path, index === 0 ? file : path]));
    const secrets = sources.some(
      ({ text }) => text === undefined || /(?<![\w/.])(?:env|lists)\b|\.env\s*[.[]/.test(text),
    );
    throw new ConfigError([explainJsonnetError(outcome.stderr, file, names, secrets)]);
  });
  return toTree(parseOutput(json, file), file, budget);
}

/** Interpreters read only plain UTF-8, so anything else is evaluated from private copies. */
async function withCleanPaths<T>(sources: Source[], file: string, use: (paths: string[]) => Promise<T>): Promise<T> {
  if (sources.every(({ clean }) => clean)) return use(sources.map(({ path }) => path));
  const failed = (error: Error) =>
    refuse(file, `save it and its imports as UTF-8 with LF line ends: no such copy can be made (${error.message})`);
  const directory = await mkdtemp(join(tmpdir(), 'reaction-jsonnet-')).catch(failed);
  try {
    return await use(await writeCleanCopies(sources, directory).catch(failed));
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}

function parseOutput(json: string, file: string): JsonValue {
  try {
    return JSON.parse(json);
  } catch {
    return refuse(file, 'the Jsonnet interpreter did not print JSON');
  }
}

function toTree(root: JsonValue, file: string, budget: Budget): Tree {
  /** `secret` holds the path still under `env`, where a mistyped key may be a part of a value. */
  const convert = (value: JsonValue, path: string, depth: number, secret: boolean): Tree => {
    const place = path === '' ? file : `${file}: ${path}`;
    if (depth > MAX_DEPTH) refuse(file, TOO_DEEP);
    budget.count(file, typeof value === 'string' ? value.length : 0);
    if (value === null) return { kind: 'scalar', place, value, text: undefined };
    if (typeof value !== 'object') return { kind: 'scalar', place, value, text: String(value) };
    if (Array.isArray(value)) {
      const items = value.map((item, index) => convert(item, `${path}[${index}]`, depth + 1, secret));
      return { kind: 'list', place, items };
    }
    const entries = new Map<string, Tree>();
    for (const [key, child] of Object.entries(value)) {
      const below = secret ? path : `${path}${path === '' ? '' : '.'}${key}`;
      entries.set(
        key,
        convert(
          child,
          below,
          depth + 1,
          secret || (key === 'env' && depth === 6) || (key === 'headers' && depth === 3),
        ),
      );
    }
    return { kind: 'mapping', place, entries };
  };
  return convert(root, '', 0, false);
}
