/**
 * Messages that one program writes. What a logger or a container runtime puts around them is known only in `lines/`,
 * so nothing here describes a prefix, a tag's punctuation, a leading time, colour codes or rsyslog's folding.
 */
export interface Messages {
  /** A regex for the program's name in a syslog tag, without the pid or the colon. It needs no outer group. */
  program: string;
  /**
   * RE2 regexes that each capture `<ip>` once. Each is matched from the first character of the message, so it has no
   * `^`, and no `|` outside a group.
   *
   * A `$` may only be the last character. It means the end of the message, and allows for trailing spaces. A regex in
   * which a client's text comes before the address must end in it, and is then never tried on a line that was cut short.
   *
   * `(?P<repeated>\d+)`, `(?P<first>)` and `(?P<second>)` work as in a user's regex, and come before the `$`.
   */
  regex: string[];
  /** The program may write a time of its own before the message, as Dovecot and Apache do in their own files. */
  ownTime?: true;
  /** The message counts only under a tag that `program` matches. Otherwise it also counts on a line with no tag. */
  needsTag?: true;
  /** The message does not count on a container's standard error, where a client can forge whole lines. */
  stdoutOnly?: true;
  /** The message is an access log's entry, in which `forwarded-for.ts` may find the client behind a proxy. */
  isRequest?: true;
}

/** How to tell from any line, and not only an offence, whether a log is one that a preset can read. */
export interface Format {
  /** The start of an everyday message in the form that the preset reads. */
  readable: RegExp;
  /** Something that the program's lines hold in any format. */
  anyForm: RegExp;
  /** Whether the program has several formats, so that its tag alone does not make a line readable. */
  configurable?: true;
  /** Whether `anyForm` decides even for a line that starts as another preset's does, since no client can write it. */
  isCertain?: true;
  advice: string;
  forgeries?: Forgery[];
}

/** A log in which a client can name any address, and which is easily given to the preset by mistake. */
export interface Forgery {
  /** Whether a line shows that this is such a log. No client can write one into a log that is in order. */
  shows(message: string, line: string): boolean;
  /** Nothing counts there if it is a container's standard error, so that needs no warning. */
  skippedOnStderr?: true;
  advice: string;
}

/** A shipped filter. Its regexes are tried in order, and the first that matches counts. */
export interface Preset {
  description: string;
  messages: Messages[];
  formats: Format[];
  /** Its clients speak HTTP, so an address may be a proxy's. A preset that reads an access log need not say so. */
  isWeb?: true;
}
