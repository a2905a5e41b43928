/**
 * The parts of a line in the common log format, which nginx and Apache write, and in the layouts built on it:
 *
 *     [site] 203.0.113.5 - alice [site] [02/Jan/2030:03:04:05 +0000] [site] "GET / HTTP/1.1" 401 179
 *     client-----------    user-------- time--------------------------------
 */

const either = (...choices: string[]): string => `(?:${choices.join('|')})`;

// A site is a name that is no address, or anything with a port. A bare address in front could as well be the client's,
// followed by one from a header.
const hostName = String.raw`[\w.*-]*[A-Za-z_-][\w.*-]*(?::\d+)?`;
const ipv4WithPort = String.raw`[\d.]+:\d+`;
const bracketedIpv6 = String.raw`\[[\da-fA-F:.]+\](?::\d+)?`;
const site = either(hostName, ipv4WithPort, bracketedIpv6);

/** The start of a line, up to the user name. */
export const client = `(?:${site} )?<ip> - `;

/** From the time to the quote that opens the request. */
export const time = String.raw`\[[^"\[\]]+\] (?:${site} |"${site}" )?"`;

/** Text in which a quote is escaped: as `\x22` by nginx, and as `\"` by Apache. */
export const quoted = String.raw`(?:[^"\\]|\\.)*`;

/*
 * The user name is a client's text, and may hold spaces. It may be any words, except an address that is followed by a
 * lone dash. Where a line starts with the Host header, a client can write "VICTIM - x" there, and its own address and
 * dash would then pass for a part of the user name. RE2 has no negative lookahead, so the rest is spelled out.
 */

const escaped = String.raw`\\.`;
const letter = either(String.raw`[^ "\\]`, escaped);

/** Any word but a lone dash. */
const notDash = `(?:${either(String.raw`[^ "\\-]`, escaped, `-${letter}`)}${letter}*)`;

/** The start of a word, up to the first character that no address would have in that place. */
const unlikeAddress = either(
  String.raw`[\da-f.:]*${either(String.raw`[^ "\\\da-f.:-]`, escaped)}`,
  String.raw`[\da-f.:]+-`,
  `-${letter}`,
);

/** A word that is neither a lone dash nor an address. Hexadecimal digits with no dot or colon are none. */
const notAddress = either(String.raw`[\da-f]+`, `${unlikeAddress}${letter}*`);

const dashes = '(?:- )+';

/** Each word comes with its space, and may be empty. Only one that is no address may have dashes after it. */
const words = `${either(`${notDash}? `, `${notAddress}? ${dashes}`)}*`;

/** Whatever stands between the client and the time, with its last space. Apache writes an empty user name as "". */
export const anyUser = either('"" ', `(?:- )*${words}`);

/** A request without a user name. Further fields may follow the dash. */
export const noUser = `${dashes}${words}`;

// A dash as the first or last word is a missing user name, beside a field such as the host.
const severalWords = `${either(`${notDash} `, `${notAddress} ${dashes}`)}${words}${notDash}`;

// A bracket with no dot or digit in it is no host, id or time, so it and the dash before it are a name.
const dashAndBracket = String.raw`- \[[^ "\\.:\d]*`;

/** A request with a user name. */
export const namedUser = `${either(notDash, severalWords, dashAndBracket)} `;
