import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createFleet, FleetNode, freePort, inSync } from '../support/fleet.ts';
import { eventually } from '../support/reaction.ts';
import { scratchDirectory } from '../support/scratch.ts';
import { webhookService } from '../support/webhook-services.ts';

// Needs Debian's prometheus package.

const dashboard = JSON.parse(readFileSync(new URL('../../deploy/grafana/dashboard.json', import.meta.url), 'utf8'));
const panels = dashboard.panels.filter(({ type }) => type !== 'row');

/** Scrapes each target every second, under the name that it has here. */
async function startPrometheus(targets) {
  execFileSync('prometheus', ['--version'], { stdio: 'ignore' });
  const folder = scratchDirectory();
  const configs = Object.entries(targets).map(([instance, target]) => ({ targets: [target], labels: { instance } }));
  const job = { job_name: 'guards', scrape_interval: '1s', static_configs: configs };
  writeFileSync(join(folder, 'prometheus.yml'), JSON.stringify({ scrape_configs: [job] }));
  const listen = `127.0.0.1:${await freePort()}`;
  const args = ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=${listen}`];
  const child = spawn('prometheus', args, { cwd: folder, stdio: 'ignore' });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return async (path, parameters) => {
    const reply = await (await fetch(`http://${listen}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json();
    expect(reply, JSON.stringify(parameters)).toMatchObject({ status: 'success' });
    return reply.data;
  };
}

function interpolate(query, instance = '.*') {
  const variables = { job: 'guards', instance, __range: '1h', __interval: '2m', __rate_interval: '2m' };
  return query.replace(/\$(\w+)/g, (whole, name) => variables[name] ?? whole);
}

/** By title, and for each query: the latest value of each series, under its labels' values. */
async function readPanels(api, instance) {
  const read = async ({ expr, instant, legendFormat = '' }) => {
    const query = interpolate(expr, instance);
    const end = Date.now() / 1000;
    const range = { query, start: end - 2, end, step: 1 };
    const { result } = await (instant ? api('query', { query }) : api('query_range', range));
    for (const [, label] of legendFormat.matchAll(/{{(\w+)}}/g)) {
      for (const { metric } of result) expect(metric, expr).toHaveProperty(label);
    }
    const entryOf = ({ metric, value, values }) => [
      Object.values(metric).join(': '),
      Number((value ?? values.at(-1))[1]),
    ];
    return Object.fromEntries(result.map(entryOf));
  };
  const shown = {};
  for (const { title, targets } of panels) shown[title] = await Promise.all(targets.map(read));
  return shown;
}

test('the panels have ids and places of their own, and all follow the variables', () => {
  expect(new Set(dashboard.panels.map(({ id }) => id)).size).toBe(dashboard.panels.length);
  const cells = dashboard.panels.flatMap(({ gridPos: { x, y, w, h } }) => {
    expect(x + w).toBeLessThanOrEqual(24);
    return Array.from({ length: w * h }, (_, at) => `${x + (at % w)},${y + Math.floor(at / w)}`);
  });
  expect(new Set(cells).size).toBe(cells.length);
  for (const { title, datasource, targets } of panels) {
    expect(datasource.uid, title).toMatch(/^\$\{datasource\}$/);
    const selectors = targets.flatMap(({ expr }) => expr.match(/\b(reaction_\w+|up\b)(\{.*?\})?/g));
    for (const selector of selectors) expect(selector, title).toContain('{job="$job", instance=~"$instance"');
  }
});

