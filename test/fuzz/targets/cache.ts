// Frames through the flow cache's C, and then the engine, which must agree. ../cache/harness.c gives an input's form.
import assert from 'node:assert/strict';
import { MEMORY_PORTS, MemoryEngine } from '../../../drivers/memory/memory-engine.ts';
import { AS_IT_CAME, FlowDescription } from '../../../os/engine/offload.ts';
import { decodeFlow, encodeKey, hasKey, KEY_WORDS } from '../../../os/flowcache/layout.ts';
import { formatIp, formatMac } from '../../../os/wire/address.ts';
import { Packet } from '../../../os/wire/packet.ts';
import { readFrame } from '../../../os/wire/read.ts';
import { decrementTtl, setEndpoints } from '../../../os/wire/rewrite.ts';
import { ANYTHING, LAN, PC_MAC, ROUTER_MAC, rulesOf, WAN } from '../../unit/engine/box.ts';
import { frameOf, icmp, ipBytes, reverse, tcp, u16, udp } from '../../unit/engine/packets.ts';
import { needsNoFilter, samples } from '../../unit/engine/sample-frames.ts';
import * as c from '../rig/cache-program.ts';

const [PC, FAR, OUTSIDE] = ['10.0.0.2', '198.51.100.9', '203.0.113.2'];
const [ICMP, TCP, UDP, ICMPV6] = [1, 6, 17, 58];
const FORGETS_IN_MS = 86_400_000;
const program = new c.CacheProgram();
let memory: MemoryEngine;
let offered: FlowDescription | undefined;

/** It allows everything, and remembers no earlier input. */
function freshEngine() {
  if (!(memory?.now < 100 * FORGETS_IN_MS)) {
    memory = new MemoryEngine(rulesOf({ filters: [ANYTHING] }), { capacity: 64 });
    const forwarded = () => {
      offered = new FlowDescription();
      memory.engine.flows.describe(offered);
    };
    memory.engine.observe(new Proxy({ forwarded }, { get: (calls, name) => calls[name] ?? (() => false) }));
  }
  memory.step(FORGETS_IN_MS);
  // A side that goes down forgets its MACs.
  for (const side of [WAN, LAN])
    for (const up of [false, true]) memory.engine.setPort(side, { ...MEMORY_PORTS[side], up });
}

function isKeyOf(flow, slot) {
  const key = new Uint32Array(KEY_WORDS);
  encodeKey(flow, key);
  return hasKey(slot, 0, key);
}

/** Whether the engine sends the frame on, and asks for just this key to be cached. */
function offers(side, frame, slot) {
  offered = undefined;
  memory.receive(side, frame);
  return offered !== undefined && isKeyOf(offered, slot);
}

/** The plainest packets that open a session and end with one of this flow. Those marked `isBack` go the other way. */
function conversationOf(flow) {
  const { family, protocol, sourcePort, targetPort, isReply } = flow;
  const [source, target] = [flow.source, flow.target].map((words) =>
    formatIp(family === 4 ? words[0] : words.reduce((sum, word) => (sum << 32n) | BigInt(word), 0n)),
  );
  const [from, to] = family === 4 ? [source, target] : [`[${source}]`, `[${target}]`];
  const ends = [`${from}:${sourcePort}`, `${to}:${targetPort}`];
  const back = (packet, changes) => reverse(packet, { ...changes, isBack: true });
  if (protocol === TCP)
    return [tcp(...ends), back(tcp(...ends, 'SA', { ack: 1 })), tcp(...ends, 'A', { seq: 1, ack: 1 })];
  if (protocol === UDP) return [udp(...ends), udp(...ends)];
  if (protocol !== ICMP && protocol !== ICMPV6) return Array(2).fill({ protocol, from: ends[0], to: ends[1] });
  const [request, reply] = family === 4 ? [8, 0] : [128, 129];
  const echo = icmp(...ends, request, { id: sourcePort });
  return isReply ? [back(echo), { ...echo, type: reply }] : [echo, echo];
}

/** Returns false if the engine would never put this key in the cache, as with a group's address or DHCP's ports. */
function openSession(flow, slot) {
  freshEngine();
  const toMac = formatMac(flow.targetMac);
  const fromMac = toMac === PC_MAC ? ROUTER_MAC : PC_MAC;
  const link = { tags: [flow.outerVlan, flow.innerVlan].slice(0, flow.vlanCount), pppoe: flow.pppoe };
  const offerings = conversationOf(flow).map(({ isBack, ...packet }) => {
    const macs = isBack ? { fromMac: toMac, toMac: fromMac } : { fromMac, toMac };
    return offers(isBack ? 1 - flow.from : flow.from, frameOf({ ...link, ...macs, ...packet }), slot);
  });
  return offerings.at(-1);
}

function packetIn(frame) {
  const packet = new Packet();
  assert.equal(readFrame(packet, Buffer.from(frame), 0, frame.length), undefined, 'the engine finds a fault in it');
  return packet;
}

function assertFits(packet, isMerged) {
  const link = 14 + 4 * packet.vlanCount;
  const isCut = isMerged && packet.packetEnd - packet.payload > c.SEGMENT;
  assert.ok((isCut ? packet.payload + c.SEGMENT : packet.end) - link <= c.MTU, 'it is longer than the MTU');
}

