import { client, namedUser, quoted, time } from './access-log.ts';
import * as formats from './formats.ts';
import type { Preset } from './preset.ts';

// Not the error log: nginx copies decoded URLs and user names into it, line breaks and all, so any client can
// write a whole line there that blames someone else.
export const nginxAuth: Preset = {
  description: 'nginx, access log (not the error log): Basic authentication refused',
  formats: [formats.combined],
  messages: [
    { program: 'nginx', stdoutOnly: true, isRequest: true, regex: [`${client}${namedUser}${time}${quoted}" 401 `] },
  ],
};
