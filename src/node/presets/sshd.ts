import type { Preset } from './preset.ts';

const start = String.raw`^(?:(?:\w{3} [ \d]\d [\d:.]+|\d{4}-\S+) \S+ sshd(?:-session|-auth)?\[\d+\]: )?(?:message repeated (?P<repeated>\d+) times: \[ )?`;

export const sshd: Preset = {
  description: 'Failed OpenSSH logins',
  regex: [String.raw`${start}Failed password for .* from <ip> port \d+ ssh2\]?$`],
};
