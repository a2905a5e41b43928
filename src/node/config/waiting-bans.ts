/** A file of bans that waits beside a config file until a daemon takes it. `import-fail2ban --bans` writes it. */
import { readTarget } from '../../engine/targets.ts';
import { limits } from '../limits.ts';
import { messageOf, printable } from '../log/escape.ts';

export interface WaitingBan {
  target: string;
  until: number;
  reason: string;
}

interface BanBatch {
  targets: string[];
  /** The shortest of `lengths`. */
  length: number;
  lengths: number[];
  reason: string;
  local: true;
}

const HEADING = `# Bans from fail2ban: an address, the end of its ban, and a reason.
# The daemon takes this file once, when it next starts or reloads. After that you can delete it.
`;

export function waitingBansText(bans: readonly WaitingBan[]): string {
  const lines = bans.map(
    ({ target, until, reason }) => `${target} ${new Date(until).toISOString()} ${printable(reason)}\n`,
  );
  return HEADING + lines.join('');
}

/** Throws with the number of the first line that is no ban. */
export function readWaitingBans(text: string): WaitingBan[] {
  const lines = text.split('\n');
  if (lines.length > 2 * limits.listedTargets) throw new Error(`it has over ${2 * limits.listedTargets} lines`);
  return lines.flatMap((written, index) => {
    const [, target = '', time = '', reason = ''] = /^(\S*)\s*(\S*)\s*(.*)$/s.exec(written.trim()) ?? [];
    if (target === '' || target.startsWith('#')) return [];
    try {
      const until = /^\d{4}-\d\d-\d\dT/.test(time) ? Date.parse(time) : Number.NaN;
      if (Number.isNaN(until)) throw new Error('the address must be followed by a time such as 2030-01-31T12:00:00Z');
      return [{ target: readTarget(target), until, reason }];
    } catch (error) {
      throw new Error(`line ${index + 1}: ${messageOf(error)}`);
    }
  });
}

/** The requests that make these manual bans on one node, each with the time that it has left. */
export function* banRequests(bans: readonly WaitingBan[], now: () => number): Generator<BanBatch> {
  const byReason = new Map<string, WaitingBan[]>();
  for (const ban of bans) {
    const group = byReason.get(ban.reason);
    if (group) group.push(ban);
    else byReason.set(ban.reason, [ban]);
  }
  for (const [reason, group] of byReason) {
    for (let start = 0; start < group.length; start += limits.targetBatch) {
      const time = now();
      const live = group.slice(start, start + limits.targetBatch).filter(({ until }) => until > time);
      const lengths = live.map(({ until }) => until - time);
      const length = lengths.reduce((one, other) => Math.min(one, other), Infinity);
      if (live.length > 0) yield { targets: live.map(({ target }) => target), length, lengths, reason, local: true };
    }
  }
}
