import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { createFleet, freePort, inSync } from '../support/fleet.ts';

// Needs promtool, from Debian's prometheus package.

const folder = fileURLToPath(new URL('../../deploy/prometheus/', import.meta.url));
const read = (name) => parse(readFileSync(folder + name, 'utf8'));
const promtool = (args, input = '') => execFileSync('promtool', args, { cwd: folder, input, encoding: 'utf8' });
const rules = read('alerts.yml').groups.flatMap((group) => group.rules);

test('promtool accepts the rules', () => {
  expect(promtool(['check', 'rules', '--lint-fatal', 'alerts.yml'])).toContain(`SUCCESS: ${rules.length} rules found`);
});

test('each alert fires when it should, and only then', () => {
  const cases = read('alerts.test.yml').tests.flatMap((each) => each.alert_rule_test);
  const tested = cases.filter((each) => each.exp_alerts.length > 0).map((each) => each.alertname);
  expect(tested).toEqual(rules.map((rule) => rule.alert));
  expect(promtool(['test', 'rules', 'alerts.test.yml'])).toContain('SUCCESS');
});

test('a daemon serves every metric and label that the rules name', async () => {
  const nodes = await createFleet(['a', 'b']);
  const listen = `127.0.0.1:${await freePort()}`;
  nodes[0].configure({}, { cluster: nodes[0].cluster(nodes), metrics: { listen } });
  await Promise.all(nodes.map((node) => node.start()));
  await inSync(nodes);
  const served = await (await fetch(`http://${listen}/metrics`)).text();
  promtool(['check', 'metrics'], served);

  for (const { alert, expr, annotations } of rules) {
    const selectors = [...expr.matchAll(/(reaction_\w+)(?:\{(.*?)\})?/g)];
    if (selectors.length === 0) expect(expr).toContain('up{job="reaction"}');
    const quoted = [...annotations.summary.matchAll(/\$labels\.(?!instance)(\w+)/g)].map(([, label]) => `${label}="`);
    for (const [, name, matchers] of selectors) {
      const samples = served.split('\n').filter((line) => line.split(/[{ ]/)[0] === name);
      expect(samples, `${alert} names ${name}`).not.toEqual([]);
      const labels = [...quoted, ...(matchers?.replaceAll('!=', '=').split(',') ?? [])];
      for (const label of labels) expect(samples.join('\n'), alert).toContain(label);
    }
  }
});
