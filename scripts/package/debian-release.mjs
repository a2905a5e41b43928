// Fetches packages of any Debian release with this machine's apt, and leaves the machine's own lists and packages alone.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';
const QUIET = { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'], maxBuffer: 2 ** 26, timeout: 900_000 };

function findMirror() {
  if (process.env.DEBIAN_MIRROR) return process.env.DEBIAN_MIRROR;
  const query = ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian'];
  const [mirror] = execFileSync('apt-get', query, QUIET).split('\n');
  if (!mirror) throw new Error('apt knows no Debian mirror. Run apt-get update, or name one in DEBIAN_MIRROR.');
  return mirror;
}

/** Keeps the lists of `release` in `folder`. Returns a function that runs apt-get on them, as if nothing were installed. */
export function aptOf(release, folder) {
  if (!existsSync(KEYRING)) throw new Error(`Fetching from Debian ${release} needs apt and debian-archive-keyring.`);
  const mirror = findMirror();
  mkdirSync(join(folder, 'lists/partial'), { recursive: true });
  writeFileSync(join(folder, 'sources.list'), `deb [signed-by=${KEYRING}] ${mirror} ${release} main\n`);
  const options = [
    `Dir::Etc::sourcelist=${folder}/sources.list`,
    'Dir::Etc::sourceparts=-',
    `Dir::State::lists=${folder}/lists`,
    'Dir::State::status=/dev/null',
    `Dir::Cache=${folder}`,
    'Acquire::Languages=none',
    'Acquire::Retries=3',
    'Debug::NoLocking=true',
  ].flatMap((setting) => ['-o', setting]);
  const apt = (args, cwd) => execFileSync('apt-get', [...options, ...args], { ...QUIET, cwd });
  try {
    apt(['update', '--error-on=any']);
  } catch (error) {
    throw new Error(
      `${mirror} does not serve Debian ${release}:\n${error.stderr}` +
        "An old release moves to Debian's archive. Name a mirror that has it in DEBIAN_MIRROR.",
    );
  }
  return apt;
}
