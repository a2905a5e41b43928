import type { Socket } from 'node:net';
import type { Check } from './check.ts';
import { KEEP_ALIVE_MS, MAX_HEADER_BYTES, REQUEST_TIMEOUT_MS } from './limits.ts';

/**
 * Answers checks straight from the socket, since Node's server costs more for each request than the check itself. It
 * takes only what a proxy sends all day: one whole, well-formed request with no body. At anything else it hands the
 * connection over to Node's server for good, so it never has to judge an odd request.
 */

const WHOLE_CHECK = /^GET \/check(?:\?[!-~]*)? HTTP\/1\.[01]\r\n(?:[\w-]+:[\t -~\x80-\xff]*\r\n)*\r\n$/;
const UNUSUAL = /\n(?:content-length|transfer-encoding|upgrade|expect|connection(?!: (?:close|keep-alive)\r)):/i;
const LAST_REQUEST = /^\S+ \S+ HTTP\/1\.0|\nconnection: close/i;

export function answerPlainChecks(socket: Socket, ready: () => Check | undefined, handOver: () => void): void {
  const close = (): void => void socket.destroy();
  const end = (): void => void socket.end();
  function onData(bytes: Buffer): void {
    // Node's server also knows what to do with a client that asks and does not read.
    const check = bytes.length <= MAX_HEADER_BYTES && socket.writableLength === 0 ? ready() : undefined;
    const request = bytes.toString('latin1');
    const answer = check && WHOLE_CHECK.test(request) && !UNUSUAL.test(request) ? answerOf(request, check) : undefined;
    if (answer === undefined) {
      socket.off('data', onData).off('timeout', close).off('end', end).setTimeout(0);
      handOver();
      socket.emit('data', bytes);
    } else if (LAST_REQUEST.test(request)) {
      socket.off('data', onData).write(answer.replace('\r\n', '\r\nconnection: close\r\n'), 'latin1');
      socket.destroySoon();
    } else {
      if (socket.timeout !== KEEP_ALIVE_MS) socket.setTimeout(KEEP_ALIVE_MS);
      socket.write(answer, 'latin1');
    }
  }
  socket.on('data', onData).on('error', close).on('end', end).setTimeout(REQUEST_TIMEOUT_MS, close);
}

/** Nothing if the header is not there exactly once. */
function answerOf(request: string, check: Check): string | undefined {
  const { headerLine } = check;
  if (!headerLine) return undefined;
  headerLine.lastIndex = 0;
  const line = headerLine.exec(request);
  if (!line || headerLine.test(request)) return undefined;
  const refusal = check.judge(line[1]);
  if (!refusal) return 'HTTP/1.1 204 No Content\r\n\r\n';
  let head = 'HTTP/1.1 403 Forbidden\r\n';
  for (const name in refusal.headers) head += `${name}: ${refusal.headers[name]}\r\n`;
  return `${head}\r\n${refusal.page}`;
}
