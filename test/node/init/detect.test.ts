import { expect, test } from 'vitest';
import { detect } from '../../../src/node/init/detect.ts';
import { debian, fakeMachine, journald, redHat, smallest } from './fake-machine.ts';

const logsOf = (paths) =>
  Object.fromEntries(detect(fakeMachine(paths)).streams.map(({ name, log }) => [name, log.units ?? log.paths]));

test('Debian: units for what logs to the journal, files for the rest', () => {
  expect(logsOf(debian)).toEqual({
    ssh: ['ssh.service', 'ssh@*.service'],
    nginx: ['/var/log/nginx/*access.log'],
    apache_errors: ['/var/log/apache2/*error.log'],
    apache_access: ['/var/log/apache2/*access.log'],
    caddy: ['caddy.service'],
    caddy_files: ['/var/log/caddy/*.log'],
    postfix: ['postfix.service', 'postfix@*.service'],
    dovecot: ['dovecot.service'],
  });
});

test('Red Hat: files while no journal runs, and units when one does', () => {
  expect(logsOf(redHat)).toEqual({
    ssh: ['/var/log/secure'],
    apache_errors: ['/var/log/httpd/*error_log'],
    apache_access: ['/var/log/httpd/*access_log'],
    postfix: ['/var/log/maillog'],
    dovecot: ['/var/log/maillog'],
  });
  expect(logsOf([...redHat, ...journald]).ssh).toEqual(['sshd.service', 'sshd@*.service']);
});

test('a service without a unit is read from its file, though a journal runs', () => {
  expect(logsOf([...smallest, ...journald])).toEqual({ ssh: ['/var/log/auth.log'] });
});

test("a mail server's own log file comes before the journal", () => {
  const logs = logsOf([
    ...debian,
    ['/etc/postfix/main.cf', 'maillog_file = /var/log/old\nmaillog_file = /var/log/postfix.log\n#maillog_file = /x'],
    ['/etc/dovecot/dovecot.conf', 'log_path = /var/log/dovecot.log'],
    ['/etc/dovecot/conf.d/10-logging.conf', 'info_log_path = /var/log/dovecot-info.log'],
  ]);
  expect([logs.postfix, logs.dovecot]).toEqual([['/var/log/postfix.log'], ['/var/log/dovecot-info.log']]);
});

test.each(['syslog', '/dev/stderr', ''])('log_path = %s names no file', (value) => {
  expect(logsOf([...debian, ['/etc/dovecot/dovecot.conf', `log_path = ${value}\n`]]).dovecot).toEqual([
    'dovecot.service',
  ]);
});

test('logs that a removed service left behind are not watched', () => {
  expect(Object.keys(logsOf([...smallest, '/var/log/nginx/access.log']))).toEqual(['ssh']);
});

test('a service without a log is named', () => {
  expect(detect(fakeMachine([...smallest, '/usr/sbin/postfix'])).unlogged).toEqual(['Postfix']);
});

test('a key-only sshd gets its own preset', () => {
  const config = ['/etc/ssh/sshd_config', 'PasswordAuthentication no\nKbdInteractiveAuthentication no'];
  const presetOf = (paths) => detect(fakeMachine(paths)).streams[0].filters[0].preset;
  expect([presetOf(smallest), presetOf([...smallest, config])]).toEqual(['sshd', 'sshd-key-only']);
});

test('nftables is preferred, and ipset needs iptables', () => {
  expect(detect(fakeMachine(debian)).firewall).toBe('nftables');
  expect(detect(fakeMachine(redHat)).firewall).toBe('ipset');
  expect(() => detect(fakeMachine(redHat.filter((path) => !path.endsWith('iptables'))))).toThrow(/install nftables/);
});

test('nothing to protect is an error that says why', () => {
  expect(() => detect(fakeMachine(['/usr/sbin/nft']))).toThrow(/found none of OpenSSH, nginx/);
  expect(() => detect(fakeMachine(['/usr/sbin/nft', '/usr/sbin/sshd']))).toThrow(/found OpenSSH but no log/);
});
