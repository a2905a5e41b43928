import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The licence texts of the packages that these bundled files come from. Their licences ask that they travel along. */
export function licencesOf(root, files) {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  return [...folders]
    .sort()
    .map((folder) => {
      const read = (name) => readFileSync(join(root, folder, name), 'utf8').trim();
      const { name, version, license } = JSON.parse(read('package.json'));
      const texts = readdirSync(join(root, folder)).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
      return [`${name} ${version} (${license})`, ...texts.map(read)].join('\n\n');
    })
    .join(`\n\n${'-'.repeat(80)}\n\n`);
}
