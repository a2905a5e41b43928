import { loadPresets, presets as shipped } from '../../presets/presets.ts';
import type { Format } from '../options.ts';
import { print, printData, printTable } from '../output.ts';

interface Options {
  format: Format;
  suggest?: string;
}

export async function presets(name: string | undefined, { format, suggest }: Options): Promise<void> {
  if (suggest !== undefined) {
    if (name !== undefined) throw new Error('--suggest tries every preset on one log: give no other argument');
    return (await import('./suggest.ts')).suggest(suggest, format);
  }
  await loadPresets();
  const all = Object.entries(shipped).map(([key, { description, regex }]) => ({ name: key, description, regex }));
  if (name === undefined) {
    if (format !== 'table') return printData(all, format);
    return printTable(
      ['PRESET', 'COUNTS'],
      all.map((preset) => [preset.name, preset.description]),
    );
  }
  const preset = all.find((other) => other.name === name);
  if (!preset) throw new Error(`"${name}" is not a preset. The presets are: ${Object.keys(shipped).join(', ')}`);
  if (format !== 'table') return printData(preset, format);
  // Ready to paste into a filter, in place of the preset.
  print(
    `# ${name}: ${preset.description}`,
    'regex:',
    ...preset.regex.map((regex) => `  - '${regex.replaceAll("'", "''")}'`),
  );
}
