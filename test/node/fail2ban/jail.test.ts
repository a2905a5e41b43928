import { describe, expect, test } from 'vitest';
import { importJail } from '../../../src/node/fail2ban/jail.ts';
import { PERMANENT_MS } from '../../../src/node/fail2ban/limits.ts';
import { STAND_INS } from '../../../src/node/fail2ban/stock-filters.ts';
import { loadPresets, presets } from '../../../src/node/presets/presets.ts';
import { day, hour, minute } from '../../support/rules.ts';
import { jail, NFT } from './translated.ts';

const STOCK = '^bad login from <HOST>$';
const action = (name, settings) => ({ name, settings: new Map(Object.entries(settings)) });

/** Every filter's stock form is `STOCK` here. */
function imported(settings = {}, { filter = 'app', logpath = '/var/log/app.log', edited = [], host } = {}) {
  const stock = jail({ failregex: STOCK, journalmatch: settings.journalmatch });
  const facts = { filter, logpath, stock, edited: new Set(edited), sample: [], dbpurgeage: '2d' };
  const result = importJail({ jail: jail({ failregex: STOCK, ...settings }), ...facts }, { units() {}, ...host });
  const filters = result.stream?.filters ?? [];
  return {
    ...result,
    ...result.stream,
    kinds: result.notes.map(({ kind }) => kind),
    text: result.notes.map(({ text }) => text).join('\n'),
    summary: filters.map(({ preset, regex, dryRun }) => `${preset ?? 'regex'}+${regex.length}${dryRun ? ' dry' : ''}`),
  };
}

describe('a stock filter', () => {
  test('has a preset that exists', async () => {
    await loadPresets();
    expect(Object.values(STAND_INS).filter(({ preset }) => !presets[preset])).toEqual([]);
  });

  test('becomes its preset, and a wider mode is named', () => {
    expect(imported({}, { filter: 'sshd[mode=normal]' })).toMatchObject({ summary: ['sshd+0'], kinds: ['preset'] });
    expect(imported({}, { filter: 'sshd[mode=aggressive]' })).toMatchObject({
      summary: ['sshd+0'],
      kinds: ['preset', 'mode'],
    });
    expect(imported({}, { filter: 'sshd', host: { sshTakesOnlyKeys: true } }).summary).toEqual(['sshd-key-only+0']);
  });

  test('keeps its preset beside added regexes, of which a doubtful one does not switch it off', () => {
    const added = (regex) => imported({ failregex: [STOCK, regex], ignoreregex: 'backup' }, { filter: 'sshd' });
    expect(added('^probe from <HOST>$').summary).toEqual(['sshd+1']);
    const { summary, filters } = added('probe from <HOST>');
    expect(summary).toEqual(['sshd+0', 'regex+1 dry']);
    expect(filters.map(({ exclude }) => exclude.length)).toEqual([1, 1]);
  });

  test.each([
    ['its regexes are replaced', { failregex: '^other from <HOST>$' }, {}],
    ['its file is edited', {}, { edited: ['postfix.conf'] }],
    ['its mode counts something else', {}, { filter: 'postfix[mode=rbl]' }],
  ])('is translated if %s', (_, settings, facts) => {
    const { summary, kinds } = imported(settings, { filter: 'postfix', ...facts });
    expect([summary, kinds]).toEqual([['regex+1'], ['changed', 'preset-exists']]);
  });

  test.each([
    ['nginx-http-auth', '/var/log/nginx/error.log', 'preset: nginx-auth'],
    ['mine', '/var/log/nginx/*error.log', 'access log'],
    ['mysqld-auth', '/var/log/daemon.log', 'preset: mariadb'],
    ['proftpd', '/var/log/proftpd/proftpd.log', 'SystemLog'],
    ['mine', '/var/log/postgresql/postgresql-15-main.log', 'preset: postgresql'],
    ['roundcube-auth', '/var/log/roundcube/errors.log', 'preset: roundcube'],
    ['mine', '/var/lib/gitea/log/gitea.log', 'preset: gitea'],
    ['grafana', '/var/log/grafana/grafana.log', 'preset: grafana'],
    ['exim', '/var/log/exim4/rejectlog', 'mainlog'],
    ['asterisk', '/var/log/messages', 'forged source'],
  ])('%s on %s is a dry run, with what to use instead', (filter, logpath, advice) => {
    expect(imported({}, { filter, logpath })).toMatchObject({
      summary: ['regex+1 dry'],
      text: expect.stringContaining(advice),
    });
  });

  test('bans from the log of the same server that can be trusted', () => {
    expect(imported({}, { filter: 'proftpd', logpath: '/var/log/syslog' }).summary).toEqual(['proftpd+0']);
    expect(imported({}, { filter: 'gitea', logpath: '/var/log/nginx/gitea.access.log' }).summary).toEqual(['regex+1']);
    expect(imported({}, { filter: 'pure-ftpd' }).summary).toEqual(['pure-ftpd-no-dns+0 dry']);
    const host = { pureFtpdLogsAddresses: true };
    expect(imported({}, { filter: 'pure-ftpd', host }).summary).toEqual(['pure-ftpd-no-dns+0']);
  });
});

