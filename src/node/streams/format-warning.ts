import type { FormatWarning } from '../../engine/match/framing.ts';
import { printable } from '../log/escape.ts';

/** Says that a filter's preset cannot read its log, or should not, for `status`, the log and `replay`. */
export function describeFormatWarning(filter: string, { preset, sample, advice, forgeable }: FormatWarning): string {
  const fault = forgeable
    ? `a client can have any address banned through the log that the preset ${preset} reads: ${advice}. Then reload`
    : `the preset ${preset} does not know the format of this log: ${advice}`;
  return `${filter}: ${fault}. One of its lines: ${printable(sample)}`;
}
