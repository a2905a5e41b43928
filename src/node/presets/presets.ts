import type { Preset } from './preset.ts';
import { sshd } from './sshd.ts';

/** The shipped filters, by the name that a filter's `preset` key gives. */
export const presets: Record<string, Preset> = { sshd };
