import { decode } from 'cborg';
import { Refusal, refusing } from './refusal.ts';

/** Checks a decoded CBOR value and gives it a type. These run for every ban, so they build nothing on the way. */
export type Shape<T> = (value: unknown) => T;
export type ShapeOf<S> = S extends Shape<infer T> ? T : never;

/** Gives maps as Map, so that a newer peer may use keys of any type. */
export function decodeCbor(encoded: Uint8Array): unknown {
  return refusing('malformed', () => decode(encoded, { useMaps: true }));
}

function expected(what: string): never {
  throw new Refusal('malformed', `expected ${what}`);
}

export const natural: Shape<number> = (value) =>
  Number.isSafeInteger(value) && (value as number) >= 0 ? (value as number) : expected('a whole number');

export const flag: Shape<boolean> = (value) => (typeof value === 'boolean' ? value : expected('true or false'));
export const text: Shape<string> = (value) => (typeof value === 'string' ? value : expected('text'));
export const bytes: Shape<Uint8Array> = (value) => (value instanceof Uint8Array ? value : expected('bytes'));
export const items: Shape<unknown[]> = (value) => (Array.isArray(value) ? value : expected('a list'));

export function matching(pattern: RegExp, what: string): Shape<string> {
  return (value) => (typeof value === 'string' && pattern.test(value) ? value : expected(what));
}

/** Eight bytes in hexadecimal: a random id, or the start of a hash. */
export const token = matching(/^[0-9a-f]{16}$/, '16 hexadecimal digits');
export const peerId = matching(/^[1-9A-HJ-NP-Za-km-z]{52}$/, 'a peer id');

export function upTo(most: number): Shape<number> {
  return (value) => (natural(value) <= most ? natural(value) : expected(`at most ${most}`));
}

export function listOf<T>(item: Shape<T>, most = Number.POSITIVE_INFINITY): Shape<T[]> {
  return (value) => (items(value).length <= most ? items(value).map(item) : expected(`at most ${most} items`));
}

export function optional<T>(shape: Shape<T>): Shape<T | undefined> {
  return (value) => (value === undefined || value === null ? undefined : shape(value));
}

/** A map with these fields. Others are ignored, so that a later release can add some. */
export function fields<S extends Record<string, Shape<unknown>>>(shapes: S): Shape<{ [K in keyof S]: ShapeOf<S[K]> }> {
  const entries = Object.entries(shapes);
  return (value) => {
    if (!(value instanceof Map)) return expected('a map');
    const result: Record<string, unknown> = {};
    for (const [name, shape] of entries) result[name] = shape(value.get(name));
    return result as { [K in keyof S]: ShapeOf<S[K]> };
  };
}
