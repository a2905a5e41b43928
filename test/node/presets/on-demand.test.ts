import { expect, test, vi } from 'vitest';

async function freshConfigLoader() {
  vi.resetModules();
  const { presets } = await import('../../../src/node/presets/presets.ts');
  const { load, sample } = await import('../config/samples.ts');
  return { presets, loadWith: (preset) => load(sample({ filter: { preset } })) };
}

test('the rarer presets are loaded only by a config that names one', async () => {
  const { presets, loadWith } = await freshConfigLoader();
  await loadWith(['sshd', 'http-probes']);
  expect(presets).not.toHaveProperty('nextcloud');
  expect((await loadWith(['sshd', 'nextcloud'])).warnings).toEqual([]);
  expect(presets).toHaveProperty('nextcloud');
});

test('a mistyped name is compared with all presets', async () => {
  const { loadWith } = await freshConfigLoader();
  await expect(loadWith('nextclod')).rejects.toThrow(/did you mean "nextcloud"/);
});
