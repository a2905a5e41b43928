import { stringify } from 'yaml';

/** One line per value, and quoted wherever an older parser would read a text as something else. */
export function yamlText(data: unknown): string {
  return stringify(data, {
    compat: 'yaml-1.1',
    lineWidth: 0,
    aliasDuplicateObjects: false,
    blockQuote: false,
  }).trimEnd();
}
