import { findAdministrator } from './administrator.ts';
import type { Findings, FoundStream } from './findings.ts';
import { hasProgram, type Machine } from './machine.ts';
import { services } from './services.ts';

/** Looks at a machine. Throws if a config for it would protect nothing. */
export function detect(machine: Machine): Findings {
  const streams: FoundStream[] = [];
  const unlogged: string[] = [];
  for (const service of services) {
    if (!service.programs.some((program) => hasProgram(machine, program))) continue;
    const found = service
      .streams(machine)
      .flatMap(({ log, ...stream }) => (log ? [{ ...stream, log, service: service.name }] : []));
    if (found.length === 0) unlogged.push(service.name);
    streams.push(...found);
  }
  if (streams.length === 0) throw new Error(nothingToProtect(unlogged));
  return { firewall: findFirewall(machine), administrator: findAdministrator(machine), streams, unlogged };
}

function findFirewall(machine: Machine): Findings['firewall'] {
  if (hasProgram(machine, 'nft')) return 'nftables';
  if (hasProgram(machine, 'ipset') && hasProgram(machine, 'iptables')) return 'ipset';
  throw new Error(
    'found no firewall to ban with, so no config was written: install nftables (or both ipset and iptables) ' +
      'and run `reaction init` again',
  );
}

function nothingToProtect(unlogged: string[]): string {
  if (unlogged.length > 0) {
    return (
      `found ${unlogged.join(', ')} but no log to read, so no config was written: ` +
      'start journald or a syslog daemon, or write a config by hand (see docs/presets.md)'
    );
  }
  const known = services.map(({ name }) => name).join(', ');
  return `found none of ${known}, so no config was written: for other services, write one by hand`;
}
