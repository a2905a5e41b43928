import { get, type IncomingMessage } from 'node:http';
import { LineBuffer } from '../../lines/line-buffer.ts';
import { printable } from '../../log/escape.ts';
import { ANSWER_TIMEOUT_MS, MAX_ANSWER_BYTES, MAX_QUOTED_CHARACTERS } from './limits.ts';
import type { LogFormat } from './log-decoder.ts';
import type { Listed } from './selection.ts';

/** Health checks make several events a minute, so only these are asked for. Podman says `died` and `remove`. */
const EVENTS = ['create', 'start', 'restart', 'unpause', 'rename', 'die', 'died', 'destroy', 'remove'];

export interface Inspected {
  running: boolean;
  /** Differs after each start and each stop. Absent if it has never been started. */
  run?: string;
  created: number;
  tty: boolean;
  driver: string;
  /** Whether the engine deletes the oldest lines of its log. */
  rotates: boolean;
  /** It keeps one file and empties it when it is full, whether or not the last lines have been read. */
  empties: boolean;
}

/** How a container was set up, which tells `init` what it runs and where it logs. */
export interface Setup {
  image: string;
  args: string[];
  /** Each is `NAME=value`. */
  env: string[];
  mounts: { source: string; destination: string; isBind: boolean }[];
  /** Whether it shares the host's network, or publishes a port beyond loopback. */
  exposed: boolean;
  tty: boolean;
  driver: string;
}

/** The engine answered, with an error. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/**
 * The few calls of the Engine API that a stream needs. The socket can do all that root can, so `#get` is the only way
 * to it. Paths name no API version, since no one version is accepted by both old and new engines.
 */
export class EngineApi {
  /** Podman's version, once it has answered. */
  #podman: string | undefined;

  constructor(private readonly socket: string) {}

  get isPodman(): boolean {
    return this.#podman !== undefined;
  }

  /** Stopped containers too. */
  async list(signal: AbortSignal): Promise<Listed[]> {
    const answer = await this.#json('/containers/json?all=1', signal);
    if (!Array.isArray(answer) || !answer.every((item) => /^[\da-f]+$/.test(item?.Id ?? ''))) {
      throw new Error('its answer is not a list of containers');
    }
    return answer.map(({ Id, Names, Labels, State }) => ({
      id: Id,
      // A container that others link to also has names such as /app/db.
      name: (Names as string[] | null)?.find((name) => name.lastIndexOf('/') === 0)?.slice(1) ?? Id,
      labels: Labels ?? {},
      running: State === 'running',
    }));
  }

