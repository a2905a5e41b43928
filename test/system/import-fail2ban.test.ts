import { appendFileSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { atConsole, Fail2banFolder } from '../support/fail2ban.ts';
import { reaction } from '../support/reaction.ts';

const APP = { filter: '', failregex: '^bad <ADDR>$', logpath: '/var/log/app/*.log' };

const written = (folder) => readFileSync(folder.path('reaction/reaction.yml'), 'utf8');

/** Imports, and checks the result. `jails` has the outcome and the kinds of note for each. */
async function imported(folder) {
  const { stdout, stderr } = await folder.import('-f', 'json');
  expect(stderr).toBe('');
  expect(await reaction(['test-config', '-c', folder.path('reaction')])).toMatchObject({ code: 0, stderr: '' });
  const entries = JSON.parse(stdout).jails.map(({ jail, outcome, dry_run, notes }) => [
    jail,
    [outcome, ...(dry_run ? ['dry'] : []), ...notes.map(({ kind }) => kind)],
  ]);
  return { jails: Object.fromEntries(entries), ...parse(written(folder)) };
}

test('each jail becomes a stream with its globs and terms, or is named with its reason', async () => {
  const folder = new Fail2banFolder().write({ 'logs/a.log': '' });
  const logpath = [`${folder.path('logs/*.log')} tail`, "/var/log/it's#here.log"];
  folder.jails({
    DEFAULT: { banaction: 'nftables', ignoreip: '198.51.100.0/24' },
    'my.app': { ...APP, logpath, maxretry: 1, bantime: '1w', ignoreip: '203.0.113.9' },
    no: { ...APP, backend: 'systemd', journalmatch: '_SYSTEMD_UNIT=app.service', 'bantime.increment': true },
    reaction: APP,
    broken: { filter: 'absent', logpath: '/var/log/app.log' },
  });
  const { jails, streams, patterns } = await imported(folder);
  expect(Object.keys(streams)).toEqual(['my_app', 'no', 'reaction_']);
  expect(streams.my_app.options.path).toEqual([folder.path('logs/*.log'), "/var/log/it's#here.log"]);
  expect(streams.my_app.filters.fail).toEqual({ regex: [expect.stringContaining('<ip>')], ban: '7d' });
  expect(streams.no).toMatchObject({ type: 'journald', options: { units: ['app.service'] } });
  expect(streams.no.filters.fail).toMatchObject({ retry: 5, retryperiod: '10m', ban: '10m', escalate: { factor: 2 } });
  expect(patterns.ip).toEqual({ type: 'ip', ignore: ['203.0.113.9'], ignorecidr: ['198.51.100.0/24'] });
  expect(jails.broken).toEqual(['refused', 'broken']);
  expect(written(folder)).toContain('# The jail broken is NOT imported');
});

test('a stock filter that has been changed is noticed, however that was done', async () => {
  const folder = new Fail2banFolder().filter('dovecot.local', 'failregex = ^mine <ADDR>$');
  folder.filter('dropbear.local', 'failregex = %(known/failregex)s', '    ^mine <ADDR>$');
  appendFileSync(folder.path('fail2ban/filter.d/vsftpd.conf'), '\n# edited\n');
  folder.jails({
    sshd: { mode: 'aggressive' },
    renamed: { filter: 'sshd[_daemon=other]', logpath: '/var/log/other.log' },
    ...Object.fromEntries(
      ['dovecot', 'dropbear', 'vsftpd', 'postfix', 'postfix-sasl', 'postfix-rbl'].map((name) => [name, {}]),
    ),
    recidive: {},
  });
  const { jails, streams } = await imported(folder);
  const changed = Object.entries(jails).filter(([, kinds]) => kinds.includes('changed') || kinds.includes('mode'));
  const withPreset = ([name, [outcome]]) => [name, outcome === 'preset'];
  expect(Object.fromEntries(changed.map(withPreset))).toEqual({
    sshd: true,
    dropbear: true,
    renamed: false,
    dovecot: false,
    vsftpd: false,
    'postfix-rbl': false,
  });
  // Both have the same preset, and one offence must not count twice towards the longer ban.
  expect(['postfix', 'postfix-sasl'].map((name) => 'actions' in streams[name].filters.fail)).toEqual([true, false]);
});

test('a jail that ignores everybody does not switch the others off, and recidive alone bans nobody', async () => {
  const folder = new Fail2banFolder().jails({ off: { ...APP, ignoreip: '0.0.0.0/0' }, recidive: {} });
  const { jails, patterns } = await imported(folder);
  expect([jails.off.slice(0, 3), jails.recidive.slice(0, 3)]).toEqual([
    ['translated', 'dry', 'ignoreip'],
    ['recidive', 'dry', 'recidive'],
  ]);
  expect(patterns.ip.ignorecidr).toBeUndefined();
});

test('it writes one file, and never over another', async () => {
  const folder = new Fail2banFolder().jails({ app: APP });
  const listing = () => readdirSync(folder.root, { recursive: true }).sort();
  const before = listing();
  const { stdout } = await folder.import();
  expect(stdout).toMatch(
    /^app: translated\n {2}- No file matches.*Jails that ban: 1\. Dry runs: 0\. Not imported: 0\./s,
  );
  expect(listing()).toEqual([...before, 'reaction', 'reaction/reaction.yml'].sort());
  folder.write({ 'reaction/reaction.yml': 'mine' });
  for (const place of ['reaction', 'reaction/reaction.yml']) {
    const again = await reaction(['import-fail2ban', folder.directory, '-c', folder.path(place)]);
    expect(again).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('already') });
  }
  expect(written(folder)).toBe('mine');
});

