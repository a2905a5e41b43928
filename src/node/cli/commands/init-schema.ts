import { wrap } from '../../log/wrap.ts';
import { print, printData } from '../output.ts';

export async function init({ config }: { config: string }): Promise<void> {
  const { writeFirstConfig } = await import('../../init/init.ts');
  const lines = (await writeFirstConfig(config, process.env)).trimEnd().split('\n');
  const width = process.stdout.columns || 80;
  // An indented line is a row of the list of streams, whose spaces align it.
  print(...lines.flatMap((line) => (line.startsWith(' ') ? line : wrap(line, width, '', '  '))));
}

export async function schema(): Promise<void> {
  const { configJsonSchema } = await import('../../config/json-schema.ts');
  await printData(configJsonSchema(), 'json');
}
