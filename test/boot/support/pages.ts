// The box's web pages, as the inside host gets them.
import * as assert from 'uvu/assert';
import { SELF } from '../../support/logins.ts';
import { until } from '../../support/namespaces.ts';
import { BOOT_PATIENCE_MS } from './machine.ts';

export function curl(inside, ...words) {
  return inside.must(['curl', '-sSf', '--insecure', '--noproxy', '*', ...words], { timeoutMs: BOOT_PATIENCE_MS });
}

/** They start after the forwarding. */
export function pagesAnswer(inside, address = SELF) {
  return until('HTTP to answer', async () => (await inside.run(`nc -z -w2 ${address} 80`)).ok, BOOT_PATIENCE_MS);
}

export async function assertServesPages({ inside }) {
  await pagesAnswer(inside);
  const english = await curl(inside, `http://${SELF}/config/filter`);
  assert.match(english, /<html lang="en".*Sessions.*smtp-in/s);
  const german = await curl(inside, '-H', 'Accept-Language: de', `https://${SELF}/config/filter`);
  assert.match(german, /<html lang="de".*Sitzungen.*smtp-in/s);
}
