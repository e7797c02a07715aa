import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ANYTHING, Box, LAN, one, PC_MAC, ROUTER_MAC, SECONDS, WAN } from './box.ts';
import { frameOf, reverse, tcp, udp } from './packets.ts';

const data = Buffer.from(Array.from({ length: 2992 }, (_, i) => i % 251));
const V4 = udp('203.0.113.9:53', '198.51.100.10:4000', { data });
const V6 = udp('[2001:db8::9]:53', '[2001:db8::10]:4000', { data });
const CUTS = [
  [2000, 3000],
  [0, 1000],
  [1000, 2000],
];
const piece = (packet, fragment) => frameOf({ fromMac: ROUTER_MAC, toMac: PC_MAC, ...packet, fragment });

/** Straight from the engine, as the test's reader does not follow IPv6 fragments. */
function pass(box, frames) {
  for (const frame of frames) box.memory.receive(WAN, frame);
  return box.memory.takeSent().map(({ frame }) => frame);
}

const WRAPPINGS = {
  IPv4: V4,
  IPv6: V6,
  'tagged PPPoE': { ...V4, tags: [3], pppoe: 8 },
  'IPv6 after options': { ...V6, extensions: [[60, Buffer.alloc(8)]] },
};
for (const [name, packet] of Object.entries(WRAPPINGS)) {
  test(`${name}: fragments in any order are judged whole, and leave as they came`, () => {
    const box = new Box();
    const frames = CUTS.map((cut) => piece(packet, cut));
    assert.equal(pass(box, frames), []);
    assert.is(box.count('filter-drop'), 1);
    box.lan(reverse(packet, { data: '' }));
    assert.equal(pass(box, frames.slice(0, 2)), []);
    assert.equal(pass(box, frames.slice(2)), frames);
  });

  test(`${name}: an overlap drops the packet, with the fragments still to come`, () => {
    const box = new Box({ filters: [ANYTHING] });
    assert.equal(
      pass(
        box,
        [[0, 1000], [992, 2000], ...CUTS].map((cut) => piece(packet, cut)),
      ),
      [],
    );
    assert.is(box.count('fragment-overlap'), 5);
  });
}

test('a repeated fragment is dropped alone', () => {
  const frames = CUTS.map((cut) => piece(V4, cut));
  assert.equal(pass(new Box({ filters: [ANYTHING] }), [frames[0], ...frames]), frames);
});

test('a first fragment that stops short of the TCP flags is refused', () => {
  const box = new Box({ filters: [{ ...ANYTHING, match: { targetPorts: one(4000) } }] });
  const segment = tcp(V4.from, V4.to, 'S', { data: 'some' });
  assert.equal(pass(box, [piece(segment, [0, 8]), piece(segment, [8, 24])]), []);
  assert.is(box.count('fragment-invalid'), 2);
});

test('fragments that would make more than 65,535 bytes are refused', () => {
  const box = new Box({ filters: [ANYTHING] });
  const huge = { protocol: 47, from: '203.0.113.9', to: '198.51.100.10', data: Buffer.alloc(65_530) };
  assert.equal(
    pass(
      box,
      Array.from({ length: 66 }, (_, i) => piece(huge, [i * 1000, Math.min(i * 1000 + 1000, 65_530)])),
    ),
    [],
  );
  assert.is(box.count('fragment-invalid'), 66);
});

test('an unfinished packet is forgotten after 30 s', () => {
  const box = new Box({ filters: [ANYTHING] });
  pass(box, [piece(V4, CUTS[0]), piece(V4, CUTS[1])]);
  box.wait(32 * SECONDS);
  assert.equal([pass(box, [piece(V4, CUTS[2])]), box.count('fragment-timeout')], [[], 2]);
});

test('RFC 4787 REQ-14a: a flood of fragments stays within its memory, and spares the other side', () => {
  const box = new Box({ filters: [ANYTHING] });
  const outward = (fragment) => reverse(V4, { fragment });
  box.lan(outward([0, 1480]));
  box.lan(outward([1480, 2960]));
  pass(
    box,
    Array.from({ length: 5000 }, (_, ipId) => piece({ ...V4, ipId }, [0, 1480])),
  );
  assert.ok(box.count('fragment-memory') > 5000 - (4 << 20) / 1514);
  assert.is(box.send(LAN, outward([2960, 3000])).length, 3);
});

test('packets are made whole in the midst of a flood that has been round its memory many times', () => {
  const box = new Box({ filters: [ANYTHING] });
  const noise = piece({ ...V4, from: '203.0.113.67:53', data: Buffer.alloc(9000) }, [0, 8000]);
  let ipId = 0;
  for (let round = 0; round < 40; round++) {
    const frames = CUTS.map((cut) => piece(V4, cut));
    const amid = frames.flatMap((frame) => [
      ...Array.from({ length: 20 }, () => piece({ ...V4, from: '203.0.113.66:53', ipId: ipId++ }, [0, 2992])),
      noise,
      frame,
    ]);
    assert.equal(pass(box, amid), frames);
    box.wait(100);
  }
  assert.ok(box.count('fragment-memory') > 1000);
  box.wait(32 * SECONDS);
  const accounted = ['fragment-memory', 'fragment-timeout', 'fragment-invalid'].map((name) => box.count(name));
  assert.is(accounted[0] + accounted[1] + accounted[2], 40 * 3 * 21);
});

test('a flood of fragments leaves no buffers for the garbage collector', () => {
  const box = new Box({ filters: [ANYTHING] });
  const frames = Array.from({ length: 5000 }, (_, ipId) => piece({ ...V4, ipId }, [0, 1480]));
  const flood = () => frames.map((frame) => box.memory.engine.receive(WAN, frame, 0, frame.length));
  flood();
  const before = process.memoryUsage().arrayBuffers;
  for (let round = 0; round < 4; round++) {
    flood();
    assert.ok(process.memoryUsage().arrayBuffers - before < 500_000);
  }
});

test.run();
