/** What the package exports: the types for writing a plugin. */
export type * from './node/plugins/api.ts';
