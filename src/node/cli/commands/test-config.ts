import { builtIns } from '../../builtin/built-ins.ts';
import { Plugins } from '../../plugins/plugins.ts';
import type { Format } from '../options.ts';
import { print, printData, remark } from '../output.ts';
import { readConfigWithModules } from '../read-config.ts';

export async function testConfig(options: { config: string; format: Format; verbose?: boolean }): Promise<void> {
  const loaded = await readConfigWithModules(options.config);
  for (const { place, message } of loaded.warnings) remark('WARN', `${place}: ${message}`);
  const warn = (message: string): void => remark('WARN', message);
  await new Plugins(builtIns, { debug() {}, info() {}, warn, error: warn }).check(loaded);
  if (options.verbose) print(...loaded.files.map((file) => `# ${file}`));
  await printData(loaded.merged, options.format);
}
