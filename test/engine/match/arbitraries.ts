import fc from 'fast-check';

export const seeded = (numRuns) => ({ seed: 20260101, numRuns });

const joined = (item, maxLength, separator = '') =>
  fc.array(item, { minLength: 1, maxLength, size: 'max' }).map((items) => items.join(separator));

/** Few enough that regexes and lines often meet, with every width of UTF-8 and the odd cases of folding. */
const WORDS = [
  'a',
  'b',
  'ab',
  'K',
  's',
  ' ',
  '1',
  '40',
  'é',
  'É',
  '€',
  '😀',
  'fail',
  'Login',
  'password for',
  'GPTBot',
];
const DISGUISES = ['A', 'k', 'S', '\u212a', '\u017f', 'FAIL', 'lOGIN', 'pa\u017fsword for', '\ufffd', '_', '-', '\t'];
const CLASSES = String.raw`. \d \D \w \W \s \S [a-k] [^a] [^\W1] [é€b] [14] [[:upper:]] [[:^alpha:]] \pL \P{Lu} \x{FFFD}`;
const ASSERTIONS = ['^', '$', '\\b', '\\A', '\\z', '(?m:^)', '(?m:$)'];
const QUANTIFIERS = ['*', '+', '?', '*?', '+?', '??', '{2}', '{0,2}', '{1,3}?', '{2,}'];

export const text = joined(fc.constantFrom(...WORDS, ...WORDS, ...DISGUISES), 10);

function regexOfDepth(depth) {
  const word = fc.constantFrom(...WORDS);
  const charClass = fc.constantFrom(...CLASSES.split(' '));
  const group = fc.tuple(fc.constantFrom('(?:', '(', '(?i:', '(?U:', '(?s:'), depth ? regexOfDepth(depth - 1) : word);
  const atom = fc.oneof(
    word,
    charClass,
    group.map(([open, body]) => `${open}${body})`),
  );
  const repeated = fc.tuple(atom, fc.constantFrom(...QUANTIFIERS)).map((parts) => parts.join(''));
  const item = fc.oneof(word, atom, atom, repeated, repeated, fc.constantFrom('.*', ...ASSERTIONS));
  const branch = joined(item, 3);
  return fc.oneof(branch, joined(branch, 3, '|'));
}

export const regex = regexOfDepth(1);
export const smallRegex = regexOfDepth(0);