  async inspect(id: string, signal: AbortSignal): Promise<Inspected> {
    const { State, Created, Config, HostConfig } = (await this.#json(`/containers/${id}/json`, signal)) as Description;
    const driver = HostConfig?.LogConfig?.Type ?? '';
    const options = HostConfig?.LogConfig?.Config ?? {};
    const keepsOneFile =
      driver === 'json-file' && options['max-size'] !== undefined && !(Number(options['max-file']) > 1);
    return {
      running: State.Running && !State.Restarting,
      ...(Date.parse(State.StartedAt) > 0 && { run: `${State.StartedAt} ${State.FinishedAt}` }),
      created: Date.parse(Created),
      tty: Config.Tty,
      driver,
      rotates: driver !== 'json-file' || options['max-size'] !== undefined,
      empties: this.isPodman ? await this.#hasSizeLimit(id, signal) : keepsOneFile,
    };
  }

  async setup(id: string, signal: AbortSignal): Promise<Setup> {
    const described = (await this.#json(`/containers/${id}/json`, signal)) as Description;
    const { Args, Config, HostConfig, Mounts, NetworkSettings } = described;
    const published = Object.values(NetworkSettings?.Ports ?? {}).flatMap((bindings) => bindings ?? []);
    return {
      image: Config.Image ?? '',
      args: Args ?? [],
      env: Config.Env ?? [],
      mounts: (Mounts ?? []).map(({ Source = '', Destination, Type }) => ({
        source: Source,
        destination: Destination,
        isBind: Type === 'bind',
      })),
      exposed: HostConfig?.NetworkMode === 'host' || published.some(({ HostIp = '' }) => !/^127\.|^::1$/.test(HostIp)),
      tty: Config.Tty,
      driver: HostConfig?.LogConfig?.Type ?? '',
    };
  }

  /** Only Podman's own route tells this. */
  async #hasSizeLimit(id: string, signal: AbortSignal): Promise<boolean> {
    const { HostConfig } = (await this.#json(`/v${this.#podman}/libpod/containers/${id}/json`, signal)) as Description;
    const { Type, Size = '' } = HostConfig?.LogConfig ?? {};
    return (Type === 'k8s-file' || Type === 'json-file') && Number.parseFloat(Size) > 0;
  }

  logFormat(tty: boolean): LogFormat {
    if (this.isPodman) return 'podman';
    return tty ? 'docker-tty' : 'docker';
  }

  /** In the format that `logFormat` gives. Podman sends not even a header until it has a line, so no wait is too long. */
  logs(id: string, { tty, follow, since }: LogRequest, signal: AbortSignal): Promise<AsyncIterable<Buffer>> {
    // Podman cuts a terminal's lines anywhere, and only its own route shows where.
    const route = tty && this.isPodman ? `/v${this.#podman}/libpod` : '';
    const from = since > 0 ? `&since=${Math.floor(since / 1000)}` : '';
    return this.#get(
      `${route}/containers/${id}/logs?stdout=1&stderr=1&timestamps=1&follow=${Number(follow)}${from}`,
      signal,
    );
  }

  /** Resolves once it is subscribed, to the ids of the containers that change. */
  async events(since: number, signal: AbortSignal): Promise<AsyncIterable<string>> {
    const filters = encodeURIComponent(JSON.stringify({ type: ['container'], event: EVENTS }));
    const path = `/events?since=${Math.floor(since / 1000)}&filters=${filters}`;
    return idsOf(await inTime(signal, (limited) => this.#get(path, limited), { lasting: true }));
  }

  #json(path: string, signal: AbortSignal): Promise<unknown> {
    return inTime(signal, async (limited) => {
      const body = await bodyOf(await this.#get(path, limited));
      try {
        return JSON.parse(body);
      } catch {
        throw new Error('its answer is not JSON');
      }
    });
  }

  async #get(path: string, signal: AbortSignal): Promise<IncomingMessage> {
    signal.throwIfAborted();
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      get({ socketPath: this.socket, path, signal, agent: false }, resolve).on('error', reject);
    });
    const podman = response.headers['libpod-api-version'];
    if (typeof podman === 'string') this.#podman = encodeURIComponent(podman);
    if (response.statusCode === 200) return response;
    const body = await bodyOf(response);
    const message = /"message":"((?:[^"\\]|\\.)*)"/.exec(body.slice(0, 4096))?.[1] ?? body.trim();
    const status = response.statusCode ?? 0;
    throw new Refusal(status, `it answers ${status}, ${printable(message.slice(0, MAX_QUOTED_CHARACTERS))}`);
  }
}

export interface LogRequest {
  tty: boolean;
  follow: boolean;
  /** In milliseconds since the epoch. 0 asks for all. */
  since: number;
}

interface Description {
  Created: string;
  State: { Running: boolean; Restarting?: boolean; StartedAt: string; FinishedAt: string };
  Args?: string[] | null;
  Config: { Tty: boolean; Image?: string; Env?: string[] | null };
  Mounts?: { Type: string; Source?: string; Destination: string }[] | null;
  NetworkSettings?: { Ports?: Record<string, { HostIp?: string }[] | null> | null };
  HostConfig?: {
    NetworkMode?: string;
    LogConfig?: { Type?: string; Size?: string; Config?: Record<string, string> | null };
  };
}

/** Gives up on a call that takes too long. A `lasting` one still ends with `signal` after it has resolved. */
async function inTime<T>(
  signal: AbortSignal,
  call: (limited: AbortSignal) => Promise<T>,
  { lasting = false } = {},
): Promise<T> {
  signal.throwIfAborted();
  // AbortSignal.any would leave a little memory on the long-lived signal for each call.
  const limit = new AbortController();
  const abort = (): void => limit.abort();
  signal.addEventListener('abort', abort, { once: true });
  const timer = setTimeout(abort, ANSWER_TIMEOUT_MS);
  try {
    return await call(limit.signal);
  } catch (error) {
    throw limit.signal.aborted && !signal.aborted
      ? new Error(`it gave no answer in ${ANSWER_TIMEOUT_MS / 1000} s`)
      : error;
  } finally {
    clearTimeout(timer);
    if (!lasting) signal.removeEventListener('abort', abort);
  }
}

async function bodyOf(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    length += chunk.length;
    if (length > MAX_ANSWER_BYTES) throw new Error(`its answer is over ${MAX_ANSWER_BYTES / 2 ** 20} MiB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

async function* idsOf(events: IncomingMessage): AsyncIterable<string> {
  const ids: string[] = [];
  function lines(block: Buffer): void {
    for (const json of block.toString().split('\n')) if (json.trim() !== '') ids.push(JSON.parse(json).Actor?.ID ?? '');
  }
  // Even an event that cannot be read says that something has changed.
  const buffer = new LineBuffer({ lines, tooLong: () => ids.push('') });
  for await (const chunk of events) {
    buffer.push(chunk);
    yield* ids.splice(0);
  }
}
