// A Docker engine in network, mount and process namespaces of its own. It has no route out, touches nothing of the
// machine's firewall, and takes its containers along when it ends. Needs root and Debian's docker.io.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

// A /run of its own hides the sockets of any engine that the machine runs.
const START = `
mount -t tmpfs tmpfs /run
ip link set lo up
exec dockerd --config-file "$0/daemon.json"`;

/** Resolves to the environment for its clients, and the function that ends it. */
export async function startDocker(folder) {
  mkdirSync(folder, { recursive: true });
  const socket = join(folder, 'docker.sock');
  const settings = {
    hosts: [`unix://${socket}`],
    'data-root': join(folder, 'data'),
    'deprecated-key-path': join(folder, 'key.json'),
    bip: '198.18.0.1/24',
  };
  writeFileSync(join(folder, 'daemon.json'), JSON.stringify(settings));
  const log = openSync(join(folder, 'log'), 'w');
  const namespaces = ['--net', '--mount', '--pid', '--mount-proc', '--kill-child'];
  const engine = spawn('unshare', [...namespaces, 'tini', '--', 'sh', '-ec', START, folder], {
    stdio: ['ignore', log, log],
    detached: true,
  });
  const exited = once(engine, 'exit');
  const stop = async () => {
    // To the group, since unshare passes no signal on.
    if (engine.exitCode === null) process.kill(-engine.pid, 'SIGTERM');
    const force = setTimeout(() => engine.kill('SIGKILL'), 30_000);
    await exited;
    clearTimeout(force);
  };

  const logged = () => readFileSync(join(folder, 'log'), 'utf8');
  for (let tries = 0; !logged().includes('API listen on'); tries++) {
    if (tries > 600 || engine.exitCode !== null) {
      await stop();
      throw new Error(`dockerd did not start:\n${logged()}`);
    }
    await sleep(100);
  }
  const { DOCKER_CONTEXT: _, ...inherited } = process.env;
  return { env: { ...inherited, DOCKER_HOST: `unix://${socket}`, DOCKER_CONFIG: join(folder, 'client') }, stop };
}
