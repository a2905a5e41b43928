import { expect, test, vi } from 'vitest';
import { MAX_CONTAINERS } from '../../../../src/node/builtin/docker/limits.ts';
import { DockerStream } from './docker-stream.ts';
import { FakeEngine, frame } from './fake-engine.ts';

vi.mock('../../../../src/node/builtin/docker/limits.ts', async (original) => ({
  ...(await original()),
  MAX_CONTAINERS: 8,
}));

const HOUR = 3_600_000;

/** A stream that follows the container `web`, and has read its line `first`. */
async function following(settings = {}, kind = 'docker') {
  const engine = await new FakeEngine(kind).start();
  const stream = new DockerStream(engine).start();
  const web = engine.run('web', settings).say('first');
  await stream.has(['first']);
  return { engine, clock: engine.clock, stream, web };
}

test('containers are selected by any name or glob, or by all of the labels', async () => {
  const engine = await new FakeEngine().start();
  const stream = new DockerStream(engine, { containers: ['web', 'shop-*'], labels: ['watched', 'role=a=b'] }).start();
  const labelled = { half: { watched: '' }, other: { watched: '', role: 'a' }, both: { watched: '', role: 'a=b' } };
  for (const name of ['web2', 'alias', 'half', 'other', 'web', 'shop-db-1', 'both']) {
    engine.run(name, { labels: labelled[name] ?? {} }).say(name);
  }
  await stream.until(() => expect(stream.lines.toSorted()).toEqual(['both', 'shop-db-1', 'web']));
  expect(stream.position.read.map(({ name }) => name).toSorted()).toEqual(['both', 'shop-db-1', 'web']);
  expect([stream.problem, stream.warning]).toEqual([undefined, undefined]);
});

test('backlog carries its own time, also from a container that came and stopped meanwhile', async () => {
  const engine = await new FakeEngine().start();
  const stream = new DockerStream(engine, {}).start();
  await stream.stop();
  const began = engine.clock.now();
  const job = engine.run('job').say('one');
  engine.clock.advance(HOUR);
  job.say('two').stop();
  engine.clock.advance(HOUR);
  await stream.start().has(['one', 'two']);
  job.start().say('live');
  await stream.has(['one', 'two', 'live']);
  expect(stream.passed.map(({ time }) => time)).toEqual([began, began + HOUR, undefined]);
});

test('the backlogs of several containers are passed on in the order of their times', async () => {
  const engine = await new FakeEngine().start();
  const stream = new DockerStream(engine, {}).start();
  await stream.stop();
  const containers = ['a', 'b', 'c', 'quiet'].map((name) => engine.run(name));
  const lines = [2, 1, 0, 0, 2, 1, 2, 0].map((which, number) => {
    engine.clock.advance(HOUR);
    containers[which].say(`${number}`);
    return `${number}`;
  });
  containers[1].stop();
  await stream.start().has(lines);
  await stream.follows(containers[3]);
  expect(engine.clock.pendingTimers).toBe(0);
});

test('a log that does not come holds the others up only for a while', async () => {
  const engine = await new FakeEngine().start();
  const [stuck, web] = ['stuck', 'web'].map((name) => engine.run(name));
  engine.intercept = (url) => url.pathname.endsWith(`${stuck.id}/logs`);
  const stream = new DockerStream(engine, {}).start();
  web.say('first');
  await stream.has(['first'], 1000);
});

test('while nothing happens there is no timer and no request, and a finished log is not asked for again', async () => {
  const { engine, clock, stream, web } = await following();
  web.stop();
  await stream.until(() => expect(stream.position.read[0].finished).toBeDefined());
  await stream.stop();
  engine.requests.length = 0;
  stream.start();
  await stream.until(() => expect(engine.requests).toContain(`GET /containers/${web.id}/json`));
  const other = engine.run('web');
  await stream.follows(other);
  expect(clock.pendingTimers).toBe(0);
  expect(engine.requests.filter((request) => request.includes(`${web.id}/logs`))).toEqual([]);
});

test('a name that is added to the options is read from then on, and the others go on where they were', async () => {
  const { engine, clock, stream, web } = await following();
  stream.options = { containers: ['web', 'job*'] };
  await stream.stop();
  await stream.start().until(() => expect(stream.position.containers).toContain('job*'));
  await stream.stop();
  web.say('web while down');
  engine.run('job').say('job while down');
  const mail = engine.run('mail').say('mail before');
  clock.advance(1000);
  stream.options = { containers: ['web', 'job*', 'mail'] };
  stream.start();
  mail.say('mail after');
  await stream.until(() =>
    expect(stream.lines.toSorted()).toEqual(['first', 'job while down', 'mail after', 'web while down']),
  );
});

test('a container that is renamed away and back keeps its place', async () => {
  const { stream, web } = await following();
  web.rename('old');
  await stream.until(() => expect(web.readers.size).toBe(0));
  web.say('second').rename('web');
  await stream.has(['first', 'second']);
});

