import { Buffer } from 'node:buffer';
import type { Frame } from '../../engine/match/framing.ts';
import { Line } from '../../engine/match/line.ts';
import type { Origin } from '../../engine/match/rule.ts';
import { afterTime, type Message } from './syslog-header.ts';

/** By their source. Only presets name programs, so these are few. */
const programs = new Map<string, RegExp>();

function isProgram(source: string, name: string): boolean {
  let regex = programs.get(source);
  if (!regex) {
    regex = new RegExp(`^(?:${source})$`);
    programs.set(source, regex);
  }
  return regex.test(name);
}

/** What a reader has found in its latest line. */
export class LineFrame implements Frame {
  readonly content = new Line();
  rewritten = false;
  joined = false;
  cut = false;
  stderr = false;
  /** Whether the line is on nginx's standard error, where a client can write whole lines. */
  forgeable = false;
  repeats = 1;
  contentRepeats = 1;
  messageEnd = 0;
  /** The name in the line's tag, if it has one. */
  program: string | undefined = undefined;
  /** The content as Latin-1, and where the message starts in it. */
  text = '';
  at = 0;
  /** Whether the tag stands in `text`, where it may turn out to be the first word of an untagged message. */
  #tagInText = false;
  #offset = 0;
  /** A preset's regexes share their origin's traits, so the last answer is likely to be the next. */
  #asked: string | undefined = undefined;
  #isAsked = false;

  reset(): void {
    this.rewritten = this.joined = this.cut = this.stderr = this.forgeable = false;
    this.contentRepeats = 1;
  }

  /** Unless it was rewritten, `text` is what `line` holds before `end`. */
  fill(line: Line, end: number, text: string, message: Message, program: string | undefined, tagInText: boolean): void {
    const bytes = this.rewritten ? Buffer.from(text, 'latin1') : line.bytes;
    const stop = this.rewritten ? bytes.length : end;
    this.#offset = stop - text.length;
    this.content.moveTo(bytes, this.#offset, stop);
    this.text = text;
    this.at = message.start;
    this.messageEnd = this.#offset + message.end;
    this.repeats = this.contentRepeats * message.repeats;
    this.cut ||= message.cut;
    if (program !== this.program) this.#asked = undefined;
    this.program = program;
    this.#tagInText = tagInText;
  }

  isFrom(program: string): boolean {
    if (program !== this.#asked) {
      this.#isAsked = this.program !== undefined && isProgram(program, this.program);
      this.#asked = program;
    }
    return this.#isAsked;
  }

  messageStart({ program, ownTime, needsTag, stdoutOnly }: Origin): number {
    if (this.forgeable || (stdoutOnly && this.stderr)) return -1;
    let { at } = this;
    if (!this.isFrom(program)) {
      if (needsTag || (this.program !== undefined && !this.#tagInText)) return -1;
      // Dovecot's "imap-login: " looks like a tag. A line that has a real one does not match from its start.
      if (this.program !== undefined) at = 0;
    }
    return this.#offset + (ownTime ? afterTime(this.text, at) : at);
  }
}
