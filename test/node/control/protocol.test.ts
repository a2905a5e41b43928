import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { ask } from '../../../src/node/control/client.ts';
import { parseRequest } from '../../../src/node/control/protocol.ts';
import { serveControl } from '../../../src/node/control/server.ts';
import { limits } from '../../../src/node/limits.ts';
import { scratchDirectory } from '../../support/scratch.ts';

const nearRequests = fc
  .record({
    command: fc.constantFrom('show', 'flush', 'trigger', 'why', 'status', 'x'),
    selectors: fc.jsonValue(),
    value: fc.jsonValue(),
  })
  .map((request) => Buffer.from(JSON.stringify(request)));
const anyBytes = fc.oneof(fc.uint8Array().map(Buffer.from), fc.json().map(Buffer.from), nearRequests);

async function serve() {
  const path = join(scratchDirectory(), 'socket');
  const server = await serveControl(path, async (request) => request);
  onTestFinished(() => server.close());
  return path;
}

function exchange(path, bytes) {
  return new Promise((resolve, reject) => {
    let text = '';
    const socket = connect(path, () => socket.end(bytes));
    socket.on('data', (chunk) => {
      text += chunk;
      if (text.endsWith('\n')) resolve(JSON.parse(text));
    });
    socket.on('error', reject);
  });
}

test('arbitrary bytes are a request or an error that says so', () => {
  fc.assert(
    fc.property(anyBytes, (bytes) => {
      let outcome = '';
      try {
        outcome = `request ${parseRequest(bytes).command}`;
      } catch (error) {
        outcome = error.message;
      }
      expect(outcome).toMatch(/request/);
    }),
    { seed: 4, numRuns: 2000 },
  );
});

test('the socket answers whatever it is sent, and goes on serving', async () => {
  const path = await serve();
  await fc.assert(
    fc.asyncProperty(anyBytes, async (bytes) => {
      expect(Object.keys(await exchange(path, bytes)).join()).toMatch(/^(answer|error)$/);
    }),
    { seed: 5, numRuns: 200 },
  );
  expect(await exchange(path, Buffer.alloc(limits.requestBytes + 1, '['))).toEqual({
    error: expect.stringContaining('is over'),
  });
  expect(await ask(path, { command: 'why', value: 'x', fromTheFuture: 1 })).toEqual({ command: 'why', value: 'x' });
});

test('a file that is not a socket is never removed, and a path that is too long is refused', async () => {
  const path = join(scratchDirectory(), 'precious');
  writeFileSync(path, 'data');
  await expect(serveControl(path, async () => null)).rejects.toThrow('is not a socket');
  await expect(serveControl(`${path}${'x'.repeat(108)}`, async () => null)).rejects.toThrow('over 107 bytes');
});
