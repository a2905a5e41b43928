/** Something that the administrator must know about a jail. */
export interface Note {
  /** One word for the cause, the same in every release. */
  kind: string;
  /** What differs, and what to do about it. */
  text: string;
  /** The regex that it concerns, such as `failregex 2`. The text goes on from that name. */
  about?: string;
  /** It could get the wrong address banned, so the filter is a dry run. */
  doubt?: true;
}

export const note = (kind: string, text: string): Note => ({ kind, text });
export const doubt = (kind: string, text: string): Note => ({ kind, text, doubt: true });

/** A regex, a setting or a whole jail that cannot be carried over. */
export class Untranslatable extends Error {
  constructor(
    readonly kind: string,
    message: string,
  ) {
    super(message);
  }
}

/** The result of `work`, or why there can be none. */
export function attempt<Result>(work: () => Result): Result | Untranslatable {
  try {
    return work();
  } catch (error) {
    if (error instanceof Untranslatable) return error;
    throw error;
  }
}

/** The notes as sentences, the doubts first. What is said of several regexes is said once. */
export function sentences(notes: readonly Note[]): Note[] {
  const merged = new Map<string, { first: Note; subjects: string[] }>();
  for (const each of notes) {
    const key = `${each.about?.split(' ')[0]} ${each.text}`;
    const entry = merged.get(key) ?? { first: each, subjects: [] };
    merged.set(key, entry);
    if (each.about && !entry.subjects.includes(each.about)) entry.subjects.push(each.about);
  }
  const all = [...merged.values()].map(({ first: { about, ...first }, subjects }) => {
    const numbers = subjects.map((subject) => subject.split(' ')[1]).join(', ');
    const subject = subjects.length > 1 ? `Each of ${about?.split(' ')[0]} ${numbers}` : about;
    return { ...first, text: `${subject ? `${subject} ` : ''}${first.text}.` };
  });
  return [...all.filter((each) => each.doubt), ...all.filter((each) => !each.doubt)];
}
