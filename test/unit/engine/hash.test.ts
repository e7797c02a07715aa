import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { stir } from '../../../os/engine/hash.ts';

test('neighbouring addresses and ports spread over the buckets, whatever the seed', () => {
  for (let seed = 0; seed < 256; seed++) {
    const buckets = new Uint16Array(4096);
    for (let i = 0; i < 4096; i++)
      buckets[stir(stir(seed * 0x01000193, 0x0a000000 + (i & 63)), (i >>> 6) << 16) & 4095]++;
    // Thrown at random, 4,096 into 4,096 put 12 in one bucket about once in a million tries.
    assert.ok(Math.max(...buckets) < 12, `seed ${seed}`);
  }
});

test.run();