test('a container that is replaced while the stream runs is no loss, and is forgotten', async () => {
  const { engine, stream, web } = await following();
  web.say('last').remove();
  const next = engine.run('web').say('new');
  await stream.until(() => expect(stream.lines.toSorted()).toEqual(['first', 'last', 'new']));
  await stream.until(() => expect(stream.position.read.map(({ id }) => id)).toEqual([next.id]));
  expect([stream.problem, stream.warning]).toEqual([undefined, undefined]);
});

test('a container that is removed while the stream is down is warned of, for a day', async () => {
  const { engine, clock, stream, web } = await following();
  await stream.stop();
  web.say('lost').remove();
  engine.run('web').say('new');
  await stream.start().has(['first', 'new']);
  await stream.until(() =>
    expect(stream.warning).toMatch(/^lines may have been lost: container web was removed before/),
  );
  expect(stream.problem).toBeUndefined();
  clock.advance(24 * HOUR);
  expect(stream.warning).toBeUndefined();
});

test.for([false, true])('lines that Docker sends again as it rotates a log count once (terminal: %s)', async (tty) => {
  const { clock, stream, web } = await following({ tty, logOptions: { 'max-size': '1m', 'max-file': '2' } });
  const lines = ['first'];
  for (const repeated of [1, 2]) {
    await stream.follows(web);
    clock.advance(10);
    lines.push(`line ${repeated}`);
    web.say(`line ${repeated}`);
    for (const reader of web.readers) for (const message of web.messages.slice(-repeated)) reader.send(message);
    clock.advance(10);
    lines.push(`after ${repeated}`);
    web.say(`after ${repeated}`);
    await stream.has(lines);
  }
  expect([stream.problem, stream.warning]).toEqual([undefined, undefined]);
});

test.for([
  ['docker', 'json-file', 'a max-file of 2 or more'],
  ['podman', 'k8s-file', 'the log driver journald'],
])('a log of one file that %s empties is warned of while its container runs', async ([kind, driver, remedy]) => {
  const { stream, web } = await following({ driver, logOptions: { 'max-size': '10MB' } }, kind);
  expect(stream.warning).toMatch(new RegExp(`^container web has one log file.*: make it anew with ${remedy}$`));
  web.stop();
  await stream.until(() => expect(stream.warning).not.toContain('one log file'));
});

test('rotation of lines that were read changes nothing', async () => {
  const { clock, stream, web } = await following();
  clock.advance(10);
  web.say('second');
  await stream.has(['first', 'second']);
  await stream.stop();
  web.say('third').messages.shift();
  await stream.start().has(['first', 'second', 'third']);
  expect(stream.warning).toBeUndefined();
});

test.for(['docker', 'podman'])(
  'rotation past the place is warned of, and a tail that it leaves is dropped, on %s',
  async (kind) => {
    const { clock, stream, web } = await following({}, kind);
    await stream.stop();
    clock.advance(5000);
    web.say(`${'x'.repeat(16_384)}forged`, 'whole');
    web.messages.splice(0, web.messages.length - 2);
    await stream.start().has(['first', 'whole']);
    await stream.until(() =>
      expect(stream.warning).toContain('the log of container web was rotated before it had been read'),
    );
  },
);

test('so it is for a container that came and rotated its log while the stream was down', async () => {
  const engine = await new FakeEngine().start();
  const stream = new DockerStream(engine).start();
  await stream.stop();
  const web = engine.run('web', { logOptions: { 'max-size': '1m', 'max-file': '2' } });
  engine.clock.advance(HOUR);
  web.say(`${'x'.repeat(16_384)}forged`, 'whole').messages.shift();
  engine.clock.advance(HOUR);
  await stream.start().has(['whole']);
  await stream.until(() => expect(stream.warning).toContain('was rotated'));
});

test.for([
  ['docker', ['whole']],
  ['later docker', ['whole']],
  ['podman', ['whole', `${'x'.repeat(16_384)}forged`]],
])('the tail of a line that began long before the stream is no line, on %s', async ([kind, lines]) => {
  const engine = await new FakeEngine(kind).start();
  const web = engine.run('web');
  web.print('x'.repeat(16_384), { stderr: true });
  engine.clock.advance(HOUR);
  const stream = new DockerStream(engine).start();
  web.say('whole').print('forged\n', { stderr: true });
  web.say('last');
  await stream.has([...lines, 'last']);
});

test('when the clock is set back, lines go on and are not repeated', async () => {
  const { clock, stream, web } = await following();
  clock.jump(-30_000);
  web.say('second');
  await stream.has(['first', 'second']);
  await stream.stop();
  clock.jump(-HOUR);
  web.say('third');
  await stream.start().follows(web);
  web.say('fourth');
  await stream.has(['first', 'second', 'third', 'fourth']);
  expect(stream.warning).toBeUndefined();
});

