import { PERMANENT_MS } from './limits.ts';

/** What fail2ban takes if a jail sets no `findtime` or `bantime`. */
export const DEFAULT_TIME = 600_000;

const DAY = 86_400;

/** fail2ban's units, in seconds. Its year and month are averages. */
const UNITS: [RegExp, number][] = [
  [/^(?:ss?|sec?|seconds?)?$/, 1],
  [/^(?:mm?|min?|minutes?)$/, 60],
  [/^(?:hh?|hou?|hours?)$/, 3600],
  [/^(?:dd?|da|days?)$/, DAY],
  [/^(?:ww?|wee?|weeks?)$/, 7 * DAY],
  [/^(?:mon?|months?)$/, 30.4375 * DAY],
  [/^(?:yy?|yea?|years?)$/, 365.25 * DAY],
];

/**
 * Reads `600`, `1d 12h` or `24*60*60` as milliseconds, in whole seconds. A negative time is for good. Undefined for any
 * other of the Python expressions that fail2ban takes here.
 */
export function readTime(text: string): number | undefined {
  const written = text.trim().toLowerCase();
  if (/^-\d+ ?[a-z]*$/.test(written)) return PERMANENT_MS;
  let seconds = 0;
  let read = 0;
  for (const [term, product = '', unit = ''] of written.matchAll(/([\d.]+(?: *\* *[\d.]+)*) *([a-z]*)[ +]*/gy)) {
    const size = UNITS.find(([names]) => names.test(unit))?.[1] ?? Number.NaN;
    seconds += product.split('*').reduce((result, factor) => result * Number(factor), size);
    read += term.length;
  }
  if (read === 0 || read < written.length || Number.isNaN(seconds)) return undefined;
  return Math.min(Math.round(seconds) * 1000, PERMANENT_MS);
}