function assertRoutedAlike(packet, flow, left) {
  assert.ok(packet.ttl > 1, 'its TTL has run out');
  setEndpoints(packet, flow.newSource, flow.newTarget, (flow.newSourcePort << 16) | flow.newTargetPort);
  decrementTtl(packet);
  c.HOP_MACS.copy(packet.bytes);
  // Ones' complement has two zeros. TCP takes either, and a change that leaves the sum alone may keep 0xffff.
  const at = packet.protocol === TCP && packet.transport + 16;
  const plain = (frame) =>
    (at && frame.readUInt16BE(at) === 0xffff ? frame.fill(0, at, at + 2) : frame).toString('hex');
  assert.equal(plain(left), plain(packet.bytes), 'the engine would route it otherwise');
}

function assertInRegion(packet, flow) {
  assert.ok(packet.family === 4 && !packet.isFragment && packet.protocol === flow.protocol, 'it is of another kind');
  const corner = [flow.newSource, flow.newTarget, flow.newSourcePort, flow.newTargetPort, 0];
  const addresses = [packet.sourceAt, packet.targetAt].map((at) => packet.bytes.readUInt32BE(at));
  const outside = [...addresses, packet.sourcePort, packet.targetPort, packet.tos].findIndex(
    (value, field) => (value ^ corner[field]) >>> 0 > c.REGION_SPAN,
  );
  assert.equal(outside, -1, 'it is outside the region');
}

function inputOf(flags, packet, [source, port] = [OUTSIDE, 5000], headLength = 255) {
  const frame = frameOf({ fromMac: PC_MAC, toMac: ROUTER_MAC, ...packet });
  return Buffer.concat([Buffer.of(flags, headLength), ipBytes(source), ipBytes(FAR), u16(port), u16(port), frame]);
}

const V6 = ['[2001:db8::9]:4000', '[2001:db8::10]:80'];
const plainPackets = (from, to) => [tcp(from, to, 'A', { data: 'some', mss: 9 }), udp(from, to, { data: 'odd' })];
const IPV4 = [...plainPackets(`${PC}:4000`, `${FAR}:4000`), icmp(PC, FAR, 8, { id: 7 }), icmp(PC, FAR, 0, { id: 7 })];
const PLAIN = [...IPV4, ...plainPackets(...V6), icmp(...V6, 128), icmp(...V6, 129)];
const LINKS = [{}, { tags: [0] }, { tags: [[0x88a8, 5], 6] }, { pppoe: 3 }, { tags: [1, 2], pppoe: 3 }];

/** Each must be forwarded, or the oracles would have nothing to judge. */
export const FORWARDED = [
  ...PLAIN.flatMap((packet) => LINKS.map((link, index) => inputOf(index % 3, { ...packet, ...link }))),
  ...IPV4.flatMap((packet) => [0, c.UNFINISHED].map((flag) => inputOf(c.ROUTED | flag, packet, undefined, 14))),
  inputOf(c.ROUTED | c.UNMENDED, { ...IPV4[1], noChecksum: true }),
  inputOf(c.ROUTED | c.MERGED, { ...IPV4[0], data: Buffer.alloc(220) }),
  inputOf(c.ROUTED, { protocol: 47, from: PC, to: FAR, data: Buffer.alloc(180) }),
];

export async function compare(input) {
  const { fate, arrived, left, flow: bytes } = await program.take(input);
  if (['', 'left', 'queued'].includes(fate)) return fate;
  if (fate === 'discovery') {
    assert.ok(needsNoFilter(arrived), 'it crossed with no daemon');
    return fate;
  }
  const slot = new Uint32Array(Uint8Array.from(bytes).buffer);
  const flow = new FlowDescription();
  decodeFlow(slot, 0, flow);
  flow.isReply = !isKeyOf(flow, slot);
  if (fate === 'refused') {
    if ([ICMP, TCP, UDP].includes(flow.protocol)) assertInRegion(packetIn(arrived), flow);
    return fate;
  }
  if (!openSession(flow, slot)) return 'never cached';
  // The engine routes what is sent to its own MAC, so it would not have the cache bridge that.
  const isBridged = offered.hop === AS_IT_CAME;
  if (!isBridged && fate === 'bridged') return 'never cached';
  const packet = packetIn(arrived);
  // The engine would learn from it that the target has moved. The cache learns nothing from a hit.
  if (packet.sourceMac === packet.targetMac) return 'to its sender';
  memory.takeSent();
  assert.ok(offers(flow.from, arrived, slot), 'the engine does not take it for a plain packet with that key');
  if (isBridged) assert.deepEqual(memory.takeSent().at(-1).frame, arrived);
  assertFits(packet, input[0] & c.MERGED);
  if (fate === 'routed') assertRoutedAlike(packet, flow, left);
  return fate;
}

export const REFUSED = IPV4.slice(0, 2).map((packet) => inputOf(c.ON_WAN | c.FLOODED, packet, [PC, 4000]));

export const target = {
  seeds: [
    ...FORWARDED,
    ...REFUSED,
    // Each is just beyond what the cache may route.
    ...[{ ttl: 1 }, { data: Buffer.alloc(c.MTU - 27) }].map((change) => inputOf(c.ROUTED, { ...IPV4[1], ...change })),
    ...samples(PC, FAR).flatMap((packet) =>
      [c.ON_LAN | c.ROUTED | c.CROWDED, c.STANDBY].map((flags) => inputOf(flags, packet)),
    ),
    inputOf(c.STANDBY, icmp(...V6, 135, { ttl: 255 })),
  ],
  longest: c.LONGEST_INPUT,
  run: compare,
  end: () => program.end(),
};
