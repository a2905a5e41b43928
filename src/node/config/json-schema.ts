import * as z from 'zod';
import { anyCase, configSchema, DURATION_PATTERN, traits } from './schema.ts';

type Node = z.core.JSONSchema.BaseSchema;

/** The JSON Schema of one config file, for editors. Rules that span keys are left to `test-config`. */
export function configJsonSchema(): object {
  const schema = z.toJSONSchema(configSchema, {
    target: 'draft-7',
    io: 'input',
    override: ({ zodSchema, jsonSchema }) => {
      if (traits.get(zodSchema)?.tolerant) delete jsonSchema.additionalProperties;
    },
  });
  return { ...widen(schema, false), title: 'reaction configuration' };
}

/** Admits the other spellings that the loader reads, and null for a key that is left unset. */
function widen(node: Node, nullable: boolean): object {
  const wide: Record<string, unknown> = { ...node };
  const each = (nodes: object, keys: boolean) =>
    Object.fromEntries(Object.entries(nodes).map(([name, child]) => [name, widen(child, keys)]));
  if (node.properties) wide.properties = each(node.properties, true);
  if (node.definitions) wide.definitions = each(node.definitions, false);
  for (const name of ['items', 'additionalProperties']) {
    if (typeof node[name] === 'object') wide[name] = widen(node[name] as Node, false);
  }
  if (node.anyOf) wide.anyOf = node.anyOf.map((option) => widen(option, nullable));
  if (typeof node.type !== 'string' || node.type === 'null') return wide;

  const types: string[] = [node.type];
  if (node.enum) {
    delete wide.enum;
    // Editors offer examples as they offer the values of an enum.
    Object.assign(wide, { examples: node.enum, pattern: oneOf(node.enum.map(String)) });
  } else if (node.type === 'boolean') {
    types.push('string');
    wide.pattern = oneOf(['true', 'false', 'yes', 'no', 'on', 'off']);
  } else if (node.type === 'integer' || node.type === 'number') {
    types.push('string');
    wide.pattern = '^\\s*[+]?\\d+(\\.\\d+)?\\s*$';
  } else if (node.pattern === DURATION_PATTERN) {
    types.push('integer');
    Object.assign(wide, { minimum: 0, maximum: 0 });
  } else if (node.type === 'string') types.push('number', 'boolean');
  return { ...wide, type: nullable ? [...types, 'null'] : types };
}

function oneOf(words: string[]): string {
  return `^\\s*(${words.map(anyCase).join('|')})\\s*$`;
}
