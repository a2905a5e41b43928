import type { Container } from './containers.ts';
import type { Candidates } from './findings.ts';
import type { Machine } from './machine.ts';

export interface Service {
  name: string;
  /** It is installed if any of these programs or paths is there. */
  programs: string[];
  paths?: string[];
  /** The last parts of its images' names, without a tag. */
  images?: string[];
  /** The preset that finds its failed logins in the access log of a web server in front of it. */
  proxiedPreset?: string;
  streams(machine: Machine): Candidates;
  inContainer?(container: Container, machine: Machine): Candidates;
}