describe('the log', () => {
  const journal = (journalmatch, backend = 'systemd', facts = {}) => imported({ backend, journalmatch }, facts);

  test('keeps its globs', () => {
    const { log } = imported({}, { logpath: '/srv/*/a b.log tail\n/srv/**/c.log' });
    expect(log.options.path).toEqual(['/srv/*/a b.log', '/srv/*/c.log']);
  });

  test('is named if no file matches', () => expect(imported({ logpaths: [] }).kinds).toEqual(['no-log']));

  test('is the journal of units, identifiers and containers, and a dropped term is named', () => {
    const terms = [['PRIORITY=4', '_SYSTEMD_UNIT=a.service'], ['CONTAINER_NAME=c'], ['_TRANSPORT=kernel']];
    const { log, text } = journal(terms, 'systemd[journalpath=/j]');
    expect(log.options).toEqual({ units: ['a.service'], identifiers: ['kernel'], containers: ['c'], directory: '/j' });
    expect(text).toContain('"PRIORITY=4" in journalmatch is dropped');
  });

  test("is journalctl's output for other fields", () => {
    expect(journal([['SYSLOG_FACILITY=10'], ['_COMM=a']]).log.cmd.slice(-3)).toEqual([
      'SYSLOG_FACILITY=10',
      '+',
      '_COMM=a',
    ]);
  });

  test("of a preset is this machine's units for that service, which no local user can forge", () => {
    const host = { units: (names) => names.slice(0, 1) };
    const { options } = journal([['_COMM=sshd']], 'systemd', { filter: 'sshd', host }).log;
    expect(options).toMatchObject({ units: ['ssh'], identifiers: [] });
    expect(journal([['_COMM=sshd']], 'systemd', { filter: 'sshd' }).log.options.identifiers).toEqual([
      'sshd',
      'sshd-session',
    ]);
  });
});

describe('the terms', () => {
  const growing = (settings) => imported({ bantime: '1h', 'bantime.increment': 'True', ...settings });

  test('are carried over', () => {
    const { terms } = imported({ maxretry: '4', findtime: '15m', bantime: '1w' });
    expect(terms).toEqual({ retry: 4, retryperiod: 15 * minute, ban: 7 * day });
    expect(growing({ bantime: '-1' }).terms).toMatchObject({ ban: PERMANENT_MS });
    expect(imported({ bantime: '2**8' })).toMatchObject({ summary: ['regex+1 dry'], kinds: ['time'] });
  });

  test.each([
    [{ 'bantime.maxtime': '1w' }, { factor: 2, max: 7 * day }, 0],
    [{}, { factor: 2 }, 1],
    [{ 'bantime.multipliers': '1 3 9' }, { factor: 3, max: 9 * hour }, 0],
    [{ 'bantime.multipliers': '1 5 100' }, { factor: 10, max: 100 * hour }, 1],
    [{ 'bantime.factor': '24', 'bantime.maxtime': '1m', 'bantime.rndtime': '5m' }, { factor: 2, max: hour }, 2],
  ])('grow for %j, and what differs is named', (settings, escalate, differences) => {
    const { terms, kinds } = growing(settings);
    expect(terms.escalate).toEqual({ ...escalate, forget: 2 * day });
    expect(kinds).toEqual(Array(differences).fill('increment'));
  });
});

describe('the actions', () => {
  const iptables = (more) =>
    action('iptables-multiport', { actionban: '<iptables> -I f -s <ip> -j <blocktype>', ...more });
  const mail = action('sendmail', { actionban: 'mail --key SECRET <ip>' });

  test('tell the firewall, and the ports that it was for', () => {
    const { blocker, text } = imported({ actions: [iptables({ port: 'ssh', actionstart: '--dports ssh' })] });
    expect([blocker, text]).toEqual(['iptables', 'Bans now cover all ports, not only "ssh"']);
    expect(imported({ actions: [action('mine', { actionban: '/usr/sbin/ufw deny from <ip>' })] }).blocker).toBe(
      'other',
    );
  });

  test('that block nothing are named, without their commands', () => {
    const { summary, text } = imported({ actions: [NFT, mail] });
    expect(summary).toEqual(['regex+1']);
    expect(text).toContain('"sendmail" is not carried over');
    expect(text).not.toContain('SECRET');
  });

  test('of a jail that only tells do not begin to ban', () => {
    expect(imported({ actions: [mail] })).toMatchObject({ summary: ['regex+1 dry'], blocker: undefined });
  });

  test('of a jail that lets addresses in are not turned into bans', () => {
    const result = imported({ actions: [iptables({ blocktype: 'RETURN' })] });
    expect([result.outcome, result.kinds, result.blocker]).toEqual(['refused', ['lets-in'], undefined]);
  });
});

test('ignoreip is read in all its forms, and a name is reported', () => {
  const { ignores, text } = imported({ ignoreip: ['127.0.0.1/8', '::1', '10.1.0.0/255.255.0.0', 'home.example'] });
  expect(ignores).toEqual(['127.0.0.0/8', '::1', '10.1.0.0/16']);
  expect(text).toContain('"home.example" in ignoreip');
});

test('a jail with an ignorecommand is a dry run', () => {
  expect(imported({ ignorecommand: 'check <ip>' })).toMatchObject({
    summary: ['regex+1 dry'],
    kinds: ['ignorecommand'],
  });
});

test('a setting that is not known is named', () => expect(imported({ novelty: '1' }).text).toContain('"novelty"'));
