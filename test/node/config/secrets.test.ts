import { expect, test } from 'vitest';
import { actionKeys, actionOf, errorsOf, load, sample } from './samples.ts';

test('prints the names of env without the values', async () => {
  const loaded = await load(actionKeys('env: { TOKEN: hunter2<ip>, QUOTED: “hunter2” }'));
  expect(actionOf(loaded).run.env.TOKEN).toBe('hunter2<ip>');
  expect(loaded.merged.streams.ssh.filters.fail.actions.ban.env).toEqual({ TOKEN: '(redacted)', QUOTED: '(redacted)' });
  expect(loaded.warnings).toHaveLength(2);
  expect(JSON.stringify([loaded.merged, loaded.warnings])).not.toContain('hunter2');
});

test.each([
  'env: TOKEN=hunter2',
  'env: [TOKEN=hunter2]',
  'env: { TOKEN=hunter2 }',
  'env: { TOKEN=hunter2: x }',
  'env: { TOKEN:hunter2 }',
  'env: { TOKEN: a,hunter2 }',
  'env: { TOKEN: a,hunter2,hunter2 }',
  'env: { TOKEN: [hunter2] }',
  'env: { TOKEN: {hunter2} }',
  'env: { TOKEN: *hunter2 }',
  'env: { TOKEN: &hunter2 }',
  'env: { TOKEN: !hunter2 }',
  'env: { TOKEN: @hunter2 }',
  'env: { TOKEN: "hunter2 }',
  'env: { TOKEN: "hunter2\\0" }',
  'env: { TOKEN: "\\Uhunter2x" }',
  'env: { TOKEN: "a"hunter2 }',
  'env: { TOKEN: hunter2: x }',
  'env:\n              TOKEN: |hunter2',
  'env:\n            TOKEN: hunter2',
  'evn: { TOKEN: [hunter2] }',
  'pass_env: [TOKEN=hunter2]',
])('no error quotes the secret of %j', async (line) => {
  expect((await errorsOf(load(actionKeys(line)))).join('\n')).not.toContain('hunter2');
});

test.each(['hunter2', '"hunter2', '"a" "hunter2"', '{ "hunter2": 1 }'])('nor of %s in JSON', async (value) => {
  const text = JSON.stringify(sample({ action: { env: { TOKEN: 'VALUE' } } })).replace('"VALUE"', value);
  expect((await errorsOf(load(text, 'c.json'))).join('\n')).not.toContain('hunter2');
});
