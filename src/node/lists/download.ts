/** What tells whether a list has changed since it was last read. */
export interface Validators {
  etag?: string;
  modified?: string;
}

export interface Download {
  bytes: Buffer;
  validators: Validators;
}

/** A failure that would only come again if it were tried again soon. */
export class Refusal extends Error {
  constructor(
    message: string,
    /** How long the server has asked us to stay away. */
    readonly wait?: number,
  ) {
    super(message);
  }
}
