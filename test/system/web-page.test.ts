import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import axe from 'axe-core';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { launchBrowser } from '../../scripts/demo/browser.mjs';
import { createFleet, inSync } from '../support/fleet.ts';
import { eventually, TestNode } from '../support/reaction.ts';
import { byUser, httpFirewall, patterns, startWeb } from '../support/web.ts';

/** The page of `reaction web`, in Chromium, against real daemons. */

// Chromium, axe and three daemons share the cores.
vi.setConfig({ testTimeout: 300_000 });

const [A, B] = ['203.0.113.5', '198.51.100.7'];
const browser = await launchBrowser();
afterAll(() => browser.close());

function configure(node, top = {}) {
  const fail = { regex: ['^fail <ip>'], actions: node.banFor('1h') };
  const streams = { ssh: node.stream({ fail, user: byUser(node) }) };
  return node.configure({}, { patterns, streams, firewall: httpFirewall(node), ...top });
}

async function threeNodes() {
  const nodes = await createFleet(['web1', 'web2', 'web3']);
  await Promise.all(nodes.map((node) => configure(node, { cluster: node.cluster(nodes) }).start()));
  await inSync(nodes);
  return nodes;
}

/** Forwards another port to the URL's, as `ssh -L` does, and gives the URL at that end. */
async function tunnel(url) {
  const { port } = new URL(url);
  const server = createServer((socket) => pipeline(socket, connect(port, '127.0.0.1'), socket, () => {}));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return url.replace(`:${port}/`, `:${server.address().port}/`);
}

/** `faults` gathers the page's errors, what its policy has refused, and its requests to anywhere else. */
async function open(node, options) {
  const web = await startWeb(node, options);
  if (options?.client) web.url = await tunnel(web.url);
  const page = await browser.newPage({ reducedMotion: 'reduce' });
  onTestFinished(() => page.close());
  page.setDefaultTimeout(60_000);
  const [faults, requests] = [[], []];
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('request', (request) => (request.url().startsWith(web.url) ? requests : faults).push(request.url()));
  await page.goto(web.url);
  const sees = (text, within = page) => within.getByText(text).first().waitFor();
  const button = (name, within = page) => within.getByRole('button', { name, exact: true });
  const card = (name) => page.getByRole('region', { name });
  await sees(/^Live$/);
  return { web, page, faults, requests, sees, button, card, dialog: page.getByRole('dialog').last() };
}

