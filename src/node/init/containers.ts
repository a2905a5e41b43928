import { posix } from 'node:path';
import type { Setup } from '../builtin/docker/engine-api.ts';
import type { Candidates, FoundStream, Log } from './findings.ts';

export interface Container extends Setup {
  name: string;
  /** Its engine's socket. */
  socket: string;
}

/** Whether its image's name ends in one of these, whatever the registry, the tag and the digest. */
export function runsImage({ image }: Container, names: string[]): boolean {
  const path = `/${image.replace(/@.*/, '').replace(/:[^/]*$/, '')}`;
  return names.some((name) => path.endsWith(`/${name}`));
}

/** What the container prints, unless its engine keeps none of that. */
export function outputOf({ name, socket, driver }: Container): Log | undefined {
  return driver === 'none' || driver === 'passthrough' ? undefined : { type: 'docker', container: name, socket };
}

/** Where a path of the container is on the host, if it lies in a mount. */
export function hostPath({ mounts }: Container, path: string): string | undefined {
  const inside = posix.resolve('/', path);
  const [mount] = mounts
    .filter(({ destination }) => `${inside}/`.startsWith(posix.join(destination, '/')))
    .sort((one, other) => other.destination.length - one.destination.length);
  return mount?.source ? posix.join(mount.source, posix.relative(mount.destination, inside)) : undefined;
}

export function variableOf({ env }: Container, name: string): string | undefined {
  return env.findLast((entry) => entry.startsWith(`${name}=`))?.slice(name.length + 1);
}

/** The value of `--name=value` or `--name value`, in any case. */
export function flagOf({ args }: Container, name: string): string | undefined {
  const at = args.findLastIndex((arg) => `${arg.toLowerCase()}=`.startsWith(`--${name}=`));
  return args[at]?.includes('=') ? args[at].slice(name.length + 3) : args[at] && args[at + 1];
}

/** A web server that clients cannot reach stands behind a proxy, and a ban from its log would shut that proxy out. */
export function ofWebServer(
  { name, exposed }: Container,
  stream: Pick<FoundStream, 'filters' | 'note'> & { log: Log | undefined },
): Candidates {
  return exposed
    ? [{ ...stream, name }]
    : "it publishes no port to the outside, so its log would name a proxy's address";
}
