/** The real engine, on a network where every neighbour answers and no packet is too large. It gives verdicts. */
import { finish } from '../../../../drivers/memory/memory-engine.ts';
import { Context } from '../../../../os/engine/context.ts';
import { followPolicy } from '../../../../os/engine/control.ts';
import type { DropReason } from '../../../../os/engine/counters.ts';
import { otherSide } from '../../../../os/engine/decision.ts';
import { seededRandom } from '../../../../os/engine/hash.ts';
import { Intake } from '../../../../os/engine/intake.ts';
import * as k from '../../../../os/engine/key.ts';
import { Parts } from '../../../../os/engine/parts.ts';
import { actionOf, type Policy } from '../../../../os/engine/policy.ts';
import type { Output } from '../../../../os/engine/ports.ts';
import { SELF, type Side } from '../../../../os/engine/rules.ts';
import {
  IMAGINED_PORTS,
  innerSourceOf,
  isBroadcastOn,
  isSentToAppliance,
  RECEIVER_MAC,
  SENDER_MAC,
} from '../../../../os/engine/senders.ts';
import { FILTER, NONE } from '../../../../os/engine/session-table.ts';
import { NOT_REACHED } from '../../../../os/engine/trial.ts';
import { BROADCAST_MAC, type Ipv4, type Mac } from '../../../../os/wire/address.ts';
import { read16, read32, writeMac } from '../../../../os/wire/bytes.ts';
import { ETHERNET_BYTES, TYPE_ARP } from '../../../../os/wire/numbers.ts';
import { setEndpoints } from '../../../../os/wire/rewrite.ts';
import type { CapturedFrame } from './captured-frame.ts';
import type { Tally, Verdicts } from './verdicts.ts';

const ANY_SIZE = 1 << 20;
const ARP_TARGET_AT = ETHERNET_BYTES + 24;
/** These come of the imagined network, or of a hop that the packet had already made when it was captured. */
const NOT_THE_CONFIGURATION = new Set<DropReason>(['no-neighbour', 'neighbour-queue', 'too-big', 'ttl-expired']);

class WatchedContext extends Context {
  lastDrop: DropReason | undefined;

  override drop(reason: DropReason): void {
    if (!NOT_THE_CONFIGURATION.has(reason)) this.lastDrop = reason;
  }
}

export class Judge {
  readonly parts: Parts;
  /** Of the last packet judged: where it was bound, and the session that it began or joined. */
  exit: Side | undefined;
  flow = NONE;
  private readonly context: WatchedContext;
  private readonly intake: Intake;
  private readonly verdicts: Verdicts;
  private readonly isRouted: boolean | undefined;
  private readonly sought: { readonly side: Side; readonly address: Ipv4 }[] = [];
  /** By row of the policy's filters, as each is first needed. */
  private tallies: (Tally | undefined)[] = [];
  private isForSelf = false;

  constructor(policy: Policy, now: number, capacity: number, verdicts: Verdicts, isRouted?: boolean) {
    const output: Output = {
      send: (side, bytes, start) => {
        if (read16(bytes, start + 12) === TYPE_ARP)
          this.sought.push({ side, address: read32(bytes, start + ARP_TARGET_AT) });
      },
      event: ({ kind }) => {
        this.isForSelf ||= kind === 'dhcp';
      },
    };
    const ports = IMAGINED_PORTS.map((port) => ({ ...port, mtu: ANY_SIZE }));
    const random = seededRandom(1);
    this.context = new WatchedContext({ capacity, ports, output, random }, policy, now);
    this.parts = new Parts(this.context, capacity);
    this.intake = new Intake(this.parts);
    this.verdicts = verdicts;
    this.isRouted = isRouted;
    this.follow(policy);
  }

  follow(policy: Policy): void {
    const earlier = this.context.policy;
    this.context.policy = policy;
    this.context.followTunnels();
    this.tallies = new Array(policy.filters.names.length).fill(undefined);
    finish(followPolicy(this.parts, this.intake, earlier));
    this.answerArp();
  }

  /** Frees what has timed out, but for sessions, which the caller ends. */
  tidy(): void {
    const { answers, dhcp, neighbours, context } = this.parts;
    answers.sendDue();
    dhcp.expire();
    neighbours.age();
    this.answerArp();
    context.loopback.length = 0;
  }

  /** Gives the engine a packet, whose key is `key`, as from a side. The frame's MACs and addresses are spoilt. */
  take(frame: CapturedFrame, key: k.Key, side: Side): Tally {
    const { context, intake } = this;
    const { decision, sessions, arrival, lanSearch } = this.parts;
    const { packet } = frame;
    frame.makeWritable();
    writeMac(packet.bytes, packet.start, this.targetMacOf(frame, key, side));
    writeMac(packet.bytes, packet.start + 6, SENDER_MAC + side);
    if (side === SELF) {
      const source = innerSourceOf(context.policy, packet.protocol, packet.sourcePort);
      setEndpoints(packet, source, key[k.TARGET], key[k.PORTS]);
    }
    context.lastDrop = undefined;
    this.isForSelf = false;
    decision.filter = NOT_REACHED;
    intake.receive(side, packet.bytes, packet.start, packet.end - packet.start);
    if (side === SELF) {
      lanSearch.heard(k.targetOf(key));
      intake.drainLanSearch();
    }
    if (this.sought.length > 0) this.answerArp();
    this.flow = context.lastDrop ? NONE : sessions.table.find(arrival.key);
    return this.verdict(side);
  }

  private targetMacOf({ packet, isBroadcast }: CapturedFrame, key: k.Key, side: Side): Mac {
    const { policy } = this.context;
    const isRoutable = k.isRoutable(key);
    if (isBroadcast || (isRoutable && isBroadcastOn(policy, side, k.targetOf(key)))) return BROADCAST_MAC;
    if (side >= SELF) return IMAGINED_PORTS[SELF].mac;
    if (!isRoutable || packet.hasMulticastTarget) return RECEIVER_MAC;
    const isRouted = this.isRouted ?? isSentToAppliance(policy, side, k.sourceOf(key), k.targetOf(key));
    return isRouted ? IMAGINED_PORTS[side].mac : RECEIVER_MAC;
  }

  private answerArp(): void {
    for (const { side, address } of this.sought.splice(0))
      this.parts.neighbours.heard(side, address, RECEIVER_MAC, false);
  }

  private verdict(side: Side): Tally {
    const { decision, sessions } = this.parts;
    const { lastDrop, policy } = this.context;
    const { filter } = decision;
    const isJudged = filter !== NOT_REACHED;
    this.exit = isJudged ? decision.way.exit : lastDrop ? undefined : this.isForSelf ? SELF : otherSide(side);
    if (lastDrop && !lastDrop.startsWith('filter-')) return this.verdicts.ofCheck(lastDrop);
    if (isJudged) {
      this.tallies[filter] ??= this.verdicts.ofFilter(policy.filters.names[filter], actionOf(policy, filter));
      return this.tallies[filter];
    }
    if (this.flow === NONE) return this.verdicts.ofExempt();
    // Such as the other half of a translated session, in a capture of both sides.
    return this.verdicts.ofFilter(sessions.filters.nameOf(sessions.table.get(this.flow >>> 1, FILTER)), 'allow');
  }
}
