import { iso } from '../../clock.ts';
import { version } from '../../version.ts';
import { type Batch, sizeOf } from './backlog.ts';
import { textOf } from './message.ts';
import type { Destination, Format } from './options.ts';

/** One HTTP request. */
export interface Post {
  url: URL;
  headers: Record<string, string>;
  body: string;
}

type Formatter = (batch: Batch, destination: Destination, now: number) => Partial<Post> & Pick<Post, 'body'>;

const DISCORD_SUPPRESS_EMBEDS = 4;

const FORMATTERS: Record<Format, Formatter> = {
  json(batch, _, now) {
    const { notices } = batch;
    const events = notices.map(({ time, event, values, filter, origin, until }) => {
      return { time: iso(time), event, values, filter, origin, until: until === undefined ? null : iso(until) };
    });
    const text = textOf(batch, { markup: 'plain', bytes: 4000 }, now);
    const count = sizeOf(batch);
    return { body: JSON.stringify({ text, node: nodeOf(batch), count, dropped: count - notices.length, events }) };
  },

  slack(batch, _, now) {
    const text = textOf(batch, { markup: 'slack', bytes: 4000 }, now);
    // Slack would otherwise make links of a stranger's text, and fetch them for a preview.
    return { body: JSON.stringify({ text, parse: 'none', unfurl_links: false, unfurl_media: false }) };
  },

  discord(batch, destination, now) {
    const url = new URL(destination.url);
    // Without this, Discord reports no error for a message that it has not saved.
    url.searchParams.set('wait', 'true');
    const content = textOf(batch, { markup: 'markdown', bytes: 2000 }, now);
    const body = JSON.stringify({ content, allowed_mentions: mentionsOf(batch), flags: DISCORD_SUPPRESS_EMBEDS });
    return { url, body, headers: { 'user-agent': `DiscordBot (reaction, ${version})` } };
  },

  ntfy(batch, { url, headers }, now) {
    const { searchParams } = new URL(url);
    const asked = (name: string): boolean => Object.hasOwn(headers, name) || searchParams.has(name);
    const isMarkdown = ['x-markdown', 'markdown', 'md'].some(asked) || headers['content-type'] === 'text/markdown';
    const title = `reaction on ${nodeOf(batch).replace(/[^ -~]/g, '?')}`;
    return {
      // From 4,096 bytes on, ntfy makes an attachment of a message.
      body: textOf(batch, { markup: isMarkdown ? 'markdown' : 'plain', bytes: 4000 }, now),
      headers: {
        'content-type': 'text/plain; charset=utf-8',
        ...(!['x-title', 'title', 't'].some(asked) && { title }),
      },
    };
  },
};

export function postOf(batch: Batch, destination: Destination, now: number): Post {
  const { url = new URL(destination.url), headers, body } = FORMATTERS[destination.format](batch, destination, now);
  const common = { 'user-agent': `reaction/${version}`, 'content-type': 'application/json' };
  return { url, body, headers: { ...common, ...headers, ...destination.headers } };
}

function nodeOf({ notices, dropped }: Batch): string {
  return (notices[0] ?? dropped[0])?.node ?? '';
}

/** Discord notifies only those whom the administrator's own `text` names. It takes 100 ids of each kind. */
function mentionsOf({ notices }: Batch): object {
  const written = [...new Set(notices.map(({ text }) => text))].join(' ');
  const ids = (mention: RegExp) => [...new Set(Array.from(written.matchAll(mention), ([, id]) => id))].slice(0, 100);
  const [users, roles] = [ids(/<@!?(\d+)>/g), ids(/<@&(\d+)>/g)];
  return {
    parse: /@(everyone|here)/.test(written) ? ['everyone'] : [],
    ...(users.length > 0 && { users }),
    ...(roles.length > 0 && { roles }),
  };
}
