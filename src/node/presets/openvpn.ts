import type { Preset } from './preset.ts';

// The time is in one of two forms, by the version, and has microseconds from verb 4 on.
const stamp = String.raw`(?:\d{4}-\d\d-\d\d [\d:]{8}|\w{3} \w{3} [ \d]\d [\d:]{8} \d{4}) (?:us=\d+ )?`;
const time = `(?:${stamp})?`;

// Both follow the client's answer to the server's half of the TLS handshake, which a forged source address never sees.
// Timeouts and wrong HMACs take one UDP packet, so they must not count.
const refusal = `(?:${[
  'TLS Auth Error: Auth Username/Password verification failed for peer',
  String.raw`OpenSSL: error:\w+:SSL routines:\w*:(?:certificate verify failed|peer did not return a certificate):?`,
].join('|')})`;

const everyday =
  '(?:TLS: Initial packet from|VERIFY (?:OK|ERROR): |peer info: IV_|TLS (?:Auth )?Error: |OpenSSL: error:)';

export const openvpn: Preset = {
  description: 'OpenVPN: wrong passwords and refused certificates',
  formats: [
    {
      // A connected client's name may hold spaces.
      readable: new RegExp(String.raw`^(?:${time}(?:\S+ )?|${stamp}.*/\S+ )${everyday}`),
      anyForm: new RegExp(everyday),
      advice: 'leave machine-readable-output off, or write a "regex" for this format',
    },
  ],
  messages: [
    {
      program: String.raw`openvpn(?:-server)?|ovpn-[\w.-]+`,
      // Only IPv4 has a port. A client that has logged in has its name before the address, and may have moved to another.
      regex: [String.raw`${time}<ip>(?::\d+)? ${refusal}$`],
    },
  ],
};
