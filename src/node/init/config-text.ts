import type { Findings, FoundStream, Log } from './findings.ts';

/** The YAML of a first config. Written as text, because its comments and layout are half of its use. */
export function configText({ firewall, administrator, streams }: Findings): string {
  const own = administrator
    ? `- ${quote(administrator)} # where you were connected from when you ran \`reaction init\``
    : "- '::1' # No SSH connection was found: add your own address here, so that you cannot lock yourself out";
  return `# Written by \`reaction init\`. After a change, run \`reaction test-config\`, then \`reaction reload\`.
# To share bans with your other servers, run \`reaction invite\` on one and \`reaction join TOKEN\` on the next.

firewall: ${firewall}
follow: ['*'] # in a cluster, block whoever the other servers ban, whatever their services. It opens no port

patterns:
  ip:
    type: ip
    ipv6mask: 64 # one IPv6 client has a whole /64 to choose from
    # Never banned, beside this machine, its gateways and its resolvers.
    # Add any proxy, load balancer or monitor that stands before this server.
    ignore:
      ${own}

# An address is banned after \`retry\` failures within \`retryperiod\`.
# \`reaction presets NAME\` prints what a preset matches.
streams:
${streams.map(streamText).join('\n')}`;
}

function streamText({ name, log, filters, note }: FoundStream): string {
  const lines = [
    ...(note ? [`# ${note}`] : []),
    `${name}:`,
    `  type: ${log.type}`,
    `  options: { ${optionsOf(log)} }`,
    '  filters:',
    ...filters.flatMap((filter) => [
      `    ${filter.name}:`,
      `      preset: ${filter.preset}`,
      `      retry: ${filter.retry}`,
      `      retryperiod: ${filter.retryperiod}`,
      '      ban: 24h',
      ...(filter.dryRun ? ['      dry_run: true'] : []),
    ]),
  ];
  return lines.map((line) => `  ${line}\n`).join('');
}

function optionsOf(log: Log): string {
  if (log.type === 'docker') return `containers: ${list([log.container])}, socket: ${quote(log.socket)}`;
  return log.type === 'journald' ? `units: ${list(log.units)}` : `path: ${list(log.paths)}`;
}

function list(items: string[]): string {
  return `[${items.map(quote).join(', ')}]`;
}

function quote(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
