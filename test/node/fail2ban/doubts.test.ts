import { expect, test } from 'vitest';
import { A, translated, V } from './translated.ts';

const r = String.raw;
const SYSLOG = r`^\s*(?:\S+\s+)?(?:\S+(?:\[\d+\])?:\s+)?`;

/** Each regex with the lines of its log. `USER` is text that a client wrote. */
const sure = [
  [r`^<HOST> - \S+ \[\] "POST /login[^"]*" 401`, `${A} - - [21/Dec/2026:09:00:00 +0000] "POST /login" 401 "USER"`],
  [r`^\S+:\d+ <HOST> .*" 401`, `example.org:443 ${A} - USER [x] "GET /" 401`],
  [
    r`^ \S+ app\[\d+\]: Failed login for .* from <HOST> port \d+$`,
    `Dec 21 09:00:00 h app[1]: Failed login for USER from ${A} port 1`,
  ],
  [
    r`^ \S+ app/\w+\[\d+\]: Failed login from <HOST> as .*`,
    `Dec 21 09:00:00 h app/x[1]: Failed login from ${A} as USER`,
  ],
  [`${SYSLOG}Invalid user \\S+ from <HOST>\\s*$`, `Dec 21 09:00:00 h app[1]: Invalid user USER from ${A}`],
  [
    r`^\[\] \[\w+:error\] \[pid \d+\] \[client <HOST>:\d+\] .*denied`,
    `[Mon Dec 21 09:00:00 2026] [a:error] [pid 1] [client ${A}:1] USER denied`,
  ],
  [
    r`^\{(?:,?\s*"\w+":(?:"[^"]*"|\w+))*,"ip":"<HOST>".*"Login failed`,
    `{"user":"JSON","ip":"${A}","message":"Login failed JSON"}`,
  ],
];

/** Puts the victim into the log's own lines, whole and in pieces, as a client would. */
function forgeries(line) {
  const own = line.replaceAll(A, V).replace(/USER|JSON/g, 'x');
  const words = own.split(' ');
  const pieces = words.flatMap((_, from) => words.slice(from).map((_, n) => words.slice(from, from + n + 1).join(' ')));
  return pieces
    .flatMap((piece) => [piece, `x ${piece}`, `${piece} x`])
    .map((text) => line.replaceAll('USER', () => text).replaceAll('JSON', () => JSON.stringify(text).slice(1, -1)));
}

test.each(sure)('%s is not in doubt, and no text of a client moves its address', (regex, line) => {
  const { doubts, address } = translated(regex);
  expect(doubts).toEqual([]);
  expect(address(line.replace(/USER|JSON/g, 'bob'))).toBe(A);
  expect(forgeries(line).filter((forged) => address(forged) === V)).toEqual([]);
});

test.each([
  ['unanchored', 'bad login from <HOST>', `${A} GET /?q=bad login from ${V}`],
  ['unanchored', 'bad login from <HOST>$', `page not found: bad login from ${V}`],
  ['wildcard', '^.*bad login from <HOST>$', `page not found: bad login from ${V}`],
  ['wildcard', '^app: error: .*login from <HOST>$', `app: error: no such page: login from ${V}`],
  ['wildcard', r`^\[.*\] bad login from <HOST>$`, `[x] no such page: ] bad login from ${V}`],
  ['wildcard', r`^(?:\S+ )*bad login from <HOST>$`, `no such page: bad login from ${V}`],
  ['unanchored', r`<HOST> - - .*"POST /login`, `${A} - bob "GET /" "${V} - - "POST /login"`],
  ['unanchored', '^a <IP4>$|b from <IP6>', `x b from ${V}`],
  ['client-text', r`^Invalid user \S+ from <HOST>`, `Invalid user x from ${V} from ${A}`],
  ['client-text', r`^Invalid user \w+ from <HOST> port`, `Invalid user x from ${V} port from ${A} port 1`],
  ['client-text', r`^login user=\S+ from <HOST>`, `login user=x from ${V} from ${A}`],
  ['client-text', '^Invalid user .* from <HOST> agent .*$', `Invalid user x from ${A} agent y from ${V} agent z`],
  ['client-text', r`^Invalid user .* from <HOST> \([^)]*\)$`, `Invalid user x from ${A} (y from ${V} (z)`],
  ['client-text', "^Invalid user '[^']*' from <HOST>", `Invalid user 'x' from ${V} ' from ${A}`],
  ['client-text', '^login failed from .*?<HOST>', `login failed from client.example via ${V}`],
  ['client-text', r`^login failed .*?(?:from|via) <HOST>(?: via \S+)?$`, `login failed from client.example via ${V}`],
  ['two-addresses', r`^login failed from <HOST> via \S+$`, `login failed from ${V} via ${A}`],
  ['two-addresses', r`^login failed from \S+ via <HOST>$`, `login failed from ${A} via ${V}`],
  ['two-addresses', '^login failed from <DNS> by <ADDR>$', `login failed from ${A} by ${V}`],
  ['two-addresses', r`^login failed from <HOST>\[[\d.]+\]$`, `login failed from ${V}[${A}]`],
  ['header', r`^\S+ - - "[^"]*" 401 "[^"]*" "<HOST>"$`, `${A} - - "GET /" 401 "x" "${V}"`],
  ['header', '^denied X-Forwarded-For: <HOST>$', `denied X-Forwarded-For: ${V}`],
])('%s: %s is in doubt, since it can blame the wrong address', (kind, regex, line) => {
  const { doubts, address } = translated(regex);
  expect(address(line)).toBe(V);
  expect([...new Set(doubts)]).toEqual([kind]);
});
