/** The requests that count as probes, whatever the format of the log. */
import { anyWordBut } from './any-word-but.ts';

/** Each part is a regex. A request counts if its path is `folders` and then one of the `targets`. */
export interface Probe {
  method: string;
  folders: string;
  targets: { name: string; status: string }[];
  /** It counts only without a user name. Servers log a name that they have not checked, so this is a last resort. */
  anonymous?: true;
}

// File sync looks for a file with PROPFIND or HEAD, and changes it with PUT, MKCOL, MOVE and others.
const methods = { getOrPost: '(?:GET|POST)', getPostOrHead: '(?:GET|POST|HEAD)', any: '[A-Z]+' };

// 444 is nginx closing the connection without an answer.
const statuses = {
  served: String.raw`(?:2\d\d|304)`,
  notServed: String.raw`(?:30[0-35-9]|[45]\d\d)`,
  redirectedOrRefused: String.raw`[34]\d\d`,
  refused: '(?:40[034]|444)',
  missing: '(?:404|444)',
};

const dot = String.raw`(?:\.|%2[eE])`;
const slash = '(?:/|%2[fF])';
/** Before the protocol or the query, or at the end of a JSON string. */
export const pathEnd = '(?:[ ?]|",)';

// Under a folder with one of these names, users' own files may be called anything.
const FILE_SHARES = ['dav', 'webdav', 'seafdav', 'files', 'svn'];
const CODE_BROWSERS = ['-', 'blob', 'branch', 'browse', 'commit', 'contents', 'plain', 'raw', 'src', 'tree'];
const REGISTRIES = ['v2', 'pool', 'repository'];
const ordinaryFolder = anyWordBut([...FILE_SHARES, ...CODE_BROWSERS, ...REGISTRIES], '/ "?');

// Real clients resolve ".." themselves, so it can only be a way to hide behind one of those names.
const upToLastDotDot = `(?:/[^ "?]*/${dot}{2})?`;

// A share has a user after these, and a code browser a branch. As the last folder they are a site's own.
const lastFolder = '(?:(?:files|src|v2)/)?';

const folders = {
  root: '/+',
  atMostOne: '/+(?:[^/ "?]+/)?',
  ordinary: `${upToLastDotDot}/(?:${ordinaryFolder}/)*`,
  any: '(?:/[^ "?]*)?/',
  anyOrQuery: '/[^ "]*',
};

const secrets = String.raw`${dot}(?:env|git|svn|aws|ssh|htpasswd)\b`;

// Not .git/info or .git/objects, where a clone over HTTP asks for many files that are not there.
const gitFiles = String.raw`git(?:/?${pathEnd}|/(?:config|HEAD|index|logs|refs|packed-refs)\b|-credentials)`;
const deepSecrets = String.raw`${dot}(?:(?:env|svn|aws|ssh|htpasswd)\b|${gitFiles})`;

const scripts = String.raw`(?:wp-login|wp-config|xmlrpc|phpinfo)\.php`;

// The application's folder, and not an image or a repository that is named after it.
const version = String.raw`(?:[._-]?\d[^/ "?]*)?`;
const phpMyAdmin = String.raw`php[mM]y[aA]dmin${version}(?:/[^/ "?]*|/[\w/]*\.php)?${pathEnd}`;

export const probes: Probe[] = [
  // At the root whatever the answer, since many sites answer every path with 200. So does a share, to its users.
  {
    method: methods.getPostOrHead,
    folders: folders.root,
    targets: [{ name: secrets, status: statuses.notServed }],
  },
  {
    method: methods.getPostOrHead,
    folders: folders.root,
    targets: [{ name: secrets, status: statuses.served }],
    anonymous: true,
  },
  // Deeper down only when refused: a code browser or a file share does serve such names.
  {
    method: methods.getOrPost,
    folders: folders.ordinary,
    targets: [
      { name: `${lastFolder}${deepSecrets}`, status: statuses.refused },
      { name: `(?:${lastFolder}${scripts}|${phpMyAdmin})`, status: statuses.missing },
    ],
  },
  {
    method: 'HEAD',
    folders: folders.atMostOne,
    targets: [
      { name: deepSecrets, status: statuses.refused },
      { name: `(?:${scripts}|${phpMyAdmin})`, status: statuses.missing },
    ],
  },
  // PHPUnit's script lies under a folder named src.
  {
    method: methods.getOrPost,
    folders: folders.any,
    targets: [{ name: String.raw`eval-stdin\.php`, status: statuses.missing }],
  },
  {
    method: methods.any,
    folders: folders.anyOrQuery,
    targets: [{ name: `${dot}${slash}etc${slash}passwd`, status: statuses.redirectedOrRefused }],
  },
];
