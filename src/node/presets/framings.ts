import type { Framings } from '../../engine/match/framing.ts';
import type { MessageRule } from '../../engine/match/rule.ts';
import { SampledFormatWatch } from '../lines/format-watch.ts';
import { LineFrameReader } from '../lines/frame-reader.ts';
import { plainPieces } from '../lines/wrappers.ts';
import { forgeryIn, signOf } from './format-signs.ts';
import { clientOf } from './forwarded-for.ts';
import { presets } from './presets.ts';

/** What a `Matcher` needs in order to run presets and `unwrap`. */
export const framings: Framings = {
  reader: () => new LineFrameReader(),
  plainPieces,
  clientOf,
  watch: (names) =>
    new SampledFormatWatch((frame) => {
      const forgery = names.map((name) => forgeryIn(name, frame)).find(Boolean);
      if (forgery) return forgery;
      const signs = names.map((name) => signOf(name, frame));
      return signs.includes('readable') ? 'readable' : signs.find(Boolean);
    }),
};

/** A preset's regexes, in the order of those that it offers for pasting. */
export function messagesOf(preset: string): MessageRule[] {
  return (presets[preset]?.messages ?? []).flatMap((group) =>
    group.regex.map((regex) => ({ ...group, preset, regex })),
  );
}
