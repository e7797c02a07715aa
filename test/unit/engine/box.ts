// An engine between a PC and a router, with neighbours that answer its ARP.
import * as assert from 'uvu/assert';
import { finish, MEMORY_PORTS, MemoryEngine } from '../../../drivers/memory/memory-engine.ts';
import { INNER, LAN, NO_RULES, SELF, WAN } from '../../../os/engine/rules.ts';
import { formatMac, parseIp } from '../../../os/wire/address.ts';
import { frameOf, readFrame } from './packets.ts';

export { LAN, SELF, WAN };
export const ip = parseIp;
export const [WAN_MAC, LAN_MAC] = MEMORY_PORTS.map(({ mac }) => formatMac(mac));
export const PC_MAC = '02:00:00:00:00:0a';
export const ROUTER_MAC = '02:00:00:00:00:01';
export const SECOND_ROUTER_MAC = '02:00:00:00:00:03';
export const SECONDS = 1000;
export const MINUTES = 60 * SECONDS;

export const one = (value) => [[value, value]];
export const hosts = (first, last = first) =>
  first.includes(':') ? { v4: [], v6: [[ip(first), ip(last)]] } : { v4: [[ip(first), ip(last)]], v6: [] };
export const OUTGOING = { name: 'outgoing', match: { from: [LAN], to: [WAN] }, action: 'allow' };
export const ANYTHING = { name: 'anything', match: {}, action: 'allow' };

export function subnet(side, prefix, more = {}) {
  const [address, bits] = prefix.split('/');
  return { name: prefix, side, address: ip(address), bits: Number(bits), ...more };
}

export function rulesOf({
  filters = [OUTGOING],
  defaultFilter = { action: 'drop' },
  stealth,
  largeSessionBytes,
  ...routing
}) {
  const { subnets = [] } = routing;
  const configured =
    subnets.length === 0 ? 'no-subnets' : subnets.some((s) => s.stealth) ? 'some-stealth' : 'none-stealth';
  return {
    filters,
    defaultFilter,
    largeSessionBytes,
    stealth: { ...NO_RULES.stealth, ...stealth },
    routing: { ...NO_RULES.routing, configured, subnetsAt: routing.routes?.length ?? 0, ...routing },
  };
}

/** 10.0.0.0/16 behind 203.0.113.2, whose gateway is 203.0.113.1. */
export const NAT_ROUTER = {
  subnets: [subnet(LAN, '10.0.0.1/16', { nat: true }), subnet(WAN, '203.0.113.2/28')],
  gateway: { address: ip('203.0.113.1'), side: WAN },
};

/** Checks the fields that `expected` has. */
export function like(actual, expected) {
  assert.equal(Object.fromEntries(Object.keys(expected).map((name) => [name, actual?.[name]])), expected);
}

/** Checks that one frame was sent, and the fields that `expected` has. */
export function only(frames, expected) {
  assert.is(frames.length, 1, `one frame was sent, not ${frames.length}`);
  like(frames[0], expected);
  return frames[0];
}

export class Box {
  /** By side, the MAC that answers for each address. */
  neighbours = [{ '203.0.113.1': ROUTER_MAC, '203.0.113.3': SECOND_ROUTER_MAC }, { '10.0.0.2': PC_MAC }];
  /** The appliance's own ARP requests and announcements. */
  asked = [];
  readonly memory;
  settings;

  constructor(settings = {}, options = {}) {
    this.settings = settings;
    this.neighbours = options.neighbours ?? this.neighbours;
    this.memory = new MemoryEngine(rulesOf(settings), options);
    options.beforeStart?.(this.memory.engine);
    this.wait(100);
  }

  /** Sends as the PC or the router would: to each other, or to the appliance once it is a router. */
  send(side, packet) {
    const isRouter = this.settings.subnets?.some(({ stealth }) => !stealth);
    const ends = [
      { fromMac: ROUTER_MAC, toMac: isRouter ? WAN_MAC : PC_MAC },
      { fromMac: PC_MAC, toMac: isRouter ? LAN_MAC : ROUTER_MAC },
      { fromMac: formatMac(INNER.hostMac), toMac: formatMac(INNER.gatewayMac) },
    ];
    this.last = Buffer.isBuffer(packet) ? packet : frameOf({ ...ends[side], ...packet });
    this.memory.receive(side, this.last);
    return this.sent();
  }

  lan = (packet) => this.send(LAN, packet);
  wan = (packet) => this.send(WAN, packet);
  self = (packet) => this.send(SELF, packet);

  /** Whether the frame, and nothing else, left by the other side exactly as it came. */
  crosses(side, packet) {
    const frames = this.send(side, packet);
    return frames.length === 1 && frames[0].side === 1 - side && frames[0].frame.equals(this.last);
  }

  /** Checks that nothing was sent, and why. */
  drops(side, packet, reason) {
    const before = this.count(reason);
    assert.equal(this.send(side, packet), []);
    assert.ok(this.count(reason) > before, `dropped as ${reason}`);
  }

  /** What has been sent, less the appliance's own ARP requests, which the neighbours answer. */
  sent() {
    const frames = [];
    for (let batch = this.memory.takeSent(); batch.length > 0; batch = this.memory.takeSent()) {
      for (const { side, frame, mark } of batch) {
        const packet = { side, frame, mark, ...(frame.equals(this.last ?? Buffer.alloc(0)) ? {} : readFrame(frame)) };
        if (packet.arp === 'request' && [WAN_MAC, LAN_MAC].includes(packet.fromMac)) this.answer(packet);
        else frames.push(packet);
      }
    }
    return frames;
  }

  answer(request) {
    const { side, sender, target, fromMac } = request;
    const mac = this.neighbours[side][target];
    this.asked.push(request);
    if (mac)
      this.memory.receive(
        side,
        frameOf({ arp: 'reply', sender: target, target: sender, fromMac: mac, toMac: fromMac }),
      );
  }

  /** Ticks as a driver does for 10 s, and less often after that. */
  wait(ms) {
    const frames = [];
    for (let waited = 0; waited < ms; ) {
      const step = Math.min(ms - waited, waited < 10 * SECONDS ? 100 : 2 * SECONDS);
      this.memory.step(step);
      waited += step;
      frames.push(...this.sent());
    }
    return frames;
  }

  change(settings) {
    this.settings = { ...this.settings, ...settings };
    this.memory.apply(rulesOf(this.settings));
    return this.sent();
  }

  ask(request, ...args) {
    return finish(this.memory.engine.control[request](...args));
  }

  sessions(selector = {}) {
    return this.ask('sessions', selector, Number.POSITIVE_INFINITY).sessions;
  }

  count(name) {
    return this.ask('counters').find((counter) => counter.name === name).packets;
  }

  events(kind) {
    return this.memory.events.filter((event) => event.kind === kind);
  }

  /** Opens a TCP connection from the LAN. Each end's next sequence number is then 1001 and 5001. */
  connect(from, to) {
    const [syn] = this.lan({ protocol: 'tcp', from, to, flags: 'S', seq: 1000 });
    const outside = syn.from ?? from;
    this.wan({ protocol: 'tcp', from: to, to: outside, flags: 'SA', seq: 5000, ack: 1001 });
    this.lan({ protocol: 'tcp', from, to, flags: 'A', seq: 1001, ack: 5001 });
    return outside;
  }
}
