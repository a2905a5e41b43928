/** When a jail bans, and for how long. */
import type { EscalateRule } from '../../engine/rules.ts';
import { MAX_ESCALATE_FACTOR } from '../config/limits.ts';
import { formatDuration } from '../duration.ts';
import { quote } from '../log/escape.ts';
import type { Jail } from './dump.ts';
import { PERMANENT_MS } from './limits.ts';
import { doubt, type Note, note } from './notes.ts';
import { DEFAULT_TIME, readTime } from './times.ts';

export interface Terms {
  /** 1 bans at the first match. */
  retry: number;
  retryperiod: number;
  ban: number;
  escalate?: Partial<EscalateRule>;
}

/** What fail2ban takes if a jail sets nothing. */
const DEFAULT_RETRY = 3;

export const isTrue = (text: string | undefined): boolean => /^(?:true|yes|on|1)$/i.test(text ?? '');

/** `dbpurgeage` is how long fail2ban remembers an offender. */
export function termsOf({ settings }: Jail, dbpurgeage: string | undefined, notes: Note[]): Terms {
  const time = (key: string, ours: string): number => {
    const written = settings.get(key);
    const length = written === undefined ? DEFAULT_TIME : readTime(written);
    if (!length) notes.push(doubt('time', `${key} = ${quote(written ?? '')} cannot be carried over. Set \`${ours}\``));
    return length || DEFAULT_TIME;
  };
  const retry = Math.max(1, Math.floor(Number(settings.get('maxretry') ?? DEFAULT_RETRY)) || 1);
  const terms = { retry, retryperiod: retry > 1 ? time('findtime', 'retryperiod') : 0, ban: time('bantime', 'ban') };
  if (terms.ban === PERMANENT_MS) {
    notes.push(note('permanent', `Its permanent bans last ${formatDuration(PERMANENT_MS)}, a hundred years`));
    return terms;
  }
  if (!isTrue(settings.get('bantime.increment'))) return terms;
  const forget = readTime(dbpurgeage ?? '') || undefined;
  return { ...terms, escalate: { ...growthOf(settings, terms.ban, notes), forget } };
}

function growthOf(settings: Jail['settings'], ban: number, notes: Note[]): Partial<EscalateRule> {
  const setting = (key: string): string | undefined => settings.get(`bantime.${key}`) || undefined;
  const differs = (text: string): number => notes.push(note('increment', text));
  const scale = Number(setting('factor') ?? 1);
  const multipliers = (setting('multipliers')?.split(/\s+/) ?? []).map(Number).filter((number) => number > 0);
  const last = multipliers.at(-1);
  let max = readTime(setting('maxtime') ?? '');
  let factor = 2;
  if (last !== undefined) {
    const even = last ** (1 / Math.max(1, multipliers.length - 1));
    factor = Math.min(MAX_ESCALATE_FACTOR, Math.max(1, Math.round(100 * even) / 100));
    max = Math.min(max ?? PERMANENT_MS, Math.round((ban * last * (scale || 1)) / 1000) * 1000);
  }
  const isSame =
    scale === 1 && (last === undefined ? !setting('formula') : multipliers.every((it, at) => it === factor ** at));
  if (!isSame) {
    const key = last !== undefined ? 'multipliers' : setting('formula') ? 'formula' : 'factor';
    differs(`bantime.${key} is not followed exactly: each repeat ban is ${factor} times longer. Adjust \`escalate\``);
  }
  if (max === undefined)
    differs('Repeat bans stop growing at 30 days, or at ten times the first. Set `escalate.max` for more');
  if (readTime(setting('rndtime') ?? '')) differs('bantime.rndtime is dropped: bans have no random part');
  if (isTrue(setting('overalljails')))
    differs('bantime.overalljails is dropped: each filter counts its own repeat bans');
  return { factor, max: max === undefined ? undefined : Math.max(max, ban) };
}
