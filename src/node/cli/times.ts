/** Times as people read them. */

/** `2030-01-31T12:00:00`, in the local zone. */
export function localTime(time: number | string): string {
  const date = new Date(time);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, -'.000Z'.length);
}

/** The two largest units: `3h 20m`. */
export function roughly(milliseconds: number): string {
  let left = Math.max(0, Math.round(milliseconds / 1000));
  const parts = Object.entries({ d: 86_400, h: 3600, m: 60, s: 1 }).map(([unit, size]) => {
    const count = Math.floor(left / size);
    left -= count * size;
    return count > 0 ? `${count}${unit}` : '';
  });
  const first = parts.findIndex((part) => part !== '');
  return first < 0
    ? '0s'
    : parts
        .slice(first, first + 2)
        .join(' ')
        .trim();
}

export function ago(time: string | null): string {
  return time === null ? 'never' : `${roughly(Date.now() - Date.parse(time))} ago`;
}

const halfAYear = 182 * 86_400_000;

/** `Jan 31 12:00`, in the local zone. A time so far off that its year is in doubt is `Jan 31 2030`. */
export function shortTime(time: number | string, precision: 'minutes' | 'seconds' = 'minutes'): string {
  const date = new Date(time);
  const [, month, day, year, clock = ''] = date.toString().split(' ');
  if (Math.abs(date.getTime() - Date.now()) > halfAYear) return `${month} ${day} ${year}`;
  return `${month} ${day} ${precision === 'seconds' ? clock : clock.slice(0, -':00'.length)}`;
}
