import { quote } from '../../log/escape.ts';
import type { ActionConfig, CommandCall } from '../config.ts';
import { nearest } from '../nearest.ts';
import type { Spot } from '../report.ts';
import type { ActionSettings } from '../schema.ts';
import { shellScriptIndex } from './commands.ts';
import type { FilterContext } from './context.ts';
import { resolveCall } from './plugins.ts';

export function resolveAction(
  name: string,
  settings: ActionSettings,
  spot: Spot,
  context: FilterContext,
): ActionConfig {
  const call = resolveCall('action', settings, spot, context);
  const run = call.kind === 'cmd' ? { ...call, env: settings.env, passEnv: settings.pass_env } : call;
  if (run.kind === 'cmd') {
    checkEnvironment(run, spot, context);
    warnOfSubstitutions(run.cmd, spot.at('cmd'), context);
  } else {
    for (const key of ['env', 'pass_env']) {
      if (!spot.at(key).empty) spot.at(key).warn(`"${key}" has no effect on an action that has no "cmd"`);
    }
  }
  if (settings.onexit && !spot.at('after').written) {
    spot.at('onexit').error('"onexit" is for a delayed action: add "after", or use the top-level "stop" commands');
  }
  const family = resolveFamily(settings, spot, context);
  const traits = context.builtIns.get(settings.type)?.action;
  const oneshot = settings.oneshot ?? traits?.notifies ?? false;
  return {
    name,
    after: settings.after ?? 0,
    onexit: settings.onexit,
    oneshot,
    ...(family && { family }),
    scope: settings.scope ?? (oneshot || traits?.writesLine ? 'local' : 'all'),
    run,
    timeout: settings.timeout,
    ...(!settings.retry && { retry: false }),
  };
}

function resolveFamily(settings: ActionSettings, spot: Spot, context: FilterContext): 4 | 6 | undefined {
  const { ipv4only, ipv6only } = settings;
  if (!ipv4only && !ipv6only) return undefined;
  const at = spot.at(ipv6only ? 'ipv6only' : 'ipv4only');
  const { captured, patterns } = context;
  if (ipv4only && ipv6only) at.error('"ipv4only" and "ipv6only" exclude each other: to run for both, remove both');
  else if (captured && !patterns.some(({ name, type }) => type === 'ip' && captured.includes(name))) {
    at.lacks(`${at.label} needs filter ${quote(context.filter)} to capture a pattern with "type: ip"`);
  }
  return ipv6only ? 6 : 4;
}

/** A faulty name may be `NAME=secret`, so it is not quoted. */
function checkEnvironment({ env, passEnv }: CommandCall, spot: Spot, { captured = [] }: FilterContext): void {
  const isFaulty = (name: string) => /^$|[=\0]/.test(name);
  for (const [name, value] of Object.entries(env)) {
    const at = spot.at('env').at(name);
    if (isFaulty(name)) at.error('the name of a variable cannot be empty or hold "=": write NAME: value');
    if (captured.some((pattern) => value.includes(`<${pattern}>`))) {
      at.warn('patterns are not substituted in "env": pass the value as an argument in "cmd"');
    }
  }
  passEnv.forEach((name, index) => {
    if (!isFaulty(name)) return;
    spot.at('pass_env').at(index).error('the name of a variable cannot be empty or hold "=": values go in "env"');
  });
}

function warnOfSubstitutions(argv: readonly string[], spot: Spot, context: FilterContext): void {
  const { captured, patterns, filter } = context;
  if (!captured) return;
  const script = shellScriptIndex(argv);
  argv.forEach((arg, index) => {
    const at = spot.at(index);
    for (const name of new Set(Array.from(arg.matchAll(/<([\p{L}_][\p{L}\p{N}_]*)>/gu), (match) => match[1] ?? ''))) {
      const pattern = patterns.find((candidate) => candidate.name === name);
      if (!pattern) {
        if (isMarkup(name, arg)) continue;
        const meant = nearest(name, captured) ?? (captured.length === 1 ? captured[0] : undefined);
        at.warn(`<${name}> is no pattern, so it is passed as it stands${meant ? `: did you mean <${meant}>?` : ''}`);
      } else if (!captured.includes(name)) {
        at.warn(
          `filter ${quote(filter)} does not capture <${name}>, so it is passed as it stands: add it to the regex`,
        );
      } else if (index === 0) {
        at.warn(`<${name}> lets a log line choose the program that runs: pass it as an argument`);
      } else if (index === script && pattern.type === 'regex') {
        // An address holds nothing that a shell acts on.
        at.warn(
          `<${name}> puts text from a log into a shell script, where it can run commands: ` +
            `pass it apart, as in ['sh', '-c', 'echo "$1"', 'sh', '<${name}>']`,
        );
      }
    }
  });
}

/** Notifications are often written in HTML. */
function isMarkup(name: string, text: string): boolean {
  return /^(br|hr|p|li)$/i.test(name) || text.includes(`</${name}>`);
}
