import * as formats from './formats.ts';
import { traefikPeer } from './http-probes.ts';
import type { Preset } from './preset.ts';

// A first request has an empty name, and one that met no middleware has a dash.
const named = `"ClientUsername":"(?:[^"-]|-[^"])`;

// The keys are sorted, and those of a service would come next. Without them, the refusal is not a backend's.
const notPassedOn = `"RouterName":"[^"]*","(?:[^S]|S[^e])`;

// Not the common format: Traefik copies a user name into that with its line breaks, so a client can forge whole lines.
export const traefikAuth: Preset = {
  description: 'Traefik, JSON access log: passwords that the basicAuth middleware refused',
  formats: [
    {
      ...formats.traefik,
      anyForm: /^\{.*"DownstreamStatus":|" \d+ "[^"]*" "[^"]*" \d+ms$/,
      isCertain: true,
      advice: 'give it Traefik\'s access log with the format "json" and the default fields',
    },
  ],
  messages: [
    {
      program: 'traefik',
      isRequest: true,
      regex: [`${traefikPeer}.*${named}.*"DownstreamStatus":401,.*${notPassedOn}`],
    },
  ],
};
