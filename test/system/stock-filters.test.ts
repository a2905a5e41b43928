import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Fail2banFolder } from '../support/fail2ban.ts';
import { reaction } from '../support/reaction.ts';

// fail2ban's filters are under another licence. They are only given to the importer: no assertion here shows their text.

test('every stock filter is imported and passes test-config, or is named with its reason', async () => {
  const folder = new Fail2banFolder();
  const names = readdirSync(folder.path('fail2ban/filter.d'))
    .filter((name) => name.endsWith('.conf') && !/(?:^|-)common\.conf$/.test(name))
    .map((name) => name.slice(0, -'.conf'.length));
  // Most have a stock jail of their name, with the log and the action that they are meant for.
  const stockJails = readFileSync(folder.path('fail2ban/jail.conf'), 'utf8');
  const jailOf = (name) => ({ 'apache-pass': 'pass2allow-ftp' })[name] ?? name;
  const settingsOf = (name) => (stockJails.includes(`\n[${jailOf(name)}]`) ? {} : { logpath: '/var/log/messages' });
  folder.jails(Object.fromEntries(names.map((name) => [jailOf(name), settingsOf(name)])));

  const { code, stdout } = await folder.import('-f', 'json');
  expect(code).toBe(0);
  const { jails } = JSON.parse(stdout);
  expect(jails.map(({ jail }) => jail).sort()).toEqual(names.map(jailOf).sort());
  const checked = await reaction(['test-config', '-c', folder.path('reaction'), '-f', 'json']);
  expect({ code: checked.code, remarks: checked.stderr.match(/^\S+ \S+/gm) }).toEqual({ code: 0, remarks: null });
  const { streams } = JSON.parse(checked.stdout);

  const counts = {};
  for (const { jail, outcome, dry_run, notes } of jails) {
    const reason = notes.find(({ doubt }) => doubt)?.kind;
    const isHeldBack = outcome === 'refused' || dry_run;
    expect([jail, reason !== undefined, jail in streams]).toEqual([jail, isHeldBack, outcome !== 'refused']);
    expect([jail, streams[jail]?.filters.fail.dry_run === true]).toEqual([jail, dry_run]);
    const group = `${outcome}${dry_run ? ' with dry_run' : ''}${reason ? `: ${reason}` : ''}`;
    counts[group] = [...(counts[group] ?? []), jail];
  }
  console.log(
    Object.entries(counts)
      .sort()
      .map(([group, members]) => `${members.length} ${group} (${members.join(' ')})`)
      .join('\n'),
  );
  expect(counts.preset).toEqual(
    expect.arrayContaining(['sshd', 'apache-auth', 'postfix', 'dovecot', 'exim', 'vsftpd']),
  );
  expect(counts['refused: lets-in']).toEqual(['pass2allow-ftp']);
  expect(Object.keys(counts).filter((group) => /invalid|broken/.test(group))).toEqual([]);
});
