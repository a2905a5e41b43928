/** The width of the narrowest terminal that output is laid out for. */
export const lineWidth = 80;

/** Breaks a line between words. The lines that follow are indented further than the first. A long word stays whole. */
export function wrap(text: string, hang = '    '): string[] {
  const indent = /^ */.exec(text)?.[0] ?? '';
  const lines: string[] = [];
  for (const word of text.slice(indent.length).split(' ')) {
    const last = lines.at(-1);
    if (last === undefined) lines.push(indent + word);
    else if (last.length + 1 + word.length <= lineWidth) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(indent + hang + word);
  }
  return lines;
}
