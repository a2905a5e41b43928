import { chmodSync, copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { generateKey, readKey } from '../../src/p2p/identity.ts';
import { reaction } from '../support/reaction.ts';
import { scratchDirectory } from '../support/scratch.ts';

/** Every config in the docs is complete, or starts with `# fragment of: KEY.PATH` and is put into a small one. */

const pages = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const blocks = pages.flatMap((page) => {
  const text = readFileSync(page, 'utf8');
  return [...text.matchAll(/^( *)```(yaml|jsonnet)\n(.*?)^ *```/gms)].map(
    ({ 1: indent, 2: format, 3: body, index }) => ({
      place: `${page}:${text.slice(0, index).split('\n').length}`,
      format,
      text: body.replaceAll(new RegExp(`^${indent}`, 'gm'), ''),
    }),
  );
});
const examples = readdirSync('examples')
  .filter((name) => /\.(yml|jsonnet)$/.test(name))
  .map((name) => ({ place: name, format: name.split('.').at(-1), text: readFileSync(`examples/${name}`, 'utf8') }));

function completed(text) {
  const [, path] = /^# fragment of: (\S+)/.exec(text) ?? [];
  if (!path) return text;
  const nest = (inner, key) => ({ [key]: inner });
  const config = path.split('.').filter(Boolean).reduceRight(nest, parse(text));
  config.patterns ??= { ip: { type: 'ip', ignore: ['::1'] } };
  config.streams ??= { ssh: {} };
  for (const stream of Object.values(config.streams)) {
    if (!stream.type) stream.cmd ??= ['cat'];
    stream.filters ??= { fail: {} };
    for (const filter of Object.values(stream.filters)) {
      if (!filter.type && !filter.preset) filter.regex ??= ['fail <ip>'];
      filter.actions ??= { unban: { cmd: ['true'], after: '1h' } };
    }
  }
  return JSON.stringify(config);
}

test('the docs have configs to check', () => {
  expect(Math.min(blocks.length, examples.length)).toBeGreaterThan(1);
});

test.for([...blocks, ...examples])('$place passes test-config', async ({ format, text }, { annotate }) => {
  const directory = scratchDirectory();
  const plugin = join(directory, 'deny-file.mjs');
  copyFileSync('examples/plugins/deny-file.mjs', plugin);
  chmodSync(plugin, 0o644);
  // What the reader has to fill in.
  const filled = text.replace(/\bID\d\b/g, () => readKey(generateKey()).id).replace(/\S+\/deny-file\.mjs/, plugin);
  const file = join(directory, `config.${format}`);
  writeFileSync(file, completed(filled));
  const { code, stderr } = await reaction(['test-config', '-c', file]);
  if (format === 'jsonnet' && /install/.test(stderr)) {
    await annotate('No Jsonnet is installed, so this config was not checked.', 'warning');
    console.warn('No Jsonnet is installed, so a documented config was not checked.');
    return expect(code).toBe(1);
  }
  expect([code, stderr]).toEqual([0, '']);
});

test.each([...pages, 'CONTRIBUTING.md'])('the links of %s lead somewhere', (page) => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = [...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)/g)].filter(
    ([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      if (!existsSync(target)) return true;
      if (!anchor) return false;
      // A comment in a block of code looks like a heading, but makes no anchor.
      const prose = readFileSync(target, 'utf8').replace(/^ *```.*?^ *```/gms, '');
      return ![...prose.matchAll(/^#+ (.*)$/gm)].some(([, heading]) => slug(heading) === anchor);
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('the index links to every page', () => {
  const index = readFileSync('docs/README.md', 'utf8');
  const names = readdirSync('docs').filter((name) => name.endsWith('.md') && name !== 'README.md');
  expect(names.filter((name) => !index.includes(`](${name})`))).toEqual([]);
});
