import { type Clock, systemClock } from '../../clock.ts';
import { messageOf } from '../../log/escape.ts';
import type { ActionUse, Plugin, PluginFactory, PluginHost, Uses } from '../../plugin-api/api.ts';
import type { Notifying } from '../../plugin-api/built-in.ts';
import { refuseProblems } from '../../plugin-api/options.ts';
import { type Batch, sizeOf } from './backlog.ts';
import { Endpoint, type Outcome } from './endpoint.ts';
import { limits } from './limits.ts';
import { type Destination, readOptions } from './options.ts';
import { keepUnsent, takeUnsent, type Unsent } from './unsent.ts';

/** `webhook`: an action that tells people of a ban. It only queues a notice, so no ban ever waits for a server. */
const webhook: PluginFactory = (host) => webhookPlugin(host, systemClock);
export default webhook;

export function webhookPlugin(host: PluginHost, clock: Clock): Plugin {
  const webhooks = new Webhooks(host, clock);
  return {
    actions: { webhook: (use, trigger) => webhooks.notify(use, trigger as Notifying) },
    check: ({ actions }) => actions.flatMap((use) => readOptions(use).problems),
    start: (uses) => webhooks.start(uses),
    stop: () => webhooks.stop(),
    problems: () => webhooks.troubles(true),
    warnings: () => webhooks.troubles(false),
  };
}

class Webhooks {
  /** By destination, in JSON. */
  #endpoints = new Map<string, Endpoint>();
  /** By `stream.filter.action`. Notices find their endpoint by that name, so they follow a URL that has changed. */
  #actions = new Map<string, { endpoint: Endpoint; text: string | undefined }>();
  /** The endpoints that a reload has removed, while they send their last message. */
  #retiring: Promise<unknown> | undefined;
  #started = false;

  constructor(
    private readonly host: PluginHost,
    private readonly clock: Clock,
  ) {}

  start({ actions }: Uses): void {
    const read = actions.map((use) => ({ name: nameOf(use), ...readOptions(use) }));
    refuseProblems(read.flatMap(({ problems }) => problems));
    const before = this.#endpoints;
    this.#endpoints = new Map();
    this.#actions = new Map();
    for (const { name, destination, text } of read) {
      const key = JSON.stringify(destination);
      const shared = this.#endpoints.get(key);
      const endpoint = shared ?? before.get(key) ?? this.#open(destination);
      endpoint.label = shared ? `${shared.label}, ${name}` : name;
      this.#endpoints.set(key, endpoint);
      this.#actions.set(name, { endpoint, text });
    }
    const removed = [...before].flatMap(([key, endpoint]) => (this.#endpoints.has(key) ? [] : endpoint));
    this.#retiring = Promise.all([this.#retiring, ...removed.map(async (it) => this.#route(await it.close()))]);
    if (!this.#started) this.#resume();
    this.#started = true;
  }

  notify(use: ActionUse, trigger: Notifying): void {
    const { event, node, origin, length, until, values: whole } = trigger;
    const time = event === 'unban' ? this.clock.now() : trigger.time;
    const action = nameOf(use);
    const values = Object.fromEntries(Object.entries(whole).map(([name, value]) => [name, shortened(value)]));
    const filter = `${use.stream}.${use.filter}`;
    const text = this.#actions.get(action)?.text;
    this.#route({ notices: [{ action, filter, text, event, values, time, node, origin, length, until }], dropped: [] });
  }

  async stop(): Promise<void> {
    const { log, dataDirectory } = this.host;
    await this.#retiring;
    const closed = [...this.#endpoints.values()].map(async (endpoint): Promise<Unsent> => {
      const batch = await endpoint.close();
      return { ...batch, notBefore: this.clock.now() + endpoint.askedWait };
    });
    const unsent = (await Promise.all(closed)).filter((batch) => sizeOf(batch) > 0);
    if (unsent.length === 0) return;
    const count = unsent.reduce((sum, batch) => sum + sizeOf(batch), 0);
    try {
      keepUnsent(dataDirectory, unsent);
      log.warn(`notifications that are unsent, and kept for the next start: ${count}`);
    } catch (error) {
      log.error(
        `notifications that are lost, since they could be neither sent nor kept: ${count}: ${messageOf(error)}`,
      );
    }
  }

  troubles(serious: boolean): string[] {
    const troubles = [...this.#endpoints.values()].map((endpoint) => endpoint.trouble());
    return troubles.flatMap((trouble) => (trouble?.serious === serious ? trouble.sentence : []));
  }

  #open(destination: Destination): Endpoint {
    const { clock } = this;
    const longestGap = destination.format === 'ntfy' ? limits.longestNtfyGap : limits.longestGap;
    // HTTP and TLS are loaded with the first message. That fails if an upgrade has replaced the program's files.
    const deliver = (batch: Batch, stopped: AbortSignal): Promise<Outcome> =>
      import('./deliver.ts').then(
        (module) => module.deliver(batch, destination, clock, stopped),
        (error) => ({ kind: 'refused', error: `${messageOf(error)}: restart the daemon`, wait: 0 }),
      );
    return new Endpoint({ clock, log: this.host.log, longestGap, deliver });
  }

  #resume(): void {
    try {
      for (const unsent of takeUnsent(this.host.dataDirectory)) {
        this.#route(unsent, Math.min(unsent.notBefore - this.clock.now(), limits.longestRetryAfter));
      }
    } catch (error) {
      this.host.log.error(`the notifications that the last stop kept are lost: ${messageOf(error)}`);
    }
  }

  #route({ notices, dropped }: Batch, wait = 0): void {
    for (const name of new Set([...notices, ...dropped].map(({ action }) => action))) {
      const isOwn = ({ action }: { action: string }): boolean => action === name;
      const batch = { notices: notices.filter(isOwn), dropped: dropped.filter(isOwn) };
      const endpoint = this.#actions.get(name)?.endpoint;
      endpoint?.stayAway(wait);
      if (endpoint) endpoint.add(batch);
      else this.host.log.warn(`${name} is no longer a webhook, so its unsent notifications are lost: ${sizeOf(batch)}`);
    }
  }
}

function nameOf({ stream, filter, action }: ActionUse): string {
  return `${stream}.${filter}.${action}`;
}

/** Half of a surrogate pair would make the JSON invalid for some servers. */
function shortened(value: string): string {
  const start = value.length > limits.value ? `${value.slice(0, limits.value - 3)}...` : value;
  return Buffer.from(start).toString();
}
