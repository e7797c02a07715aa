/**
 * Sorts a capture's packets into sessions, and has the engine judge each. The engine keeps no state for what it
 * refuses, and expects replies as translated, so the sessions as they were captured have a table of their own.
 */
import { Arrival } from '../../../../os/engine/arrival.ts';
import { packDetail } from '../../../../os/engine/decision.ts';
import { isDhcpPort } from '../../../../os/engine/dhcp.ts';
import * as k from '../../../../os/engine/key.ts';
import { LookAhead } from '../../../../os/engine/look-ahead.ts';
import type { Policy } from '../../../../os/engine/policy.ts';
import { Reassembly } from '../../../../os/engine/reassembly.ts';
import { type AddressSet, SELF, type Side } from '../../../../os/engine/rules.ts';
import * as row from '../../../../os/engine/session-table.ts';
import { isClosed } from '../../../../os/engine/timeouts.ts';
import type { Ip } from '../../../../os/wire/address.ts';
import { ERROR, QUERY } from '../../../../os/wire/icmp.ts';
import * as n from '../../../../os/wire/numbers.ts';
import { Packet } from '../../../../os/wire/packet.ts';
import { readQuote } from '../../../../os/wire/read.ts';
import type { Captured } from './capture-file.ts';
import { CapturedFrame, frameStartOf } from './captured-frame.ts';
import { CapturedSessions, type EndedSession } from './captured-sessions.ts';
import { Judge } from './judge.ts';
import { LOCAL, Origins } from './origins.ts';
import { type Tally, Verdicts } from './verdicts.ts';

export interface ReplayOptions {
  readonly from: Side;
  readonly hosts?: AddressSet | 'any';
  readonly isRouted?: boolean;
  readonly capacity?: number;
  /** Asked again in each new minute. The same object stands for the same policy. */
  policyAt(timeMs: number): Policy;
  ended?(session: EndedSession): void;
}

export type Skipped = 'arp' | 'not-ip' | 'local' | 'own-broadcast' | 'cut-short' | 'fragment' | 'link-type';

const MINUTE_MS = 60_000;
/** A time that goes back further is no jitter between interfaces, but another capture joined on. */
const JITTER_MS = 2000;
/** Later than this, the UDP question that a packet seems to answer would be in the capture. */
const UDP_UNDER_WAY_MS = 5000;
const FIRST_HIGH_PORT = 1024;
const TIDY_PACKETS = 1024;

export class Replay {
  readonly verdicts = new Verdicts();
  readonly skipped: Record<Skipped, number> = {
    arp: 0,
    'not-ip': 0,
    local: 0,
    'own-broadcast': 0,
    'cut-short': 0,
    fragment: 0,
    'link-type': 0,
  };
  readonly unknownLinkTypes = new Set<number>();
  readonly sessions: CapturedSessions;
  packets = 0;
  /** The first host whose side nothing but the capture told. The other guesses follow from it. */
  firstGuess: { readonly host: Ip; readonly side: Side } | undefined;
  hasOwnSessions = false;
  readonly firstMs: number;
  lastMs: number;
  private readonly options: ReplayOptions;
  private readonly judge: Judge;
  private readonly origins: Origins;
  private readonly reassembly: Reassembly;
  private readonly capturedAhead: LookAhead;
  private readonly engineAhead: LookAhead;
  private readonly arrival = new Arrival();
  private readonly frame = new CapturedFrame(this.arrival.packet);
  private readonly quote = new Packet();
  private readonly quotedKey = k.newKey();
  private readonly startedAt = MINUTE_MS;
  /** From the capture's clock to the engine's, which never goes back. */
  private shiftMs: number;
  private minuteMs = Number.NEGATIVE_INFINITY;
  private policyChanges = 0;
  /** Sessions, since the last call of `foresee`. */
  private begun = 0;
  private tidyAfter = TIDY_PACKETS;

  constructor(options: ReplayOptions, firstMs: number) {
    const { from, hosts, isRouted, capacity = 1_000_000 } = options;
    this.options = options;
    this.firstMs = this.lastMs = firstMs;
    this.shiftMs = this.startedAt - firstMs;
    this.judge = new Judge(options.policyAt(firstMs), this.startedAt, capacity, this.verdicts, isRouted);
    this.origins = new Origins(from, hosts);
    this.sessions = new CapturedSessions(this.judge.parts.sessions, this.verdicts, options.ended);
    this.reassembly = new Reassembly(this.judge.parts.context);
    this.capturedAhead = new LookAhead(this.sessions.table);
    this.engineAhead = new LookAhead(this.judge.parts.sessions.table, this.judge.parts.decision);
  }