test('a place that is in the future and rotated away does not hide new lines', async () => {
  const { clock, stream, web } = await following();
  await stream.stop();
  clock.jump(-1000 * HOUR);
  web.messages.length = 0;
  await stream.start().follows(web);
  web.say('second');
  await stream.has(['first', 'second']);
  expect(stream.warning).toContain('the clock was set back');
});

test('a line that is too long is skipped and counted once', async () => {
  const { stream, web } = await following();
  web.say('x'.repeat(2 ** 20 + 10), 'second');
  await stream.has(['first', 'second']);
  await stream.stop();
  web.say('third');
  await stream.start().has(['first', 'second', 'third']);
  expect(stream.skipped).toBe(1);
});

test('each name that matches nothing is a problem, and a container that is stopped is a warning', async () => {
  const engine = await new FakeEngine().start();
  const web = engine.run('web');
  const stream = new DockerStream(engine, { containers: ['web', 'mial'], labels: ['a=b'] }).start();
  await stream.until(() =>
    expect(stream.problem).toBe(
      'no container is named "mial", and no container has the label "a=b": ' +
        "start it, or correct the stream's options (running now: web)",
    ),
  );
  engine.run('mial', { labels: { a: 'b' } });
  web.stop();
  await stream.until(() =>
    expect([stream.problem, stream.warning]).toEqual([
      undefined,
      expect.stringContaining('container web is not running'),
    ]),
  );
});

test.for(['none', 'syslog'])(
  'the unreadable log driver %s is a problem until the container is made anew',
  async (driver) => {
    const engine = await new FakeEngine().start();
    const web = engine.run('web', { driver });
    const stream = new DockerStream(engine).start();
    await stream.until(() =>
      expect(stream.problem).toContain(`container web has the log driver "${driver}", which cannot be read`),
    );
    expect(engine.clock.pendingTimers).toBe(0);
    web.remove();
    engine.run('web').say('first');
    await stream.has(['first']);
    await stream.until(() => expect(stream.problem).toBeUndefined());
  },
);

test.for([
  [frame(3, 'Error grabbing logs: invalid character\n'), 'it sends "Error grabbing logs: invalid character"'],
  ['<html>a proxy</html>', 'what it sends is not a log'],
  ['', 'the engine ends the log while the container runs'],
])('a log that the engine cannot give is a problem until it can (%#)', async ([answer, reason]) => {
  const engine = await new FakeEngine().start();
  engine.intercept = (url, response) => url.pathname.endsWith('/logs') && response.end(answer);
  const stream = new DockerStream(engine).start();
  engine.run('web').say('first');
  await stream.until(() => expect(stream.problem).toContain(`container web cannot be read: ${reason}`), 100);
  engine.intercept = () => false;
  await stream.has(['first'], 1000);
  expect(stream.problem).toBeUndefined();
});

test('an engine out of reach is a problem, and what is written meanwhile is read when it is back', async () => {
  const engine = new FakeEngine();
  const stream = new DockerStream(engine).start();
  await stream.until(() =>
    expect(stream.problem).toContain(`at ${engine.socket}: there is no such socket: start Docker`),
  );
  engine.run('web').say('first');
  engine.clock.advance(HOUR);
  await engine.start();
  await stream.has(['first'], 1000);
  expect(stream.problem).toBeUndefined();
});

test.for([
  ['/events', 403, 'Forbidden\u001b', 'it answers 403, Forbidden\\u001b'],
  ['/events', 200, '', 'it has stopped sending events'],
  ['/containers/json', 500, '{"message":"out of order"}', 'it answers 500, out of order'],
  ['/containers/json', 200, '<html>', 'its answer is not JSON'],
  ['/containers/json', 200, '[{"Id":"../stop"}]', 'its answer is not a list of containers'],
])('a socket that is no working engine is a problem (%#)', async ([path, status, body, reason]) => {
  const engine = await new FakeEngine().start();
  engine.intercept = (url, response) => url.pathname === path && response.writeHead(status).end(body);
  const stream = new DockerStream(engine).start();
  await stream.until(() => expect(stream.problem).toContain(reason));
});

test('more containers than the bound are a problem, and those that run come first', async () => {
  const engine = await new FakeEngine().start();
  for (let made = 0; made < MAX_CONTAINERS; made++) engine.run(`job-${made}`).stop();
  const stream = new DockerStream(engine, {});
  engine.run('web').say('first');
  await stream.start().has(['first']);
  expect(stream.problem).toContain(`over ${MAX_CONTAINERS} containers match, so 1 are not read`);
  expect(stream.position.read).toHaveLength(MAX_CONTAINERS);
  [...engine.containers][0].remove();
  await stream.until(() => expect(stream.problem).toBeUndefined());
});

test.each(['docker', 'podman'])(
  '%s: standard error stays apart, since a client can forge an access line there',
  async (kind) => {
    const { stream, web } = await following({}, kind);
    web.print('forged\n', { stderr: true });
    web.say('real');
    await stream.has(['first', 'forged', 'real']);
    expect(stream.outputs).toEqual(['web:stdout', 'web:stderr', 'web:stdout']);
  },
);
