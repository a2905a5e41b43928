import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { OLDEST } from '../../scripts/package/platform.mjs';
import { bootSystem } from '../../scripts/package/testbed/booted-system.mjs';
import { debianServer, SSH_SERVER } from '../support/packages.ts';

// The tarball and its installer, on one server with a real systemd. The tests build on each other.
// Needs root, cmake, dpkg-dev, mmdebstrap and systemd-container.

vi.setConfig({ testTimeout: 300_000 });
const INSTALL = '/srv/unpacked/install.sh';
const PREFIX = '/opt/r & d';
const REACTION = `'${PREFIX}/bin/reaction'`;
const IS_BANNED = "nft get element inet reaction bansv4 '{ 203.0.113.1 }'";

const CONFIG = `{
  patterns: { ip: { type: 'ip' } },
  streams: { app: {
    type: 'journald',
    options: { identifiers: ['app'] },
    filters: { fail: { regex: ['fail ' + '<ip>$'], actions: {
      ban: { type: 'nftables', options: { set: 'bans' } },
      unban: { type: 'nftables', options: { set: 'bans', action: 'delete' }, after: '1h' },
    } } },
  } },
}`;

let work: string;
let system: Awaited<ReturnType<typeof bootSystem>>;

const sh = (script, input = '') => system.sh(script, input);
const eventually = (script) => vi.waitFor(() => sh(script), { timeout: 90_000, interval: 500 });
const mainPid = async () => (await sh('systemctl show --value -p MainPID reaction')).trim();
const traces = () => sh('find /etc/systemd /opt /tmp /usr/local -name "*reaction*"');

async function expectRefusal(script, message) {
  const { code, output } = await system.run(script);
  expect(output).toContain(message);
  expect(code).toBe(1);
}

/** A script that runs the installer with these programs, given as lines of sh, in place of the system's. */
function pretending(programs) {
  const files = Object.entries(programs).map(([name, line]) => `printf '#!/bin/sh\\n%s\\n' '${line}' > $d/${name}`);
  return `d=$(mktemp -dp /srv); ${files.join('; ')}; chmod +x $d/*; PATH=$d:$PATH ${INSTALL}`;
}

beforeAll(async () => {
  work = mkdtempSync(join(tmpdir(), 'reaction-test-'));
  system = await bootSystem(await debianServer(work, 12, SSH_SERVER));
  await sh('cd /srv; tar xf reaction.tar.gz; mv reaction-p2p-* unpacked');
  // Any use of the system's Node fails, and leaves a mark.
  await sh('cat > /usr/bin/node; chmod +x /usr/bin/node', '#!/bin/sh\ntouch /var/log/system-node\nexit 1\n');
  await sh('mkdir /etc/reaction; cat > /etc/reaction/main.jsonnet', CONFIG);
}, 3_600_000);

afterAll(async () => {
  await system?.halt();
  rmSync(work, { recursive: true, force: true });
});

test('the unpacked folder runs where it is, and reads Jsonnet', async () => {
  expect(await sh('cd /srv/unpacked/bin; ./reaction test-config')).toContain('fail <ip>$');
});

describe('the installer refuses, and changes nothing', () => {
  test.each([
    [
      'too old a glibc',
      pretending({ getconf: 'echo glibc 2.9' }),
      `needs glibc ${OLDEST.symbols.GLIBC} or later, and this system has 2.9`,
    ],
    ['musl', pretending({ getconf: 'exit 1', ldd: 'echo musl libc >&2; exit 1' }), 'this system has musl'],
    [
      'another architecture',
      pretending({ uname: '[ $1 = -s ] && echo Linux || echo riscv64' }),
      'and this is Linux on riscv64',
    ],
    [
      'a library that does not load',
      `mkdir /srv/broken; : > /srv/broken/libstdc++.so.6; LD_LIBRARY_PATH=/srv/broken ${INSTALL}`,
      'error while loading shared libraries',
    ],
    ['a unit without root', `runuser -u nobody -- ${INSTALL} --prefix /tmp/mine`, 'needs root'],
    ['a unit whose program others can change', `${INSTALL} --prefix /tmp/x`, 'another user can change /tmp'],
    ['a prefix that a unit cannot name', `${INSTALL} --prefix /opt/100%`, 'cannot name /opt/100%'],
    ['an unknown argument', `${INSTALL} --prefx /opt`, 'unknown argument --prefx'],
  ])('%s', async (_, script, message) => {
    await expectRefusal(script, message);
    expect(await traces()).toBe('');
  });

  test.each(['/etc/systemd/system/reaction.service', '/usr/local/bin/reaction', '/usr/local/lib/reaction'])(
    "another installation's %s",
    async (file) => {
      await expectRefusal(`echo theirs > ${file}; ${INSTALL}`, `${file} is not from this installer`);
      expect(await sh(`cat ${file}; rm ${file}`)).toBe('theirs\n');
      expect(await traces()).toBe('');
    },
  );
});

