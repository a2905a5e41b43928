import * as formats from './formats.ts';
import type { Preset } from './preset.ts';

// A client's text stays inside JSON strings, where quotes are escaped, so it cannot imitate a key.
const entry = String.raw`\{"level":"\w+","ts":[^,]+,"logger":"http\.log\.access[^"]*","msg":"[^"]*","request":\{`;

/** An access log entry up to the peer's address. Not `client_ip`, which may come from a header. */
export const caddyRequest = `${entry}"remote_ip":"<ip>"`;

// Before 2.5. In 2.0 three other fields come first.
const oldRequest = String.raw`${entry}(?:"\w+":"(?:[^"\\]|\\.)*",)*"remote_addr":"\[?<ip>\]?:\d+"`;

// The challenge tells a password from an application's expired token.
const refused = String.raw`.*"Authorization":\[.*"status":401,.*"(?:Www|WWW)-Authenticate":\["Basic`;

export const caddyAuth: Preset = {
  description: 'Caddy, JSON access log: Basic authentication refused',
  formats: [formats.caddy],
  messages: [{ program: 'caddy', isRequest: true, regex: [`${caddyRequest}${refused}`, `${oldRequest}${refused}`] }],
};
