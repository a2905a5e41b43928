/**
 * Breaks a text into lines of at most `width`, the first after `first` and the others after `rest`. It breaks only at
 * spaces, so that an address or a URL can still be copied.
 */
export function wrap(text: string, width: number, first = '', rest = first): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const line = lines.at(-1);
    if (line !== undefined && line.length + 1 + word.length <= width) lines[lines.length - 1] = `${line} ${word}`;
    else lines.push((line === undefined ? first : rest) + word);
  }
  return lines;
}
