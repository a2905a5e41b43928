import type { FormatWarning, FormatWatch } from '../../engine/match/framing.ts';
import { Line } from '../../engine/match/line.ts';
import type { LineFrame } from './frame.ts';
import { LineFrameReader } from './frame-reader.ts';

/** What one line says of a preset's log: that the preset reads its format, that it cannot, or nothing. */
export type Sign = 'readable' | Omit<FormatWarning, 'sample'> | undefined;

/** This many unreadable lines, with no readable one among them, make a warning. */
const UNREADABLE_LINES = 5;

/** How many lines in a row are examined at the start, and after one that is unreadable. */
const FIRST_LINES = 1000;
const RUN_LINES = 200;

/** Otherwise one line is examined in so many bytes. A block counts as at least a sixteenth of that. */
const SAMPLE_BYTES = 24 * 1024;

/** The bytes of a line that a warning shows. */
const KEPT_LENGTH = 300;

/** How many of a stream's logs are told apart. */
const MAX_SOURCES = 1024;

const NEWLINE = 0x0a;

/**
 * Tells when a log is in a format that a filter's presets cannot read. One readable line outweighs any number of others,
 * and a stranger's request leaves a readable line in any log that is in order, so no stranger can cause a warning.
 *
 * A log in which a client can forge lines is another matter: a forged line looks readable, so nothing ends that warning.
 */
export class SampledFormatWatch implements FormatWatch {
  #ofFormat: FormatWarning | undefined;
  #ofForgery: FormatWarning | undefined;
  readonly #line = new Line();
  #reader = new LineFrameReader();
  /** How many more lines are examined one after the other. */
  #run = FIRST_LINES;
  #untilSample = 0;
  #unreadable = 0;
  #example: FormatWarning | undefined;
  #source = '';
  /** The log that last had a readable line, and how many such lines there have been. */
  #readableSource: string | undefined;
  #readable = 0;
  /** That count as it stood when each log was first seen. */
  readonly #firstSeen = new Map<string, number>();

  constructor(private readonly judge: (frame: LineFrame) => Sign) {}

  get warning(): FormatWarning | undefined {
    return this.#ofForgery ?? this.#ofFormat;
  }

  look(bytes: Buffer, source: string): void {
    this.#source = source;
    if (!this.#firstSeen.has(source)) {
      if (this.#firstSeen.size >= MAX_SOURCES) this.#firstSeen.clear();
      this.#firstSeen.set(source, this.#readable);
      // A quiet error log beside a busy access log might otherwise never be sampled.
      this.#untilSample = 0;
    }
    if (this.#run > 0) this.#reader.start(bytes, source);
    else this.#untilSample -= Math.max(0, SAMPLE_BYTES / 16 - bytes.length);
    for (let start = 0; start < bytes.length; ) {
      if (this.#run === 0) {
        const at = start + Math.max(0, this.#untilSample);
        this.#untilSample = at < bytes.length ? SAMPLE_BYTES : at - bytes.length;
        if (at >= bytes.length) break;
        if (at > start) start = bytes.lastIndexOf(NEWLINE, at - 1) + 1;
        // A reader that has missed lines would join the wrong ones.
        this.#reader = new LineFrameReader();
        this.#reader.start(bytes, source);
      }
      const newline = bytes.indexOf(NEWLINE, start);
      const end = newline < 0 ? bytes.length : newline;
      this.#examine(this.#line.moveTo(bytes, start, end));
      start = end + 1;
    }
    this.#line.release();
  }

  matched(): void {
    this.#readableSource = this.#source;
    this.#readable++;
    this.#run = this.#unreadable = 0;
    this.#ofFormat = this.#example = undefined;
  }

  /** A log that was there beside the readable one is another program's. A newer one may have taken its place. */
  #mayBeTheProgramsLog(): boolean {
    return this.#source === this.#readableSource || this.#firstSeen.get(this.#source) === this.#readable;
  }

  #examine(line: Line): void {
    const frame = this.#reader.read(line);
    const sign = frame && this.judge(frame);
    if (sign === 'readable') {
      this.matched();
      return;
    }
    const sample = (): string => line.bytes.toString('utf8', line.start, Math.min(line.end, line.start + KEPT_LENGTH));
    if (sign?.forgeable) this.#ofForgery ??= { ...sign, sample: sample() };
    else if (sign && !this.warning && this.#mayBeTheProgramsLog()) {
      this.#example ??= { ...sign, sample: sample() };
      if (this.#unreadable++ === 0 || this.#run === 0) this.#run = Math.max(this.#run, RUN_LINES);
    }
    if (this.#run > 0) this.#run--;
    // A log that was readable has a whole run of lines in which to prove so again.
    if (this.#unreadable >= UNREADABLE_LINES && (this.#readableSource === undefined || this.#run === 0)) {
      this.#ofFormat = this.#example;
      this.#run = 0;
    }
  }
}
