/**
 * Whether `<ip>` could take an address that a client wrote, or the wrong one of two. Only the regex is known, and not
 * the log, so any free text after the first words of a message is taken to be a client's.
 */
import { doubt, type Note } from '../notes.ts';
import { isAnchored, type Node, takes, within } from './nodes.ts';

/** In an outline: free text that runs over anything, and free text that a space or a closing mark ends. */
const WILDCARD = '\uE000';
const FIELD = '\uE001';

/** A repetition that may go further than this can hold a client's text. */
const SHORT = 6;

/** Words that many messages of a program share, and so name none. */
const LEVELS = /^(?:emerg|alert|crit|critical|fatal|err|error|warn|warning|notice|info|debug|trace|pid|tid)$/i;

const wordsOf = (text: string): string[] => (text.match(/\p{L}{2,}/gu) ?? []).filter((word) => !LEVELS.test(word));
const withoutWords = (text: string): string => text.replace(/\p{L}/gu, '');

/** Whether a node is a long repetition of a class that holds all these characters. */
const runsOver = (node: Node, chars: string): boolean =>
  node.kind === 'repeat' &&
  node.max > SHORT &&
  within([node.body]).some((inner) => inner.kind === 'set' && [...chars].every((char) => takes(inner, char)));

const holdsText = (node: Node): boolean => runsOver(node, 'x') || runsOver(node, 'X');
const holdsAddress = (node: Node): boolean => runsOver(node, '1.');

/** The text that every match has, with a mark for each stretch of free text. */
function outline(nodes: readonly Node[]): string {
  return nodes.map((node, index) => outlineOf(node, nodes[index + 1])).join('');
}

function outlineOf(node: Node, next: Node | undefined): string {
  if (node.kind === 'char') return node.char;
  if (node.kind === 'set')
    return takes(node, ' ') ? ' ' : takes(node, '0') ? '0' : takes(node, 'x') ? '_' : letterOf(node);
  if (node.kind === 'group') {
    const options = node.options.map(outline);
    const marked = (mark: string): string | undefined => options.find((option) => option.includes(mark));
    const worst = marked(WILDCARD) ?? marked(FIELD) ?? options[0] ?? '';
    return options.every((option) => wordsOf(option).length > 0) ? worst : withoutWords(worst);
  }
  if (node.kind !== 'repeat') return '';
  if (node.body.kind === 'set' && holdsText(node)) {
    const isClosed = next?.kind === 'char' && !takes(node.body, next.char);
    return takes(node.body, ' ') && !isClosed ? WILDCARD : FIELD;
  }
  const body = outlineOf(node.body, undefined);
  // Room for BSD's <facility.level>, which comes before anything that a client wrote.
  if (node.min === 0 && node.max === 1 && /^<[^ ]*\.[^ ]*> ?$/.test(body)) return body.replaceAll(WILDCARD, FIELD);
  // Words that repeat without end, as in (?:\S+ )*, are as free as `.*`. The members of a JSON object are not.
  if (node.max > SHORT && body.includes(FIELD) && body.includes(' ') && !body.includes('":')) return WILDCARD;
  return node.min === 0 ? withoutWords(body) : body;
}

/** Whether free text that runs over anything stands among these nodes. */
export const hasWildcard = (nodes: readonly Node[]): boolean => outline(nodes).includes(WILDCARD);

/** A class such as `[Ff]` is a letter of a word. */
const letterOf = ({ source }: { source: string }): string => /^\[(\p{L})\p{L}\]$/u.exec(source)?.[1] ?? '_';

/** Whether the line's end fixes where the address is, whatever comes before it. */
function isPinnedByEnd(after: readonly Node[]): boolean {
  const inside = within(after);
  const varying = inside.filter(
    (node) => node.kind === 'group' || (node.kind === 'repeat' && node.body.kind !== 'set'),
  );
  return (
    isAnchored(after, '$') &&
    !inside.some((node) => holdsText(node) && runsOver(node, ' ')) &&
    !within(varying).some((node) => node.kind === 'repeat' && node.body.kind === 'set' && holdsAddress(node))
  );
}

/** Whether free text stands in the message before the address. In a logger's prefix it is a host's or a program's name. */
function followsClientText(head: string): boolean {
  if (head.includes(WILDCARD) || head.endsWith(FIELD)) return true;
  return [...head.matchAll(new RegExp(FIELD, 'g'))].some(({ index }) => {
    const earlier = head.slice(0, index);
    const isPartOfName = /[\p{L}_][-/:]?$/u.test(earlier) && wordsOf(earlier).length === 1;
    return wordsOf(earlier).length > 0 && !isPartOfName;
  });
}

/** Whether the words before the first wildcard name one message, so that no other message can pass for it. */
function namesMessage(head: string): boolean {
  const opening = head.slice(0, head.indexOf(WILDCARD));
  const lastWord = /(\p{L}+)[ :=]*["'(<[]?$/u.exec(opening)?.[1];
  return wordsOf(opening).length >= 2 && lastWord !== undefined && !LEVELS.test(lastWord);
}

const ANYWHERE =
  'can match anywhere in a line, so a client that gets its words into any logged text names the address. ' +
  'Spell the line out from ^ up to the address';
const ANY_MESSAGE =
  'has a wildcard before the words that name its message, so another message that quotes a client can pass for it. ' +
  'Write out what the wildcard stands for';
const CLIENT_TEXT =
  'has free text before the address, where a client could write another. ' +
  'Spell the line out from the address up to $, with no wildcard';
const TWO_HOSTS =
  'is for a line that names two hosts, and <ip> never takes a host name. Check that it stands on the client, ' +
  'and that no reverse DNS name is logged there';
const HEADER =
  "seems to take the address from a request's header, which a client writes. " +
  'Have the server log the real address, or use a preset with `proxies`';

/** `before` and `after` are the regex on either side of its address. */
export function doubtsAbout(before: readonly Node[], after: readonly Node[]): Note[] {
  const head = outline(before);
  const label = head.slice(-24);
  if (/forwarded|real.?ip|xff|connecting.ip/i.test(label) || /(?:" |0 )"$/.test(label))
    return [doubt('header', HEADER)];
  if (!isAnchored(before, '^')) return [doubt('unanchored', ANYWHERE)];
  if (head.includes(WILDCARD) && !namesMessage(head)) return [doubt('wildcard', ANY_MESSAGE)];
  // JSON escapes the quotes in a client's text, so that cannot pass for a key.
  const isJsonMember = /^\{.*": ?"$/s.test(head) && !head.includes(WILDCARD);
  if (!isJsonMember && followsClientText(head) && !isPinnedByEnd(after)) return [doubt('client-text', CLIENT_TEXT)];
  const [opener, second] = after;
  const opensSecondHost = opener?.kind === 'char' && '[('.includes(opener.char) && second && holdsAddress(second);
  const literal = (nodes: readonly Node[]): string =>
    within(nodes)
      .map((node) => (node.kind === 'char' ? node.char : ''))
      .join('');
  const isRelayed = /^\W*via\b/.test(literal(after)) || /\bvia\W*$/.test(literal(before));
  return opensSecondHost || isRelayed ? [doubt('two-addresses', TWO_HOSTS)] : [];
}
