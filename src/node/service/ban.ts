import type { Engine } from '../../engine/engine.ts';
import type { Filter } from '../../engine/filter.ts';
import { limits as engineLimits } from '../../engine/limits.ts';
import { banManually, type ManualOutcome } from '../../engine/manual-bans.ts';
import type { BanEvent } from '../../engine/ports.ts';
import { checkReason, MANUAL_FILTER, readTarget } from '../../engine/targets.ts';
import type { Trust } from '../../p2p/contract.ts';
import { MANUAL_PREFIX } from '../../p2p/entries.ts';
import type { ActionQueue } from '../actions/queue.ts';
import type { Fleet } from '../cluster/fleet.ts';
import type { Config } from '../config/config.ts';
import { limits } from '../limits.ts';
import { messageOf } from '../log/escape.ts';
import type { Saver } from '../store/saver.ts';
import { inSlices } from './slices.ts';

export interface BanNeeds {
  config: Pick<Config, 'patterns'>;
  engine: Engine;
  queue: Pick<ActionQueue, 'whenLatestEnded' | 'failures'>;
  saver: Pick<Saver, 'saved'>;
  fleet?: Pick<Fleet, 'loaded' | 'self'>;
}

export interface BanRequest {
  targets: readonly string[];
  /** In milliseconds. */
  length: number;
  /** One for each target, in place of `length`. */
  lengths?: readonly number[];
  reason: string;
  /** The account that ran the command. */
  user?: string;
  /** Bans on this node alone. */
  local: boolean;
}

export interface BanAnswer {
  /** How many were banned or extended, and until when. */
  banned: number;
  until: number;
  /** How many this node had already banned for longer. */
  kept: number;
  /** By their index among the targets. */
  refused: { index: number; reason: string }[];
  /** How many are on record and not yet in a firewall, and the first one's error. They are tried again. */
  failed?: { count: number; error: string };
  /** A network was banned while the pattern `ip` has an `ignoreregex`, of which the kernel knows nothing. */
  blindToRegex?: boolean;
  /** Set if some went to the fleet. The `unshared` ones hold on this node alone. `trust` is this node's own. */
  fleet?: { unshared: number; unconfirmed: string[]; trust?: Trust };
}

/** Bans addresses and networks with no filter. Answers once they are on disk and the firewalls have been told. */
export async function ban(needs: BanNeeds, request: BanRequest): Promise<BanAnswer> {
  const { engine, queue, saver } = needs;
  const { length, lengths = [], reason, local } = request;
  manualFilter(engine);
  checkReason(reason);
  const isLength = (each: number): boolean => each >= 1 && each <= limits.longestDuration;
  if (!isLength(length) || !lengths.every(isLength)) throw new Error('--for must be longer than 0');
  const note = { reason, user: request.user?.slice(0, engineLimits.userLength) };
  const terms = { note, local, idPrefix: MANUAL_PREFIX };
  const answer: BanAnswer = { banned: 0, until: 0, kept: 0, refused: [] };
  const banned = new Set<string>();
  const shared: BanEvent[] = [];
  const blocking: Promise<void>[] = [];

  await inSlices(saver, [...request.targets.entries()], (slice) => {
    // A reload between two slices may have replaced the filter.
    const [filter, now] = [manualFilter(engine), engine.now()];
    for (const [index, text] of slice) {
      try {
        const target = readTarget(text);
        if (banned.has(target)) continue;
        const own = { ...terms, length: lengths[index] ?? length };
        const outcome = accepted(target, banManually(filter, target, own, now));
        answer[outcome.kind]++;
        banned.add(target);
        if (outcome.kind === 'banned') answer.until = outcome.until;
        if (outcome.shared) shared.push(outcome.shared);
      } catch (error) {
        answer.refused.push({ index, reason: messageOf(error) });
      }
    }
    blocking.push(queue.whenLatestEnded(({ name }) => name.startsWith(`${MANUAL_FILTER}.`)));
  });
  await saver.saved();
  const [fleet] = await Promise.all([share(needs, shared), Promise.all(blocking)]);
  const failures = queue.failures
    .all()
    .filter(({ step, unban }) => step.filter.manual && !unban && banned.has(step.key));
  const failed = failures[0] && { count: new Set(failures.map(({ step }) => step.key)).size, error: failures[0].error };
  const hasRegex = needs.config.patterns.some(({ name, ignoreregex }) => name === 'ip' && ignoreregex.length > 0);
  return { ...answer, failed, fleet, blindToRegex: hasRegex && [...banned].some((target) => target.includes('/')) };
}

function manualFilter(engine: Engine): Filter {
  const filter = engine.filters.get(MANUAL_FILTER);
  if (filter?.rule.manual) return filter;
  throw new Error('"reaction ban" needs a firewall: add "firewall: nftables", or ipset, at the top level, and reload');
}

/** Throws with the reason if the target was refused. */
function accepted(target: string, outcome: ManualOutcome): Extract<ManualOutcome, { until: number }> {
  if ('until' in outcome) return outcome;
  if (outcome.kind === 'ignored') throw new Error(`${target} must not be banned: ${outcome.rule}`);
  throw new Error(`${target} was not banned: this node holds as many manual bans as it can`);
}

/** The engine has published them already. This writes them at once, to learn which peers have them. */
async function share({ fleet, saver }: BanNeeds, bans: readonly BanEvent[]): Promise<BanAnswer['fleet']> {
  if (!fleet || bans.length === 0) return undefined;
  const cluster = await fleet.loaded().catch((error) => {
    throw new Error(`banned on this node, but the fleet could not be told: ${messageOf(error)}`);
  });
  const results: ReturnType<typeof cluster.publishNow>[] = [];
  await inSlices(saver, bans, (slice) => void results.push(cluster.publishNow(slice)));
  const lacking = await Promise.all(results.map(({ confirm }) => confirm(limits.liftConfirmation)));
  return {
    unshared: results.reduce((sum, { unshared }) => sum + unshared, 0),
    unconfirmed: [...new Set(lacking.flat())],
    trust: cluster.roster().find(({ id }) => id === fleet.self)?.trust,
  };
}
