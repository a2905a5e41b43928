import type { ActionTraits } from '../../plugin-api/built-in.ts';

/** What the config needs to know of the webhook action, without loading it. */
export const webhookTraits: ActionTraits = {
  notifies: true,
  // Some services put the secret into the host's name, so not even that is shown.
  redact: ({ url, headers, ...rest }) => ({
    ...(url !== undefined && { url: 'https://(redacted)' }),
    ...rest,
    ...(headers !== undefined && {
      headers: Object.fromEntries(Object.keys(Object(headers)).map((name) => [name, '(redacted)'])),
    }),
  }),
};
