// The user's own log and regexes.
import { appendFileSync, chmodSync, copyFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { sshdRegexes } from '../inputs/sshd-log.mjs';
import { besidePeer, expectSameMatches, ripgrep, sshguard } from '../lib/peers.mjs';
import { count, megabytes } from '../lib/rows.mjs';
import { checkedFail2ban, counting, scan } from '../lib/scan.mjs';

export default async function* ({ workshop, options }) {
  const regex = options.regex ?? sshdRegexes;
  if (!regex.every((each) => each.includes('<ip>'))) throw new Error('each --regex needs <ip>');
  // A copy does not grow between the runs. The daemon would wait for the newline of a last line that has none.
  const log = join(workshop.directory, 'own.log');
  copyFileSync(options.log, log);
  chmodSync(log, 0o600);
  appendFileSync(log, '\n');

  const peer = await ripgrep(log, regex, 3);
  const ours = await scan(workshop, log, { own: counting({ regex }) }, 3);
  yield besidePeer(`Your log, ${megabytes(statSync(log).size)}, ${count(ours.matches)} matches`, ours, peer);
  expectSameMatches(ours, peer);
  yield besidePeer('The same', ours, await checkedFail2ban(workshop, log, regex, { bytes: 10e6 }));
  yield besidePeer('The same', ours, await sshguard(log));
}
