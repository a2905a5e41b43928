import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import type { Clock } from '../../clock.ts';
import { messageOf } from '../../log/escape.ts';
import type { PluginHost } from '../../plugin-api/api.ts';
import { Bans } from './bans.ts';
import { Blocked } from './blocked.ts';
import { BouncerApi } from './bouncer-api.ts';
import { Check, DEFAULT_PAGE } from './check.ts';
import { Keys } from './keys.ts';
import { LISTEN_RETRY_MS, MAX_WAIT_MS, MAX_WAITING } from './limits.ts';
import { readOptionFile } from './option-file.ts';
import type { ListenerConfig } from './options.ts';
import { refuse, serve } from './server.ts';

type Host = Pick<PluginHost, 'dataDirectory' | 'log'>;

/** What a listener's config and the files that it names come to. */
export interface Settings {
  config: ListenerConfig;
  keys: Keys;
  page: string;
}

/** Throws if a file cannot be used. */
export function settingsOf(config: ListenerConfig, { dataDirectory, log }: Host): Settings {
  const page = config.page === undefined ? DEFAULT_PAGE : readOptionFile('page', config.page);
  return { config, page, keys: new Keys(config.key_file ?? join(dataDirectory, 'key'), log) };
}

/** One address that the http firewall answers on, with the bans that it serves there. */
export class Listener {
  readonly blocked = new Blocked();
  readonly bans = new Bans(this.blocked.holds);
  readonly check: Check;
  readonly #api: BouncerApi;
  #closeServer: (() => void) | undefined;
  #cancelRetry: (() => void) | undefined;
  #closed = false;
  #listenProblem: string | undefined;
  #fileProblem: string | undefined;
  /** Until the bans have been restored once, a check could let a banned client through. */
  #restored = false;
  readonly #waiting = new Set<() => void>();

  constructor(
    private settings: Settings,
    private readonly host: Host,
    private readonly clock: Clock,
  ) {
    this.check = new Check(this.blocked, clock);
    const folder = join(host.dataDirectory, settings.config.listen.replace(/[^\w.-]/g, '_'));
    this.#api = new BouncerApi(this.blocked, clock, folder);
    this.configure(settings);
  }

  get config(): ListenerConfig {
    return this.settings.config;
  }

  configure(settings: Settings): void {
    this.settings = settings;
    this.#fileProblem = undefined;
    this.check.configure(settings.config.header, settings.page);
  }

  async listen(): Promise<void> {
    const { listen, endpoint } = this.config;
    const ready = () => (this.#restored ? this.check : undefined);
    this.#closeServer = await serve(endpoint, this.#route.bind(this), ready).catch((error) => {
      throw new Error(`cannot listen on ${listen}: ${messageOf(error)}`);
    });
    this.#listenProblem = undefined;
    if (this.#closed) this.close();
  }

  /** A port that is taken is a problem to show, and no reason for the other firewalls to stop protecting. */
  async keepListening(): Promise<void> {
    this.#cancelRetry?.();
    try {
      await this.listen();
    } catch (error) {
      if (!this.#listenProblem) this.host.log.error(`${messageOf(error)}; trying again`);
      this.#listenProblem = messageOf(error);
      if (!this.#closed) this.#cancelRetry = this.clock.after(LISTEN_RETRY_MS, () => this.keepListening());
    }
  }

  /** Every reload ends in this, also one that changes no option. So this is where changed files are read. */
  async bansRestored(): Promise<void> {
    this.bans.settle();
    try {
      this.configure(settingsOf(this.config, this.host));
    } catch (error) {
      this.#fileProblem = messageOf(error);
    }
    this.#restored = true;
    for (const resume of [...this.#waiting]) resume();
    // The listener that had its port may just have gone.
    if (this.#listenProblem) await this.keepListening();
  }

  close(): void {
    this.#closed = true;
    this.#cancelRetry?.();
    this.#closeServer?.();
  }

  problems(): string[] {
    return [this.#listenProblem, this.#fileProblem].filter((problem) => problem !== undefined);
  }

  warnings(): string[] {
    return [...this.check.warnings(), ...this.#api.warnings()];
  }

  #route(request: IncomingMessage, response: ServerResponse): void {
    if (request.url === '/check' || request.url?.startsWith('/check?')) {
      if (this.#restored) this.check.answer(request, response);
      else this.#wait(request, response);
      return;
    }
    const key = this.settings.keys.identify(request.headers);
    if (key === undefined) refuse(response, 403, 'access forbidden');
    // During a reload all that was blocked still is, but the ends of bans that are moving are not known.
    else if (!this.#restored || this.bans.keeping) this.#wait(request, response);
    else {
      this.#api.answer(request, response, key).catch((error) => {
        this.host.log.error(`could not answer a bouncer: ${messageOf(error)}`);
        response.destroy();
      });
    }
  }

  #wait(request: IncomingMessage, response: ServerResponse): void {
    const giveUp = () => refuse(response.setHeader('retry-after', 1), 503, 'the bans are being restored');
    if (this.#waiting.size >= MAX_WAITING) {
      giveUp();
      return;
    }
    const leave = (then?: () => void): void => {
      cancel();
      if (this.#waiting.delete(resume)) then?.();
    };
    const resume = () => leave(() => this.#route(request, response));
    const cancel = this.clock.after(MAX_WAIT_MS, () => leave(giveUp));
    this.#waiting.add(resume);
    response.once('close', () => leave());
  }
}
