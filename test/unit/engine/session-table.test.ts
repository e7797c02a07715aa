import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as k from '../../../os/engine/key.ts';
import { NONE, SessionTable } from '../../../os/engine/session-table.ts';

function keysOf(side, source, sourcePort, target, targetPort) {
  const [key, reply] = [k.newKey(), k.newKey()];
  k.setIpv4Key(key, side, 17, source, sourcePort, target, targetPort);
  k.reverseKey(reply, side + 1, key);
  return [key, reply];
}

test('agrees with a map, as sessions come and go in crowded buckets', () => {
  const agrees = (capacity, seed, hosts) => {
    const table = new SessionTable(capacity, seed);
    const held = new Map();
    for (const host of hosts) {
      if (held.has(host)) table.remove(held.get(host));
      if (!held.delete(host) && held.size < capacity) held.set(host, table.add(...keysOf(0, host, 1, 99, 2)));
      for (let other = 0; other < 24; other++) {
        const found = keysOf(0, other, 1, 99, 2).map((key) => table.find(key));
        assert.equal(found, held.has(other) ? [2 * held.get(other), 2 * held.get(other) + 1] : [NONE, NONE]);
      }
    }
  };
  const hosts = fc.array(fc.nat(23), { minLength: 60, maxLength: 60 });
  fc.assert(fc.property(fc.constantFrom(1, 4, 7, 8, 16), fc.integer(), hosts, agrees), { seed: 1, numRuns: 100 });
});

test('the keys of a scan, or of a flood, spread over the buckets', () => {
  const patterns = {
    hosts: (i) => [0x0a000002, 4000, 0xc6120000 + i, 80],
    ports: (i) => [0x0a000002, 4000 + (i & 63), 0xc6120000, i >>> 6],
    'hosts and ports in step': (i) => [0x0a000000 + i, 5000 - i, 0xc6120000 - i, i],
    'ports changing ends': (i) => [0x0a000002, i, 0x0a000002, 8192 - i],
  };
  for (const [name, endsOf] of Object.entries(patterns)) {
    for (const seed of fc.sample(fc.integer(), { seed: 1, numRuns: 20, unbiased: true })) {
      const buckets = new Uint16Array(4096);
      for (let i = 0; i < 4096; i++) buckets[k.hashKey(seed, keysOf(0, ...endsOf(i))[0], 0) & 4095]++;
      assert.ok(Math.max(...buckets) < 12, `${name}, seed ${seed}`);
    }
  }
});

test('both directions of a session lie side by side', () => {
  const [one, other] = keysOf(0, 0x0a000002, 4000, 0xc6120000, 80).map((key) => k.hashKey(0x5eed5eed, key, 0));
  assert.is(one ^ other, 1);
});

test.run();
