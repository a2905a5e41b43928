import type { NamedValues } from '../../engine/ports.ts';

/** Replaces each `<name>` by its value. It is one pass, so a value that contains `<name>` stays text. */
export function substitute(template: string, values: NamedValues): string {
  return template.replace(/<([^<>]+)>/g, (whole, name: string) =>
    Object.hasOwn(values, name) ? (values[name] as string) : whole,
  );
}
