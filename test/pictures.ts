// Makes the README's pictures from a real appliance with real traffic: npm run pictures. It needs root, and two minutes.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { connection } from '../shell/cli/host/lab/probes.ts';
import { forwardPort, HOME, household, logIn, setUp, WAN_ADDRESS } from './support/household.ts';
import { PACKAGE_ROOT, withNetwork } from './support/namespaces.ts';

const FOLDER = join(PACKAGE_ROOT, 'docs/pictures');
const GRAPH_MS = 110_000;

mkdirSync(FOLDER, { recursive: true });
await withNetwork(async (network) => {
  const { internet, laptop, television, server, openBrowser, reconnect, stream } = await household(network);
  const browser = await openBrowser();
  const page = await browser.newPage({ baseURL: HOME, bypassCSP: true, reducedMotion: 'reduce' });
  const take = async (name, path, waitFor, [width, height], colorScheme) => {
    await page.setViewportSize({ width, height });
    await page.emulateMedia({ colorScheme });
    await page.goto(path);
    await page.getByRole('main').getByText(waitFor).first().waitFor();
    // The pages use the system's font, and a build machine's is unlike any desktop's or phone's.
    await page.addStyleTag({ content: 'body { font-family: Inter, system-ui }' });
    await page.screenshot({ path: join(FOLDER, `${name}.png`) });
  };
  try {
    await page.goto('/');
    await setUp(page, 'Router');
    await reconnect(laptop, television, server);
    stream(television, 2_000_000, 30_000);
    stream(laptop, 700_000, 120_000);
    stream(server, 60_000, 400_000);
    await page.waitForTimeout(GRAPH_MS);
    await logIn(page);
    await take('home', '/', 'television', [1280, 1010], 'light');
    await page.goto('/forward');
    await forwardPort(page, { Port: '25', 'Send it to': 'server' });
    await take('forward', '/forward', 'TCP 25', [390, 800], 'light');
    for (const port of [22, 3389]) await internet.run(connection(WAN_ADDRESS, port));
    await take('log', '/log', 'Blocked', [390, 800], 'dark');
  } finally {
    await browser.close();
  }
});
