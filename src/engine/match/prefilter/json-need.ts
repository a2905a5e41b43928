/**
 * Works out what the raw text of a JSON line must hold for a struct filter to match. Literals are spelled plainly:
 * a line that escapes one of their characters is woken by the escape pass.
 */
import type { JsonValue } from '../../rules.ts';
import { type Field, isObject } from '../fields.ts';
import { allOf, type Literal, mapLiterals, type Need, NOTHING, type Target } from './need.ts';
import { regexNeed, standInsOf } from './regex-need.ts';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const UNSURE = -1;

/** Characters that JSON must escape, or that many logs do. Literals stop short of them. */
const OFTEN_ESCAPED = /["\\/<>&\p{Cc}]/u;

/** What a number can look like once it is a string. */
const NUMERIC = /^[-+.\de]*$/i;

const isDigit = (byte = 0): boolean => byte >= 0x30 && byte <= 0x39;
const startsNumber = (byte = 0): boolean => isDigit(byte) || byte === 0x2d;

/** The pieces of a string's content. `quote` is `"` when the text is the whole string. */
function inString(text: string, quote: '"' | ''): Need {
  const pieces = text.split(OFTEN_ESCAPED).map((piece, index, { length }): Need => {
    const quoted = (index === 0 ? quote : '') + piece + (index === length - 1 ? quote : '');
    return piece === '' ? NOTHING : { kind: 'literal', text: quoted, escapable: piece };
  });
  return allOf(pieces);
}

function inValue(value: JsonValue): Need {
  if (typeof value === 'string') return inString(value, '"');
  if (Array.isArray(value)) return allOf(value.map(inValue));
  return isObject(value) ? allOf(Object.entries(value).flat().map(inValue)) : NOTHING;
}

function skipSpace(bytes: Buffer, from: number): number {
  let at = from;
  while (bytes[at] === 0x20 || bytes[at] === 0x09 || bytes[at] === 0x0d) at++;
  return at;
}

/** The end of a number that is spelled just as it reads: up to 15 digits, with no sign, fraction or exponent. */
function plainIntegerEnd(bytes: Buffer, from: number): number {
  let at = from;
  while (at - from <= 15 && isDigit(bytes[at])) at++;
  const next = bytes[at] ?? 0;
  return at === from || at - from > 15 || next === 0x2e || (next | 0x20) === 0x65 ? UNSURE : at;
}

/** The closing quote of a string that has no escape in it. */
function plainStringEnd(bytes: Buffer, from: number): number {
  for (let at = from; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) return at;
    if (byte === BACKSLASH || byte === 0x0a) break;
  }
  return UNSURE;
}

/** A test of the raw value at `at` that is false only if the field cannot hold. */
function valueTest(field: Field): (bytes: Buffer, at: number) => boolean {
  if (field.test === 'exists') return (bytes, at) => bytes[at] !== 0x6e;
  if (field.test === 'regex') {
    return (bytes, at) => {
      const quoted = bytes[at] === QUOTE;
      if (!quoted && !startsNumber(bytes[at])) return false;
      const end = quoted ? plainStringEnd(bytes, at + 1) : plainIntegerEnd(bytes, at);
      return end === UNSURE || field.regex.search(bytes, quoted ? at + 1 : at, end, true);
    };
  }
  const { value } = field;
  if (typeof value !== 'number') {
    const opening = JSON.stringify(value).charCodeAt(0);
    return (bytes, at) => bytes[at] === opening;
  }
  return (bytes, at) => {
    const end = plainIntegerEnd(bytes, at);
    if (end === UNSURE) return startsNumber(bytes[at]);
    let number = 0;
    for (let digit = at; digit < end; digit++) number = number * 10 + (bytes[digit] as number) - 0x30;
    return number === value;
  };
}

/** The field's key with a fitting value after it. Numbers have too many spellings to be looked for as text. */
function keyAndValue(field: Field, key: string): Literal {
  const test = valueTest(field);
  const confirm = (bytes: Buffer, at: number): boolean => {
    const colon = skipSpace(bytes, at);
    return bytes[colon] === 0x3a && test(bytes, skipSpace(bytes, colon + 1));
  };
  return { kind: 'literal', text: `"${key}"`, escapable: key, confirm };
}

function fieldNeed(field: Field): Need {
  const key = field.path.at(-1);
  if (key === undefined || (field.test === 'exists' && !field.exists)) return NOTHING;
  const needs = [keyAndValue(field, key), ...field.path.slice(0, -1).map(inValue)];
  if (field.test === 'equals') needs.push(inValue(field.value));
  if (field.test === 'regex') {
    needs.push(
      mapLiterals(regexNeed(field.regex.tree), ({ text }) => (NUMERIC.test(text) ? NOTHING : inString(text, ''))),
    );
  }
  return allOf(needs);
}

export function structTarget(fields: readonly Field[]): Target {
  const standIns = fields.flatMap((field) => (field.test === 'regex' ? standInsOf(field.regex.tree) : []));
  return { need: allOf(fields.map(fieldNeed)), json: true, standIns };
}
