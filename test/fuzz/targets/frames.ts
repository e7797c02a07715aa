// Frames through the whole engine. Each part is a byte (side, pause, and whether to mend the checksum) and a frame.
import assert from 'node:assert/strict';
import { finish, MemoryEngine } from '../../../drivers/memory/memory-engine.ts';
import * as box from '../../unit/engine/box.ts';
import { checksum, frameOf, icmp, ipPacket, tcp, udp, whoHas } from '../../unit/engine/packets.ts';
import { needsNoFilter, samples } from '../../unit/engine/sample-frames.ts';
import { joinParts, splitParts } from '../rig/target.ts';

const { WAN, LAN, SELF, ip } = box;
const [PC, OUTSIDE, GATEWAY, FAR] = ['10.0.0.2', '203.0.113.2', '203.0.113.1', '198.51.100.9'];
const PAUSES_MS = [0, 1, 100, 1000, 5000, 31_000, 200_000, 4e6];
const DAY_MS = 86_400_000;
const UNMENDED = 0x80;
const LINKS = [
  { fromMac: box.ROUTER_MAC, toMac: box.WAN_MAC },
  { fromMac: box.PC_MAC, toMac: box.LAN_MAC },
  { fromMac: box.PC_MAC, toMac: box.LAN_MAC },
];
const ACROSS = [
  { fromMac: box.ROUTER_MAC, toMac: box.PC_MAC },
  { fromMac: box.PC_MAC, toMac: box.ROUTER_MAC },
];

const isIpv4 = (frame) => frame.length >= 34 && frame.readUInt16BE(12) === 0x0800;
const headerOf = (frame) => frame.subarray(14, 14 + (frame[14] & 15) * 4);

const WORLDS = [
  {
    rules: box.rulesOf({ filters: [], defaultFilter: { action: 'reject' } }),
    check({ side, frame }, heard) {
      if (!heard.some((one) => one.side !== side && one.frame.equals(frame))) return;
      assert.ok(needsNoFilter(frame), `it crossed a firewall that allows nothing: ${frame.toString('hex')}`);
    },
  },
  {
    rules: box.rulesOf({}),
    check({ side, frame }, heard) {
      if (side !== LAN || heard.some((one) => one.side !== WAN)) return;
      assert.ok(needsNoFilter(frame), `it got in, though nothing went out: ${frame.toString('hex')}`);
    },
  },
  {
    rules: box.rulesOf({
      ...box.NAT_ROUTER,
      filters: [box.ANYTHING],
      portmaps: [{ name: 'dns', match: { to: [SELF], targetPorts: box.one(53) }, newTarget: ip(PC) }],
      routes: [{ name: 'all', match: { from: [LAN] }, nat: true }],
      dhcpClientSides: [WAN],
    }),
    check({ side, frame }, heard) {
      if (!isIpv4(frame)) return;
      assert.equal(checksum(headerOf(frame)), 0, `the header's checksum is wrong: ${frame.toString('hex')}`);
      assert.ok(frame.length <= 1514, 'it is longer than the MTU');
      if (side !== WAN || heard.some((one) => one.side === WAN && isIpv4(one.frame))) return;
      assert.equal(frame.readUInt32BE(26), ip(OUTSIDE), `a private source left: ${frame.toString('hex')}`);
    },
  },
];

/** An engine is slow to make, and forgets an input in a day, so it serves for several. */
const spareEngines = new Map();

function arrivalOf(part) {
  const frame = Buffer.from(part.subarray(1));
  if (!(part[0] & UNMENDED) && isIpv4(frame)) frame.writeUInt16BE(checksum(headerOf(frame.fill(0, 24, 26))), 24);
  return { side: (part[0] & 3) % 3, pauseMs: PAUSES_MS[(part[0] >> 2) & 7], frame };
}

const part = (side, packet, links = LINKS) => Buffer.concat([Buffer.of(side), frameOf({ ...links[side], ...packet })]);
const NEIGHBOURS = [part(WAN, whoHas(OUTSIDE, GATEWAY)), part(LAN, whoHas('10.0.0.1', PC))];

function conversations(links, outside) {
  const [client, server, seen] = [`${PC}:4000`, `${FAR}:80`, `${outside}:4000`];
  const [out, back] = [LAN, WAN].map((side) => (packet) => part(side, packet, links));
  const long = udp(client, server, { data: Buffer.alloc(40) });
  return [
    [
      out(tcp(client, server, 'S', { seq: 100, mss: 1460 })),
      back(tcp(server, seen, 'SA', { seq: 500, ack: 101 })),
      out(tcp(client, server, 'FA', { seq: 101, ack: 501 })),
      back(tcp(server, seen, 'R', { seq: 501 })),
    ],
    [out(long), back(udp(server, seen)), back(icmp(FAR, outside, 3, { data: ipPacket(udp(seen, server)) }))],
    [out(icmp(PC, FAR, 8, { id: 7 })), back(icmp(FAR, outside, 0, { id: 7 }))],
    [out({ ...long, fragment: [16, 48] }), out({ ...long, fragment: [0, 16] })],
    [out(udp(client, server, { data: Buffer.alloc(1600) }))],
  ];
}

export const target = {
  seeds: [
    ...[...conversations(LINKS, OUTSIDE), ...conversations(ACROSS, PC)].map((parts) => [...NEIGHBOURS, ...parts]),
    ...samples(FAR, OUTSIDE).map((packet) => [...NEIGHBOURS, part(WAN, packet)]),
    ...samples(PC, FAR).map((packet) => [...NEIGHBOURS, part(LAN, packet)]),
    ...samples(FAR, PC).map((packet) => [part(WAN, packet, ACROSS)]),
    ...samples(PC, FAR).map((packet) => [part(LAN, packet, ACROSS)]),
    ...samples('169.254.0.2', FAR).map((packet) => [NEIGHBOURS[0], part(SELF, packet)]),
  ].map((parts) => joinParts(parts)),

  run(input) {
    const arrivals = splitParts(input).map(arrivalOf);
    for (const { rules, check } of WORLDS) {
      const memory = spareEngines.get(rules) ?? new MemoryEngine(rules, { capacity: 64 });
      spareEngines.delete(rules);
      memory.step();
      memory.takeSent();
      for (const [index, { side, pauseMs, frame }] of arrivals.entries()) {
        if (pauseMs > 0) memory.step(pauseMs);
        memory.receive(side, frame);
        for (const sent of memory.takeSent()) check(sent, arrivals.slice(0, index + 1));
      }
      // A packet that waits for ARP is given up after some tries, one a tick.
      for (let tries = 0; tries < 8; tries++) memory.step(DAY_MS / 8);
      assert.equal(finish(memory.engine.control.status()).sessions, 0, 'a session never ends');
      if (memory.now < 100 * DAY_MS) spareEngines.set(rules, memory);
    }
  },
};
