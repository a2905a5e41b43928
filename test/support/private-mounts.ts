import { once } from 'node:events';
import { readFileSync } from 'node:fs';

/**
 * A mount namespace on a test host, which lasts as long as the host. `script` sets it up: shell commands that get
 * `args`, and stop at the first failure. Resolves to what to put before an argv, on that host, to run it there.
 *
 * With `ownProcesses` it also has a PID namespace, so that whatever is started in it ends with it, however it forks.
 * Without, a command that is run there keeps its process id.
 */
export async function privateMounts(host, script, args = [], { ownProcesses = false } = {}) {
  const more = ownProcesses ? ['--uts', '--pid', '--fork', '--mount-proc', '--kill-child'] : [];
  const hold = `${script}\necho ready\nread -r _`;
  const holder = host.spawn(['unshare', '--mount', '--propagation=private', ...more, 'sh', '-ec', hold, 'sh', ...args]);
  let errors = '';
  holder.stderr.on('data', (text) => {
    errors += text;
  });
  const [said] = await Promise.race([once(holder.stdout, 'data'), once(holder, 'close')]);
  if (`${said}` !== 'ready\n') throw new Error(`cannot set up a mount namespace: ${errors}`);
  if (!ownProcesses) return ['nsenter', `--target=${holder.pid}`, '--mount'];
  const first = readFileSync(`/proc/${holder.pid}/task/${holder.pid}/children`, 'utf8').trim();
  return ['nsenter', `--target=${first}`, '--mount', '--uts', '--pid'];
}
