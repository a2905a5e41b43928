export interface Problem {
  /** `file:line`, `file: key.path` for Jsonnet, or a file alone. */
  place: string;
  message: string;
}

/** A config that cannot be used. The message has one `place: message` per line. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
  readonly problems: Problem[];

  constructor(problems: Problem[]) {
    super(problems.map(({ place, message }) => `${place}: ${message}`).join('\n'));
    this.problems = problems;
  }
}

/** Gives up on a file that cannot be read any further. */
export function refuse(place: string, message: string): never {
  throw new ConfigError([{ place, message }]);
}

/** Escapes what would break a line, steer a terminal or be invisible on it. */
export function printable(text: string): string {
  return text.replace(/[^\S ]|[\p{Cc}\p{Cf}]/gu, (character) => {
    return character === '\n' ? '\\n' : `\\u${character.codePointAt(0)?.toString(16).padStart(4, '0')}`;
  });
}

/** The user's own text, for a message. */
export function quote(text: string): string {
  return `"${printable(text.length > 80 ? `${text.slice(0, 77)}...` : text)}"`;
}
