import { wholeLineRegex } from '../lines/whole-line-regex.ts';
import { apacheAuth } from './apache-auth.ts';
import { caddyAuth } from './caddy-auth.ts';
import { dovecot } from './dovecot.ts';
import { httpProbes } from './http-probes.ts';
import { nginxAuth } from './nginx-auth.ts';
import { postfix } from './postfix.ts';
import type { Preset } from './preset.ts';
import { sshd, sshdKeyOnly } from './sshd.ts';

const common: Record<string, Preset> = {
  sshd,
  'sshd-key-only': sshdKeyOnly,
  'nginx-auth': nginxAuth,
  'apache-auth': apacheAuth,
  'caddy-auth': caddyAuth,
  'http-probes': httpProbes,
  postfix,
  dovecot,
};

type Registry = Record<string, Preset & { regex: string[] }>;

/**
 * The shipped filters, by the name that a filter's `preset` key gives. `regex` is what a user can paste in its place.
 * It holds only the commonest until `loadPresets` has been asked for another.
 */
export const presets: Registry = withRegexes(common);

/** Makes sure that `presets` holds these, or else all that there are. Without names, it loads all. */
export async function loadPresets(names?: readonly string[]): Promise<void> {
  if (names?.every((name) => Object.hasOwn(presets, name))) return;
  const { morePresets } = await import('./more-presets.ts');
  Object.assign(presets, withRegexes(morePresets));
}

function withRegexes(byName: Record<string, Preset>): Registry {
  return Object.fromEntries(
    Object.entries(byName).map(([name, preset]) => {
      const regex = preset.messages.flatMap((group) => group.regex.map((message) => wholeLineRegex(message, group)));
      return [name, { ...preset, regex }];
    }),
  );
}
