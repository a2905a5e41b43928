/** Turns the regexes of a fail2ban filter into a filter's `regex` and `exclude`. */
import { inspectExclusion, inspectRegex } from '../../../engine/match/inspect.ts';
import { attempt, doubt, type Note, note, Untranslatable } from '../notes.ts';
import { type Dates, withDates } from './dates.ts';
import { doubtsAbout } from './doubts.ts';
import { withoutLookaround } from './lookaround.ts';
import { isAnchor, isAnyText, isChar, type Node, replace, takes, ungroup, within } from './nodes.ts';
import { joinPrefix } from './prefregex.ts';
import { printRegex } from './print.ts';
import { parsePython } from './python-regex.ts';
import { countMisses, IP, type SampleLine } from './trial.ts';
import { waysThrough } from './ways.ts';

export interface Context {
  prefregex: string | undefined;
  dates: Dates;
  sample: readonly SampleLine[];
}

/** What one of fail2ban's regexes becomes. Each note goes on from the name of that regex. */
export interface Translation {
  regex: string[];
  exclude: string[];
  notes: Note[];
  /** It has `<HOST>`, which also takes a host name. */
  takesNames: boolean;
}

/** Tags that mark a line as no failure, and only tell something about other lines of its connection. */
const NO_FAILURE = ['NOFAIL', 'MLFGAINED'];

const isTagged = (node: Node, tags: readonly string[]): boolean =>
  node.kind === 'group' && tags.includes(node.tag ?? '');

/** Only the tags that change the meaning of a regex are kept. */
function read(source: string): Node[] {
  const kept = ['CONTENT', 'ID', ...NO_FAILURE];
  const untag = (node: Node): Node[] => [
    node.kind === 'group' && !isTagged(node, kept) ? { ...node, tag: undefined } : node,
  ];
  return ungroup(replace(parsePython(source), untag));
}

function wholeRegex(source: string, { prefregex }: Context, notes: Note[]): Node[] {
  if (!prefregex) return read(source);
  const prefix = attempt(() => read(prefregex));
  if (prefix instanceof Untranslatable)
    throw new Untranslatable(prefix.kind, `needs prefregex, which ${prefix.message}`);
  return joinPrefix(prefix, read(source), notes);
}

/** Throws an `Untranslatable` if nothing of it can be carried over. */
export function translateFailregex(source: string, context: Context): Translation {
  const notes: Note[] = [];
  const whole = wholeRegex(source, context, notes);
  const translation: Translation = { regex: [], exclude: [], notes, takesNames: false };
  if (within(whole).some((node) => isTagged(node, NO_FAILURE))) {
    throw new Untranslatable('no-failure', 'has <F-NOFAIL> or <F-MLFGAINED>, which tell about other lines');
  }
  if (within(whole).some((node) => isTagged(node, ['ID']))) {
    throw new Untranslatable('no-address', 'bans an <F-ID>, and no address');
  }
  const { nodes, exclusions } = withoutLookaround(whole, notes);
  for (const way of waysThrough(nodes)) addWay(way, context, translation);
  if (translation.regex.length === 0) {
    const hasName = within(whole).some((node) => node.kind === 'address');
    throw new Untranslatable('no-address', hasName ? 'takes only a host name' : 'takes its address from another line');
  }
  translation.exclude = exclusions.map((exclusion) => exclusionOf(exclusion, context));
  if (exclusions.length > 0) {
    const text = "had a negative lookaround, which is now an exclude. That holds for all the filter's regexes";
    notes.push(note('lookaround', `${text}: check that it spares no more than you meant`));
  }
  return translation;
}

