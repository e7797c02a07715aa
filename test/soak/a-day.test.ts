import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { soakInMemory } from './simulated.ts';

const quietly = () => {};

test('a day of traffic, leases, commits, logins and profile changes leaks nothing', async () => {
  assert.equal(await soakInMemory({ days: 1 }, quietly), []);
});

test('a part that leaks memory and timers is found out', async () => {
  const hoard = [];
  const leak = (clock) => hoard.push(new Array(200_000).fill(0), clock.after(1e12, quietly));
  const leaky = { create: ({ clock }) => ({ configurationChanged: () => leak(clock) }) };
  const faults = await soakInMemory({ days: 0.5, parts: [leaky] }, quietly);
  assert.equal(
    faults.map((fault) => fault.split(':')[0]),
    ['heap, MB', 'timers'],
  );
});

test.run();
