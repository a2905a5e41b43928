import { existsSync } from 'node:fs';
import { systemClock } from '../../clock.ts';
import { quote } from '../../log/escape.ts';
import type { OptionProblem, PluginFactory, StreamUse } from '../../plugin-api/api.ts';
import { OptionReader, refuseProblems } from '../../plugin-api/options.ts';
import { follow } from './follow.ts';
import type { Source } from './position.ts';

export const DOCKER_SOCKET = '/var/run/docker.sock';
export const PODMAN_SOCKET = '/run/podman/podman.sock';

/** The kernel's limit. Node would cut a longer path short, and connect to that. */
const MAX_SOCKET_BYTES = 107;

/** The characters of a name, with `*`, `?`, `[a-z]` and `{a,b}`. */
const NAME_OR_GLOB = /^(?:[\w.*?-]|\[[\w.^-]+\]|\{[\w.*?,-]+\})+$/;

function readOptions(use: StreamUse): { source: Source; problems: OptionProblem[] } {
  const options = new OptionReader(use, ['containers', 'labels', 'socket']);
  const containers = options.texts('containers') ?? [];
  for (const name of containers.filter((text) => !NAME_OR_GLOB.test(text))) {
    const advice = "list each as `docker ps` names it, as in containers: [web, 'shop-*']";
    options.report('containers', `${quote(name)} cannot name a container: ${advice}`);
  }
  return {
    source: { containers, labels: readLabels(use, options), socket: readSocket(options) },
    problems: options.problems,
  };
}

/** As in a Compose file, they are a list or a mapping. */
function readLabels(use: StreamUse, options: OptionReader): string[] {
  if (!options.has('labels')) return [];
  const { labels: written } = use.options as { labels: object };
  const isMapping = typeof written === 'object' && !Array.isArray(written);
  const pairs = isMapping ? Object.entries(written) : [];
  if (isMapping && (pairs.length === 0 || pairs.some(([, value]) => typeof value === 'object'))) {
    options.report('labels', 'as a mapping, labels needs one or more keys, each with one value, as in { role: web }');
    return [];
  }
  const labels = isMapping ? pairs.map(([key, value]) => `${key}=${value}`) : (options.texts('labels') ?? []);
  const keys = new Set<string>();
  for (const label of labels) {
    const [key = ''] = label.split('=');
    if (!/^\S+$/.test(key)) options.report('labels', `${quote(label)} is not a label: write key or key=value`);
    else if (keys.has(key)) {
      options.report('labels', `a container must have all of the labels, so ${quote(key)} can be listed only once`);
    }
    keys.add(key);
  }
  return labels;
}

function readSocket(options: OptionReader): string | undefined {
  const socket = options.text('socket')?.replace(/^unix:\/\//, '');
  if (socket === undefined) return undefined;
  if (!socket.startsWith('/')) {
    return options.report(
      'socket',
      `socket must be the full path of a Unix socket, such as ${DOCKER_SOCKET}, not ${quote(socket)}`,
    );
  }
  if (Buffer.byteLength(socket) <= MAX_SOCKET_BYTES) return socket;
  return options.report('socket', `the path of a socket can have at most ${MAX_SOCKET_BYTES} bytes`);
}

function defaultSocket(): string {
  return !existsSync(DOCKER_SOCKET) && existsSync(PODMAN_SOCKET) ? PODMAN_SOCKET : DOCKER_SOCKET;
}

const docker: PluginFactory = () => ({
  check: ({ streams }) => streams.flatMap((use) => readOptions(use).problems),
  streams: {
    async docker(use, output) {
      const { source, problems } = readOptions(use);
      refuseProblems(problems);
      return follow(source, output, { clock: systemClock, defaultSocket });
    },
  },
});
export default docker;
