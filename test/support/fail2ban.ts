import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { reaction } from './reaction.ts';
import { scratchDirectory } from './scratch.ts';

/** The environment of an administrator at the console. */
export const atConsole = { ...process.env, SSH_CONNECTION: '', SSH_CLIENT: '' };

/** A copy of the installed fail2ban's config with no jail enabled, and with a socket, a log and a database of its own. */
export class Fail2banFolder {
  constructor() {
    this.root = scratchDirectory();
    this.directory = this.path('fail2ban');
    try {
      cpSync('/etc/fail2ban', this.directory, {
        recursive: true,
        filter: (path) => !/\.local$|\/(?:jail|fail2ban)\.d$/.test(path),
      });
    } catch (cause) {
      throw new Error('this test needs the Debian package fail2ban', { cause });
    }
    const places = { socket: 'socket', pidfile: 'pid', dbfile: 'bans.sqlite3', logtarget: 'fail2ban.log' };
    const lines = Object.entries(places).map(([key, name]) => `${key} = ${this.path(name)}\n`);
    this.write({ 'fail2ban/fail2ban.local': `[Definition]\n${lines.join('')}` });
  }

  path(name) {
    return join(this.root, name);
  }

  write(files) {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), text);
    }
    return this;
  }

  /** Writes `jail.local` from the settings of each jail, which is enabled. */
  jails(sections) {
    const text = Object.entries(sections).map(([name, settings]) => {
      const all = name === 'DEFAULT' ? settings : { enabled: true, ...settings };
      const lines = Object.entries(all).map(([key, value]) => `${key} = ${[value].flat().join('\n    ')}\n`);
      return `[${name}]\n${lines.join('')}`;
    });
    return this.write({ 'fail2ban/jail.local': text.join('\n') });
  }

  filter(name, ...lines) {
    return this.write({ [`fail2ban/filter.d/${name}`]: `[Definition]\n${lines.join('\n')}\n` });
  }

  /** Imports into the directory `reaction`. */
  import(...args) {
    return reaction(['import-fail2ban', this.directory, '-c', this.path('reaction'), ...args], { env: atConsole });
  }

  /** Keeps a daemon on the imported config inside this folder. */
  confine() {
    return this.write({
      'reaction/places.yml': `state_directory: ${this.path('state')}\nruntime_directory: ${this.path('run')}\n`,
    });
  }
}
