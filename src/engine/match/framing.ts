/** What matching needs to know of the things that loggers and container runtimes put around a message. */
import type { AddressSet } from './ignores.ts';
import type { Line } from './line.ts';
import type { Origin } from './rule.ts';

/** One line, taken apart. It is valid until its reader reads the next. */
export interface Frame {
  /** What lies inside a container's wrappers, without colour codes. Otherwise the whole line. */
  readonly content: Line;
  /** Whether `content` is spelled differently from the line, having been decoded, joined or stripped. */
  readonly rewritten: boolean;
  /** Whether earlier lines hold the start of `content`. */
  readonly joined: boolean;
  /** Whether the end may be missing, so that the last words may be a client's. */
  readonly cut: boolean;
  /** How many identical messages a logger folded into this one, and how many of them `content` no longer tells of. */
  readonly repeats: number;
  readonly contentRepeats: number;
  /** Where in `content.bytes` the message ends. */
  readonly messageEnd: number;
  /** Where in `content.bytes` the message starts, or -1 if it cannot be from this origin. */
  messageStart(origin: Origin): number;
}

/** Reads the lines of one stream in order, and remembers the lines that were cut until their ends come. */
export interface FrameReader {
  /** Announces a block of whole lines in valid UTF-8. A reader that is given every line needs no blocks. */
  start(bytes: Buffer, source: string): void;
  /** A place in the first line, from the one at `from` on, that must be read even if it holds no wanted literal. */
  next(from: number): number;
  /** A line that holds one of these texts must be read too. The caller looks for them. */
  readonly marks: readonly string[];
  /** Nothing for a part of a line that is held back or dropped. */
  read(line: Line): Frame | undefined;
}

/** A log that a filter's presets cannot read, or should not. */
export interface FormatWarning {
  preset: string;
  /** The start of one such line. A stranger may have written it, so escape it before it is shown. */
  sample: string;
  /** What to do about it. */
  advice: string;
  /** The presets may well read the log, but a client can have any address banned through it. */
  forgeable?: true;
}

/** Looks at a few of a stream's lines on behalf of one filter. */
export interface FormatWatch {
  readonly warning: FormatWarning | undefined;
  /** `bytes` holds whole lines. */
  look(bytes: Buffer, source: string): void;
  /** One of the presets has just matched a line of the latest block. */
  matched(): void;
}

export interface Framings {
  reader(): FrameReader;
  /** The pieces of a text that are spelled the same in every line that need not be read for its own sake. */
  plainPieces(text: string): string[];
  watch(presets: readonly string[]): FormatWatch;
  /** Whom an access log's entry from `peer` counts against: `peer`, the client behind it, or nobody. */
  clientOf(frame: Frame, start: number, peer: string, proxies: AddressSet | undefined): string | undefined;
}
