import { findAdministrator } from './administrator.ts';
import { runsImage } from './containers.ts';
import type { Running } from './engines.ts';
import type { Candidates, Findings, FoundStream } from './findings.ts';
import { webLogin } from './first-filters.ts';
import { hasProgram, type Machine } from './machine.ts';
import type { Service } from './service.ts';
import { services } from './services.ts';

/** The presets that show a stream to be a web server's access log. */
const OF_ACCESS_LOGS = ['http-probes', 'nginx-proxy-manager'];

/** One service, on the host or in one container. */
interface Instance {
  service: Service;
  label: string;
  candidates: Candidates;
}

/** Looks at a machine. Throws if a config for it would protect nothing. */
export function detect(machine: Machine, running: Running = { containers: [], problems: [] }): Findings {
  const instances = services.flatMap((service) => instancesOf(service, machine, running));
  const streams: FoundStream[] = [];
  const unlogged: string[] = [];
  const unprotected = [...running.problems];
  for (const { service, label, candidates } of instances.filter(({ service }) => !service.proxiedPreset)) {
    if (typeof candidates === 'string') unprotected.push(`${label} is not protected: ${candidates}.`);
    else if (candidates.every(({ log }) => !log)) unlogged.push(label);
    else {
      for (const { log, name, ...stream } of candidates) {
        if (log) streams.push({ ...stream, log, name: freeName(name, streams), service: service.name });
      }
    }
  }
  for (const { name, proxiedPreset } of new Set(instances.map(({ service }) => service))) {
    if (!proxiedPreset || addToAccessLogs(proxiedPreset, streams)) continue;
    unprotected.push(`${name} is not protected: its logins are read from a proxy's access log, and none was found.`);
  }
  if (streams.length === 0) throw new Error([`${nothingToProtect(unlogged, unprotected)}.`, ...unprotected].join(' '));
  const administrator = findAdministrator(machine);
  return { firewall: findFirewall(machine), administrator, streams, unlogged, unprotected };
}

function instancesOf(service: Service, machine: Machine, { containers }: Running): Instance[] {
  const { name, programs, paths = [], images = [] } = service;
  const isInstalled =
    programs.some((program) => hasProgram(machine, program)) || paths.some((path) => machine.files.exists(path));
  return [
    ...(isInstalled ? [{ service, label: name, candidates: service.streams(machine) }] : []),
    ...containers
      .filter((container) => runsImage(container, images))
      .map((container) => ({
        service,
        label: `${name} in the container ${container.name}`,
        candidates: service.inContainer?.(container, machine) ?? service.streams(machine),
      })),
  ];
}

/** A container may be named like another stream, or in a way that no stream can be. */
function freeName(wanted: string, streams: FoundStream[]): string {
  const stem = wanted.replace(/\W/g, '_').replace(/^(?![a-z])/i, 'container_');
  let name = stem;
  for (let count = 2; streams.some((stream) => stream.name === name); count++) name = `${stem}_${count}`;
  return name;
}

/** False if there is none. Which web server stands before the application is unknown, so all get the filter. */
function addToAccessLogs(preset: string, streams: FoundStream[]): boolean {
  let added = false;
  for (const stream of streams) {
    const probes = stream.filters.find((filter) => OF_ACCESS_LOGS.includes(filter.preset));
    if (!probes) continue;
    stream.filters = [...stream.filters, { ...webLogin(preset), name: preset, dryRun: probes.dryRun }];
    added = true;
  }
  return added;
}

function findFirewall(machine: Machine): Findings['firewall'] {
  if (hasProgram(machine, 'nft')) return 'nftables';
  if (hasProgram(machine, 'ipset') && hasProgram(machine, 'iptables')) return 'ipset';
  throw new Error(
    'found no firewall to ban with, so no config was written: install nftables (or both ipset and iptables) ' +
      'and run `reaction init` again',
  );
}

function nothingToProtect(unlogged: string[], unprotected: string[]): string {
  if (unlogged.length > 0) {
    return (
      `found ${unlogged.join(', ')} but no log to read, so no config was written: ` +
      'start journald or a syslog daemon, or write a config by hand (see docs/presets.md)'
    );
  }
  if (unprotected.length > 0) return 'found nothing that can be protected, so no config was written';
  const known = services.map(({ name }) => name).join(', ');
  return `found none of ${known}, so no config was written: for other services, write one by hand`;
}