function addWay(way: readonly Node[], context: Context, translation: Translation): void {
  const { notes } = translation;
  const addresses = way.filter((node) => node.kind === 'address');
  const address = addresses.find(({ tag }) => tag !== 'DNS');
  if (!address) return;
  const plain = way.map((node): Node => (node.kind === 'address' && node !== address ? HOST_NAME : node));
  const at = plain.indexOf(address);
  const [before, after] = [plain.slice(0, at), plain.slice(at + 1)];
  if (addresses.length > 1) notes.push(doubt('two-addresses', 'names two hosts. Check that <ip> stands on the client'));
  else notes.push(...doubtsAbout(before, after));
  if (address.tag === 'SUBNET')
    notes.push(note('subnet', 'had <SUBNET>: only a line with a single address counts now'));
  if (address.tag.startsWith('IP')) notes.push(note('family', `had <${address.tag}>, and now takes both families`));
  translation.takesNames ||= address.tag === 'HOST';

  for (const nodes of withBrackets(before, address, after)) {
    const regex = checked(printRegex(withDates(trimmed(nodes), context.dates)), inspectRegex);
    translation.regex.push(regex);
    const misses = countMisses(printRegex(nodes), regex, context.sample);
    if (misses === 0) continue;
    const text = `reads ${misses} of the log's last lines otherwise than fail2ban, which cut their date out`;
    notes.push(doubt('date', `${text}. Put the date into the regex where the lines have it`));
  }
}

const HOST_NAME = parsePython('\\S+')[0] as Node;
const [OPEN, CLOSE, SLASHLESS] = parsePython(String.raw`\[?\]?[^/]`) as [Node, Node, Node];

/** fail2ban's tags also take an address in brackets. */
function withBrackets(before: Node[], address: Node & { kind: 'address' }, after: Node[]): Node[][] {
  // Without this, the address of 203.0.113.0/24 would be banned alone.
  const endsOpen = address.tag === 'SUBNET' && (after.length === 0 || isAnyText(after[0]));
  const rest = endsOpen
    ? [{ kind: 'group', options: [[SLASHLESS], [{ kind: 'assert', source: '$' }]] } as Node]
    : after;
  const bare = [...before, address, ...rest];
  if (address.tag.startsWith('IP') || isChar(before.at(-1), '[') || isChar(rest[0], ']')) return [bare];
  // `<ip>` knows a port, or a word that is glued to it, only by the text right beside it in the regex.
  const next = within(rest.slice(0, 1)).find(({ kind }) => kind === 'char' || kind === 'set');
  const mayBePort = next?.kind === 'set' && takes(next, ':') && !takes(next, 'x');
  const isGlued = [before.at(-1), next].some((node) => node?.kind === 'char' && /[\w.:-]/.test(node.char));
  if (!mayBePort && !isGlued) return [[...before, OPEN, address, CLOSE, ...rest]];
  return [bare, [...before, ...parsePython('\\['), address, ...parsePython('\\]'), ...rest]];
}

/** Takes off a last `.*` or `.*$`, which asks for nothing. */
function trimmed(nodes: readonly Node[]): readonly Node[] {
  const last = nodes.length - (isAnchor(nodes.at(-1), '$') ? 2 : 1);
  const node = nodes[last];
  return last > 0 && isAnyText(node) && node.min === 0 ? trimmed(nodes.slice(0, last)) : nodes;
}

/** Throws an `Untranslatable` if it cannot be carried over. The result may match more, which spares more. */
export function translateIgnoreregex(source: string, context: Context): Translation {
  const lost: Note[] = [];
  const { nodes, exclusions } = withoutLookaround(wholeRegex(source, context, lost), lost);
  const isWider = lost.length > 0 || exclusions.length > 0;
  const notes = isWider ? [note('ignoreregex', 'lost a condition, so it spares more lines than before. Check it')] : [];
  return { regex: [], exclude: [exclusionOf(nodes, context)], notes, takesNames: false };
}

function exclusionOf(nodes: readonly Node[], { dates }: Context): string {
  const inBrackets = replace(nodes, (node) => (node.kind === 'address' ? [OPEN, node, CLOSE] : [node]));
  return checked(printRegex(withDates(trimmed(inBrackets), dates)), inspectExclusion);
}

function checked(regex: string, inspect: typeof inspectRegex): string {
  const [error] = inspect(regex, [IP]).errors;
  if (error !== undefined) throw new Untranslatable('syntax', `is refused here (${error})`);
  return regex;
}
