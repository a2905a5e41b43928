import { resolve } from 'node:path';
import { quote } from '../../log/escape.ts';
import { headerFault } from '../../plugin-api/headers.ts';
import type { ListConfig, Selector } from '../config.ts';
import { isSafeUrl } from '../list-urls.ts';
import type { Spot } from '../report.ts';
import type { ListSettings } from '../schema.ts';
import type { Context } from './context.ts';
import { namedEntries } from './names.ts';

/** No message here quotes a URL or a header, since either may hold a secret. */
export function resolveLists(
  lists: Record<string, ListSettings> | undefined,
  parent: Spot,
  context: Pick<Context, 'firewalls' | 'patterns'>,
): ListConfig[] {
  return namedEntries(lists, parent, 'a list').map(([name, settings, spot]) => {
    const each = (key: 'url' | 'file' | 'select'): [string, Spot][] => {
      const written = settings[key];
      if (Array.isArray(written)) return written.map((text, index) => [text.trim(), spot.at(key).at(index)]);
      return written === undefined ? [] : [[written.trim(), spot.at(key)]];
    };
    if (!spot.at('as').written) spot.lacks(`list ${quote(name)} needs "as": block, allow or proxy`);
    if (spot.at('url').empty && spot.at('file').empty) spot.lacks(`list ${quote(name)} needs a "url" or a "file"`);
    if (settings.as === 'block') checkBlocking(spot.at('as'), context);
    checkHeaders(settings.headers, spot.at('headers'));
    return {
      name,
      as: settings.as ?? 'block',
      urls: [...new Set(each('url').map(([text, at]) => resolveUrl(text, at)))],
      files: [...new Set(each('file').map(([text, at]) => resolveFile(text, at)))],
      every: settings.every,
      headers: settings.headers,
      select: each('select').map(([text, at]) => resolveSelector(text, at)),
    };
  });
}

function checkBlocking(spot: Spot, { firewalls, patterns }: Pick<Context, 'firewalls' | 'patterns'>): void {
  if (firewalls?.length === 0) {
    spot.lacks('a block list needs a firewall: add "firewall: nftables", or ipset, at the top level');
  }
  if (patterns.some(({ name, ignoreregex }) => name === 'ip' && ignoreregex.length > 0)) {
    spot.warn('the "ignoreregex" of pattern "ip" lets nothing through a network on this list: use "ignorecidr"');
  }
}

function checkHeaders(headers: Record<string, string>, parent: Spot): void {
  for (const [name, value] of Object.entries(headers)) {
    const fault = headerFault(name, value);
    if (fault) parent.at(name).error(fault);
  }
}

function resolveUrl(text: string, spot: Spot): string {
  if (!/^[a-z]+:\/\/\S+$/i.test(text) || !URL.canParse(text)) {
    spot.error(`${spot.label} is not a URL: it starts with https:// and has no spaces. A path goes under "file"`);
  } else if (!isSafeUrl(new URL(text))) {
    spot.error(`${spot.label} must be HTTPS, or on loopback: whoever can change a list on its way can block anyone`);
  }
  return text;
}

function resolveFile(text: string, spot: Spot): string {
  if (text.includes('://')) spot.error(`${spot.label} is a path: a URL goes under "url"`);
  return resolve(text);
}

/** Reads `prefixes[service=CLOUDFRONT].ip_prefix`. The `$`, `[]` and `[*]` of jq and JSONPath may stand in it. */
function resolveSelector(text: string, spot: Spot): Selector {
  const path = (/^[^[\]]+=/.test(text) ? `[${text}]` : text).replace(/^\$?\.|^\$(?=\[)/, '');
  const steps: Selector['steps'] = [];
  let read = 0;
  for (const [whole, key = '', brackets = ''] of path.matchAll(
    /([^.[\]]*)((?:\[(?:\*?|[\w -]+=[^\]=]+)\])*)(?:\.|$)/gy,
  )) {
    const where = [...brackets.matchAll(/\[([^\]=]+)=([^\]]+)\]/g)].map(
      ([, name = '', value = '']): [string, string] => [name.trim(), value.trim().replace(/^(["'])(.*)\1$/, '$2')],
    );
    if (key !== '' || where.length > 0) steps.push({ key, where });
    read += whole.length;
  }
  if (read < path.length || steps.length === 0) {
    spot.error(
      `${quote(text)} is not a path of fields: write hooks, prefixes.ipv4Prefix or prefixes[service=S3].ip_prefix`,
    );
  }
  return { text, steps };
}
