/** How a filter reads a line: plain data, already validated. */

export type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

/** One test of a struct filter. `path` leads through nested objects to the field. */
export type FieldRule =
  | { path: string[]; test: 'regex'; regex: string }
  | { path: string[]; test: 'equals'; value: JsonValue }
  | { path: string[]; test: 'exists'; exists: boolean };

/** Who writes a message, and where it counts. */
export interface Origin {
  /** A regex for the program's name in a syslog tag. */
  program: string;
  /** The program may write a time before the message. */
  ownTime?: boolean;
  /** The message does not count on a line with no tag. */
  needsTag?: boolean;
  /** The message does not count on a container's standard error. */
  stdoutOnly?: boolean;
}

/** One regex of a preset, for the message alone. */
export interface MessageRule extends Origin {
  preset: string;
  regex: string;
  /** The message is an access log's entry, which may name the client behind a proxy. */
  isRequest?: boolean;
}

export type MatchRule = {
  /** The user's own tests see what is inside a container's wrapper. */
  unwrap?: boolean;
  /** A line that one of these regexes matches never counts. */
  exclude?: string[];
} & (
  | {
      type: 'regex';
      regex: string[];
      /** These take the place of the first regexes, which say the same for the commonest prefixes and are for people. */
      messages?: MessageRule[];
    }
  | { type: 'struct'; fields: FieldRule[] }
);
