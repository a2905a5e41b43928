// node scripts/demo/screenshot.mjs: takes docs/images/web.png again, of the demo's busy fleet. It needs a build.
import { fileURLToPath } from 'node:url';
import { inWorkshop } from '../lib/daemons.mjs';
import { launchBrowser } from './browser.mjs';
import { startBusyFleet } from './busy-fleet.mjs';
import { serveWeb } from './web.mjs';

const path = fileURLToPath(new URL('../../docs/images/web.png', import.meta.url));

await inWorkshop(async (workshop) => {
  const [node] = await startBusyFleet(workshop);
  const web = await serveWeb(node.socket);
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, deviceScaleFactor: 1.5 });
    await page.goto(web.url);
    for (const part of ['.chart canvas', '.picture .node', '.top-lists']) await page.locator(part).first().waitFor();
    const { y, height } = await page.getByRole('region', { name: 'Fleet' }).boundingBox();
    await page.screenshot({ path, fullPage: true, clip: { x: 0, y: 0, width: 1280, height: y + height + 15 } });
  } finally {
    await browser.close();
    web.child.kill();
  }
});
console.log(`Wrote ${path}.`);
