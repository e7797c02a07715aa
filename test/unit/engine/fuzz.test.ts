import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ANYTHING, Box, ip, LAN, LAN_MAC, NAT_ROUTER, one, PC_MAC, ROUTER_MAC, SELF, WAN, WAN_MAC } from './box.ts';
import { BROADCAST, checksum, frameOf, whoHas } from './packets.ts';
import { needsNoFilter, samples } from './sample-frames.ts';

/** Sample frames with bytes changed and ends cut off, the IPv4 checksum mostly put right; and pure noise. */
function frames(packets, fromMac, toMacs, seed, numRuns) {
  const valid = packets.flatMap((packet) => toMacs.map((toMac) => frameOf({ ...packet, fromMac, toMac })));
  const edits = fc.array(fc.tuple(fc.integer({ min: 12, max: 90 }), fc.nat(255)), { maxLength: 3 });
  const cut = fc.oneof(fc.constant(999), fc.constant(999), fc.nat(100));
  const mangled = fc
    .tuple(fc.constantFrom(...valid), edits, cut, fc.nat(4))
    .map(([original, changes, length, repair]) => {
      const frame = Buffer.from(original);
      for (const [at, value] of changes) frame[at] = value;
      if (repair > 0 && frame.readUInt16BE(12) === 0x0800) {
        frame.writeUInt16BE(checksum(frame.fill(0, 24, 26).subarray(14, 14 + (frame[14] & 15) * 4)), 24);
      }
      return frame.subarray(0, length);
    });
  const noise = fc.uint8Array({ maxLength: 120, size: 'max' }).map((bytes) => Buffer.from(bytes));
  return fc.sample(fc.oneof({ arbitrary: mangled, weight: 9 }, { arbitrary: noise, weight: 1 }), {
    seed,
    numRuns,
    unbiased: true,
  });
}

test('no mangled frame from the WAN gets in unfiltered', () => {
  const box = new Box({ defaultFilter: { action: 'reject' } });
  let crossed = 0;
  for (const frame of frames(samples('203.0.113.9', '198.51.100.10'), ROUTER_MAC, [PC_MAC, BROADCAST], 1, 40_000)) {
    box.memory.receive(WAN, frame);
    box.memory.step(1);
    for (const sent of box.memory.takeSent().filter(({ side }) => side !== WAN)) {
      assert.ok(sent.side === LAN && needsNoFilter(sent.frame), sent.frame.toString('hex'));
      crossed++;
    }
  }
  assert.ok(crossed > 100 && box.count('filter-reject') > 5000, 'the frames reach the filters');
  const { packets: received } = box.ask('counters').find(({ name }) => name === 'received');
  assert.is(received, 40_000);
});

test('no mangled frame makes a router throw, leak a private source or keep a session for ever', () => {
  const portmaps = [
    { name: 'dns', match: { from: [WAN], to: [SELF], targetPorts: one(53) }, newTarget: ip('10.0.0.2') },
  ];
  const routes = [{ name: 'all', match: { from: [LAN] }, nat: true }];
  const box = new Box(
    { ...NAT_ROUTER, filters: [ANYTHING], portmaps, routes, dhcpClientSides: [WAN] },
    { capacity: 256 },
  );
  const bySide = [
    frames(samples('198.51.100.9', '203.0.113.2'), ROUTER_MAC, [WAN_MAC], 2, 15_000),
    frames(
      [...samples('10.0.0.2', '198.51.100.9'), ...samples('10.0.0.3', '203.0.113.2')],
      PC_MAC,
      [LAN_MAC],
      3,
      15_000,
    ),
    frames(samples('169.254.0.2', '198.51.100.9'), PC_MAC, [LAN_MAC], 4, 15_000),
  ];
  for (let i = 0; i < 15_000; i++) {
    for (const side of [WAN, LAN, SELF]) {
      box.memory.receive(side, bySide[side][i]);
      for (const { frame } of box.memory.takeSent().filter((sent) => sent.side === WAN && side !== WAN)) {
        if (frame.readUInt16BE(12) === 0x0800)
          assert.is(frame.readUInt32BE(26), ip('203.0.113.2'), frame.toString('hex'));
      }
    }
    box.memory.step(1);
    box.memory.takeSent();
    if (i % 500 === 0) box.wan(whoHas('203.0.113.2', '203.0.113.1'));
  }
  assert.ok(box.count('routed') > 5000, 'the frames reach the routes');
  box.memory.step(3 * 3600_000);
  assert.is(box.ask('status').sessions, 0);
});

test.run();
