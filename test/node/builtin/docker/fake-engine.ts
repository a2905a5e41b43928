import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { FakeClock } from '../../../support/fake-clock.ts';
import { scratchDirectory } from '../../../support/scratch.ts';

const NEVER = '0001-01-01T00:00:00Z';

export function frame(output, body) {
  const header = Buffer.from([output, 0, 0, 0, 0, 0, 0, 0]);
  header.writeUInt32BE(Buffer.byteLength(body), 4);
  return Buffer.concat([header, Buffer.from(body)]);
}

/**
 * The Engine API on a socket of its own, as Docker 20.10 and Podman 4.3 were seen to answer. A `later docker` stops
 * looking at `since` after the first line that passes it, as its source says.
 */
export class FakeEngine {
  clock = new FakeClock();
  containers = new Set();
  /** Each as `METHOD path`. */
  requests = [];
  /** Answers a request in the engine's place if it returns true. */
  intercept = (_url, _response) => false;
  #listeners = new Set();
  #server;
  #made = 0;

  constructor(kind = 'docker') {
    this.kind = kind;
    this.socket = join(scratchDirectory(), 'engine.sock');
    onTestFinished(() => this.stop());
  }

  async start() {
    this.#server = createServer((request, response) => this.#answer(request, response)).listen(this.socket);
    await once(this.#server, 'listening');
    return this;
  }

  /** The containers run on. */
  async stop() {
    const closed = new Promise((resolve) => this.#server?.close(resolve) ?? resolve());
    this.#server?.closeAllConnections();
    await closed;
  }

  run(name, settings = {}) {
    const container = new FakeContainer(this, (++this.#made).toString(16).padStart(64, '0'), name, settings);
    this.containers.add(container);
    return container.start();
  }

  emit({ id }, Action) {
    for (const response of this.#listeners) response.write(`${JSON.stringify({ Action, Actor: { ID: id } })}\n`);
  }

  #answer(request, response) {
    this.requests.push(`${request.method} ${request.url}`);
    const url = new URL(request.url, 'http://localhost');
    if (this.kind === 'podman') response.setHeader('Libpod-Api-Version', '4.3.1');
    if (this.intercept(url, response)) return;
    if (url.pathname === '/events') {
      this.#listeners.add(response.on('close', () => this.#listeners.delete(response)));
      return response.flushHeaders();
    }
    const json = (status, value) => response.writeHead(status).end(JSON.stringify(value));
    if (url.pathname === '/containers/json')
      return json(
        200,
        [...this.containers].map((one) => one.listed()),
      );
    const [, libpod, id, what] = /^(\/v4\.3\.1\/libpod)?\/containers\/(\w+)\/(json|logs)$/.exec(url.pathname) ?? [];
    const container = [...this.containers].find((one) => one.id === id);
    if (!container) return json(404, { message: `No such container: ${id}` });
    if (what === 'json') return json(200, container.described(libpod !== undefined));
    if (container.driver === 'syslog')
      return json(501, { message: 'configured logging driver does not support reading' });
    container.read(url.searchParams, response, !container.tty || libpod !== undefined);
  }
}

class FakeContainer {
  labels = {};
  tty = false;
  driver = 'json-file';
  logOptions = {};
  running = false;
  /** `{ output, time, text }`, oldest first. Rotation takes them from the front. */
  messages = [];
  readers = new Set();
  #times = { StartedAt: NEVER, FinishedAt: NEVER };
  #changes = 0;
  /** What Docker holds of each output's unfinished line, and the time of its first part. */
  #held = { 1: { text: '' }, 2: { text: '' } };

  constructor(engine, id, name, settings) {
    Object.assign(this, { engine, id, name, created: engine.clock.now() }, settings);
  }

  start() {
    return this.#change(true, 'StartedAt', 'start');
  }

  stop() {
    for (const reader of this.readers) reader.end();
    this.readers.clear();
    return this.#change(false, 'FinishedAt', 'die');
  }

  remove() {
    if (this.running) this.stop();
    this.engine.containers.delete(this);
    this.engine.emit(this, 'destroy');
  }

  rename(name) {
    this.name = name;
    this.engine.emit(this, 'rename');
  }

  say(...lines) {
    for (const line of lines) this.print(`${line}\n`);
    return this;
  }

  /** `late` is how long the message takes to reach the log, in which the other output may overtake it. */
  print(printed, { stderr = false, late = 0 } = {}) {
    const output = stderr && !this.tty ? 2 : 1;
    const time = this.engine.clock.now() - late;
    const text = this.tty ? printed.replaceAll('\n', '\r\n') : printed;
    if (this.engine.kind === 'podman') {
      for (const [part] of text.matchAll(/[^\n]{0,8191}\n|[^\n]{1,8192}/g)) this.#log({ output, time, text: part });
      return;
    }
    const held = this.#held[output];
    held.text += text;
    for (;;) {
      const part = /^(?:[^\n]{0,16383}\n|[^\n]{16384})/.exec(held.text)?.[0];
      if (part === undefined) return;
      held.text = held.text.slice(part.length);
      const endsCutLine = held.time !== undefined && part.endsWith('\n');
      this.#log({
        output,
        time: held.time ?? time,
        text: endsCutLine && this.driver === 'local' ? part.slice(0, -1) : part,
      });
      held.time = part.endsWith('\n') ? undefined : (held.time ?? time);
    }
  }

  listed() {
    const State = this.running ? 'running' : 'exited';
    return { Id: this.id, Names: ['/other/alias', `/${this.name}`], Labels: this.labels, State };
  }

  described(libpod) {
    const log = libpod ? { Size: this.logOptions['max-size'] ?? '0B' } : { Config: this.logOptions };
    return {
      Created: new Date(this.created).toISOString(),
      State: { Running: this.running, ...this.#times },
      Config: { Tty: this.tty },
      HostConfig: { LogConfig: { Type: this.driver, ...log } },
    };
  }

  read(query, response, framed) {
    const { kind } = this.engine;
    let since = Number(query.get('since')) * 1000;
    const send = ({ output, time, text }) => {
      if (kind === 'podman' ? time <= since : time < since) return;
      if (kind === 'later docker') since = 0;
      const stamp = new Date(time).toISOString();
      const body = `${kind === 'podman' ? stamp.slice(0, 19) : `${stamp.slice(0, 23)}000000`}Z ${text}`;
      response.write(framed ? frame(output, body) : body);
    };
    if (kind !== 'podman') response.flushHeaders();
    for (const message of this.messages) send(message);
    if (query.get('follow') !== '1' || !this.running) return response.end();
    const reader = { send, end: () => response.end() };
    this.readers.add(reader);
    response.on('close', () => this.readers.delete(reader));
  }

  #log(message) {
    this.messages.push(message);
    for (const reader of this.readers) reader.send(message);
  }

  #change(running, field, action) {
    this.running = running;
    const nanoseconds = `${++this.#changes}`.padStart(6, '0');
    this.#times[field] = new Date(this.engine.clock.now()).toISOString().replace('Z', `${nanoseconds}Z`);
    this.engine.emit(this, action);
    return this;
  }
}
