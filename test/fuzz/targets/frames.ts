// Frames through the whole engine. An input's first byte chooses the rules, and its parts are arrivals.
import assert from 'node:assert/strict';
import { finish, MemoryEngine } from '../../../drivers/memory/memory-engine.ts';
import * as box from '../../unit/engine/box.ts';
import { checksum } from '../../unit/engine/packets.ts';
import { needsNoFilter } from '../../unit/engine/sample-frames.ts';
import { arrivalOf, headerOf, isIpv4, TUNNEL } from '../rig/arrivals.ts';
import { conversations, GATEWAY, OUTSIDE, PC, REMOTE } from '../rig/conversations.ts';
import { joinParts, splitParts } from '../rig/target.ts';

const { WAN, LAN, SELF, ip } = box;
const DAY_MS = 86_400_000;
const MAPPED_DNS = { name: 'dns', match: { to: [SELF], targetPorts: box.one(53) }, newTarget: ip(PC) };
const sourceOf = (frame) => frame.readUInt32BE(26);

function nothingCrosses({ side, frame }, heard) {
  if (!heard.some((one) => one.side !== side && one.frame.equals(frame))) return;
  assert.ok(needsNoFilter(frame), 'it crossed a firewall that allows nothing');
}

/** An inner address could only have come from outside, or from a service that made one up. */
function innerLinkIsHidden({ side, frame }, heard) {
  const isInner = (bytes) => isIpv4(bytes) && sourceOf(bytes) >>> 8 === 0xa9fe00;
  const isForeign = (one) =>
    one.side === SELF ? isInner(one.frame) && one.frame[29] !== 2 : one.frame.includes('\xa9\xfe\0', 'latin1');
  assert.ok(side === SELF || !isInner(frame) || heard.some(isForeign), "the services' inner address left");
}

const WORLDS = [
  { rules: { filters: [], defaultFilter: { action: 'reject' } }, check: nothingCrosses },
  {
    rules: {},
    check({ side, frame }, heard) {
      if (side !== LAN || heard.some((one) => one.side !== WAN)) return;
      assert.ok(needsNoFilter(frame), 'it got in, though nothing went out');
    },
  },
  {
    rules: {
      ...box.NAT_ROUTER,
      filters: [box.ANYTHING],
      portmaps: [MAPPED_DNS],
      routes: [{ name: 'all', match: { from: [LAN] }, nat: true }],
      dhcpClientSides: [WAN],
    },
    check({ side, frame }, heard) {
      if (side !== WAN || !isIpv4(frame) || heard.some((one) => one.side === WAN && isIpv4(one.frame))) return;
      assert.equal(sourceOf(frame), ip(OUTSIDE), 'a private source left');
    },
  },
  {
    rules: { filters: [], defaultFilter: { action: 'bounce', notify: true }, stealth: { broadcasts: false } },
    // A bounce answers as the target would, so it may be just like a frame that the target has sent.
    check: (sent, heard) => heard.some(({ side }) => side === sent.side) || nothingCrosses(sent, heard),
  },
  {
    rules: {
      filters: [{ ...box.ANYTHING, synOnly: true, notify: true, endLog: true }],
      subnets: [box.subnet(LAN, '10.0.0.1/16', { stealth: true })],
      gateway: { address: ip(GATEWAY), side: WAN },
      stealth: { wanAddress: ip(PC), unknownArp: false, passEthertypes: [[0x88cc, 0x88cc]] },
    },
    check: innerLinkIsHidden,
  },
  {
    rules: {
      ...box.NAT_ROUTER,
      filters: [{ ...box.ANYTHING, notify: true }],
      gatewayBond: [GATEWAY, '203.0.113.3'].map(ip),
      portmaps: [{ ...MAPPED_DNS, newSource: 'self', newPort: 54 }],
      routes: [
        { name: 'far', match: { target: box.hosts('10.9.0.0', '10.9.255.255') }, sendTo: TUNNEL, proxyArp: true },
      ],
      dhcpServerSides: [LAN],
    },
    tunnels: [
      { side: TUNNEL, isActive: true, port: 51820, mtu: 1420, segments: false, allowedSources: box.one(ip(REMOTE)) },
    ],
    check(sent, heard) {
      innerLinkIsHidden(sent, heard);
      if (heard.some(({ side, frame }) => side !== TUNNEL || frame.includes(Buffer.of(10, 9, 0, 2)))) return;
      assert.ok(!isIpv4(sent.frame), 'a source that the tunnel may not carry had an effect');
    },
  },
];

/** An engine is slow to make, and forgets an input in a day, so it serves for several. */
const spareEngines = new Map();

function judge(world, sent, heard) {
  const { frame } = sent;
  try {
    assert.ok(!isIpv4(frame) || checksum(headerOf(frame.subarray(14))) === 0, "the header's checksum is wrong");
    assert.ok(!isIpv4(frame) || frame.length <= 1514, 'it is longer than the MTU');
    world.check(sent, heard);
  } catch (error) {
    error.stack = `To side ${sent.side}: ${frame.toString('hex', 0, 100)}\n${error.stack}`;
    throw error;
  }
}

export const target = {
  seeds: WORLDS.flatMap(({ rules }, index) =>
    conversations(rules.subnets === box.NAT_ROUTER.subnets).map((parts) => Buffer.of(index, ...joinParts(parts))),
  ),

  run(input) {
    const world = WORLDS[(input[0] ?? 0) % WORLDS.length];
    const arrivals = splitParts(input.subarray(1)).map(arrivalOf);
    const memory =
      spareEngines.get(world) ??
      new MemoryEngine({ ...box.rulesOf(world.rules), tunnels: world.tunnels }, { capacity: 64 });
    spareEngines.delete(world);
    memory.step();
    memory.takeSent();
    for (const [index, { side, pauseMs, frame }] of arrivals.entries()) {
      if (pauseMs > 0) memory.step(pauseMs);
      memory.receive(side, frame);
      for (const sent of memory.takeSent()) judge(world, sent, arrivals.slice(0, index + 1));
    }
    // A packet that waits for ARP is given up after some tries, one a tick.
    for (let tries = 0; tries < 8; tries++) memory.step(DAY_MS / 8);
    assert.equal(finish(memory.engine.control.status()).sessions, 0, 'a session never ends');
    if (memory.now < 100 * DAY_MS) spareEngines.set(world, memory);
  },
};