test.each([
  ['no jail is enabled', (folder) => folder],
  ['no jail could be imported', (folder) => folder.jails({ app: { ...APP, failregex: '^nobody$' } })],
  ['fail2ban-client cannot read', (folder) => folder.write({ 'fail2ban/jail.local': 'enabled = true\n' })],
  ['UTF-8', (folder) => folder.write({ 'fail2ban/jail.local': Buffer.from('# café\n', 'latin1') })],
  ["cannot read fail2ban's database", (folder) => folder.jails({ app: APP }), '--bans'],
])('it writes nothing if %s', async (message, prepare, ...args) => {
  const folder = prepare(new Fail2banFolder());
  expect(await folder.import(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  expect(existsSync(folder.path('reaction'))).toBe(false);
});

test('a letter outside ASCII comes through in any locale', async () => {
  const folder = new Fail2banFolder().jails({ app: { ...APP, failregex: '^refusé <ADDR>$' } });
  const env = { ...atConsole, LC_ALL: 'C', PYTHONCOERCECLOCALE: '0', PYTHONUTF8: '0' };
  await reaction(['import-fail2ban', folder.directory, '-c', folder.path('reaction')], { env });
  expect(written(folder)).toContain('^refusé ');
});

test('it says so if fail2ban has been removed', async () => {
  const folder = new Fail2banFolder().write({ 'bin/.keep': '' });
  symlinkSync(process.execPath, folder.path('bin/node'));
  const args = ['import-fail2ban', folder.directory, '-c', folder.path('reaction')];
  const { stderr } = await reaction(args, { env: { PATH: folder.path('bin') } });
  expect(stderr).toContain('fail2ban-client is not in PATH');
});

test("--bans reads an old database by the jail's bantime, and spares the administrator", async () => {
  const folder = new Fail2banFolder().jails({ app: { ...APP, bantime: '1h' } });
  const now = Math.floor(Date.now() / 1000);
  const database = new Sqlite(folder.path('bans.sqlite3')).exec('CREATE TABLE bans (jail, ip, timeofban, data)');
  const rows = [
    ['app', '203.0.113.1', now - 600],
    ['app', '203.0.113.1', now - 900],
    ['app', '203.0.113.2', now - 3700],
    ['app', '203.0.113.3', now],
    ['app', 'ann', now],
    ['gone', '203.0.113.4', now],
  ];
  for (const row of rows) database.prepare('INSERT INTO bans VALUES (?, ?, ?, NULL)').run(row);
  database.close();
  const env = { ...atConsole, SSH_CONNECTION: '203.0.113.3 4022 198.51.100.1 22' };
  const args = ['import-fail2ban', folder.directory, '-c', folder.path('new.yml'), '--bans', '-f', 'json'];
  const { bans } = JSON.parse((await reaction(args, { env })).stdout);
  const reasons = ['no address', 'not enabled', 'you are connected'].map((text) => expect.stringContaining(text));
  expect(bans).toEqual({ count: 1, file: folder.path('new.yml.bans'), left_out: reasons });
  const lines = readFileSync(bans.file, 'utf8').match(/^[^#\n].*/gm);
  expect(lines).toEqual([`203.0.113.1 ${new Date((now + 3000) * 1000).toISOString()} fail2ban app`]);
  expect(parse(readFileSync(folder.path('new.yml'), 'utf8')).patterns.ip.ignore).toEqual(['203.0.113.3']);

  // Beside a config that was there already, the bans are all that is written, and only once.
  folder.write({ 'reaction/mine.json': '{}' });
  folder.confine();
  expect((await folder.import('--bans')).stdout).toContain('mine.json.bans, with 2 live bans');
  expect(await folder.import('--bans')).toMatchObject({ code: 1, stderr: expect.stringContaining('already exists') });
  expect(readdirSync(folder.path('reaction')).sort()).toEqual(['mine.json', 'mine.json.bans', 'places.yml']);
});
