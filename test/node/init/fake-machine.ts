/** A machine made of these paths. A value is a file's text; a path under a `bin` or `sbin` is a program. */
export function fakeMachine(paths, env = {}) {
  const contents = new Map(paths.map((entry) => (Array.isArray(entry) ? entry : [entry, ''])));
  const below = (directory) => [...contents.keys()].filter((path) => path.startsWith(`${directory}/`));
  const files = {
    exists: (path) => contents.has(path) || below(path).length > 0,
    isProgram: (path) => contents.has(path) && /\/s?bin\//.test(path),
    read: (path) => contents.get(path),
    list: (directory) => {
      const names = below(directory).map((path) => path.slice(directory.length + 1).split('/')[0]);
      return names.length > 0 ? [...new Set(names)].sort() : undefined;
    },
  };
  return { files, env: { PATH: '/usr/bin', ...env }, parentPid: 30 };
}

const programs = (...names) => names.map((name) => `/usr/sbin/${name}`);
const units = (directory, ...names) => names.map((name) => `${directory}/systemd/system/${name}.service`);

export const journald = ['/run/systemd/journal/socket', '/usr/bin/journalctl'];
export const smallest = [...programs('nft', 'sshd'), '/var/log/auth.log'];

export const debian = [
  ...journald,
  ...programs('nft', 'ipset', 'iptables', 'sshd', 'nginx', 'apache2', 'postfix', 'dovecot'),
  '/usr/bin/caddy',
  ...units('/lib', 'ssh', 'ssh@', 'postfix', 'postfix@', 'dovecot', 'caddy'),
  '/var/log/auth.log',
  '/var/log/nginx/access.log',
  '/var/log/apache2/error.log',
  '/var/log/caddy/site.log',
];

export const redHat = [
  ...programs('ipset', 'iptables', 'sshd', 'httpd', 'postfix', 'dovecot'),
  ...units('/usr/lib', 'sshd', 'sshd@', 'postfix', 'dovecot'),
  '/var/log/secure',
  '/var/log/maillog',
  '/var/log/httpd/error_log',
];