/** In both themes, at a desktop's width and a phone's. */
async function expectAccessible(page) {
  await page.evaluate(axe.source);
  for (const [colorScheme, width] of [
    ['dark', 360],
    ['light', 1280],
  ]) {
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    await page.locator(`html[data-theme=${colorScheme}] [data-stale=false]:not(:has([aria-busy=true]))`).waitFor();
    const { violations } = await page.evaluate(() =>
      globalThis.axe.run({ preload: false, resultTypes: ['violations'] }),
    );
    expect(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`))).toEqual([]);
    await eventually(async () => expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width));
  }
}

const focused = (page) => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);

test('a ban appears with no reload, and an unban by keyboard reaches the other nodes', async () => {
  const nodes = await threeNodes();
  const { page, faults, requests, web, sees, button, card, dialog } = await open(nodes[0]);
  await sees('Nobody is banned');
  await page.getByRole('slider', { name: 'The fleet: 3 nodes and 3 links' }).waitFor();
  await expectAccessible(page);

  await nodes[1].feed(`fail ${A}`, `fail ${B}`);
  for (const address of [A, B]) await button(address, card('Live bans')).waitFor();
  await sees('web2', card('Live bans'));
  await sees('203.0.113.0/24', card('Top offenders'));
  await page.getByRole('radio', { name: 'By node' }).check();
  await sees('web2', card('Bans over time'));
  await expectAccessible(page);

  await page.keyboard.press('/');
  await page.keyboard.type('203.0.113.0/24');
  await sees('1 to 1 of 1');
  for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
  await sees('By web2', dialog);
  await expectAccessible(page);
  await page.keyboard.press('Escape');
  await eventually(async () => expect(await focused(page)).toBe(A));

  for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
  await sees('on all 3 nodes', dialog);
  expect(await focused(page)).toBe('Cancel');
  await expectAccessible(page);
  expect(nodes.flatMap((node) => node.recorded('unban'))).toEqual([]);
  for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
  await sees(`Unbanned ${A}. Every peer has confirmed it.`);
  for (const node of nodes) await eventually(() => expect(node.recorded('unban')).toEqual([`unban ${A}`]));
  await sees('No live ban fits');
  await sees('Lifted', card('Recent events'));
  expect(requests.filter((url) => url === web.url)).toHaveLength(1);
  expect(faults).toEqual([]);

  await nodes[2].stop();
  await sees('1 down', card('Fleet'));
  await button('All nodes').click();
  await sees('refused', dialog);
  await expectAccessible(page);
});

test('through a tunnel, a ban and an allow entry are confirmed first, and hold on the other nodes', async () => {
  const nodes = await threeNodes();
  const { page, faults, sees, button, card, dialog } = await open(nodes[0], { client: A });
  const isBanned = async (address) => (await nodes[2].json('why', address)).banned;
  await button('Ban').click();
  await sees('Duration', dialog);
  await eventually(async () => expect(await page.evaluate(() => document.activeElement.tagName)).toBe('INPUT'));
  await page.keyboard.type('203.0.113.500\n');
  await sees('is not an address', dialog);
  await expectAccessible(page);
  await dialog.getByLabel('Address or network').fill('203.0.113.0/24');
  await dialog.getByLabel('Reason').fill('scrapers');
  await button('Continue').dblclick();
  await sees(`cut off your own SSH connection, from ${A}`, dialog);
  await button('Ban', dialog).click();
  expect(await isBanned(A)).toBe(false);
  await dialog.getByLabel('Ban it anyway').check();
  await button('Ban', dialog).click();
  await sees('Banned 203.0.113.0/24. Every peer has confirmed it.');
  await sees('scrapers', card('Live bans'));
  await eventually(async () => expect(await isBanned(A)).toBe(true));

  await button('Allow').click();
  await dialog.getByLabel('Address or network').fill(A);
  await button('Continue').click();
  await sees('never banned on all 3 nodes, for good', dialog);
  await button('Allow', dialog).click();
  await eventually(async () => expect(await isBanned(A)).toBe(false));
  await button(`Remove ${A}`).click();
  await sees('can be banned again', dialog);
  await button('Remove', dialog).click();
  await eventually(async () => expect(await isBanned(A)).toBe(true));
  expect(faults).toEqual([]);
});

test('a user name that is HTML, or that steers the text, stays text', async () => {
  const nodes = await threeNodes();
  const { page, faults, sees, button, card, dialog } = await open(nodes[0]);
  const html = '<img src=x onerror="document.title=1"><script>document.title=1</script>';
  await nodes[1].feed(`user ${html}`);
  await nodes[0].feed('user a\u202eb\u001b[2J\u200b', `fail ${A} ${html}\u202e`);
  await button('a\\u202eb\\u001b[2J\\u200b', card('Live bans')).waitFor();
  await button(html, card('Recent events')).waitFor();
  await button(A, card('Live bans')).click();
  await sees(`fail ${A} ${html}\\u202e`, dialog);
  expect(await page.locator('body :is(script, img[src=x])').count()).toBe(0);
  expect(await page.locator('body').textContent()).not.toMatch(/[\p{Cc}\p{Cf}](?<!\s)/u);
  await page.keyboard.press('Escape');

  await button(html, card('Live bans')).click();
  await button('Unban', dialog).click();
  await sees('on all 3 nodes', dialog);
  await button('Unban', dialog).click();
  for (const node of nodes) await eventually(() => expect(node.recorded('unban')).toEqual([`unban ${html}`]));
  expect(await page.title()).toMatch(/reaction$/);
  expect(faults).toEqual([]);
});

test('a standalone node shows its problems first, and the page says when it is not live', async () => {
  const node = new TestNode();
  await node.configure({ actions: { ban: { cmd: ['false'] }, unban: { cmd: ['true'], after: '1h' } } }).start();
  const { web, page, requests, sees, card } = await open(node);
  await sees('This node bans on its own', card('Fleet'));
  await node.feed(`fail ${A}`);
  await sees('ssh.fail.ban', page.locator('.board > :first-child'));
  await expectAccessible(page);

  await node.stop();
  await sees('The daemon does not answer');
  await sees('What you see is from');
  expect([await page.getByText(/^Live$/).count(), await page.locator('[data-stale=true]').count()]).toEqual([0, 1]);
  await node.start();
  await sees('The daemon restarted at');
  await sees(/^Live$/);

  // Headless Chromium never hides a tab by itself.
  const hide = (value) =>
    page.evaluate((hidden) => {
      Object.defineProperty(document, 'hidden', { value: hidden, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    }, value);
  await page.clock.install();
  await page.reload();
  await sees(/^Live$/);
  await hide(true);
  await page.locator('[data-stale=true]').waitFor();
  const before = requests.length;
  await page.clock.runFor(120_000);
  expect(requests.slice(before)).toEqual([]);
  await hide(false);
  await sees(/^Live$/);

  const stranger = await browser.newPage();
  expect((await stranger.goto(new URL('/', web.url).href)).status()).toBe(403);
  await stranger.close();
  web.child.kill();
  await sees('This page has lost its connection');
});
