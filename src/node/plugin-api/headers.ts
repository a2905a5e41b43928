/** What is wrong with a header in the config. It quotes neither part, since either may hold a secret. */
export function headerFault(name: string, value: string): string | undefined {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) return 'this is no name of a header: write Name: value';
  return /[^\t -~]/.test(value) ? "a header's value is one line of ASCII" : undefined;
}
