import { printable } from '../../log/escape.ts';

/** How a service reads the text of a message. */
export type Markup = 'plain' | 'markdown' | 'slack';

const ZERO_WIDTH_SPACE = '\u200b';
/** From an ASCII sign to its full-width form, which looks alike and means nothing to any markup. */
const TO_FULL_WIDTH = 0xfee0;
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

/**
 * Puts values into an administrator's template, in one pass. A value is shown as code, where neither a link nor an emoji
 * is made of it, as of the `:a:` in an IPv6 address. Inside a URL it is percent-encoded instead.
 */
export function fill(template: string, values: Readonly<Record<string, string>>, markup: Markup): string {
  return template.replace(/<([^<>]+)>/g, (whole, name: string, at: number) => {
    if (!Object.hasOwn(values, name)) return whole;
    const value = values[name] as string;
    const before = template.slice(0, at);
    if (/https?:\/\/([^\s|<>()`]|<\w+>)*$/.test(before)) return percentEncoded(value);
    if (markup === 'plain') return printable(value);
    if (before.split('`').length % 2 === 0) return inert(value, markup);
    // Two spans that touch would read as a double backtick.
    const left = /[`>]$/.test(before) ? ZERO_WIDTH_SPACE : '';
    const right = template[at + whole.length] === '`' ? ZERO_WIDTH_SPACE : '';
    return `${left}\`${inert(value, markup)}\`${right}`;
  });
}

/** Slack has no escape for its markup, and Markdown has none inside code, so the signs themselves are replaced. */
export function inert(value: string, markup: Markup): string {
  if (markup === 'plain') return printable(value);
  const signs = /[`*~|[\]\\]|(?<![a-z\d])_|_(?![a-z\d])/gi;
  const text = printable(
    value.replace(signs, (sign) => String.fromCharCode(sign.charCodeAt(0) + TO_FULL_WIDTH)),
  ).replace(/(?<=<)@|@(?=everyone|here|channel|all\b)/gi, `@${ZERO_WIDTH_SPACE}`);
  if (text.trim() === '') return '""';
  return markup === 'slack' ? text.replace(/[&<>]/g, (sign) => ENTITIES[sign] as string) : text;
}

function percentEncoded(value: string): string {
  const encoded = (byte: number): string => `%${byte.toString(16).padStart(2, '0').toUpperCase()}`;
  return value.replace(/[^a-z\d.:-]/giu, (character) => [...Buffer.from(character)].map(encoded).join(''));
}
