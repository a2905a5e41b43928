import { execSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { bootSystem } from '../../scripts/package/testbed/booted-system.mjs';
import { debianServer } from '../support/packages.ts';

// The life of the .deb and its unit on one server with a real systemd and no compiler or Node. The tests build on each other.
// Needs root, cmake, dpkg-dev, mmdebstrap and systemd-container.

vi.setConfig({ testTimeout: 300_000 });
const PACKAGES = ['systemd', 'nftables', 'iptables', 'ipset', 'curl', 'exim4-daemon-light', 'bsd-mailx'];
const SHIPPED = 'README.md docs examples deploy/prometheus deploy/grafana';

const CONFIG = `
local note(words) = ['sh', '-c', 'echo "$*" >> /var/log/record', 'sh'] + words;
{
  patterns: { ip: { type: 'ip', ignore: ['127.0.0.1'] } },
  stop: [note(['stop'])],
  metrics: { listen: '127.0.0.1:9340' },
  streams: {
    journal: {
      type: 'journald',
      options: { identifiers: ['app'] },
      filters: { fail: { regex: ['fail <ip>$'], actions: {
        ban: { type: 'nftables', options: { set: 'bans' } },
        unban: { type: 'nftables', options: { set: 'bans', action: 'delete' }, after: '1h' },
        leave: { cmd: note(['onexit', '<ip>']), after: '1h', onexit: true },
      } } },
    },
    command: {
      cmd: ['journalctl', '-fn0', '-t', 'own'],
      filters: { fail: { regex: ['fail <ip>$'], actions: {
        ipset: { type: 'ipset', options: { set: 'own' } },
        iptables: { cmd: ['iptables', '-w', '-A', 'INPUT', '-s', '<ip>', '-j', 'DROP'], oneshot: true },
        curl: { cmd: ['curl', '-sS', '-o', '/var/log/fetched', 'http://localhost:9340/metrics'], oneshot: true },
        mail: { cmd: ['mail', '-s', 'banned <ip>', 'root'], oneshot: true },
        confined: { cmd: ['sh', '-c', 'touch /etc/x /usr/x /root/x 2>/var/log/denied; true'], oneshot: true },
      } } },
    },
  },
}`;

let work: string;
let system: Awaited<ReturnType<typeof bootSystem>>;

const sh = (script, input = '') => system.sh(script, input);
const PATIENCE = { timeout: 90_000, interval: 500 };
const eventually = (script) => vi.waitFor(() => sh(script), PATIENCE);
const property = async (name) => (await sh(`systemctl show --value -p ${name} reaction`)).trim();
const isBanned = (address) => `nft get element inet reaction bansv4 '{ ${address} }'`;
/** The kernel never reuses a handle, so this changes whenever the table has been away. */
const tableHandle = async () => /# handle \d+/.exec(await sh('nft -a list table inet reaction'))[0];
const lastStop = async () =>
  (await sh("journalctl --sync; journalctl -u reaction -o cat | grep 'stopping on' | tail -n 1")).trim();

beforeAll(async () => {
  work = mkdtempSync(join(tmpdir(), 'reaction-test-'));
  system = await bootSystem(await debianServer(work, 12, PACKAGES));
}, 3_600_000);

afterAll(async () => {
  await system?.halt();
  rmSync(work, { recursive: true, force: true });
});

describe('installing', () => {
  test('needs only the C and C++ libraries', async () => {
    expect(await sh('dpkg-deb -f /srv/reaction.deb Depends')).toMatch(
      /^libc6 \(>= 2\.\d+\), libgcc-s1, libstdc\+\+6 \(>= \d+\)\n$/,
    );
  });

  test('works with no compiler and no Node, and starts nothing', async () => {
    expect((await system.run('command -v cc || command -v node || command -v make || command -v jsonnet')).output).toBe(
      '',
    );
    await sh('dpkg -i /srv/reaction.deb');
    expect(await sh('dpkg --verify reaction-p2p')).toBe('');
    expect(await sh('reaction --version')).toMatch(/^reaction \d/);
    expect([await property('ActiveState'), await property('UnitFileState')]).toEqual(['inactive', 'disabled']);
  });

  test('brings the man page, the completions and the licences', async () => {
    expect(await sh('zcat /usr/share/man/man1/reaction.1.gz')).toContain('reaction peers');
    await sh('cd /usr/share; ls bash-completion/completions/reaction zsh/*/_reaction fish/*/reaction.fish');
    const copyright = await sh('cat /usr/share/doc/reaction-p2p/copyright');
    for (const name of ['libp2p', 'better-sqlite3', 'Abseil', 'Jsonnet', 'preact', 'Node.js 24'])
      expect(copyright).toContain(`\n${name}`);
  });

  test('brings the docs, the examples and the files for monitoring', async () => {
    const list = `find ${SHIPPED} -type f | LC_ALL=C sort`;
    const inProject = execSync(list, { cwd: new URL('../..', import.meta.url), encoding: 'utf8' });
    expect(await sh(`cd /usr/share/doc/reaction-p2p; ${list}`)).toBe(inProject);
  });

  test('leaves systemd-analyze nothing to say about the unit', async () => {
    expect(await sh('systemd-analyze verify --man=no reaction.service')).toBe('');
  });
});

describe('the unit', () => {
  test('fails to start with no config, and tries again until there is one', async () => {
    expect((await system.run('systemctl enable --now reaction')).code).not.toBe(0);
    await sh('cat > /etc/reaction/main.jsonnet', CONFIG);
    await eventually('systemctl is-active reaction');
    await sh('reaction status');
  });

  test("runs the package's own Node, with the launcher's settings", async () => {
    const pid = await property('MainPID');
    expect(await sh(`readlink /proc/${pid}/exe`)).toBe('/usr/lib/reaction/bin/node\n');
    expect(await sh(`cat /proc/${pid}/cmdline`)).toContain('\0--no-memory-reducer\0');
    expect(await sh(`cat /proc/${pid}/environ`)).toContain('MALLOC_MMAP_THRESHOLD_=131072\0');
    expect(await sh('journalctl -u reaction -o cat')).not.toMatch(/Warning:|illegal value|unrecognized flag/);
  });

  test('bans from the journal with nftables', async () => {
    await sh('logger -t app fail 192.0.2.1');
    await eventually(isBanned('192.0.2.1'));
  });

  test("lets the user's own commands work, but not change the system", async () => {
    // `journalctl -fn0` misses what is logged while it starts.
    await vi.waitFor(async () => {
      const { streams } = JSON.parse(await sh('logger -t own ready; reaction status -f json'));
      expect(streams.find(({ name }) => name === 'command').bytes).toBeGreaterThan(0);
    }, PATIENCE);
    await sh('logger -t own fail 192.0.2.2');
    await eventually('ipset test ownv4 192.0.2.2');
    await eventually('iptables -C INPUT -s 192.0.2.2 -j DROP');
    await eventually('grep reaction_healthy /var/log/fetched');
    await eventually("grep -r 'Subject: banned 192.0.2.2' /var/mail");
    await eventually('test "$(grep -c Read-only /var/log/denied)" = 3');
    await sh('reaction status');
  });

  test('reports a refused reload, and goes on with the old config', async () => {
    const pid = await property('MainPID');
    await sh('echo "log_levle: WARN" > /etc/reaction/extra.yml');
    expect((await system.run('systemctl reload reaction')).code).not.toBe(0);
    await eventually("journalctl -u reaction | grep 'extra.yml:1: unknown key'");
    await sh(`echo "log_level: DEBUG" > /etc/reaction/extra.yml; systemctl reload reaction; ${isBanned('192.0.2.1')}`);
    expect(await property('MainPID')).toBe(pid);
  });

  test('comes back after a crash, with its bans', async () => {
    const pid = await property('MainPID');
    await sh(`kill -KILL ${pid}; nft flush ruleset`);
    await eventually(`systemctl is-active reaction; ${isBanned('192.0.2.1')}`);
    expect(await property('MainPID')).not.toBe(pid);
  });

  test('keeps the bans in force over a restart, which runs onexit actions and stop commands too', async () => {
    const handle = await tableHandle();
    await sh('rm -f /var/log/record; systemctl restart reaction');
    expect(await sh('cat /var/log/record')).toBe('onexit 192.0.2.1\nstop\n');
    await sh(isBanned('192.0.2.1'));
    expect([await lastStop(), await tableHandle()]).toEqual([expect.stringContaining('SIGQUIT'), handle]);
  });

  test('lets onexit actions and stop commands run when it stops', async () => {
    await sh('rm -f /var/log/record; systemctl stop reaction');
    expect(await sh('cat /var/log/record')).toBe('onexit 192.0.2.1\nstop\n');
    expect(await property('Result')).toBe('success');
    expect(await sh('nft list tables')).not.toContain('reaction');
  });

  test('follows the bans of a peer', async () => {
    const cluster = (listen) => `cluster:
  listen: 127.0.0.1:${listen}
  peers:
    unit: { id: $(reaction id), address: '127.0.0.1:7340' }
    other: { id: $(cat /srv/other/id), address: '127.0.0.1:7341' }`;
    await sh(`mkdir /srv/other; reaction keygen /srv/other/node.key > /srv/other/id
cat > /srv/other/config.yml <<END
state_directory: /srv/other
runtime_directory: /srv/other
patterns: { ip: { type: ip } }
streams:
  journal:
    cmd: [sleep, '3600']
    filters: { fail: { regex: ['<ip>'], actions: { unban: { cmd: ['true'], after: 1h } } } }
${cluster(7341)}
END
cat > /srv/cluster.yml <<END
${cluster(7340)}
END
mv /srv/cluster.yml /etc/reaction
systemd-run --unit other reaction start -c /srv/other/config.yml
systemctl start reaction`);
    await eventually('reaction trigger -s /srv/other/reaction.sock journal.fail ip=192.0.2.3');
    await eventually(isBanned('192.0.2.3'));
    await sh('systemctl stop other');
  });

  test('makes a fleet, and takes a root key from a place that it cannot see itself', async () => {
    await sh('systemd-run --unit joiner reaction start -c /srv/other/config.yml');
    await eventually('reaction peers -s /srv/other/reaction.sock');
    await sh('reaction invite | reaction join - -s /srv/other/reaction.sock');
    await sh('mv /var/lib/reaction/root.key /tmp; reaction promote other --root-key /tmp/root.key');
    expect(JSON.parse(await sh('reaction peers -f json')).map(({ admin }) => admin)).toEqual([true, true]);
    await sh('reaction leave; systemctl stop joiner');
  });
});

describe('upgrading and removing', () => {
  test('an upgrade restarts the daemon, unless policy-rc.d forbids it', async () => {
    const pid = await property('MainPID');
    await sh('cat > /usr/sbin/policy-rc.d; chmod +x /usr/sbin/policy-rc.d', '#!/bin/sh\nexit 101\n');
    await sh('dpkg -i /srv/reaction.deb');
    expect(await property('MainPID')).toBe(pid);
    const handle = await tableHandle();
    await sh('rm /usr/sbin/policy-rc.d; dpkg -i /srv/reaction.deb');
    expect(await property('MainPID')).not.toBe(pid);
    await sh(isBanned('192.0.2.1'));
    expect([await lastStop(), await tableHandle()]).toEqual([expect.stringContaining('SIGQUIT'), handle]);
  });

  test('an upgrade ends the first release by the signal that it knows', async () => {
    // The release cannot open today's state, so it starts afresh, and the upgrade then migrates what it has stored.
    await sh('systemctl stop reaction; rm /var/lib/reaction/state.sqlite*');
    await sh('dpkg -i /srv/nodejs.deb /srv/released.deb; systemctl start reaction; logger -t app fail 192.0.2.1');
    await eventually(isBanned('192.0.2.1'));
    await sh('rm -f /var/log/record; dpkg -i /srv/reaction.deb');
    expect(await lastStop()).toContain('SIGTERM');
    expect(await sh('cat /var/log/record')).toMatch(/^stop$/m);
    expect(await property('RestartKillSignal')).toBe('3');
    await eventually(isBanned('192.0.2.1'));
    await sh('dpkg --remove nodejs');
  });

  test('a restart that fails leaves the bans in force, until the package is removed', async () => {
    await sh('echo "log_levle: WARN" > /etc/reaction/typo.yml');
    expect((await system.run('systemctl restart reaction')).code).not.toBe(0);
    await sh(`${isBanned('192.0.2.1')}; ipset list ownv4; dpkg --remove reaction-p2p`);
    expect(await sh('nft list tables; ipset list -name; iptables -S')).not.toMatch(/reaction|own/);
    await sh('rm /etc/reaction/typo.yml; dpkg -i /srv/reaction.deb');
    await eventually(isBanned('192.0.2.1'));
  });

  test('removal stops the daemon and keeps its state', async () => {
    await sh('dpkg --remove reaction-p2p; test ! -e /usr/lib/reaction; test -s /var/lib/reaction/node.key');
    expect(await property('ActiveState')).toBe('inactive');
    await sh('dpkg -i /srv/reaction.deb');
    await eventually(isBanned('192.0.2.1'));
  });

  test('a purge deletes the state, and keeps the config', async () => {
    await sh('dpkg --purge reaction-p2p; test -s /etc/reaction/main.jsonnet');
    expect(await sh('find /etc/systemd /var/lib -name "reaction*"')).toBe('');
  });
});
