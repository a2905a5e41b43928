import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import type { JsonValue } from '../../engine/rules.ts';
import { formatDuration } from '../duration.ts';
import type { BuiltIns } from '../plugin-api/built-in.ts';
import { redactUrl } from './list-urls.ts';
import { type ActionSettings, actionSchema, configSchema, type Settings } from './schema.ts';
import { defaultOf, entryOf, type Schema, traitsOf, unwrap } from './schema-walk.ts';
import { byName } from './tree.ts';

const REDACTED = '(redacted)';

/** The merged config for people to read: no `definitions`, few defaults and no secrets. It is itself a config. */
export function printSettings(settings: Settings, concurrency: number, builtIns: BuiltIns): JsonValue {
  return print(configSchema, { ...settings, $schema: undefined, definitions: undefined, concurrency }, builtIns);
}

function print(wrapped: Schema, value: unknown, builtIns: BuiltIns): JsonValue {
  const schema = unwrap(wrapped);
  const { duration, secret, urls } = traitsOf(wrapped);
  if (urls) return Array.isArray(value) ? value.map(redactUrl) : redactUrl(value as string);
  if (duration && typeof value === 'number') return printDuration(value);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value as JsonValue;
  if (schema instanceof z.ZodUnknown) return value as JsonValue;
  if (schema instanceof z.ZodUnion) {
    return print(schema.options.find((option) => option instanceof z.ZodObject) ?? z.unknown(), value, builtIns);
  }
  const entries = (schema === actionSchema ? shownOf(value as ActionSettings, builtIns) : value) as Record<
    string,
    unknown
  >;
  const names = schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
  const printed: [string, JsonValue][] = [];
  for (const name of new Set([...names, ...byName(entries).map(([key]) => key)])) {
    const entry = entryOf(schema, name);
    const child = entries[name];
    if (!entry || child === undefined) continue;
    if (!traitsOf(entry).printed && isDeepStrictEqual(child, defaultOf(entry))) continue;
    printed.push([name, secret ? REDACTED : print(entry, child, builtIns)]);
  }
  return Object.fromEntries(printed);
}

/** What depends on an action's type: which options are secrets, and the default of `oneshot`. */
function shownOf(action: ActionSettings, builtIns: BuiltIns): unknown {
  const { notifies = false, redact } = builtIns.get(action.type)?.action ?? {};
  const options = redact && action.options !== undefined ? redact(Object(action.options)) : action.options;
  return { ...action, options, oneshot: action.oneshot === notifies ? undefined : action.oneshot };
}

/** The original's `test-config` writes minutes as seconds. */
function printDuration(milliseconds: number): string {
  const text = formatDuration(milliseconds);
  return text.endsWith('m') ? `${milliseconds / 1000}s` : text;
}
