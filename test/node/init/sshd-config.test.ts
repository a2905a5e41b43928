import { expect, test } from 'vitest';
import { takesOnlyKeys } from '../../../src/node/init/sshd-config.ts';
import { fakeMachine } from './fake-machine.ts';

const off = 'PasswordAuthentication no\nKbdInteractiveAuthentication no\n';
const include = 'Include /etc/ssh/sshd_config.d/*.conf\n';
const part = (name, text) => [`/etc/ssh/sshd_config.d/${name}`, text];

test.each([
  ['both methods off', true, off],
  ['other spellings', true, ' passwordauthentication=No # why\r\nChallengeResponseAuthentication\t"no"'],
  ['the defaults', false, '#PasswordAuthentication no'],
  ['keyboard-interactive left on', false, 'PasswordAuthentication no'],
  ['the first value wins', false, include + off, part('50-cloud.conf', 'PasswordAuthentication yes')],
  ['off in a relative include', true, 'Include sshd_config.d/a.conf\nPasswordAuthentication yes', part('a.conf', off)],
  ['a file that the glob misses', true, include + off, part('a.conf.old', 'PasswordAuthentication yes')],
  ['an include of nothing', true, include + off],
  ['passwords for some', false, `${off}Match User alice\n  PasswordAuthentication yes`],
  ['keys only for some', false, `Match User alice\n${off}`],
  ['a Match that ends with its file', true, include + off, part('a.conf', 'Match User alice\nX11Forwarding no')],
  ['an include that cannot be read', false, include + off, part('a.conf', undefined)],
  ['a glob that is not understood', false, `Include sshd_config.d/[0-9]*\n${off}`],
  ['an include of itself', false, `Include sshd_config\n${off}`],
])('%s: %s', (_, expected, config, ...parts) => {
  expect(takesOnlyKeys(fakeMachine([['/etc/ssh/sshd_config', config], ...parts]).files)).toBe(expected);
});
