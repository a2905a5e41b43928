import { Matcher } from '../../../src/engine/match/matcher.ts';
import { Pattern } from '../../../src/engine/match/pattern.ts';
import { translateRegexes } from '../../../src/node/fail2ban/matching.ts';
import { IP } from '../../../src/node/fail2ban/regex/trial.ts';

export const [A, V] = ['203.0.113.5', '198.51.100.9'];

export const NFT = { name: 'nftables', settings: new Map([['actionban', 'nft add element inet t s { <ip> }']]) };

/** A jail as the dump gives it. Keys that it has no list for go into its settings. */
export function jail({ name = 'app', backend = 'auto', failregex = [], ignoreregex = [], ...more } = {}) {
  const { ignoreip = [], logpaths = ['/var/log/app.log'], journalmatch = [], actions = [NFT], ...settings } = more;
  const regexes = { failregex: [failregex].flat(), ignoreregex: [ignoreregex].flat() };
  const rest = { ignoreip, logpaths, journalmatch, actions };
  return { name, backend, ...regexes, ...rest, settings: new Map(Object.entries({ usedns: 'no', ...settings })) };
}

/** Translates a filter, and gives a function that tells the address which it counts in a line. */
export function translated(failregex, { sample = [], ...more } = {}) {
  const { regex, exclude, notes } = translateRegexes(jail({ failregex, ...more }), sample);
  const texts = (list) => list.map(({ text }) => text);
  const rule = { type: 'regex', regex: texts(regex), exclude: texts(exclude) };
  const matcher = new Matcher(rule, new Map([['ip', new Pattern(IP)]]));
  return {
    ...rule,
    kinds: notes.map(({ kind }) => kind),
    doubts: notes.filter(({ doubt }) => doubt).map(({ kind }) => kind),
    address: (line) => matcher.matchLine(line).match?.exact[0],
  };
}
