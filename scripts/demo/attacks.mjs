// Log lines of made-up attacks, from addresses that are reserved for documentation and benchmarks.

let seed = 20_240_229;
/** Seeded, so that each run tells the same story. */
export function random() {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}

const below = (bound) => Math.floor(random() * bound);
export const pick = (items) => items[below(items.length)];

/** A few networks send much of it, as on a real server. */
export function attacker() {
  const kind = random();
  if (kind < 0.13) return `203.0.113.${1 + Math.floor(random() ** 3 * 250)}`;
  if (kind < 0.21) return `198.51.100.${32 + below(200)}`;
  if (kind < 0.29) return `2001:db8:${pick(['bad', 'bad', 'f00', (1 + below(4000)).toString(16)])}:${below(900)}::1`;
  return `198.${18 + below(2)}.${Math.floor(random() ** 3 * 256)}.${1 + below(254)}`;
}

const users = ['root', 'root', 'admin', 'ubuntu', 'oracle', 'git', 'postgres', 'test', 'deploy'];
const paths = ['/.env', '/.git/config', '/.aws/credentials', '/.git/HEAD'];

function syslog(time, host, program, message) {
  return `${new Date(time).toISOString()} ${host} ${program}[${1000 + below(60_000)}]: ${message}`;
}

function request(time, ip, user, path, status) {
  const [, day, month, year, clock] = new Date(time).toUTCString().split(' ');
  return `${ip} - ${user} [${day}/${month}/${year}:${clock} +0000] "GET ${path} HTTP/1.1" ${status} 153 "-" "Mozilla/5.0"`;
}

/** By filter: its preset, how long it bans, and one line that it counts. */
export const attacks = {
  'ssh.login': {
    preset: 'sshd',
    ban: '7d',
    line: (time, host, ip) =>
      syslog(time, host, 'sshd', `Failed password for ${pick(users)} from ${ip} port ${30_000 + below(30_000)} ssh2`),
  },
  'nginx.probes': { preset: 'http-probes', ban: '3d', line: (time, _, ip) => request(time, ip, '-', pick(paths), 404) },
  'nginx.auth': {
    preset: 'nginx-auth',
    ban: '2d',
    line: (time, _, ip) => request(time, ip, pick(users), '/admin/', 401),
  },
  'mail.sasl': {
    preset: 'postfix',
    ban: '5d',
    line: (time, host, ip) =>
      syslog(time, host, 'postfix/smtpd', `warning: unknown[${ip}]: SASL LOGIN authentication failed: UGFzc3dvcmQ6`),
  },
};

/** The attacks on one filter of one node in an hour, so many hours ago: a daily swell, and one wave of each kind. */
export function attacksPerHour(filter, hoursAgo) {
  const wave = (at, width, height) => height * Math.exp(-(((hoursAgo - at) / width) ** 2));
  const swell = 1 + 0.45 * Math.sin(hoursAgo / 3.8 + 1);
  return {
    'ssh.login': 6 * swell + wave(7, 1.3, 16),
    'nginx.probes': 7 * swell + wave(16.5, 0.8, 30) + wave(6, 1.2, 10),
    'nginx.auth': 2.5 * swell,
    'mail.sasl': 7 * swell + wave(2.5, 1, 16),
  }[filter];
}
