import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { bootSystem } from '../../scripts/package/testbed/booted-system.mjs';
import { failLogins, logIn } from '../support/clients.ts';
import { testNetwork } from '../support/namespaces.ts';
import { debianServer, SSH_SERVER } from '../support/packages.ts';
import { ACCOUNT } from '../support/server-machine.ts';

// The packages on servers of Debian 11, 12 and 13, each with its own systemd, sshd and nftables, and no Node.
// The tests build on each other. Needs root, cmake, dpkg-dev, mmdebstrap, sshpass and systemd-container.

vi.setConfig({ testTimeout: 600_000, hookTimeout: 600_000 });
/** The `retry` that `init` gives to sshd. */
const RETRY = 5;

const DEB = { install: 'apt-get install -y /srv/reaction.deb', remove: 'dpkg --purge reaction-p2p' };
const TARBALL = {
  install: 'cd /srv; tar xf reaction.tar.gz; reaction-p2p-*/install.sh; rm -r reaction-p2p-*',
  remove: '/usr/local/lib/reaction/uninstall.sh; rm -r /var/lib/reaction',
};

let work: string;
let network: ReturnType<typeof testNetwork>;
let removeNetwork: () => Promise<void>;
let visitor: ReturnType<typeof network.host>;
let offenders = 0;
const servers = [];

const eventually = (assertion) => vi.waitFor(assertion, { timeout: 120_000, interval: 500 });
const json = async (server, command) => JSON.parse(await server.sh(`reaction ${command} -f json`));
const answers = (client, some) => onEach(some, (server) => logIn(client, server.address));
const expectNoNode = async (server) =>
  expect((await server.run('command -v node || command -v nodejs || command -v cc')).output).toBe('');

/** Waits for all, also if one fails, so that none runs on into the next test or the clean-up. */
async function onEach(some, action) {
  const outcomes = some.map(action);
  await Promise.allSettled(outcomes);
  return Promise.all(outcomes);
}

async function boot(version) {
  const hostname = `debian${version}`;
  const { namespace, ipv4 } = network.host(hostname);
  const system = await bootSystem(await debianServer(work, version, SSH_SERVER), { namespace, hostname });
  servers.push({ ...system, version, hostname, address: ipv4 });
  expect(await system.sh('cat /etc/debian_version')).toMatch(new RegExp(`^${version}\\.`));
  await system.sh(`useradd -m ${ACCOUNT.name}; chpasswd`, `${ACCOUNT.name}:${ACCOUNT.password}\n`);
  // A login that a ban has cut holds its place for two minutes, and with ten of them sshd drops visitors at random.
  await system.sh('echo MaxStartups 100 > /etc/ssh/sshd_config.d/test.conf; systemctl restart ssh');
  await eventually(async () => expect(await logIn(visitor, ipv4)).toBe('answer'));
}

async function joinByToken([first, ...others]) {
  for (const other of others) await other.sh('reaction join -', await first.sh('reaction invite 2>/dev/null'));
  await eventually(async () => {
    const synced = (await json(first, 'peers')).filter((peer) => !peer.self && peer.in_sync);
    expect(synced.map(({ name }) => name).sort()).toEqual(others.map(({ hostname }) => hostname).sort());
  });
}

/** A new client guesses passwords on `target`, and then gets no packet through to any of `some`. */
async function expectOffenderBlocked(target, some) {
  const offender = network.host(`offender${++offenders}`);
  expect(await answers(offender, some)).toEqual(some.map(() => 'answer'));
  await failLogins(offender, target.address, RETRY);
  // A login that succeeds would have the failures forgiven, so none is tried before the ban stands.
  await onEach(some, (server) => eventually(() => server.sh(`nft list ruleset | grep -Fw ${offender.ipv4}`)));
  expect(await answers(offender, some)).toEqual(some.map(() => 'silence'));
  return offender;
}

async function expectProtectingFleet(some) {
  await joinByToken(some);
  await onEach(some, (target) => expectOffenderBlocked(target, some));
  expect(await answers(visitor, some)).toEqual(some.map(() => 'answer'));
  await onEach(some, (server) => eventually(() => server.sh('reaction status')));
}

beforeAll(async () => {
  work = mkdtempSync(join(tmpdir(), 'reaction-test-'));
  network = testNetwork((remove) => {
    removeNetwork = remove;
  });
  visitor = network.host('visitor');
  await onEach([11, 12, 13], boot);
  servers.sort((a, b) => a.version - b.version);
}, 3_600_000);

afterAll(async () => {
  await onEach(servers, (server) => server.halt());
  await removeNetwork?.();
  rmSync(work, { recursive: true, force: true });
});

describe.each([
  ['the .deb on Debian 12 and the tarball on 11 and 13', { 11: TARBALL, 12: DEB, 13: TARBALL }],
  ['the tarball on Debian 12 and the .deb on 11 and 13', { 11: DEB, 12: TARBALL, 13: DEB }],
])('%s', (_, packages) => {
  test('install with no Node, and start with the config that init writes', async () => {
    await onEach(servers, async (server) => {
      await server.sh(packages[server.version].install);
      await expectNoNode(server);
      await server.sh('reaction init; systemctl enable --now reaction; reaction status');
    });
  });

  test("join by token, and block each other's sshd offenders", () => expectProtectingFleet(servers));

  test('leave no unit, program or ban behind when they are removed', async () => {
    await onEach(servers, async (server) => {
      await server.sh(`${packages[server.version].remove}; rm -r /etc/reaction`);
      expect(await server.sh('nft list tables; find /etc /usr /var/lib -name "*reaction*"'), server.hostname).toBe('');
    });
  });
});

describe('the released .deb on Debian 12 and 13', () => {
  // It is linked against this machine's glibc, which is too new for Debian 11.
  const both = () => servers.filter(({ version }) => version > 11);

  test('is upgraded with its config, key and bans, and then needs no nodejs', async () => {
    await onEach(both(), async (server) => {
      await server.sh('dpkg -i /srv/nodejs.deb /srv/released.deb; reaction init; systemctl enable --now reaction');
      expect(await server.sh('reaction --version')).toBe('reaction 0.1.0\n');
      const kept = () => server.sh('reaction id; cat /etc/reaction/*; sha256sum /var/lib/reaction/node.key');
      await server.sh('reaction id');
      const before = await kept();
      const offender = await expectOffenderBlocked(server, [server]);

      await server.sh(`${DEB.install}; dpkg --remove nodejs`);
      await expectNoNode(server);
      expect(
        await server.sh('journalctl --sync; journalctl -u reaction -o cat | grep "stopping on" | tail -n 1'),
      ).toContain('SIGTERM');
      expect(await server.sh('readlink /proc/$(systemctl show --value -p MainPID reaction)/exe')).toBe(
        '/usr/lib/reaction/bin/node\n',
      );
      expect(await kept()).toBe(before);
      expect(await server.sh('reaction show')).toContain(offender.ipv4);
      await eventually(() => server.sh(`nft list ruleset | grep -Fw ${offender.ipv4}`));
      expect(await logIn(offender, server.address)).toBe('silence');
    });
  });

  test("then joins by token, and blocks the other's sshd offenders", () => expectProtectingFleet(both()));
});
