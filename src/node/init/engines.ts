import { DOCKER_SOCKET, PODMAN_SOCKET } from '../builtin/docker/docker.ts';
import { EngineApi, Refusal } from '../builtin/docker/engine-api.ts';
import { messageOf } from '../log/escape.ts';
import type { Container } from './containers.ts';
import { ENGINE_TIME_MS, MAX_CONTAINERS } from './limits.ts';

export const ENGINE_SOCKETS = [DOCKER_SOCKET, PODMAN_SOCKET];

export interface Running {
  containers: Container[];
  /** A sentence for each engine whose containers were not all seen. */
  problems: string[];
}

/** Asks each engine for its running containers, with GET requests alone. */
export async function findContainers(sockets: string[]): Promise<Running> {
  // By id, since Docker's socket may be a link to Podman's.
  const found = new Map<string, Container>();
  const problems: string[] = [];
  for (const socket of sockets) {
    try {
      await addContainers(socket, found);
    } catch (error) {
      const advice = (error as NodeJS.ErrnoException).code === 'EACCES' ? '. Run as root' : '';
      problems.push(`Containers may have been missed at ${socket}: ${messageOf(error)}${advice}.`);
    }
  }
  return { containers: [...found.values()].sort((one, other) => one.name.localeCompare(other.name, 'en')), problems };
}

async function addContainers(socket: string, found: Map<string, Container>): Promise<void> {
  const engine = new EngineApi(socket);
  const signal = AbortSignal.timeout(ENGINE_TIME_MS);
  const running = (await engine.list(signal)).filter((listed) => listed.running && !found.has(listed.id));
  for (const { id, name } of running.slice(0, MAX_CONTAINERS)) {
    try {
      found.set(id, { ...(await engine.setup(id, signal)), name: /^\w[\w.-]*$/.test(name) ? name : id, socket });
    } catch (error) {
      // A container may be removed at any time.
      if (!(error instanceof Refusal && error.status === 404)) throw error;
    }
  }
  if (running.length > MAX_CONTAINERS) throw new Error(`only ${MAX_CONTAINERS} of ${running.length} were looked at`);
}
