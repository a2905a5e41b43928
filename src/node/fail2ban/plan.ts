/** Reads a fail2ban installation, and decides on the whole config. */
import { quote } from '../log/escape.ts';
import type { Dump } from './dump.ts';
import { dumpOf, editedFilterFiles, sampleOf, unchangedFilters } from './installation.ts';
import { type Host, type ImportedJail, importJail, standInFor } from './jail.ts';
import { type Files, JailFiles, withOptions } from './jail-files.ts';
import { doubt, type Note, note, sentences } from './notes.ts';

export interface Plan {
  directory: string;
  dump: Dump;
  firewall: 'nftables' | 'ipset';
  /** Addresses and networks that are never banned. */
  ignores: string[];
  /** Set if the administrator's address is ignored only because they are connected from it. */
  administrator: string | undefined;
  jails: ImportedJail[];
  /** What concerns no one jail. */
  notes: Note[];
}

export async function planImport(directory: string, files: Files, host: Host): Promise<Plan> {
  const dump = await dumpOf(directory);
  const written = new JailFiles(directory, files);
  const filterOf = (jail: string): string => written.get(jail, 'filter') ?? '';
  const uses = dump.jails.flatMap((jail) => {
    const filter = filterOf(jail.name);
    const unchanged = withOptions(filter).name === 'recidive' ? 'recidive' : standInFor(filter)?.unchanged;
    return unchanged ? [{ jail, filter: unchanged }] : [];
  });
  const [stock, edited] = await Promise.all([unchangedFilters(directory, uses), editedFilterFiles(directory)]);
  const jails: ImportedJail[] = [];
  for (const jail of dump.jails) {
    const { name } = jail;
    const known = { filter: filterOf(name), logpath: written.get(name, 'logpath'), stock: stock.get(name), edited };
    const sample = await sampleOf(jail.logpaths);
    jails.push(importJail({ jail, ...known, sample, dbpurgeage: dump.settings.get('dbpurgeage') }, host));
  }
  for (const [name, reason] of dump.broken) {
    const text = `fail2ban skips it too, because of ${reason || 'an error'}. Mend that, and import again`;
    jails.push({ name, outcome: 'refused', notes: [doubt('broken', text)], ignores: [] });
  }

  const notes: Note[] = [];
  const ignores = joinIgnores(jails);
  const firewall = chooseFirewall(jails, host, notes);
  nameStreams(jails);
  markRepeats(jails);
  checkRecidive(jails);
  for (const jail of jails) jail.notes = sentences(jail.notes);
  const administrator = ignores.includes(host.administrator ?? '') ? undefined : host.administrator;
  return { directory, dump, firewall, ignores, administrator, jails, notes: sentences(notes) };
}

function holdBack({ notes, stream }: ImportedJail, why: Note): void {
  notes.push(why);
  for (const filter of stream?.filters ?? []) filter.dryRun = true;
}

/** Several modes of one stock filter may have become the same preset. */
function markRepeats(jails: readonly ImportedJail[]): void {
  const first = new Map<string, string>();
  for (const jail of jails) {
    const preset = jail.stream?.filters[0]?.preset;
    if (!preset) continue;
    const key = JSON.stringify([preset, jail.stream?.log]);
    const earlier = first.get(key);
    first.set(key, earlier ?? jail.name);
    if (earlier === undefined) continue;
    jail.isRepeat = true;
    jail.notes.push(
      note('preset', `It now counts the same lines as the jail ${quote(earlier)}: one of the two is enough`),
    );
  }
}

/** With nothing to count, `recidive` alone would make the daemon look as if it protected something. */
function checkRecidive(jails: readonly ImportedJail[]): void {
  const others = jails.filter(({ outcome }) => outcome !== 'recidive');
  if (others.some(({ stream }) => stream?.filters.some(({ dryRun }) => !dryRun))) return;
  for (const jail of jails) {
    if (jail.outcome === 'recidive')
      holdBack(jail, doubt('recidive', 'No other filter bans yet. Mend one of those first'));
  }
}

/** A ban covers all ports, so an address that one jail spared must be spared by all. */
function joinIgnores(jails: readonly ImportedJail[]): string[] {
  const imported = jails.filter(({ stream }) => stream);
  const isShareable = (entry: string): boolean =>
    !/\/[0-6]$/.test(entry) || imported.every(({ ignores }) => ignores.includes(entry));
  const all = [...new Set(jails.flatMap(({ ignores }) => ignores))].filter(isShareable);
  for (const jail of imported) {
    const wide = jail.ignores.find((entry) => !isShareable(entry));
    if (wide)
      holdBack(
        jail,
        doubt('ignoreip', `Its ignoreip has ${wide}, which would switch the other jails off. Use an \`exclude\``),
      );
  }
  for (const { ignores, notes, stream } of jails) {
    const more = all.filter((entry) => !ignores.includes(entry));
    if (!stream || more.length === 0) continue;
    const named = more.length > 3 ? `${more.slice(0, 3).join(', ')} and ${more.length - 3} more` : more.join(', ');
    notes.push(
      note(
        'ignoreip',
        `It now also ignores what other jails did: ${named}. An \`exclude\` can spare them in one filter alone`,
      ),
    );
  }
  return all;
}

function chooseFirewall(jails: readonly ImportedJail[], host: Host, notes: Note[]): Plan['firewall'] {
  const blockers = jails.map(({ blocker }) => blocker);
  const usedIptables = blockers.includes('iptables') && !blockers.includes('nftables');
  const [hasNft, hasIpset] = [host.hasProgram('nft'), host.hasProgram('ipset') && host.hasProgram('iptables')];
  const firewall = (usedIptables ? hasIpset || !hasNft : hasIpset && !hasNft) ? 'ipset' : 'nftables';
  if (!hasNft && !hasIpset) notes.push(note('firewall', `Install ${firewall}: the daemon does not start without it`));
  else if (usedIptables && firewall === 'nftables') {
    notes.push(
      note('firewall', 'ipset is not installed, so bans go into a table of nftables, which works beside iptables'),
    );
  }
  return firewall;
}

/** `reaction` is the stream of manual bans, and two names may have become one as their dots were replaced. */
function nameStreams(jails: readonly ImportedJail[]): void {
  const taken = new Set(['reaction']);
  for (const { name, stream, notes } of jails) {
    if (!stream) continue;
    while (taken.has(stream.name)) stream.name += '_';
    taken.add(stream.name);
    if (stream.name !== name) notes.push(note('name', `Its stream is named ${quote(stream.name)}`));
  }
}
