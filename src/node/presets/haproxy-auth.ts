import type { Preset } from './preset.ts';

// After the client's port: the time, the frontend, the backend and server, and the timers.
const route = String.raw`:\d+ \[[^ \]]+\] \S+ \S+ [\d/+-]+`;

// After the status: the bytes, two cookies, how the session ended, the connections and the queues.
const counters = String.raw`\+?\d+ \S+ \S+ \S{4} [\d/+]+ [\d/]+`;

// HAProxy escapes braces and bars in what it captures.
const captured = String.raw`\{(?:[^{}]*\|)?auth=`;

// The usual log cannot tell a wrong password from the challenge that precedes a good login, hence the capture.
export const haproxyAuth: Preset = {
  description: 'HAProxy, with "option httplog" and the scheme captured: Basic authentication refused',
  isWeb: true,
  formats: [
    {
      readable: new RegExp(String.raw`^[\da-f.:]+${route} -?\d+ ${counters} ${captured}`),
      // Requests that HAProxy could not parse have no captures in any setup.
      anyForm: /\] \S+ \S+\/\S+ [\d/+-]+ \d{3} .*"[A-Z]+ |\bConnect from \S+ to \S+ \(\S+\/HTTP\)/,
      configurable: true,
      advice:
        'give the frontend "option httplog", "http-request set-var(txn.auth) http_auth_type" and then "http-request capture str(auth=),concat(,txn.auth) len 16"',
    },
  ],
  messages: [{ program: 'haproxy', regex: [`<ip>${route} 401 ${counters} ${captured}Basic[|}]`] }],
};
