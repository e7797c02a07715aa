// Debian's Chromium, driven by Playwright.
//
//   const { box, inside } = await inline(network);
//   await box.start();
//   const browser = await chromiumOn(inside);
//   const page = await browser.newPage();
//   await page.goto('http://ashlar.internal/');
//   await browser.close();
import { chmodSync, existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { OUTSIDE, until } from './namespaces.ts';

/** Nothing but what a page asks for may be fetched. */
const QUIET = ['--no-proxy-server', '--disable-gpu', '--no-pings', '--dns-over-https-mode=off'];

function chromiumPath() {
  const found = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, 'chromium'))
    .find(existsSync);
  if (!found) throw new Error('chromium is not on the PATH');
  return found;
}

async function launch(executablePath, args) {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath, args: [...QUIET, ...args] });
}

/** On this machine, where it reaches loopback alone. `aliases` are host names that are to mean 127.0.0.1. */
export function launchChromium(aliases = []) {
  const rules = [...aliases.map((name) => `MAP ${name} 127.0.0.1`), 'MAP * ~NOTFOUND', 'EXCLUDE 127.0.0.1'];
  return launch(chromiumPath(), [`--host-resolver-rules=${rules.join(',')}`]);
}

/**
 * On a host of the lab, once that can reach the appliance's pages. A host with no name server is given one beyond the
 * appliance, which answers for ashlar.internal on the way.
 */
export async function chromiumOn(host, { url = 'http://ashlar.internal/', args = [] } = {}) {
  await host.must(`[ -s /etc/resolv.conf ] || echo nameserver ${OUTSIDE} > /etc/resolv.conf`);
  await until(`${url} to answer`, async () => (await host.run(['curl', '-sk', '--noproxy', '*', '-m3', url])).ok);
  const words = host.commandLine([chromiumPath()]).map((word) => `'${word}'`);
  const script = host.write('chromium', `#!/bin/sh\nexec ${words.join(' ')} "$@"\n`);
  chmodSync(script, 0o755);
  return launch(script, args);
}