  /** Only saves time. The engine sees no more than first packets, so its table is read ahead only while they are many. */
  foresee(records: readonly Captured[], count: number): void {
    const { capturedAhead, engineAhead } = this;
    const areManyNew = this.begun * 4 > count;
    this.begun = 0;
    for (let i = 0; i < count; i++) {
      const start = frameStartOf(records[i]);
      if (start === undefined) continue;
      capturedAhead.expect(records[i].bytes, start);
      if (areManyNew) engineAhead.expect(records[i].bytes, start);
    }
    capturedAhead.fetch();
    engineAhead.fetch();
  }

  take(record: Captured): void {
    const { frame, arrival, skipped } = this;
    const { packet } = arrival;
    this.setTime(record.timeMs);
    if (++this.packets >= this.tidyAfter) this.tidy();
    arrival.fragments = undefined;
    const fault = frame.read(record);
    if (fault === 'link-type') this.unknownLinkTypes.add(record.linkType);
    if (fault === 'link-type' || fault === 'cut-short') skipped[fault]++;
    else if (fault) {
      const tally = this.verdicts.ofCheck(fault);
      tally.packets++;
      tally.bytes += frame.wireBytes;
    } else if (packet.family === 0) skipped[packet.etherType === n.TYPE_ARP ? 'arp' : 'not-ip']++;
    else if (!packet.isFragment || this.reassemble()) this.takePacket();
  }

  private setTime(timeMs: number): void {
    const { context } = this.judge.parts;
    if (timeMs + this.shiftMs < context.now - JITTER_MS) this.shiftMs = context.now - timeMs;
    context.now = Math.max(context.now, timeMs + this.shiftMs);
    this.lastMs = timeMs;
    if (timeMs >= this.minuteMs && timeMs < this.minuteMs + MINUTE_MS) return;
    this.minuteMs = Math.floor(timeMs / MINUTE_MS) * MINUTE_MS;
    const policy = this.options.policyAt(timeMs);
    if (policy === context.policy) return;
    this.judge.follow(policy);
    this.sessions.endStranded();
    this.policyChanges++;
  }

  /** It visits every session, so it comes the more seldom the more there are. */
  private tidy(): void {
    this.judge.tidy();
    this.reassembly.expire();
    this.sessions.endIdle(this.judge.parts.context.now);
    this.tidyAfter = this.packets + Math.max(TIDY_PACKETS, this.sessions.table.extent >>> 2);
  }

  private reassemble(): boolean {
    const { arrival, frame, skipped } = this;
    skipped.fragment++;
    frame.isolate();
    this.reassembly.expire();
    // The other link types have no MAC here, and the engine tells fragments apart by it too.
    arrival.packet.bytes.fill(0, 0, 6);
    if (!this.reassembly.add(arrival)) return false;
    skipped.fragment -= arrival.frameCount;
    frame.wireBytes = arrival.wireBytes;
    frame.noteReassembled();
    return true;
  }

  private takePacket(): void {
    const { arrival, sessions } = this;
    const { packet, key } = arrival;
    const { now } = this.judge.parts.context;
    if (packet.icmpRole === ERROR && this.takeError(now)) return;
    k.readKey(key, 0, packet);
    const flow = sessions.find(key, now);
    if (flow === row.NONE) this.begin(false);
    else if (this.isOver(flow)) this.replace(flow);
    else this.carryOn(flow);
  }

  /** Returns whether the ICMP error quotes a session's packet, and so belongs to it. */
  private takeError(now: number): boolean {
    const { arrival, quote, quotedKey, sessions } = this;
    if (readQuote(quote, arrival.packet) || quote.isFragment) return false;
    k.readKey(quotedKey, 0, quote);
    const flow = sessions.find(quotedKey, now);
    if (flow !== row.NONE) sessions.count(flow ^ 1, arrival.frameCount, this.frame.wireBytes);
    return flow !== row.NONE;
  }

  private isTurning(flow: number): boolean {
    return (flow & 1) === 1 && this.sessions.isBackwards(flow >>> 1) && (this.arrival.packet.tcpFlags & n.RST) === 0;
  }

  /** Whether the packet begins another session on the same ports. */
  private isOver(flow: number): boolean {
    const { sessions } = this;
    const session = flow >>> 1;
    if (this.isTurning(flow)) return true;
    if (!this.arrival.packet.opensConnection) return false;
    return isClosed(sessions.table.get(session, row.FLAGS)) || ((flow & 1) === 1 && !sessions.isLinked(session));
  }

