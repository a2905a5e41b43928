import type { FrameReader } from '../../engine/match/framing.ts';
import { MAX_LINE_BYTES } from '../../engine/match/limits.ts';
import type { Line } from '../../engine/match/line.ts';
import { withoutColours } from './colours.ts';
import { CutLines } from './cut-lines.ts';
import { LineFrame } from './frame.ts';
import { NginxOutputs } from './nginx-errors.ts';
import { ODD_LINE_MARKS, OddLines } from './odd-lines.ts';
import { cutOf, isErrorLogLine, MAX_STRAYS, PATIENCE } from './syslog-cuts.ts';
import { type SyslogHeader, syslogHeader, unfold } from './syslog-header.ts';
import { clientPrefix, isContainerTag, unwrap, type Wrapped } from './wrappers.ts';

/**
 * Takes a line apart from the outside in: a runtime's record or a syslog header with a container's tag, colour codes,
 * a client's prefix, and the program's own syslog header. Each is read at most once, and only at the very start of what
 * the one before has left, which is never a client's text. Texts are a line's bytes as Latin-1, to keep their offsets.
 */
export class LineFrameReader implements FrameReader {
  readonly marks = ODD_LINE_MARKS;
  readonly #frame = new LineFrame();
  readonly #cuts = new CutLines();
  readonly #odd = new OddLines();
  readonly #nginx = new NginxOutputs();
  #source = '';
  /** Who wrote the latest line, where one log holds the lines of several containers. */
  #writer = '';
  /** Whether the stream tells a container's outputs apart, and so has joined the parts of their lines itself. */
  #joinedAlready = false;
  #stderr = false;

  start(bytes: Buffer, source: string): void {
    this.#source = source;
    this.#stderr = source.endsWith(':stderr');
    this.#joinedAlready = this.#stderr || source.endsWith(':stdout');
    this.#odd.start(bytes);
  }

  next(from: number): number {
    return this.#cuts.awaits(this.#source) ? from : this.#odd.next(from);
  }

  read(line: Line): LineFrame | undefined {
    const frame = this.#takeApart(line);
    if (frame?.stderr) frame.forgeable = this.#nginx.see(`${this.#source} ${this.#writer}`, frame);
    return frame;
  }

  #takeApart(line: Line): LineFrame | undefined {
    const frame = this.#frame;
    frame.reset();
    this.#writer = '';
    this.#cuts.age(this.#source);
    frame.stderr = this.#stderr;
    const raw = line.bytes.toString('latin1', line.start, line.end);
    const record = unwrap(raw);
    if (record) {
      const content = this.#joinRecord(record);
      return content === undefined ? undefined : this.#readContent(line, line.end, content, record.program);
    }

    const header = syslogHeader(raw);
    if (!header) return this.#readContent(line, line.end, raw, undefined, null);
    const isContainer = isContainerTag(header.program);
    const text = this.#joinedAlready ? raw : this.#joinMessage(raw, header, isContainer);
    if (text === undefined) return undefined;
    if (!isContainer) return this.#readContent(line, line.end, text, undefined, header);
    const { start, end, repeats, cut } = unfold(text, header.end);
    frame.stderr ||= header.isError;
    // A line that the stream has taken from a container is all that container's text, a header in it too.
    if (!this.#stderr) this.#writer = header.program;
    frame.contentRepeats = repeats;
    frame.cut ||= cut;
    return this.#readContent(line, line.end - (text.length - end), text.slice(start, end), undefined);
  }

  /** The whole content of a record's line, once its last part has come. */
  #joinRecord({ content, decoded, partial, writer, stderr }: Wrapped): string | undefined {
    const frame = this.#frame;
    const earlier = this.#cuts.take(this.#source, writer);
    const whole = earlier ? join(earlier.head, content) : content;
    if (partial) return void this.#cuts.hold(this.#source, writer, { head: whole, strays: 0, patience: Infinity });
    frame.joined = earlier !== undefined;
    frame.rewritten = decoded || frame.joined;
    frame.stderr ||= stderr;
    if (!this.#stderr) this.#writer = writer;
    return whole;
  }

  /** The same for a syslog line, of which only the length tells that it was cut. It keeps its header. */
  #joinMessage(text: string, header: SyslogHeader, isContainer: boolean): string | undefined {
    const cut = cutOf(text, header, isContainer);
    if (!cut && !this.#cuts.awaits(this.#source)) return text;
    const writer = `${header.program}[${header.pid}]`;
    const earlier = this.#cuts.take(this.#source, writer);
    const message = text.slice(header.end);
    const hold = (head: string | undefined, strays: number): undefined =>
      void this.#cuts.hold(this.#source, writer, { head, strays, patience: PATIENCE });
    if (earlier && earlier.strays < MAX_STRAYS && isErrorLogLine(message)) return hold(undefined, earlier.strays + 1);
    const whole = earlier ? join(earlier.head, message) : message;
    if (cut) hold(cut === 'split' ? whole : undefined, 0);
    if (whole === undefined || cut === 'split') return undefined;
    const frame = this.#frame;
    frame.cut = cut === 'unsure';
    frame.joined = frame.rewritten = earlier !== undefined;
    return earlier ? text.slice(0, header.end) + whole : text;
  }

  /** `known` is the header that `content` has already been found to have, or null for none. */
  #readContent(
    line: Line,
    stop: number,
    content: string,
    program: string | undefined,
    known?: SyslogHeader | null,
  ): LineFrame {
    const frame = this.#frame;
    // A container with a terminal ends its lines in CR LF.
    const spare = content.endsWith('\r') ? 1 : 0;
    let text = withoutColours(spare ? content.slice(0, -1) : content);
    frame.rewritten ||= text.length + spare < content.length;
    let header = text === content ? known : undefined;
    if (program === undefined && (!header || text[10] === 'T')) {
      const { length, timeLength } = clientPrefix(text);
      // The time is the header's own if a host and a tag follow it.
      const timed =
        timeLength > 0 && !syslogHeader(text.slice(length)) && syslogHeader(text.slice(length - timeLength));
      text = text.slice(timed ? length - timeLength : length);
      if (header === undefined || length > 0) header = syslogHeader(text);
    }
    frame.fill(line, stop - spare, text, unfold(text, header?.end ?? 0), header?.program ?? program, Boolean(header));
    return frame;
  }
}

function join(head: string | undefined, tail: string | undefined): string | undefined {
  return head === undefined || tail === undefined || head.length + tail.length > MAX_LINE_BYTES
    ? undefined
    : head + tail;
}
