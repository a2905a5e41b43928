// Builds a .deb for this machine's architecture and Node major version, and prints its path. Needs dpkg-dev.
// Usage: node scripts/package/deb.mjs [FOLDER]
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describeCommandLine } from './command-line.mjs';
import { bashCompletion, fishCompletion, zshCompletion } from './completions.mjs';
import { manPage } from './man-page.mjs';
import { runtimeLicences, stageRuntime } from './runtime.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const source = (path) => fs.readFileSync(join(root, path), 'utf8');
const output = (program, args, cwd = root) =>
  execFileSync(program, args, { cwd, encoding: 'utf8', stdio: 'pipe' }).trim();
const gzip = (text) => gzipSync(text, { level: 9 });

const manifest = JSON.parse(source('package.json'));
// A tilde sorts a pre-release before its release.
const version = manifest.version.replace('-', '~');
const date = new Date(Number(process.env.SOURCE_DATE_EPOCH) * 1000 || Date.now());
const RUNTIME = 'usr/lib/reaction';
const DOCS = `usr/share/doc/${manifest.name}`;

function findMaintainer() {
  const fromGit = (key) => spawnSync('git', ['config', key], { cwd: root, encoding: 'utf8' }).stdout?.trim();
  const name = process.env.DEBFULLNAME || fromGit('user.name');
  const email = process.env.DEBEMAIL || fromGit('user.email');
  if (!name || !email)
    throw new Error("A package names its maintainer. Set DEBFULLNAME and DEBEMAIL, or git's user.name and user.email.");
  return `${name} <${email}>`;
}

function write(path, content) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
}

function addProgram(tree) {
  const binaries = stageRuntime(join(tree, RUNTIME));
  // The modules are compiled for the Node that the package depends on, and PATH may lead to another.
  const program = join(tree, RUNTIME, 'dist/reaction.js');
  const code = fs.readFileSync(program, 'utf8');
  const pinned = code.replace(/^(#!.*\n.* exec )node /, '$1/usr/bin/node ');
  if (pinned === code) throw new Error(`the second line of ${program} does not start node`);
  fs.writeFileSync(program, pinned);
  fs.mkdirSync(join(tree, 'usr/bin'));
  fs.symlinkSync('../lib/reaction/dist/reaction.js', join(tree, 'usr/bin/reaction'));
  fs.mkdirSync(join(tree, 'etc/reaction'), { recursive: true });
  // systemd would prefer a `reaction` in /usr/local/bin.
  const unit = source('deploy/reaction.service').replace(/(?<=^Exec\w+=|\$\()reaction /gm, '/usr/bin/reaction ');
  write(join(tree, 'usr/lib/systemd/system/reaction.service'), unit);
  return binaries;
}

async function addDocs(tree, maintainer) {
  const commandLine = await describeCommandLine();
  const signature = ` -- ${maintainer}  ${date.toUTCString().replace('GMT', '+0000')}`;
  const files = {
    'usr/share/man/man1/reaction.1.gz': gzip(manPage(commandLine, manifest.version, date)),
    'usr/share/bash-completion/completions/reaction': bashCompletion(commandLine),
    'usr/share/zsh/vendor-completions/_reaction': zshCompletion(commandLine),
    'usr/share/fish/vendor_completions.d/reaction.fish': fishCompletion(commandLine),
    [`${DOCS}/copyright`]: runtimeLicences(join(tree, RUNTIME)),
    [`${DOCS}/changelog.gz`]: gzip(
      `${manifest.name} (${version}) unstable; urgency=medium\n\n  * Release ${manifest.version}.\n\n${signature}\n`,
    ),
    [`${DOCS}/alerts.yml`]: source('deploy/prometheus/alerts.yml'),
  };
  for (const [path, content] of Object.entries(files)) write(join(tree, path), content);
  fs.rmSync(join(tree, RUNTIME, 'dist/LICENSES.txt'));
  for (const folder of ['docs', 'examples'])
    fs.cpSync(join(root, folder), join(tree, DOCS, folder), { recursive: true });
}

/** dpkg-shlibdeps works only in something that looks like a source package. */
function libraryDependencies(work, binaries) {
  write(join(work, 'debian/control'), `Source: ${manifest.name}\n`);
  return output('dpkg-shlibdeps', ['-O', '--warnings=0', ...binaries], work).replace('shlibs:Depends=', '');
}

function nodeDependencies() {
  const major = Number.parseInt(process.versions.node, 10);
  const [oldest] = /[\d.]+/.exec(manifest.engines.node);
  return `nodejs (>= ${Number.parseInt(oldest, 10) === major ? oldest : major}), nodejs (<< ${major + 1}~)`;
}

function addControl(tree, fields) {
  const files = output('find', ['usr', '-type', 'f'], tree).split('\n').sort();
  const md5 = (file) =>
    createHash('md5')
      .update(fs.readFileSync(join(tree, file)))
      .digest('hex');
  const size = Number.parseInt(output('du', ['-sk', '--apparent-size', tree]), 10);
  const values = { ...fields, version, size };
  write(
    join(tree, 'DEBIAN/control'),
    source('deploy/debian/control').replace(/@(\w+)@/g, (_, name) => values[name]),
  );
  write(join(tree, 'DEBIAN/md5sums'), files.map((file) => `${md5(file)}  ${file}\n`).join(''));
  const scripts = ['postinst', 'prerm', 'postrm'];
  for (const script of scripts) write(join(tree, 'DEBIAN', script), source(`deploy/debian/${script}`));
  // Whatever the builder's umask, and the modes in node_modules.
  output('chmod', ['-R', 'a-x,u=rwX,go=rX', tree]);
  for (const path of [`${RUNTIME}/dist/reaction.js`, ...scripts.map((script) => `DEBIAN/${script}`)])
    fs.chmodSync(join(tree, path), 0o755);
}

async function buildPackage(work, folder) {
  if (spawnSync('dpkg-shlibdeps', ['--version']).error) throw new Error('Building a .deb needs the dpkg-dev package.');
  const maintainer = findMaintainer();
  const architecture = output('dpkg', ['--print-architecture']);
  const tree = join(work, 'debian', manifest.name);
  fs.mkdirSync(join(tree, 'DEBIAN'), { recursive: true });
  const binaries = addProgram(tree);
  await addDocs(tree, maintainer);
  const depends = `${nodeDependencies()}, ${libraryDependencies(work, binaries)}`;
  addControl(tree, { maintainer, architecture, depends });
  const deb = join(folder, `${manifest.name}_${version}_${architecture}.deb`);
  fs.mkdirSync(folder, { recursive: true });
  output('dpkg-deb', ['--root-owner-group', '-Zxz', '--build', tree, deb]);
  return deb;
}

const work = fs.mkdtempSync(join(tmpdir(), 'reaction-deb-'));
try {
  console.log(await buildPackage(work, resolve(process.argv[2] ?? join(root, 'build'))));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  fs.rmSync(work, { recursive: true, force: true });
}