  private replace(flow: number): void {
    const { sessions } = this;
    const replies = this.isTurning(flow) ? sessions.takeBack(flow >>> 1) : undefined;
    if (!replies) sessions.end(flow >>> 1);
    const session = this.begin(replies !== undefined);
    if (replies && session !== row.NONE) sessions.count(session * 2 + 1, replies.packets, replies.bytes);
    else if (replies) this.skipped.local += replies.packets;
  }

  private carryOn(flow: number): void {
    const { arrival, sessions, frame, judge } = this;
    const session = flow >>> 1;
    if ((flow & 1) === 0 && !sessions.isLinked(session) && !this.isJudgedAlike(session)) return;
    sessions.follow(flow, arrival.packet, judge.parts.context.now);
    sessions.count(flow, arrival.frameCount, frame.wireBytes);
  }

  /** All that a filter's verdict depends on besides the key. */
  private circumstances(): number {
    const { tos, icmpType } = this.arrival.packet;
    return packDetail(tos, icmpType) | (this.policyChanges << 16);
  }

  /** By a filter, and not on a port where the engine looks at the contents first. */
  private isPlainlyRefused(session: number): boolean {
    const { action, filter } = this.sessions.tallyOf(session);
    const { targetPort } = this.arrival.packet;
    return action !== 'allow' && filter !== undefined && targetPort !== n.DNS_PORT && !isDhcpPort(targetPort);
  }

  /** With no session in the engine, each packet is judged by itself. Another verdict makes it another session. */
  private isJudgedAlike(session: number): boolean {
    const { arrival, sessions, frame, judge } = this;
    if (sessions.wasJudgedUnder(session, this.circumstances()) && this.isPlainlyRefused(session)) return true;
    const side = sessions.sideOf(session);
    const tally = judge.take(frame, arrival.key, side);
    sessions.noteJudged(session, this.circumstances());
    if (tally === sessions.tallyOf(session) && judge.flow === row.NONE) return true;
    sessions.end(session);
    this.record(tally, side);
    return false;
  }

  /** A capture may begin in the middle of a session, and with a packet from its server. */
  private seemsReply(): boolean {
    const { protocol, tcpFlags, sourcePort, targetPort, opensConnection } = this.arrival.packet;
    if (protocol === n.TCP) return !opensConnection && ((tcpFlags & n.SYN) !== 0 || sourcePort < targetPort);
    const isEarly = this.judge.parts.context.now - this.startedAt < UDP_UNDER_WAY_MS;
    return protocol === n.UDP && isEarly && sourcePort < FIRST_HIGH_PORT && targetPort >= FIRST_HIGH_PORT;
  }

  /** `isFromClient`: its server has already been seen. Returns the new session, if it concerns the appliance. */
  private begin(isFromClient: boolean): number {
    const { arrival, frame, judge, origins } = this;
    const { packet, key } = arrival;
    const isGroup = frame.isBroadcast || packet.isBroadcast || packet.hasMulticastTarget;
    const side = origins.sideOf(judge.parts.context.policy, key, frame);
    if (side === LOCAL || (side === SELF && isGroup)) {
      this.skipped[side === LOCAL ? 'local' : 'own-broadcast'] += arrival.frameCount;
      return row.NONE;
    }
    const isBackwards = !isFromClient && !isGroup && this.seemsReply();
    const isTelling = !isGroup && !isBackwards && (k.hasPorts(packet.protocol) || packet.icmpRole === QUERY);
    if (isTelling) origins.learn(key, frame, side);
    if (isTelling && side === SELF) this.hasOwnSessions = true;
    if (isTelling && !origins.isCertain) this.firstGuess ??= { host: k.endpointsOf(key).source, side };
    const session = this.record(judge.take(frame, key, side), side);
    if (isBackwards) this.sessions.markBackwards(session);
    return session;
  }

  /** Makes a session of the packet that has just been judged. */
  private record(tally: Tally, side: Side): number {
    const { arrival, sessions, frame, judge } = this;
    // What is passed without a session has no replies: they must pass the filters too.
    const hasReplies = judge.flow !== row.NONE || tally.action !== 'allow';
    const session = sessions.begin(arrival.key, hasReplies, tally, this.lastMs);
    this.begun++;
    sessions.place(session, side, judge.exit, arrival.packet.icmpType);
    sessions.noteJudged(session, this.circumstances());
    if (judge.flow !== row.NONE) sessions.link(session, judge.flow);
    sessions.follow(session * 2, arrival.packet, judge.parts.context.now);
    sessions.count(session * 2, arrival.frameCount, frame.wireBytes);
    return session;
  }
}
