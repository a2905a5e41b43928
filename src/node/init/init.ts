import { mkdir, open, readdir, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { configText } from './config-text.ts';
import { detect } from './detect.ts';
import { ENGINE_SOCKETS, findContainers } from './engines.ts';
import { type Files, realFiles } from './machine.ts';
import { summary } from './summary.ts';

/**
 * Writes a config for this machine, and returns what to tell the user. `path` is a YAML file, or else a directory
 * that gets `reaction.yml`. Nothing that exists is changed.
 */
export async function writeFirstConfig(
  path: string,
  env: NodeJS.ProcessEnv,
  files: Files = realFiles,
  sockets: string[] = ENGINE_SOCKETS,
): Promise<string> {
  const config = resolve(path);
  const file = configFileAt(config);
  if (file !== config) await refuseIfConfigured(config);
  const running = await findContainers(sockets.filter((socket) => files.exists(socket)));
  const findings = detect({ files, env, parentPid: process.ppid }, running);
  await create(file, configText(findings));
  return summary(findings, file, config, hasUnit(files));
}

/** Whether systemd runs, and a package has given it our unit. */
function hasUnit(files: Files): boolean {
  const folders = ['/etc', '/usr/local/lib', '/usr/lib', '/lib'];
  return (
    files.exists('/run/systemd/system') && folders.some((it) => files.exists(`${it}/systemd/system/reaction.service`))
  );
}

export const configFileAt = (path: string): string => (/\.ya?ml$/i.test(path) ? path : join(path, 'reaction.yml'));

/** The files of a directory are merged, so a new one would change the config that is there. */
export async function refuseIfConfigured(directory: string): Promise<void> {
  const names = await readdir(directory).catch((error) => (error.code === 'ENOENT' ? [] : fail(directory, error)));
  const found = names.sort().find((name) => /^[^._].*\.(?:ya?ml|json|jsonnet)$/.test(name));
  if (found) throw new Error(`${directory} already holds a config (${found}): edit that, or give -c another place`);
}

/** Writes a new file, and never over an old one. */
export async function create(file: string, text: string): Promise<void> {
  const directory = dirname(file);
  await mkdir(directory, { recursive: true, mode: 0o755 }).catch((error) => fail(directory, error));
  const handle = await open(file, 'wx', 0o644).catch((error) => fail(file, error));
  try {
    await handle.writeFile(text);
  } catch (error) {
    // Half a config would stand in the way of the next try.
    await rm(file, { force: true });
    fail(file, error as NodeJS.ErrnoException);
  } finally {
    await handle.close();
  }
}

function fail(path: string, error: NodeJS.ErrnoException): never {
  switch (error.code) {
    case 'EEXIST':
      throw new Error(`${path} already exists and was left as it is: give -c another place`);
    case 'ENOTDIR':
      throw new Error(`${path} is not a directory: give -c a directory, or a name that ends in .yml`);
    case 'EACCES':
    case 'EPERM':
      throw new Error(`cannot write to ${path}: permission denied. Run as root, or give -c another place`);
    default:
      throw new Error(`cannot write to ${path}: ${error.message}`);
  }
}
