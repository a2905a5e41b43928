// The log of an sshd that is open to the internet.
import { ipv6, mixed } from './addresses.mjs';
import { cachedLog } from './cache.mjs';
import { Random } from './random.mjs';

export const sshdRegexes = [
  'Failed password for .* from <ip> port',
  'authentication failure;.* rhost=<ip>',
  'Invalid user .* from <ip> port',
];

const attackers = 10_000;
const guesses = 'admin test user ubuntu oracle postgres git ftpuser pi guest support deploy nagios minecraft'.split(
  ' ',
);

export function failedLogin(address) {
  return `Mar 13 10:00:00 gate sshd[4021]: Failed password for root from ${address} port 40522 ssh2\n`;
}

function* login(random) {
  const [from, user] = [`192.0.2.${1 + random.below(20)} port ${32_768 + random.below(28_000)}`, 'alice'];
  yield `Accepted publickey for ${user} from ${from} ssh2: ED25519 SHA256:${random.hex(8).repeat(5)}`;
  yield `pam_unix(sshd:session): session opened for user ${user}(uid=1000) by (uid=0)`;
  yield `pam_unix(sshd:session): session closed for user ${user}`;
}

function* attack(random) {
  const address = mixed(random.skewed(attackers));
  const from = `${address} port ${1024 + random.below(64_000)}`;
  if (random.chance(0.08)) {
    yield 'error: kex_exchange_identification: Connection closed by remote host';
    yield `Connection closed by ${from}`;
    return;
  }
  const known = random.chance(0.55);
  const user = known ? 'root' : `${random.pick(guesses)}${random.chance(0.3) ? random.below(100) : ''}`;
  if (!known) {
    yield `Invalid user ${user} from ${from}`;
    yield 'pam_unix(sshd:auth): check pass; user unknown';
  }
  const pam = 'pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser=';
  yield `${pam} rhost=${address}${known ? `  user=${user}` : ' '}`;
  for (let tries = 1 + random.skewed(4); tries > 0; tries--) {
    yield `Failed password for ${known ? '' : 'invalid user '}${user} from ${from} ssh2`;
  }
  const who = `${known ? 'authenticating' : 'invalid'} user ${user} ${from} [preauth]`;
  if (random.chance(0.4)) {
    yield `Connection closed by ${who}`;
  } else {
    yield `Received disconnect from ${from}:11: Bye Bye [preauth]`;
    yield `Disconnected from ${who}`;
  }
}

function* sshdLines() {
  const random = new Random(22_022_022);
  for (let session = 0; ; session++) {
    const time = new Date(Date.UTC(2024, 2, 10) + session * 1500).toISOString();
    const prefix = `Mar ${time.slice(8, 10)} ${time.slice(11, 19)} gate sshd[${1000 + ((session * 3) % 4_000_000)}]:`;
    for (const message of random.chance(0.01) ? login(random) : attack(random)) yield `${prefix} ${message}\n`;
  }
}

function* scatteredLines() {
  for (let number = 0; ; number++) yield failedLogin(ipv6(number));
}

export const sshdLog = (lines) => cachedLog('sshd', lines, sshdLines());

/** Every line is a failed login from an address of its own. */
export const scatteredLog = (lines) => cachedLog('scattered', lines, scatteredLines());
