import { existsSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { reaction, TestNode } from '../support/reaction.ts';
import { failedPassword, sshdLog } from '../support/sshd-log.ts';

async function replay(node, files, format = 'json') {
  for (const [name, content] of Object.entries(files)) writeFileSync(node.path(name), content);
  const paths = Object.keys(files).map((name) => node.path(name));
  const result = await reaction(['replay', '-c', node.configFile, '-f', format, 'ssh', ...paths]);
  return format === 'json' && result.code === 0 ? { ...result, ...JSON.parse(result.stdout) } : result;
}

test('reports hits, would-be bans and the ignored, and runs and stores nothing', async () => {
  const { text, offenders } = sshdLog();
  const node = new TestNode();
  const patterns = { ip: { type: 'ip', ignore: ['203.0.113.3'] } };
  node.configure(
    { ...failedPassword, regex: [...failedPassword.regex, 'never <ip>'] },
    { patterns, start: [node.recording('start')] },
  );
  const report = await replay(node, { 'auth.log': text });
  expect(report.bans.map((ban) => ban.values.ip).sort()).toEqual(offenders.filter((ip) => ip !== '203.0.113.3'));
  expect(report).toMatchObject({
    banned: 11,
    warnings: [],
    files: [{ lines: 180 }],
    filters: [{ name: 'ssh.fail', hits: 57, ignored: 3, regexes: [{ hits: 57 }, { hits: 0 }] }],
    ignored: [{ values: { ip: '203.0.113.3' }, hits: 3 }],
  });
  expect((await replay(node, { 'auth.log': text }, 'table')).stdout).toMatch(
    /WOULD BAN[\s\S]*180 lines: 11 would be banned/,
  );
  expect([node.recorded(), existsSync(node.path('state')), existsSync(node.path('run'))]).toEqual([[], false, false]);
});

test('equals a naive computation from the timestamps, with files gzipped, overlapping and out of order', async () => {
  let [seed, time] = [7, Date.UTC(2029, 11, 31, 23, 0)];
  const random = (below) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % below;
  };
  const [files, expected, recent, bannedUntil] = [['', '', ''], [], new Map(), new Map()];
  for (let count = 0; count < 30_000; count++) {
    time += 1 + random(3000);
    const ip = `203.0.113.${random(12)}`;
    files[count < 10_000 ? 2 : random(2)] += `${new Date(time).toISOString()} gate sshd[1]: fail ${ip}\n`;
    recent.set(
      ip,
      [...(recent.get(ip) ?? []), time].filter((earlier) => time - earlier <= 10_000),
    );
    if (recent.get(ip).length < 3) continue;
    recent.delete(ip);
    if (!(bannedUntil.get(ip) > time)) expected.push([ip, new Date(time).toISOString()]);
    bannedUntil.set(ip, time + 120_000);
  }
  const node = new TestNode();
  node.configure({ retry: 3, retryperiod: '10s', actions: node.banFor('2m') });
  const { bans } = await replay(node, { a: files[0], b: files[1], 'old.gz': gzipSync(files[2]) });
  expect(expected.length).toBeGreaterThan(100);
  expect(bans.map((ban) => [ban.values.ip, ban.time])).toEqual(expected);
});

test('says so when it finds no timestamps, or cannot read a file', async () => {
  const node = new TestNode().configure();
  expect(await replay(node, { plain: 'fail 203.0.113.5' })).toMatchObject({
    banned: 1,
    stderr: expect.stringContaining('found no timestamps'),
  });
  expect(await replay(node, { empty: '' })).toMatchObject({ banned: 0, stderr: '' });
  const cut = gzipSync(sshdLog().text).subarray(0, 300);
  expect(await replay(node, { 'cut.gz': cut })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/cannot read .*cut.gz: unexpected end/),
  });
  expect((await replay(node, { old: 'fail 203.0.113.5\rfail 203.0.113.6\r' })).stderr).toContain('end in CR alone');
  expect((await replay(node, { 'log.xz': Buffer.from('fd377a585a00', 'hex') })).stderr).toContain('compressed with xz');
  expect((await reaction(['replay', '-c', node.configFile, 'ssh', node.path('missing')])).stderr).toMatch(
    /cannot read .*missing/,
  );
});
