import { appendFileSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { atConsole, Fail2banFolder } from '../support/fail2ban.ts';
import { testNetwork } from '../support/namespaces.ts';
import { eventually, program } from '../support/reaction.ts';

const r = String.raw;

/** Both servers on one host with a firewall of its own, as during a migration. */
class Migration {
  folder = new Fail2banFolder();
  host = testNetwork().isolatedHost('server');
  log = '';

  client(...args) {
    return this.host.exec(['fail2ban-client', '-c', this.folder.directory, ...args]);
  }

  reaction(...args) {
    return this.host.exec([program, ...args, '-c', this.folder.path('reaction')], { env: atConsole });
  }

  async startFail2ban(jails) {
    this.folder.write({ 'fail2ban.log': '' });
    this.host.spawn(['fail2ban-server', '-c', this.folder.directory, '-xf', 'start'], { stdio: 'ignore' });
    const started = () => readFileSync(this.folder.path('fail2ban.log'), 'utf8').match(/Jail '\S+' started/g);
    await eventually(() => expect(started()).toHaveLength(jails), 90_000);
  }

  async startReaction() {
    this.log = '';
    this.daemon = this.host.spawn([program, 'start', '-c', this.folder.path('reaction')]);
    for (const output of [this.daemon.stdout, this.daemon.stderr]) {
      output.on('data', (text) => {
        this.log += text;
      });
    }
    await eventually(() => expect(this.log).toContain(' started with '), 90_000);
  }

  async theirBans() {
    const jails = JSON.parse((await this.client('banned')).replaceAll("'", '"'));
    return sorted(Object.assign({}, ...jails));
  }

  async shown() {
    return JSON.parse(await this.reaction('show', '-f', 'json'));
  }

  async ourBans() {
    const streams = Object.entries(await this.shown());
    const banned = ({ fail }) => Object.keys(fail).filter((address) => fail[address].actions);
    return sorted(Object.fromEntries(streams.map(([name, filters]) => [name, banned(filters)])));
  }

  async inKernel() {
    return (
      (await this.host.exec(['nft', 'list', 'ruleset'])).match(/\b(?:203\.0\.113|198\.51\.100)\.\d+/g)?.sort() ?? []
    );
  }
}

const sorted = (bans) =>
  Object.fromEntries(
    Object.entries(bans).flatMap(([jail, addresses]) => (addresses.length > 0 ? [[jail, addresses.toSorted()]] : [])),
  );

/** The time of day in several spellings. Both servers run in the same zone as the test. */
function clock() {
  const now = new Date();
  const [weekday, month, day, year, time, offset] = now.toString().split(' ');
  const zone = offset.slice('GMT'.length);
  const number = `${now.getMonth() + 1}`.padStart(2, '0');
  return {
    syslog: `${month} ${day.replace(/^0/, ' ')} ${time}`,
    iso: now.toISOString(),
    plain: `${year}-${number}-${day} ${time}`,
    ctime: `${weekday} ${month} ${day} ${time} ${year}`,
    apache: `${weekday} ${month} ${day} ${time}.123456 ${year}`,
    access: `${day}/${month}/${year}:${time} ${zone}`,
    dotted: `${day}.${number}.${year} ${time.replaceAll(':', '-')}`,
  };
}

/** fail2ban takes the lines of one process for one connection. */
let pid = 100;
const VICTIM = '198.51.100.99';
const FORGED = `x from ${VICTIM} port 1`;
const request = (t, ip, text, status) => `${ip} - - [${t.access}] "${text} HTTP/1.1" ${status} 9 "-" "${VICTIM} - - "`;

/** Each jail with a line that is an offence, and with lines that are none. */
const JAILS = {
  sshd: {
    bad: (t, ip) => `${t.syslog} web1 sshd[${pid++}]: Failed password for root from ${ip} port 4022 ssh2`,
    good: (t, ip) => [
      `${t.syslog} web1 sshd[${pid++}]: Accepted password for ann from ${ip} port 4022 ssh2`,
      `${t.syslog} web1 sshd[${pid++}]: Failed password for backup from ${ip} port 4022 ssh2`,
    ],
  },
  'postfix-sasl': {
    bad: (t, ip) =>
      `${t.iso} web1 postfix/smtpd[90]: warning: unknown[${ip}]: SASL LOGIN authentication failed: UGFzc3dvcmQ6`,
    good: (t, ip) => [`${t.iso} web1 postfix/smtpd[90]: connect from unknown[${ip}]`],
  },
  dovecot: {
    bad: (t, ip) =>
      `${t.syslog} web1 dovecot: imap-login: Disconnected: Connection closed (auth failed, 1 attempts in 2 secs): user=<ann>, method=PLAIN, rip=${ip}, lip=198.51.100.1, TLS, session=<a1>`,
    good: (t, ip) => [
      `${t.syslog} web1 dovecot: imap-login: Login: user=<ann>, method=PLAIN, rip=${ip}, lip=198.51.100.1, mpid=9, TLS, session=<a1>`,
    ],
  },
  'apache-auth': {
    bad: (t, ip) =>
      `[${t.apache}] [auth_basic:error] [pid 7] [client ${ip}:40220] AH01618: user admin not found: /admin`,
    good: (t, ip) => [`[${t.apache}] [core:info] [pid 7] [client ${ip}:40220] AH00128: File does not exist: /srv/a`],
  },
  vsftpd: {
    bad: (t, ip) => `${t.ctime} [pid 5] [ann] FAIL LOGIN: Client "${ip}"`,
    good: (t, ip) => [`${t.ctime} [pid 5] [ann] OK LOGIN: Client "${ip}"`],
  },
  // These two stock filters have no preset.
  'nginx-botsearch': {
    bad: (t, ip) => request(t, ip, 'GET /wp-login.php', 404),
    good: (t, ip) => [request(t, ip, 'GET /wp-login.php', 200), request(t, ip, 'GET /about', 404)],
  },
  'nginx-bad-request': {
    bad: (t, ip) => request(t, ip, 'GET /%', 400),
    good: (t, ip) => [request(t, ip, 'GET /', 200)],
  },
  shop: {
    filter: [r`failregex = ^<HOST> - \S+ \[\] "POST /(?!health)\w+ HTTP/[\d.]+" 40[13]`, 'ignoreregex = "POST /token '],
    bad: (t, ip) => request(t, ip, 'POST /login', 401),
    good: (t, ip) => [
      request(t, ip, 'POST /health', 401),
      request(t, ip, 'POST /token', 401),
      request(t, ip, 'POST /login', 200),
    ],
  },
  wiki: {
    filter: [
      '_daemon = wiki',
      'prefregex = ^%(__prefix_line)s<F-CONTENT>.+</F-CONTENT>$',
      r`failregex = ^(?i:bad login) for <F-USER>.*</F-USER> from <HOST> port \d+$`,
      r`    ^blocked \[<ADDR>\]$`,
      'ignoreregex = ^Bad login for monitor ',
      '[INCLUDES]',
      'before = common.conf',
    ],
    bad: (t, ip, n) =>
      `${n % 2 ? t.iso : t.syslog} web1 wiki[3]: ${n === 2 ? `blocked [${ip}]` : `Bad login for ${FORGED} from ${ip} port 4022`}`,
    good: (t, ip) => [
      `${t.syslog} web1 wiki[3]: Bad login for monitor from ${ip} port 4022`,
      `${t.syslog} web1 wiki[3]: no page: Bad login for a from ${ip} port 4022`,
      `${t.syslog} web1 blog[3]: Bad login for a from ${ip} port 4022`,
    ],
  },
  api: {
    filter: [r`failregex = ^\{"time":"","user":"[^"]*","ip":"<ADDR>","event":"denied"`],
    bad: (t, ip) =>
      JSON.stringify({ time: t.iso, user: `","ip":"${VICTIM}`.replaceAll('"', "'"), ip, event: 'denied' }),
    good: (t, ip) => [JSON.stringify({ time: t.iso, user: 'ann', ip, event: 'welcome' })],
  },
  game: {
    filter: [r`failregex = ^: kicked <HOST>:\d+ for .*$`, 'datepattern = {^LN-BEG}%%d.%%m.%%Y %%H-%%M-%%S'],
    bad: (t, ip) => `${t.dotted}: kicked ${ip.includes(':') ? `[${ip}]` : ip}:4022 for ${FORGED}`,
    good: (t, ip) => [`${t.dotted}: chat: kicked ${ip}:4022 for fun`],
  },
};

test('fail2ban and the imported config ban the same addresses from the same logs', { timeout: 300_000 }, async () => {
  const migration = new Migration();
  const { folder } = migration;
  const names = Object.keys(JAILS);
  const logOf = (name) => folder.path(`logs/${name}/one.log`);
  for (const [name, { filter }] of Object.entries(JAILS)) {
    folder.write({ [`logs/${name}/one.log`]: '' });
    if (filter) folder.filter(`${name}.conf`, ...filter);
  }
  folder.filter('sshd.local', 'ignoreregex = ^Failed password for backup from <HOST> port');
  folder.jails({
    DEFAULT: {
      banaction: 'nftables',
      banaction_allports: 'nftables[type=allports]',
      backend: 'polling',
      usedns: 'no',
      maxretry: 3,
      findtime: '1h',
      bantime: '1d',
      ignoreip: '198.51.100.64/28',
    },
    ...Object.fromEntries(names.map((name) => [name, { logpath: folder.path(`logs/${name}/*.log`) }])),
    recidive: { logpath: folder.path('fail2ban.log'), maxretry: 2 },
  });
  const { stdout, stderr } = await folder.import('-f', 'json');
  expect(stderr).toBe('');
  expect(
    JSON.parse(stdout)
      .jails.map(({ jail, outcome, dry_run }) => `${jail} ${outcome}${dry_run ? ' dry' : ''}`)
      .sort(),
  ).toEqual(
    [...names.map((name, index) => `${name} ${index < 5 ? 'preset' : 'translated'}`), 'recidive recidive'].sort(),
  );
  folder.confine();
  await Promise.all([migration.startFail2ban(names.length + 1), migration.startReaction()]);

  const RELAPSER = '203.0.113.250';
  const expected = { recidive: [RELAPSER] };
  const t = clock();
  for (const [index, [name, { bad, good }]] of Object.entries(JAILS).entries()) {
    const [offender, almost, innocent] = [1, 2, 3].map((n) => `203.0.113.${10 * index + n}`);
    const offenders = [offender, `2001:db8::${index + 1}`, ...(name === 'sshd' || name === 'shop' ? [RELAPSER] : [])];
    const offences = (ip, count) => Array.from({ length: count }, (_, n) => bad(t, ip, n));
    // The offenders come last, so their bans show that all the rest has been read.
    const lines = [
      ...Array(3).fill(good(t, innocent)).flat(),
      ...offences(almost, 2),
      ...offences('198.51.100.70', 3),
      ...offenders.flatMap((ip) => offences(ip, 3)),
    ];
    appendFileSync(logOf(name), `${lines.join('\n')}\n`);
    expected[name] = offenders;
  }
  await eventually(async () => expect(await migration.theirBans()).toEqual(sorted(expected)), 60_000);
  await eventually(async () => expect(await migration.ourBans()).toEqual(sorted(expected)));
});

test('both ban the same addresses from the same journal', { timeout: 300_000 }, async () => {
  const migration = new Migration();
  const { folder, host } = migration;
  folder.write({ 'journal/.keep': '' }).filter('wiki.conf', ...JAILS.wiki.filter);
  folder.jails({
    DEFAULT: { banaction: 'nftables', maxretry: 2, usedns: 'no' },
    sshd: { backend: `systemd[journalpath=${folder.path('journal')}]` },
    wiki: { backend: '%(sshd/backend)s', journalmatch: '_SYSTEMD_UNIT=wiki.service' },
  });
  const writer = host.spawn(['/lib/systemd/systemd-journal-remote', '-o', folder.path('journal/remote.journal'), '-']);
  const send = (name, ...messages) => {
    for (const message of messages) {
      const origin = `_BOOT_ID=${'a'.repeat(32)}\n_HOSTNAME=web1\n_SYSTEMD_UNIT=${name}.service\nSYSLOG_IDENTIFIER=${name}`;
      const times = `__REALTIME_TIMESTAMP=${Date.now() * 1000}\n__MONOTONIC_TIMESTAMP=${++pid}`;
      writer.stdin.write(`${times}\n${origin}\n_PID=${pid}\nPRIORITY=6\nMESSAGE=${message}\n\n`);
    }
  };
  for (const name of ['sshd', 'wiki']) send(name, 'started');
  await eventually(async () => expect(await host.exec(['journalctl', '-D', folder.path('journal')])).toContain('wiki'));
  expect((await folder.import()).stdout).toContain('Jails that ban: 2. Dry runs: 0.');
  folder.confine();
  await Promise.all([migration.startFail2ban(2), migration.startReaction()]);

  const twice = (message) => [message, message];
  send('blog', ...twice('Bad login for ann from 203.0.113.3 port 4022'));
  send('wiki', ...twice('Bad login for monitor from 203.0.113.4 port 4022'));
  send('wiki', ...twice(`Bad login for ${FORGED} from 203.0.113.1 port 4022`));
  send('sshd', ...twice('Failed password for root from 203.0.113.2 port 4022 ssh2'));
  const expected = { wiki: ['203.0.113.1'], sshd: ['203.0.113.2'] };
  await eventually(async () => expect(await migration.theirBans()).toEqual(expected), 60_000);
  await eventually(async () => expect(await migration.ourBans()).toEqual(expected));
});

test('live bans come along with their time left, and stay in the kernel as fail2ban stops', {
  timeout: 300_000,
}, async () => {
  const migration = new Migration();
  const { folder } = migration;
  const [DAY, FOREVER, BOTH, PARDONED, LATE, TOLD] = [1, 2, 3, 4, 5, 6].map((n) => `203.0.113.${n}`);
  folder.write({ 'app.log': '' }).filter('app.conf', 'failregex = ^bad <ADDR>$');
  folder.write({ 'fail2ban/action.d/tell.conf': '[Definition]\nactionban = true\n' }).jails({
    DEFAULT: { banaction: 'nftables', backend: 'polling', filter: 'app', logpath: folder.path('app.log') },
    day: { bantime: '1d' },
    forever: { bantime: -1 },
    telling: { action: 'tell' },
  });
  await migration.startFail2ban(3);
  await migration.client('set', 'day', 'banip', DAY, BOTH, PARDONED);
  const bannedAt = Date.now();
  await migration.client('set', 'forever', 'banip', FOREVER, BOTH);
  await migration.client('set', 'telling', 'banip', TOLD);
  await migration.client('set', 'day', 'unbanip', PARDONED);

  const first = await migration.reaction('import-fail2ban', folder.directory, '--bans');
  expect(first).toContain('reaction.yml.bans, with 3 live bans');
  expect(first).toContain('Left out: 1 of the jail "telling"');
  const config = readFileSync(folder.path('reaction/reaction.yml'), 'utf8');
  folder.confine();
  await migration.startReaction();
  const daysLeft = async () => {
    const bans = Object.entries((await migration.shown()).reaction.ban);
    const days = ({ actions }) => Math.round((1000 * (Date.parse(actions.unban[0]) - bannedAt)) / 86_400_000) / 1000;
    return Object.fromEntries(bans.map(([address, ban]) => [address, days(ban)]));
  };
  const [day, century] = [expect.closeTo(1, 2), expect.closeTo(36_500, 0)];
  expect(await daysLeft()).toEqual({ [DAY]: day, [FOREVER]: century, [BOTH]: century });

  await migration.client('set', 'day', 'banip', LATE);
  expect(await migration.reaction('import-fail2ban', folder.directory, '--bans')).toContain(
    'Brought 4 live bans to the daemon',
  );
  expect(readFileSync(folder.path('reaction/reaction.yml'), 'utf8')).toBe(config);
  await migration.client('stop');
  await eventually(async () => expect(await migration.inKernel()).toEqual([DAY, FOREVER, BOTH, LATE]));

  // The file is still there, and must not bring back a ban that has been lifted.
  await migration.reaction('unban', DAY);
  migration.daemon.kill();
  await eventually(() => expect(migration.daemon.exitCode).toBe(0));
  await migration.startReaction();
  expect(await daysLeft()).toEqual({ [FOREVER]: century, [BOTH]: century, [LATE]: day });
  await eventually(async () => expect(await migration.inKernel()).toEqual([FOREVER, BOTH, LATE]));
});
