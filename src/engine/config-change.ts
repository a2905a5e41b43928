import type { Ban } from './ban.ts';
import { BanTable } from './ban-table.ts';
import type { Filter } from './filter.ts';
import type { Holder } from './holders.ts';
import { isLinkLocal } from './match/network.ts';
import { banLength, longestBan } from './plan.ts';
import type { RecordOf, StateRecord } from './records.ts';
import { isKey, judge, keyOf, valuesOf } from './values.ts';

/** Bringing a filter's state in line with its config, after a restart or a reload. */

const CONFIG_CHANGED = 'the config has changed';

export interface ApplyOptions {
  now: number;
  /** Run the actions of the bans that stand again. */
  restoring: boolean;
  accepts(holder: Holder): boolean;
}

/** Puts a stored record back, not yet resumed. False if it does not fit the filter's patterns. */
export function restoreInto(filter: Filter, record: StateRecord, now: number): boolean {
  if ((record.kind === 'ban' || record.kind === 'offence') && record.data.dry !== filter.rule.dryRun) {
    // Nothing crosses a switch of `dry_run`: a trial's bans never become real, and real ones get their unban.
    if (record.kind === 'ban' && !record.data.dry) return undoStored(filter, record, now);
    filter.context.changes.discard(record.serial);
    return true;
  }
  if (record.kind === 'ban') return filter.bans.restore(record);
  if (record.kind !== 'mute' && !isKey(record.key, filter.rule.patterns.length)) return false;
  if (record.kind === 'matches') filter.window.own.restore(record);
  else if (record.kind === 'peer-matches') filter.window.peers.restore(record);
  else if (record.kind === 'flush') filter.window.flushes.restore(record);
  else if (record.kind === 'offence') filter.offences.restore(record);
  else filter.bans.endedHere.restore(record);
  return true;
}

function undoStored(filter: Filter, record: RecordOf<'ban'>, now: number): boolean {
  const real = new BanTable({ ...filter.rule, dryRun: undefined }, filter.bans.plan, filter.context);
  if (!real.restore(record)) return false;
  for (const ban of real.all()) {
    for (const holder of ban.holders) liftIfOwn(ban, holder, now, 'its filter is now a dry run');
    real.release(ban, () => true, now, 'overdue');
  }
  return true;
}

/** Applies the current ignores, masks, delays and `accept` to every ban and match. */
export function applyConfig(filter: Filter, options: ApplyOptions): void {
  const { now, restoring } = options;
  const moved: { holder: Holder; values: readonly string[]; ran: readonly string[] }[] = [];
  for (const ban of filter.bans.all()) {
    let changed = false;
    const staying = ban.holders.filter((holder) => {
      if (holder.end <= now) return true;
      const judged = judge(filter.patterns, valuesOf(holder.exact, filter.patterns.length));
      const foreign = (holder.origin ?? filter.context.self) !== filter.context.self;
      if (judged.kind !== 'accepted' || !options.accepts(holder) || (foreign && judged.exact.some(isLinkLocal))) {
        liftIfOwn(ban, holder, now, judged.kind === 'ignored' ? judged.rule : CONFIG_CHANGED);
        return false;
      }
      changed = retime(filter, holder, judged.values, now) || changed;
      if (keyOf(judged.values) === ban.key) return true;
      moved.push({ holder, values: judged.values, ran: ban.ran });
      return false;
    });
    if (staying.length < ban.holders.length) {
      ban.holders = staying;
      changed = true;
    }
    ban.resume(now, restoring);
    if (changed && ban.holders.length > 0) filter.context.changes.write(ban);
  }
  // A changed mask gives a ban another value. The old one has had its unban above; no mail goes out twice.
  const oneshots = filter.rule.actions.filter((action) => action.oneshot).map((action) => action.name);
  for (const { holder, values, ran } of moved) {
    const ban = filter.bans.attach(holder, values, now);
    ban.ran = ban.ran.concat(ran.filter((name) => oneshots.includes(name) && !ban.ran.includes(name)));
    ban.settle(now, 'due');
  }
  for (const { key, data } of filter.window.own.rows()) {
    const judged = filter.judge(data.values);
    if (judged.kind !== 'accepted' || keyOf(judged.values) !== key) filter.window.own.delete(key);
  }
}

/** Ends everything that a filter holds, because it has left the config, or `dry_run` has been switched. */
export function removeFilter(filter: Filter, now: number): void {
  for (const ban of filter.bans.all()) {
    for (const holder of ban.holders) liftIfOwn(ban, holder, now, CONFIG_CHANGED);
    filter.bans.release(ban, () => true, now, 'lift');
  }
  for (const table of [
    filter.window.own,
    filter.window.peers,
    filter.window.flushes,
    filter.offences,
    filter.bans.endedHere,
  ])
    table.clear();
}

/** Keeps the time left of each ban, match and offence number when the wall clock has been set back. */
export function shiftTimes(filter: Filter, by: number): void {
  filter.window.shift(by);
  for (const { key, until, data } of filter.offences.rows()) filter.offences.set(key, until + by, data);
  for (const ban of filter.bans.all()) {
    for (const holder of ban.holders) {
      holder.time += by;
      holder.end += by;
      if (holder.origin === null) filter.bans.tell('retimed', holder, ban.values);
    }
    filter.context.schedule.set(ban, ban.due + by);
    filter.context.changes.write(ban);
  }
}

function liftIfOwn({ owner, values }: Ban, holder: Holder, now: number, reason: string): void {
  const { self, output } = owner.context;
  if ((holder.origin ?? self) !== self) return;
  if (holder.end > now) owner.tell('lifted', holder, values, reason);
  if (holder.sharedEnd > 0) output.lift(holder.id);
}

/** Gives a holder the end that the current delays make. Returns whether it changed. */
function retime(filter: Filter, holder: Holder, values: readonly string[], now: number): boolean {
  const { rule } = filter;
  const plan = filter.bans.plan(values);
  const { end, sharedEnd } = holder;
  if (holder.origin !== null) {
    holder.end = Math.min(end, holder.time + longestBan(rule, plan));
    return holder.end !== end;
  }
  // The length of a manual ban or of a widened one does not come from the config.
  if (!rule.manual && !rule.widens) holder.end = holder.time + banLength(rule, plan, holder.offence);
  if (holder.end <= now) filter.bans.tell('lifted', holder, values, CONFIG_CHANGED);
  else if (holder.end !== end) filter.bans.tell('retimed', holder, values);
  if (holder.end > end || (rule.cluster.share && sharedEnd === 0)) filter.announce(holder, values);
  return holder.end !== end || holder.sharedEnd !== sharedEnd;
}
