import type { ActionUse, OptionProblem } from '../../plugin-api/api.ts';
import { headerFault } from '../../plugin-api/headers.ts';
import { OptionReader } from '../../plugin-api/options.ts';
import { limits } from './limits.ts';

const KEYS = ['url', 'format', 'headers', 'text'];
const FORMATS = ['json', 'slack', 'discord', 'ntfy'] as const;
export type Format = (typeof FORMATS)[number];

/** Where messages go. Actions with the same one share its pace and its summaries. */
export interface Destination {
  url: string;
  format: Format;
  /** With names in lower case. */
  headers: Readonly<Record<string, string>>;
}

export interface WebhookOptions {
  destination: Destination;
  text: string | undefined;
  problems: OptionProblem[];
}

/** Slack would take the `text` of the json format too, and act on the mentions in it. So these hosts set the default. */
const HOSTS: readonly [RegExp, Format][] = [
  [/^hooks\.slack(-gov)?\.com$/, 'slack'],
  [/(^|\.)discord(app)?\.com$/, 'discord'],
  [/^ntfy\.sh$/, 'ntfy'],
];

/** No problem quotes the URL or a header. */
export function readOptions(use: ActionUse): WebhookOptions {
  // YAML makes a key with no value of `{url:https://...}`, and of what follows a comma. The reader would quote it.
  const isStray = ([key, value]: [string, unknown]) => !KEYS.includes(key) && (value === null || !/^\w+$/.test(key));
  if (Object.entries(Object(use.options)).some(isStray)) {
    const message = `options are ${KEYS.join(', ')}: write each as name: value, and quote a value that has a comma`;
    return { destination: { url: '', format: 'json', headers: {} }, text: undefined, problems: [{ use, message }] };
  }
  const reader = new OptionReader(use, KEYS);
  const url = readUrl(reader);
  const format =
    reader.choice('format', FORMATS) ?? HOSTS.find(([host]) => host.test(url?.hostname ?? ''))?.[1] ?? 'json';
  if (format === 'ntfy' && url?.pathname === '/')
    reader.report('url', 'url must end in the topic, as in https://ntfy.sh/TOPIC');
  const text = reader.text('text');
  if (text !== undefined && (text.trim() === '' || text.length > limits.text)) {
    reader.report('text', `text must not be blank, or over ${limits.text} characters`);
  }
  const headers = readHeaders(reader, Object(use.options).headers ?? {});
  return { destination: { url: url?.href ?? '', format, headers }, text: text?.trim(), problems: reader.problems };
}

function readUrl(reader: OptionReader): URL | undefined {
  if (!reader.has('url')) return reader.report(undefined, 'a webhook needs the option url');
  const text = reader.text('url')?.trim();
  if (text === undefined) return undefined;
  if (/^https?:\/\/\S+$/i.test(text) && URL.canParse(text)) return new URL(text);
  return reader.report('url', 'url must start with https:// or http://, and have no spaces');
}

function readHeaders(reader: OptionReader, written: unknown): Destination['headers'] {
  if (typeof written !== 'object' || Array.isArray(written)) {
    reader.report('headers', 'headers must be a mapping: write Name: value');
    return {};
  }
  const entries = Object.entries(Object(written)).map(([name, value]): [string, string] => {
    const fault = typeof value === 'object' ? "a header's value is text" : headerFault(name, String(value));
    if (fault) reader.report('headers', fault);
    else if (/^(content-length|transfer-encoding)$/i.test(name)) reader.report('headers', `${name} cannot be set`);
    return [name.toLowerCase(), String(value)];
  });
  return Object.fromEntries(entries);
}
