// The cache's target excuses what the engine never caches. This shows that it does not excuse everything.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { compare, FORWARDED, REFUSED, target } from './targets/cache.ts';

test.after(target.end);

test('every plain seed is forwarded by the C, and compared with the engine', async () => {
  for (const input of FORWARDED) assert.match(await compare(input), /^(bridged|routed)$/, input.toString('hex'));
});

test("a flood's seeds are dropped by the C, and compared with their region", async () => {
  for (const input of REFUSED) assert.is(await compare(input), 'refused');
});

test.run();
