import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadPresets, presets } from '../../../src/node/presets/presets.ts';

await loadPresets();

const page = (name) => readFileSync(new URL(`../../../docs/${name}.md`, import.meta.url), 'utf8');
const docs = page('presets') + page('server-presets');

test.each(Object.keys(presets))('%s is anchored, captures one address, and is documented', (name) => {
  for (const regex of presets[name].regex) {
    expect(regex).toMatch(/^\^/);
    expect(regex.split('<ip>')).toHaveLength(2);
  }
  expect(docs).toContain(`## \`${name}\``);
});
