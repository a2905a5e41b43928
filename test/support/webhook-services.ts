import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** Stand-ins on loopback for Slack, Discord, ntfy and a JSON endpoint, with the rules that their docs give. */

export const SECRET = 'hunter2';

const jsonOf = ({ headers, body }) => (headers['content-type'] === 'application/json' ? JSON.parse(body) : {});
const within = (times, span) => times.filter((time) => time > performance.now() - span).length;

/** Each gives the answer, and for a message that it takes, its text and whom it would notify. */
const RULES = {
  json: (request) => ({ status: 204, text: jsonOf(request).text, mentions: [] }),

  slack(request, times) {
    const { text, link_names: linksNames, parse } = jsonOf(request);
    if (!text) return { status: 400, body: 'no_text' };
    if (within(times, 1000) >= 1) return { status: 429, headers: { 'retry-after': '1' }, body: 'rate_limited' };
    const bare = linksNames || parse === 'full' ? text.match(/@\w+/g) : [];
    const mentions = [...(text.match(/<[!@#][^>]*>/g) ?? []), ...(bare ?? [])];
    return { status: 200, body: 'ok', text: text.slice(0, 4000), mentions };
  },

  discord(request, times) {
    const { content, allowed_mentions: allowed = { parse: ['everyone', 'users', 'roles'] } } = jsonOf(request);
    if (!content || content.length > 2000) return { status: 400, body: '{"code":50035}' };
    if (['users', 'roles'].some((kind) => allowed[kind] && allowed.parse?.includes(kind))) return { status: 400 };
    if (within(times, 2000) >= 5) return { status: 429, headers: { 'retry-after': '2' }, body: '{"retry_after":2}' };
    const notifies = (kind, id) => allowed.parse?.includes(kind) || allowed[kind]?.includes(id);
    const mentions = [...content.matchAll(/@everyone|@here|<@([!&]?)(\d+)>/g)]
      .filter(([, sign, id]) => notifies(id === undefined ? 'everyone' : sign === '&' ? 'roles' : 'users', id))
      .map(([mention]) => mention);
    return { status: request.url.includes('wait=true') ? 200 : 204, text: content, mentions };
  },

  ntfy({ body }, times) {
    if (within(times, 5 * 60_000) >= 60) return { status: 429, body: '{"code":42901}' };
    const text = Buffer.byteLength(body) >= 4096 ? 'You received a file: attachment.txt' : body;
    return { status: 200, text, mentions: [] };
  },
};

/** `answer`, while it is set, replaces the rules: `{status, headers, body}`, or `'never'`. */
export async function webhookService(format) {
  const times = [];
  const service = { url: '', answer: undefined, requests: [], messages: [], refused: [] };
  const server = createServer(async (incoming, response) => {
    const body = Buffer.concat(await incoming.toArray()).toString();
    const request = { method: incoming.method, url: incoming.url, headers: incoming.headers, body };
    service.requests.push({ ...request, at: performance.now() });
    if (service.answer === 'never') return;
    const answer = service.answer ?? (request.method === 'POST' ? RULES[format](request, times) : { status: 405 });
    if (answer.text === undefined) service.refused.push(answer.status);
    else {
      times.push(performance.now());
      service.messages.push({ ...request, text: answer.text, mentions: answer.mentions });
    }
    response.writeHead(answer.status, answer.headers).end(answer.body);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);
  const url = `http://127.0.0.1:${server.address().port}/hooks/${SECRET}`;
  return Object.assign(service, { url, close, texts: () => service.messages.map(({ text }) => text) });
}
