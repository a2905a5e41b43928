import { syslogFormat } from './formats.ts';
import type { Preset } from './preset.ts';

const failure = 'authentication failure; rhost=';

// A user name may hold a line break, which only syslog and the journal keep inside its entry. Both add the tag.
export const proxmox: Preset = {
  description: 'Proxmox VE: failed logins to the web interface and the API',
  formats: [syslogFormat(failure)],
  isWeb: true,
  messages: [{ program: 'pvedaemon', needsTag: true, regex: [`${failure}<ip> user=`] }],
};
