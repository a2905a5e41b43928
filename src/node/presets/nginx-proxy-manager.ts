import { nginxErrorLog } from './formats.ts';
import type { Format, Messages, Preset } from './preset.ts';
import { type Probe, pathEnd, probes } from './probe-paths.ts';

// A proxy host's line has the cache's status and each backend's before its own. Other hosts' lines have neither.
const start = String.raw`\[[^"\[\]]+\] (?:\S+ [\d ,:-]+ )?`;

export const proxyManagerFormat: Format = {
  readable: new RegExp(String.raw`^${start}\d{3} - \S+ https? [^"]*"`),
  anyForm: /" \[Client [\da-f.:]+\] \[Length /,
  configurable: true,
  advice: 'give it the access logs of Nginx Proxy Manager in their default format, or write a "regex" for this one',
  forgeries: [nginxErrorLog],
};

// nginx escapes a client's quotes, so the address follows the first text in quotes. That text holds no protocol.
function inItsFormat({ method, folders, targets }: Probe): string[] {
  return targets.map(({ name, status }) => {
    const path = `(?:${name.replaceAll(pathEnd, String.raw`\?`)}[^"]*|${name.replaceAll(pathEnd, '')})`;
    return String.raw`${start}${status} - ${method} https? [^"]*"${folders}${path}" \[Client <ip>\]`;
  });
}

/** These requests, in its access logs. They name no user, so a request that counts only without one is left out. */
export function inProxyManagersLogs(requests: Probe[]): Messages {
  const regex = requests.filter(({ anonymous }) => !anonymous).flatMap(inItsFormat);
  return { program: 'nginx', stdoutOnly: true, regex };
}

export const nginxProxyManager: Preset = {
  description: 'Nginx Proxy Manager, only with its own set_real_ip_from: requests for /.env, /.git/ and the like',
  formats: [proxyManagerFormat],
  isWeb: true,
  messages: [inProxyManagersLogs(probes)],
};
