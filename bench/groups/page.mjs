// The page of `reaction web`, on a node that holds many bans.
import { setTimeout as sleep } from 'node:timers/promises';
import { launchBrowser } from '../../scripts/demo/browser.mjs';
import { serveWeb } from '../../scripts/demo/web.mjs';
import { ipv4, mixed, range } from '../inputs/addresses.mjs';
import { banAtOnce, logFailures, setUp, startReading, untilBanned } from '../lib/node-setup.mjs';
import { count, duration, median, megabytes, notMeasured } from '../lib/rows.mjs';
import { activity, resident } from '../lib/usage.mjs';

const searches = {
  'an address': (round) => ipv4(round * 10),
  'a /16': (round) => `198.${18 + (round % 2)}.0.0/16`,
  'the start of an address': (round) => `198.18.${round + 1}`,
};

/** Runs in the page. Resolves with the milliseconds from a key until the table has changed. */
function timeSearch(text) {
  const [field, card] = [document.getElementById('search'), document.querySelector('.live-bans .answered')];
  const began = performance.now();
  field.value = text;
  field.dispatchEvent(new Event('input'));
  return new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (card.ariaBusy === 'true') return;
      observer.disconnect();
      requestAnimationFrame(() => resolve(performance.now() - began));
    });
    observer.observe(card, { attributeFilter: ['aria-busy'] });
  });
}

export default async function* ({ workshop, size }) {
  const bans = size(100_000, 3000);
  const browser = await launchBrowser().catch((error) => error);
  if (browser instanceof Error) return yield notMeasured('The web page', browser.message.split('\n')[0]);
  try {
    const daemon = await startReading(setUp(workshop.daemon('node'), { ssh: banAtOnce() }));
    logFailures(daemon, range(mixed, 0, bans));
    await untilBanned(daemon, bans);
    const web = await serveWeb(daemon.socket);
    const page = await browser.newPage();
    await page.goto(web.url);
    await page.getByText(`of ${count(bans)}`).waitFor({ timeout: 120_000 });
    await sleep(size(15_000, 0));
    const cpu = () => 1000 * activity(daemon.child.pid).cpu;

    for (const [what, textOf] of Object.entries(searches)) {
      const [times, costs] = [[], []];
      for (let round = 0; round < size(9, 2); round++) {
        const before = cpu();
        times.push(await page.evaluate(timeSearch, textOf(round)));
        costs.push(cpu() - before);
      }
      const work = `Searching ${count(bans)} live bans for ${what}: from the last key to the rows; the daemon's CPU`;
      yield { work, ours: `${duration(median(times))}; ${duration(median(costs))}` };
    }
    const [before, seconds] = [cpu(), size(60, 2)];
    await sleep(seconds * 1000);
    yield {
      work: "The daemon's CPU in a minute, with the page open",
      ours: duration(((cpu() - before) * 60) / seconds),
    };
    yield { work: 'Memory of `reaction web`', ours: megabytes(resident(web.child.pid)) };
    web.child.kill();
  } finally {
    await browser.close();
  }
}
