import type { JSX } from 'preact';

const ring = 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2';
const paths = {
  ban: `${ring}M3.8 3.8l8.4 8.4`,
  allow: 'M8 1.8l5 1.9v4c0 3-2 5.3-5 6.5-3-1.2-5-3.5-5-6.5v-4zM5.8 8l1.6 1.6 2.9-3.1',
  unban: 'M3.5 7.5h9v6h-9zM5.5 7.5V4.8a2.5 2.5 0 0 1 4.9-.7',
  clock: `${ring}M8 4.8V8l2.2 1.4`,
  done: `${ring}M5.5 8.2l1.7 1.7 3.3-3.6`,
  info: `${ring}M8 7.5v3.3M8 5.2v.1`,
  problem: `${ring}M8 5v3.4M8 10.9v.1`,
  warning: 'M8 2.2l6.3 11H1.7zM8 6.5v3M8 11.4v.1',
  search: 'M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9M10.4 10.4L14 14',
  close: 'M4 4l8 8M12 4l-8 8',
  previous: 'M10 3.5L5.5 8l4.5 4.5',
  next: 'M6 3.5L10.5 8 6 12.5',
  theme: 'M13.5 9.6A5.8 5.8 0 0 1 6.4 2.5a5.8 5.8 0 1 0 7.1 7.1z',
  chart: 'M3 13V9M6.3 13V4M9.7 13V7M13 13v-2.5',
};

export type IconName = keyof typeof paths;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={paths[name]} />
    </svg>
  );
}