test('every query gives the expected series for three linked nodes, a broken one and one that is down', async () => {
  const fleet = await createFleet(['a', 'b', 'c']);
  const [a, b] = fleet;
  // It lists a, which does not list it.
  const broken = await FleetNode.create('d');
  const targets = {};
  for (const name of 'abcde') targets[name] = `127.0.0.1:${await freePort()}`;
  const metricsOf = ({ name }) => ({ listen: targets[name] });
  for (const node of fleet) node.configure({}, { cluster: node.cluster(fleet), metrics: metricsOf(node) });
  const { url } = Object.assign(await webhookService('json'), { answer: { status: 503 } });
  const tell = { type: 'webhook', options: { url } };
  const actions = { ban: { cmd: ['false'] }, unban: { cmd: ['true'], after: '1h' }, tell };
  const filters = { fail: { regex: ['fail <ip>'], actions } };
  broken.configure(undefined, {
    streams: { ssh: broken.stream(filters), dead: { cmd: ['false'], eof: { behavior: 'ignore' }, filters } },
    lists: { office: { as: 'allow', file: broken.path('missing') } },
    cluster: broken.cluster([broken, a]),
    metrics: metricsOf(broken),
  });
  await Promise.all([...fleet, broken].map((node) => node.start()));
  await inSync(fleet);
  const api = await startPrometheus(targets);
  // A counter's increase shows only if it was scraped before.
  await eventually(async () => expect((await api('query', { query: 'reaction_healthy' })).result).toHaveLength(4));
  await a.feed('fail 203.0.113.5', 'fail 203.0.113.6');
  await b.feed('fail 203.0.113.7');
  await broken.feed('fail 203.0.113.8');
  await a.cli('allow', '198.51.100.1');

  const some = expect.toSatisfy((value) => value > 0, 'above 0');
  const any = expect.any(Number);
  const each = (value) => ({ a: value, b: value, c: value, d: value });
  const states = { a: 3, b: 3, c: 3, d: 1, e: 0 };
  const { version } = await a.json('status');
  const expected = {
    'Nodes down': [{ '': 1 }],
    'Nodes unhealthy': [{ '': 1 }],
    'Streams not reading': [{ '': 1 }],
    'Actions failing': [{ '': 1 }],
    'Nodes cut off': [{ '': 1 }],
    Warnings: [{ '': some }],
    'What needs attention': [
      {
        'd: Action ssh.fail.ban fails': 1,
        'd: It has warnings: run reaction status': 1,
        'd: It is unhealthy: run reaction status': 1,
        'd: It reaches no peer': 1,
        'd: List office cannot be updated': 1,
        'd: Stream dead reads nothing': 1,
        'd: The cluster has a problem: run reaction peers': 1,
        'e: The daemon does not answer': 1,
      },
    ],
    'Health of each node': [states],
    'Bans in force': [{ '': 3 }],
    Triggers: [{ '': some }],
    Matches: [{ '': some }],
    'Allow entries': [{ '': 1 }],
    'Bans in force, by filter': [{ 'ssh.fail': 3, 'dead.fail': 0 }],
    'Triggers, by filter': [{ 'ssh.fail': some, 'dead.fail': 0 }],
    'Matches a minute, by filter': [{ 'ssh.fail': some, 'dead.fail': 0 }],
    'Most attacked nodes': [{ ...each(some), c: 0 }],
    Nodes: [
      states,
      Object.fromEntries([...'abcd'].map((name) => [`${name}: ${version}`, 1])),
      each(some),
      { ...each(3), d: 1 },
      { ...each(2), d: 1 },
      { ...each(2), d: 0 },
      { ...each(2), d: 0 },
      each(some),
    ],
    'Peers not in sync': [{ ...each(0), d: 1 }],
    'Traffic between nodes': [{ ...each(some), d: any }],
    'Refused, by reason': [{ unlisted_peer: some }],
    'Logs read, by stream': [{ ssh: some, dead: 0 }],
    'Failed actions': [{ 'ssh.fail.ban': some }],
    'Actions waiting': [each(0)],
    CPU: [each(some)],
    Memory: [each(some)],
  };
  await eventually(async () => expect(await readPanels(api)).toEqual(expected), 60_000);

  const healthy = await readPanels(api, '(b|c)');
  expect(Object.values(healthy).slice(0, 8)).toEqual([...Array(6).fill([{ '': 0 }]), [{}], [{ b: 3, c: 3 }]]);
  expect((await readPanels(api, 'nobody'))['Nodes down']).toEqual([{}]);

  const choices = dashboard.templating.list.slice(1).map(({ query }) => {
    const [, match, label] = /^label_values\((.*), (\w+)\)$/.exec(interpolate(query));
    return api(`label/${label}/values`, { 'match[]': match });
  });
  expect(await Promise.all(choices)).toEqual([['guards'], [...'abcde']]);

  // Two rows of the table of problems cannot be brought about quickly, so every name is checked as well.
  const names = panels.flatMap(({ targets }) => targets.flatMap(({ expr }) => expr.match(/reaction_\w+/g) ?? []));
  expect(await api('label/__name__/values')).toEqual(expect.arrayContaining(names));
}, 240_000);
