// A log in which most lines match, and are counted and stored.
import { sshdLog, sshdRegexes } from '../inputs/sshd-log.mjs';
import { besidePeer, expectSameMatches, ripgrep, sshguard } from '../lib/peers.mjs';
import { count } from '../lib/rows.mjs';
import { checkedFail2ban, counting, scan } from '../lib/scan.mjs';

export default async function* ({ workshop, size }) {
  const lines = size(2_000_000, 100_000);
  const log = await sshdLog(lines);
  const peer = await ripgrep(log, sshdRegexes, size(5, 1));
  const ours = await scan(workshop, log, { ssh: counting({ regex: sshdRegexes }) }, size(3, 1));
  expectSameMatches(ours, peer);
  const work = `sshd log, ${count(lines)} lines, ${count(ours.matches)} matches, ${count(ours.bans)} bans`;
  yield besidePeer(work, ours, peer, 12);
  const slowPeer = { bytes: size(22e6, 1e6), datePattern: '^%b %d %H:%M:%S' };
  yield besidePeer('The same', ours, await checkedFail2ban(workshop, log, sshdRegexes, slowPeer), 0.1);
  yield besidePeer('The same', ours, await sshguard(log));
}
