/** What `init` has learnt about a machine: all that a first config is made from. */
export interface Findings {
  firewall: 'nftables' | 'ipset';
  /** The address that the administrator is connected from over SSH. */
  administrator?: string;
  streams: FoundStream[];
  /** Services that are installed, but whose log was not found. */
  unlogged: string[];
}

export interface FoundStream {
  name: string;
  service: string;
  log: Log;
  filters: FirstFilter[];
  /** What the administrator must know for it to work. */
  note?: string;
}

export type Log = { type: 'journald'; units: string[] } | { type: 'file'; paths: string[] };

export interface FirstFilter {
  name: string;
  preset: string;
  retry: number;
  retryperiod: string;
}
