import { parse } from 'yaml';
import { type Container, flagOf, hostPath, variableOf } from './containers.ts';
import type { Files } from './machine.ts';

export interface AccessLog {
  format?: string;
  /** Without it, the log goes to standard output. */
  filePath?: string;
}

const CONFIGS = ['toml', 'yaml', 'yml'].map((ending) => `/etc/traefik/traefik.${ending}`);

export const accessLogOnHost = (files: Files): AccessLog => inFiles(files, CONFIGS) ?? {};

/** Traefik reads only one of a file, its flags and its variables, in that order. */
export function accessLogIn(container: Container, files: Files): AccessLog {
  const named = flagOf(container, 'configfile');
  const configs = named ? [named] : [...CONFIGS, ...CONFIGS.map((path) => path.replace('/etc/traefik', ''))];
  const hasFlags = container.args.some((arg) => arg.startsWith('--'));
  const setting = (key: string) =>
    hasFlags ? flagOf(container, `accesslog.${key}`) : variableOf(container, `TRAEFIK_ACCESSLOG_${key.toUpperCase()}`);
  const paths = configs.flatMap((path) => hostPath(container, path) ?? []);
  return inFiles(files, paths) ?? { format: setting('format'), filePath: setting('filepath') };
}

function inFiles(files: Files, paths: string[]): AccessLog | undefined {
  const path = paths.find((candidate) => files.exists(candidate));
  if (!path) return undefined;
  const text = files.read(path) ?? '';
  const setting = path.endsWith('.toml') ? inToml : inYaml;
  return { format: setting(text, 'format'), filePath: setting(text, 'filepath') };
}

function inToml(text: string, key: string): string | undefined {
  const section = text.split(/^\s*(?=\[)/m).find((part) => /^\[accesslog\]/i.test(part));
  return section?.match(new RegExp(String.raw`^\s*${key}\s*=\s*["']([^"']*)`, 'im'))?.[1];
}

function inYaml(text: string, key: string): string | undefined {
  const entry = (mapping: unknown, name: string): unknown =>
    Object.entries(mapping ?? {}).find(([written]) => written.toLowerCase() === name)?.[1];
  try {
    const value = entry(entry(parse(text, { logLevel: 'error' }), 'accesslog'), key);
    return typeof value === 'string' ? value : undefined;
  } catch {
    // Traefik would not start with this file either.
    return undefined;
  }
}
