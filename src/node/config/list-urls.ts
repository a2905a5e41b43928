/** What a list's URL may be, and how much of it may be shown. */

/** Whoever can change a list on its way here can block anyone, so it comes over HTTPS or from this machine. */
export function isSafeUrl({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || (protocol === 'http:' && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname));
}

/** Publishers put keys in the user name, the path and the query alike. */
export function redactUrl(text: string): string {
  const { origin, href } = new URL(text.trim());
  return href === `${origin}/` ? href : `${origin}/(redacted)`;
}
