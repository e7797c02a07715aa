import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { beginSearch, LOOK_MS, modeOf, nextCableState } from '../../../os/runtime/boot/cable-reset.ts';
import { hasResetPlug } from '../../../os/runtime/boot/serial-plug.ts';

const BOTH = ['wan', 'lan'];
const LOOPED = { linked: BOTH, crossed: ['lan'] };
const SILENT = { linked: BOTH };
const PULLED = {};

/** Each stretch is how many seconds the ports look a certain way. */
function outcome(...stretches) {
  let [now, state] = [0, beginSearch(0)];
  for (const [seconds, look] of stretches) {
    for (const end = now + seconds * 1000; now < end; now += LOOK_MS) {
      state = nextCableState(state, { now, wan: 'wan', linked: [], crossed: [], noisy: [], ...look });
    }
  }
  return state.kind;
}

test('the cable resets only once it is pulled out', () => {
  assert.is(outcome([4, PULLED], [60, LOOPED]), 'armed');
  assert.is(outcome([4, PULLED], [60, LOOPED], [3, PULLED]), 'reset');
});

test('one NIC may notice the pull two seconds after the other', () => {
  assert.is(outcome([5, LOOPED], [2, SILENT], [2, { linked: ['wan'] }], [3, PULLED]), 'reset');
});

for (const [what, ...stretches] of [
  ['a cable that is plugged in after the boot', [21, PULLED], [5, LOOPED]],
  ['a cable that is left in', [305, LOOPED]],
  ['a switch, which drops the probes', [5, SILENT]],
  ['a switch that floods while it starts', [0.5, LOOPED], [2, SILENT]],
  ['a switch that floods for longer, and then learns', [3, LOOPED], [6, SILENT]],
  ['a hub with a machine on it', [5, LOOPED], [1, { ...LOOPED, noisy: ['lan'] }]],
  ['a WAN that has heard a machine before', [1, { noisy: ['wan'] }], [5, LOOPED]],
  ['a hub that two LAN ports lead to', [5, { linked: [...BOTH, 'other'], crossed: ['lan', 'other'] }]],
  ['a hub from which one cable is pulled', [5, LOOPED], [6, { linked: ['lan'] }]],
  ['a link that flaps, and comes back to something else', [5, LOOPED], [1, PULLED], [1, SILENT]],
]) {
  test(`nothing is reset by ${what}`, () => {
    assert.is(outcome(...stretches, [30, PULLED]), 'over');
  });
}

test('whatever else the ports do, there is no reset after another machine was heard on the WAN', () => {
  const look = fc.record({ linked: fc.subarray(BOTH), crossed: fc.subarray(['lan']) });
  const stretches = fc.array(fc.tuple(fc.integer({ min: 1, max: 6 }), look), { maxLength: 8 });
  const isSafe = (before, after) =>
    outcome(...before) === 'reset' || outcome(...before, [1, { noisy: ['wan'] }], ...after) === 'over';
  fc.assert(fc.property(stretches, stretches, isSafe), { seed: 1 });
});

test('the modes are counted from the last port, which is always the plain one', () => {
  const modes = (count) => {
    const lan = Array.from({ length: count }, (_, index) => `nic${index + 2}`);
    return lan.map((port) => modeOf(port, lan));
  };
  assert.equal(modes(1), ['plain']);
  assert.equal(modes(3), ['dhcp-server', 'dhcp-client', 'plain']);
  assert.equal(modes(5), ['plain', 'dhcp-both', 'dhcp-server', 'dhcp-client', 'plain']);
});

async function tryPlug(ring) {
  const line = { dtr: true, now: 0 };
  const lines = { setDtr: (dtr) => Object.assign(line, { dtr }), isRinging: () => ring(line) };
  const isPlug = await hasResetPlug(lines, async (ms) => void Object.assign(line, { now: line.now + ms }));
  return { isPlug, ...line };
}

test('a wire from DTR to RI is a plug, after a second', async () => {
  assert.equal(await tryPlug(({ dtr }) => dtr), { isPlug: true, dtr: true, now: 1000 });
});

test('an ordinary cable, or none, takes no time', async () => {
  assert.equal(await tryPlug(() => false), { isPlug: false, dtr: true, now: 0 });
});

test('a stuck RI, a wire that slips, or a ring of any rhythm is no plug, and DTR is left on', async () => {
  const rhythms = Array.from(
    { length: 2000 },
    (_, ms) =>
      ({ now }) =>
        Math.floor(now / (ms + 1)) % 2 === 0,
  );
  for (const ring of [() => true, ({ dtr, now }) => dtr && now < 500, ...rhythms]) {
    const { isPlug, dtr } = await tryPlug(ring);
    assert.equal({ isPlug, dtr }, { isPlug: false, dtr: true });
  }
});

test.run();
