import { accessSync, constants, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';

/** A read-only view of the file system. Whatever cannot be read looks absent. */
export interface Files {
  exists(path: string): boolean;
  isProgram(path: string): boolean;
  read(path: string): string | undefined;
  /** The names in a directory, sorted. */
  list(directory: string): string[] | undefined;
}

/** All that `init` may look at. It runs nothing. */
export interface Machine {
  files: Files;
  env: NodeJS.ProcessEnv;
  parentPid: number;
}

export const realFiles: Files = {
  exists: existsSync,
  isProgram: (path) =>
    attempt(() => {
      accessSync(path, constants.X_OK);
      return statSync(path).isFile();
    }) ?? false,
  read: (path) => attempt(() => readFileSync(path, 'utf8')),
  list: (directory) => attempt(() => readdirSync(directory).sort()),
};

export function thisMachine(): Machine {
  return { files: realFiles, env: process.env, parentPid: process.ppid };
}

// An ordinary user's PATH often lacks these, and servers and firewalls live there.
const SYSTEM_DIRECTORIES = ['/usr/local/sbin', '/usr/sbin', '/sbin'];

export function hasProgram({ files, env }: Machine, name: string): boolean {
  const directories = [...(env.PATH ?? '').split(':').filter(Boolean), ...SYSTEM_DIRECTORIES];
  return directories.some((directory) => files.isProgram(`${directory}/${name}`));
}

function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
