/** ARP on the wire: what the appliance learns from it, answers, announces and lets across. */
import { BROADCAST_MAC, type Ipv4 } from '../wire/address.ts';
import { type Arp, arpFrame, readArp } from '../wire/arp.ts';
import { holds, isOwnOnLink, NO_ADDRESS, spans } from './addresses.ts';
import type { Arrival } from './arrival.ts';
import * as c from './classifier.ts';
import type { DropReason } from './counters.ts';
import { NO_MAC } from './next-hops.ts';
import type { Parts } from './parts.ts';
import type { Subnet } from './policy.ts';
import { isTunnel, LAN, type Side } from './rules.ts';

/** RFC 5227's ANNOUNCE_INTERVAL and DEFEND_INTERVAL. */
const ANNOUNCE_INTERVAL_MS = 2000;
const DUPLICATE_NOTICE_MS = 10_000;
const PROBE_MS = 2000;

function nameOf(side: Side, address: Ipv4): number {
  return side * 2 ** 32 + address;
}

export class ArpTraffic {
  private readonly parts: Parts;
  private readonly probe: c.Probe = new Uint32Array(c.PROBE_WORDS);
  /** Until when an answer to each probe is awaited. */
  private readonly probed = new Map<number, number>();
  /** Until when each duplicate goes unreported. */
  private readonly reported = new Map<number, number>();
  /** Addresses still to be announced a second time. */
  private repeats: { readonly at: number; readonly subnet: Subnet }[] = [];

  constructor(parts: Parts) {
    this.parts = parts;
  }

  receive(arrival: Arrival): void {
    const { context, forwarder } = this.parts;
    const { packet, side } = arrival;
    const arp = readArp(packet);
    if (!arp || arp.senderMac === NO_MAC || (arp.senderMac / 2 ** 40) & 1) {
      context.drop('bad-arp');
      return;
    }
    const isOurs = arp.isRequest && this.answersFor(arrival, arp);
    if (packet.isNative) this.learn(side, arp, isOurs || arrival.isToOurMac);
    if (isOurs) this.answer(arrival, arp);
    if (isOurs || arrival.isToOurMac) return;
    const barrier = this.barrierTo(arrival, arp);
    if (barrier) context.drop(barrier);
    else forwarder.tryBridge(arrival);
  }

  sendProbe(side: Side, address: Ipv4): void {
    this.probed.set(nameOf(side, address), this.parts.context.now + PROBE_MS);
    this.parts.neighbours.request(side, address, true);
  }

  /** Tells the link that these addresses are now at the appliance's MAC (RFC 5227 section 2.3). */
  announce(subnets: readonly Subnet[]): void {
    for (const subnet of subnets) {
      this.claim(subnet);
      this.repeats.push({ at: this.parts.context.now + ANNOUNCE_INTERVAL_MS, subnet });
    }
  }

  tick(): void {
    const { now } = this.parts.context;
    for (const times of [this.probed, this.reported])
      for (const [name, until] of times) if (until <= now) times.delete(name);
    for (const { at, subnet } of this.repeats) if (at <= now) this.claim(subnet);
    this.repeats = this.repeats.filter(({ at }) => at > now);
  }

  private claim({ side, address }: Subnet): void {
    const { context } = this.parts;
    if (isTunnel(side) || !isOwnOnLink(context.policy, side, address)) return;
    const arp = {
      isRequest: true,
      senderMac: context.ports[side].mac,
      sender: address,
      targetMac: NO_MAC,
      target: address,
    };
    context.send(side, arpFrame(BROADCAST_MAC, arp));
  }

  private learn(side: Side, { sender: address, senderMac: mac }: Arp, isForUs: boolean): void {
    const { context, lanSearch, neighbours, whereabouts } = this.parts;
    const name = nameOf(side, address);
    if (address === 0) return;
    if (this.probed.delete(name)) context.output.event({ kind: 'address-in-use', side, address, mac });
    if (!isOwnOnLink(context.policy, side, address)) {
      whereabouts.note(context.policy, side, address);
      if (side === LAN) lanSearch.heard(address);
      neighbours.heard(side, address, mac, isForUs);
    } else if (!this.reported.has(name)) {
      this.reported.set(name, context.now + DUPLICATE_NOTICE_MS);
      context.output.event({ kind: 'duplicate-address', side, address, mac });
    }
  }

  private answersFor({ side, packet, isToOurMac }: Arrival, { sender, target }: Arp): boolean {
    const { policy } = this.parts.context;
    if (!packet.isNative) return side === LAN && target === policy.stealth.lanAddress;
    if (isOwnOnLink(policy, side, target)) return sender !== target;
    // A proxy must not answer a host that is checking or announcing its own address.
    if (sender === 0 || sender === target || !(isToOurMac || packet.hasBroadcastMac)) return false;
    for (const subnet of policy.subnets) {
      if (subnet.side === side && subnet.mirrorHost !== NO_ADDRESS && spans(subnet, target))
        return !holds(subnet, target);
    }
    this.probe[c.FROM] = side;
    this.probe[c.SOURCE] = sender;
    this.probe[c.TARGET] = target;
    return c.classify(policy.proxyArpMatches, this.probe, 0) !== c.NO_MATCH;
  }

  private answer({ side, packet }: Arrival, { sender, senderMac, target }: Arp): void {
    const { context } = this.parts;
    const reply = {
      isRequest: false,
      senderMac: context.ports[side].mac,
      sender: target,
      targetMac: senderMac,
      target: sender,
    };
    context.send(side, arpFrame(senderMac, reply, packet.bytes.subarray(packet.start + 12, packet.network - 2)));
  }

  private barrierTo({ side, packet }: Arrival, arp: Arp): DropReason | undefined {
    const { subnets, stealth } = this.parts.context.policy;
    const subject = arp.isRequest ? arp.target : arp.sender;
    if (!stealth.unknownArp && !subnets.some((subnet) => spans(subnet, subject))) return 'arp-unknown';
    if (!packet.isNative) return undefined;
    const isOwnSide = subnets.some((subnet) => subnet.side === side && !subnet.stealth && spans(subnet, subject));
    return isOwnSide && (arp.isRequest || packet.hasGroupMac) ? 'arp-own-side' : undefined;
  }
}
