import { ipsetDialect, ipsetLists } from '../../../../src/node/builtin/firewall/ipset.ts';
import { IpsetBackend } from '../../../../src/node/builtin/firewall/ipset-backend.ts';
import { nftablesDialect, nftablesLists } from '../../../../src/node/builtin/firewall/nftables.ts';
import { NftablesBackend } from '../../../../src/node/builtin/firewall/nftables-backend.ts';

/** How the system tests look at each firewall, and disturb it, on a test host. */
export const KINDS = {
  nftables: {
    dialect: nftablesDialect,
    Backend: NftablesBackend,
    lists: nftablesLists,
    listWipes: (set) => [
      `nft flush set inet reaction-lists ${set}`,
      'nft flush chain inet reaction-lists input',
      'nft add table inet reaction-lists { flags dormant; }',
    ],
    dropPort: (port) =>
      `nft add table inet own; add chain inet own input { type filter hook input priority 10; }; add rule inet own input tcp dport ${port} drop`,
    list: (set) => ['nft', 'list', 'set', 'inet', 'reaction', set],
    rules: async (host) => (await host.exec(['nft', '-t', 'list', 'ruleset'])).match(/ip6? [sd]addr.*/g) ?? [],
    everything: (host) => host.exec(['nft', 'list', 'ruleset']),
    /** Without the entries. The tables that iptables keeps in nftables are of other families. */
    outline: (host) => host.exec(['nft', '--terse', '--stateless', 'list', 'ruleset', 'inet']),
    rulesPerIpv6Hook: 1,
    pass: 'accept',
    otherHooks: { hooks: ['prerouting', 'output', 'postrouting'] },
    wipeAll: ['nft flush ruleset'],
    wipes: [
      'nft flush table inet reaction',
      'nft flush chain inet reaction forward',
      'nft flush set inet reaction bansv4',
      'nft flush chain inet reaction forward; delete chain inet reaction forward',
      'nft add table inet reaction { flags dormant; }',
    ],
    async save(host) {
      const saved = await host.exec(['nft', 'list', 'ruleset']);
      return (flush) => host.exec(['nft', `${flush ? 'flush ruleset\n' : ''}${saved}`]);
    },
    broken: [{ set: 'counter', version: 'ipv4' }, 'counter is a keyword of nft'],
  },
  ipset: {
    dialect: ipsetDialect,
    Backend: IpsetBackend,
    lists: ipsetLists,
    listWipes: (set) => [`ipset flush ${set}`, 'iptables -F INPUT'],
    dropPort: (port) => `iptables -A INPUT -p tcp --dport ${port} -j DROP`,
    list: (set) => ['ipset', 'list', set],
    rules: async (host) =>
      `${await host.exec(['iptables', '-S'])}${await host.exec(['ip6tables', '-S'])}`.match(/^-A.*/gm) ?? [],
    everything: async (host) => `${await host.exec(['ipset', 'save'])}${await KINDS.ipset.rules(host)}`,
    outline: async (host) =>
      `${(await host.exec(['ipset', 'list', '-name'])).split('\n').sort()} ${await KINDS.ipset.rules(host)}`,
    rulesPerIpv6Hook: 2,
    pass: 'ACCEPT',
    otherHooks: { chains: ['OUTPUT'], target: 'REJECT' },
    wipeAll: ['iptables -F', 'ip6tables -F', 'ipset flush'],
    wipes: ['iptables -F', 'ip6tables -D FORWARD 1', 'ipset flush bansv4', 'ipset destroy reaction/revision'],
    async save(host) {
      const input = await host.exec(['ipset', 'save']);
      return (flush) => host.exec(['ipset', '-exist', 'restore'], { input: `${flush ? 'flush\n' : ''}${input}` });
    },
    broken: [{ set: 'other', chains: ['ABSENT'] }, 'iptables-restore'],
  },
};
