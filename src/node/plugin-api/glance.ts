import type { StreamOutput } from './api.ts';

/** What a built-in stream may ask besides. */
export interface GlancingOutput extends StreamOutput {
  /**
   * False if it is certain that none of these whole lines matches a filter. They must still be written, but that can
   * wait. Asking costs far less than writing, and counts nothing.
   */
  mayMatch?(lines: Buffer, source: string): boolean;
}
