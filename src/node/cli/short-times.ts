/** Times that leave room for the rest of a line. */

const halfAYear = 182 * 86_400_000;

/** `Jan 31 12:00`, in the local zone. A time so far off that its year is in doubt is `Jan 31 2030`. */
export function shortTime(time: number | string, precision: 'minutes' | 'seconds' = 'minutes'): string {
  const date = new Date(time);
  const [, month, day, year, clock = ''] = date.toString().split(' ');
  if (Math.abs(date.getTime() - Date.now()) > halfAYear) return `${month} ${day} ${year}`;
  return `${month} ${day} ${precision === 'seconds' ? clock : clock.slice(0, -':00'.length)}`;
}
