/** Numbers and times as the page words them. Dates are in the browser's zone. */

const numbers = new Intl.NumberFormat('en');
const clock = { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' } as const;
const formats = {
  minute: new Intl.DateTimeFormat('en-GB', clock),
  second: new Intl.DateTimeFormat('en-GB', { ...clock, second: '2-digit' }),
  day: new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short' }),
  dayAndMinute: new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', ...clock }),
  full: new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'long' }),
};

export function number(value: number): string {
  return numbers.format(value);
}

export function count(value: number, one: string, many = `${one}s`): string {
  return `${number(value)} ${value === 1 ? one : many}`;
}

export function date(time: number | string, format: keyof typeof formats = 'dayAndMinute'): string {
  return formats[format].format(new Date(time));
}

/** In its largest unit, of which there are at least two, so that rounding costs little. */
export function span(milliseconds: number): string {
  const seconds = Math.max(0, milliseconds) / 1000;
  if (seconds < 60) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${number(Math.round(seconds / 86_400))} days`;
}

/** The daemon's messages begin in lower case and have no full stop. */
export function sentence(text: string): string {
  const capitalised = text.trim().replace(/^[a-z]+[ :,]/, (word) => word.charAt(0).toUpperCase() + word.slice(1));
  return /[.!?]$/.test(capitalised) ? capitalised : `${capitalised}.`;
}

/** Only for what to offer. The daemon decides what an address is. */
export function looksLikeAddress(text: string): boolean {
  return /^(\d{1,3}(\.\d{1,3}){3}|[\da-f]*:[\da-f]*:[\da-f:.]*)(\/\d{1,3})?$/i.test(text);
}