test('a user installs and removes it without root', async () => {
  const asUser = (script) => sh(`runuser -u nobody -- ${script}`);
  await asUser(`${INSTALL} --no-unit --prefix=/tmp/mine`);
  expect(await asUser('/tmp/mine/bin/reaction --version')).toMatch(/^reaction \d/);
  await asUser('/tmp/mine/lib/reaction/uninstall.sh');
  expect(await sh('find /tmp/mine -not -type d')).toBe('');
});

describe('in a prefix of its own', () => {
  test('it installs a unit that starts nothing, and then bans', async () => {
    expect(await sh(`umask 077; ${INSTALL} --prefix '${PREFIX}'`)).toContain(`"${PREFIX}/bin/reaction" init`);
    expect(await sh('systemd-analyze verify --man=no reaction.service')).toBe('');
    expect(await mainPid()).toBe('0');
    await sh(`cd '${PREFIX}/share'; runuser -u nobody -- ls man/man1/reaction.1.gz zsh/site-functions/_reaction`);
    expect(await sh(`cat '${PREFIX}/share/doc/reaction-p2p/copyright'`)).toContain('\nNode.js 24');
    await sh('systemctl enable --now reaction; systemctl reload reaction; logger -t app fail 203.0.113.1');
    await eventually(IS_BANNED);
    expect(await sh(`readlink /proc/${await mainPid()}/exe`)).toBe(`${PREFIX}/lib/reaction/bin/node\n`);
    await expectRefusal(`${REACTION} clean -s /srv/none.sock`, `as process ${await mainPid()}`);
  });

  test('an upgrade finds the prefix, drops old files, and restarts the daemon with the bans in force', async () => {
    const handle = async () => /# handle \d+/.exec(await sh('nft -a list table inet reaction'))[0];
    const [pid, table, id] = [await mainPid(), await handle(), await sh(`${REACTION} id`)];
    await sh(`touch '${PREFIX}/lib/reaction/dist/old.js'`);
    expect(await sh(INSTALL)).toContain(`Upgraded reaction in ${PREFIX}`);
    await sh(`${IS_BANNED}; ${REACTION} status; test ! -e '${PREFIX}/lib/reaction/dist/old.js'`);
    expect(await mainPid()).not.toBe(pid);
    expect([await handle(), await sh(`${REACTION} id`)]).toEqual([table, id]);
  });

  test('a second prefix does not take the unit over', () =>
    expectRefusal(`${INSTALL} --prefix /usr/local`, `reaction is installed in ${PREFIX}`));

  test("purging the .deb that it has replaced keeps the tarball's state", async () => {
    await sh('dpkg-deb --control /srv/reaction.deb /srv/control; /srv/control/postrm purge');
    await sh('test -s /var/lib/reaction/node.key; systemctl is-enabled reaction');
  });

  test('removal takes out the bans of a daemon that failed, and keeps the config and the state', async () => {
    await expectRefusal('/srv/unpacked/lib/reaction/uninstall.sh', 'this is the unpacked package');
    await expectRefusal(`echo "log_levle: WARN" > /etc/reaction/typo.yml; ${INSTALL}`, 'reaction did not restart');
    await sh(`${IS_BANNED}; '${PREFIX}/lib/reaction/uninstall.sh'`);
    expect(await sh('nft list tables; find /opt -not -type d')).toBe('');
    expect(await traces()).toBe('');
    await sh('test -s /var/lib/reaction/node.key; test -s /etc/reaction/main.jsonnet');
  });
});

test("the system's Node was neither used nor changed", async () => {
  await sh('test ! -e /var/log/system-node; grep system-node /usr/bin/node');
});
