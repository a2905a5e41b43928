import type { ClusterConfig } from '../config/config.ts';
import { defaultClusterName } from '../config/paths.ts';
import type { Batch, Store } from '../store/store.ts';

/** What `invite` or `join` has left in the state file. It makes a cluster node of one whose config has no `cluster`. */
export interface Enrolment {
  /** The cluster's name. */
  name: string;
  /** As in `ClusterConfig`. */
  listen: string[];
}

const SETTING = 'enrolment';

export function readEnrolment(store: Pick<Store, 'setting'>): Enrolment | undefined {
  return (store.setting(SETTING) as Enrolment | null | undefined) ?? undefined;
}

export function enrolmentSettings(enrolment: Enrolment | undefined): NonNullable<Batch['settings']> {
  return [[SETTING, enrolment ?? null]];
}

/** What the config says wins. The enrolment stands in for its defaults. */
export function enrolled(config: ClusterConfig, { name, listen }: Enrolment): ClusterConfig {
  return {
    ...config,
    name: config.name === defaultClusterName ? name : config.name,
    listen: config.listen.length > 0 ? config.listen : listen,
  };
}
