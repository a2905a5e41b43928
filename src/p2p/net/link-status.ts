/** One link, or one attempt at a link, as the node at one end sees it. */
export interface LinkStatus {
  /** The id of the node at the other end. */
  peer: string;
  /** `syncing`: they are linked, and their ban sets differ. `down`: a dial failed, or the link was lost. */
  state: 'in_sync' | 'syncing' | 'down';
  rtt_ms: number | null;
  /** Why it is down. */
  error: string | null;
}

/** What one node says of its links. Two nodes of a large fleet that never dial each other have no entry. */
export interface NodeLinks {
  id: string;
  name: string;
  /** Null if they are not known, and then `unknown` says why. */
  links: LinkStatus[] | null;
  unknown: string | null;
  /** How many further links it has, which did not fit its report. */
  omitted: number;
  /** How old the report is. */
  age_ms: number | null;
}
