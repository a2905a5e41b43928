/** What `init` has learnt about a machine: all that a first config is made from. */
export interface Findings {
  firewall: 'nftables' | 'ipset';
  /** The address that the administrator is connected from over SSH. */
  administrator?: string;
  streams: FoundStream[];
  /** Services that are installed, but whose log was not found. */
  unlogged: string[];
  /** Sentences about what else was found and is not protected, with the reason. */
  unprotected: string[];
}

export interface FoundStream {
  name: string;
  service: string;
  log: Log;
  filters: FirstFilter[];
  /** What the administrator must know for it to work. */
  note?: string;
}

export type Log =
  | { type: 'journald'; units: string[] }
  | { type: 'file'; paths: string[] }
  | { type: 'docker'; container: string; socket: string };

/** The streams that a service may have, of which those without a log are left out, or else why it can have none. */
export type Candidates = (Omit<FoundStream, 'service' | 'log'> & { log: Log | undefined })[] | string;

export interface FirstFilter {
  name: string;
  preset: string;
  retry: number;
  retryperiod: string;
  /** Set while the administrator has yet to check that the log names the real clients. */
  dryRun?: boolean;
}
