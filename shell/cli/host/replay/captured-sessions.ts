/** The sessions of a capture, refused ones too, by their keys as captured. Each is counted when it ends. */
import { randomInt } from 'node:crypto';
import * as k from '../../../../os/engine/key.ts';
import type { PacketReport, Traffic } from '../../../../os/engine/reports.ts';
import { NO_SIDE } from '../../../../os/engine/routes.ts';
import type { Side } from '../../../../os/engine/rules.ts';
import * as row from '../../../../os/engine/session-table.ts';
import type { Sessions } from '../../../../os/engine/sessions.ts';
import { faultOfReset, followSegment } from '../../../../os/engine/tcp.ts';
import { idleLimitMs, isClosed } from '../../../../os/engine/timeouts.ts';
import { RST, TCP } from '../../../../os/wire/numbers.ts';
import type { Packet } from '../../../../os/wire/packet.ts';
import type { Tally, Verdicts } from './verdicts.ts';

export interface EndedSession extends Omit<PacketReport, 'to'> {
  /** Absent if it was dropped before it had an exit. */
  readonly to?: Side;
  readonly startMs: number;
  readonly tally: Tally;
  readonly sent: Traffic;
  readonly received: Traffic;
}

// Words of a row that the engine has other uses for.
const ENGINE_FLOW = row.HOP;
/** The two sides, the ICMP type and `BACKWARDS`, a byte each. */
const FACTS = row.HOP + 1;
const BACKWARDS = 1 << 24;
const TAKEN_OVER = [row.SERIAL, row.TIMEOUT, row.TIMEOUT + 1];
/** Keys as captured have side 0, so no packet has a key with this one. */
const NOWHERE: Side = 1;

export class CapturedSessions {
  readonly table: row.SessionTable;
  /** Sessions that were ended to make room. If they went on, they are counted again. */
  evicted = 0;
  /** The engine's sessions. */
  private readonly kept: Sessions;
  private readonly verdicts: Verdicts;
  private readonly ended: ((session: EndedSession) => void) | undefined;
  private readonly startsMs: Float64Array;
  private readonly replyKey = k.newKey();
  private hand = 0;

  constructor(kept: Sessions, verdicts: Verdicts, ended?: (session: EndedSession) => void) {
    this.table = new row.SessionTable(kept.table.capacity, randomInt(2 ** 31));
    this.startsMs = new Float64Array(kept.table.capacity);
    this.kept = kept;
    this.verdicts = verdicts;
    this.ended = ended;
  }

  find(key: k.Key, now: number): number {
    const flow = this.table.find(key);
    if (flow === row.NONE || this.table.deadlines[flow >>> 1] > now) return flow;
    this.end(flow >>> 1);
    return row.NONE;
  }

  /** The caller goes on with `place`, perhaps `link`, and `follow`. */
  begin(key: k.Key, hasReplies: boolean, tally: Tally, startMs: number): number {
    const { table, replyKey } = this;
    if (table.count === table.capacity) {
      this.evicted++;
      this.end(this.hand);
      this.hand = (this.hand + 1) % table.capacity;
    }
    k.reverseKey(replyKey, 0, key);
    if (!hasReplies || table.find(replyKey) !== row.NONE) k.reverseKey(replyKey, NOWHERE, key);
    const session = table.add(key, replyKey);
    table.set(session, row.FILTER, tally.index);
    table.set(session, ENGINE_FLOW, row.NONE);
    this.startsMs[session] = startMs;
    return session;
  }

  place(session: number, from: Side, to: Side | undefined, icmpType: number): void {
    this.table.set(session, FACTS, from | ((to ?? NO_SIDE) << 8) | (icmpType << 16));
  }

  sideOf(session: number): Side {
    return this.table.get(session, FACTS) & 0xff;
  }

  tallyOf(session: number): Tally {
    return this.verdicts.all[this.table.get(session, row.FILTER)];
  }

  noteJudged(session: number, circumstances: number): void {
    this.table.set(session, row.FIRST_PACKET, circumstances);
  }

  wasJudgedUnder(session: number, circumstances: number): boolean {
    return this.table.get(session, row.FIRST_PACKET) === circumstances;
  }

  /** Its first packet seems to be a reply. */
  markBackwards(session: number): void {
    this.table.set(session, FACTS, this.table.get(session, FACTS) | BACKWARDS);
  }

  isBackwards(session: number): boolean {
    return (this.table.get(session, FACTS) & BACKWARDS) !== 0;
  }

  /**
   * Takes over a session that the engine has opened, as the flow cache would. The engine's row then only holds its
   * outside port, until this one ends: to keep both up to date would cost twice the misses of the processor's cache.
   */
  link(session: number, engineFlow: number): void {
    const { table } = this;
    const engines = this.kept.table;
    const theirs = engineFlow >>> 1;
    table.set(session, ENGINE_FLOW, engineFlow);
    for (const field of TAKEN_OVER) table.set(session, field, engines.get(theirs, field));
    table.set(session, row.FLAGS, engines.get(theirs, row.FLAGS) & row.TRANSLATED);
    engines.deadlines[theirs] = Number.POSITIVE_INFINITY;
  }

  isLinked(session: number): boolean {
    return this.table.get(session, ENGINE_FLOW) !== row.NONE;
  }

  /** The engine's session, while the engine has it. */
  private theirsOf(session: number): number {
    const { table } = this;
    const engines = this.kept.table;
    const flow = table.get(session, ENGINE_FLOW);
    if (flow === row.NONE || !engines.isLive(flow >>> 1)) return row.NONE;
    return engines.get(flow >>> 1, row.SERIAL) === table.get(session, row.SERIAL) ? flow >>> 1 : row.NONE;
  }

  /** By the engine's rules for TCP and for time-outs. A refused session lasts as it would have, had it been allowed. */
  follow(flow: number, packet: Packet, now: number): void {
    const { table } = this;
    const session = flow >>> 1;
    const isTcp = packet.protocol === TCP;
    const isNew = !table.isLive(session);
    if (packet.tcpFlags & RST && !isNew && faultOfReset(table, flow, packet) === 'reset-out-of-window') return;
    const wasClosed = isClosed(table.get(session, row.FLAGS));
    if (flow & 1) table.raise(session, isTcp ? row.ANSWERED : row.ANSWERED | row.ESTABLISHED);
    if (isTcp) followSegment(table, flow, packet);
    if (wasClosed && isClosed(table.get(session, row.FLAGS)) && (packet.tcpFlags & RST) === 0) return;
    table.deadlines[session] = now + idleLimitMs(table, session);
  }

  count(flow: number, packets: number, bytes: number): void {
    this.table.addTraffic(flow, packets, bytes);
  }

  /** Removes a session uncounted, and returns all its traffic. */
  takeBack(session: number): Traffic {
    const [sent, received] = [this.trafficOf(session * 2), this.trafficOf(session * 2 + 1)];
    this.remove(session);
    return { packets: sent.packets + received.packets, bytes: sent.bytes + received.bytes };
  }

  end(session: number): void {
    this.report(session);
    this.remove(session);
  }

  private report(session: number): void {
    const { table } = this;
    const tally = this.tallyOf(session);
    tally.sessions++;
    tally.packets += table.packets(session * 2) + table.packets(session * 2 + 1);
    tally.replies += table.packets(session * 2 + 1);
    tally.bytes += table.bytes(session * 2) + table.bytes(session * 2 + 1);
    this.ended?.(this.reportOf(session));
  }

  /** After a change of policy, which ends the sessions whose path is gone. */
  endStranded(): void {
    const { table } = this;
    for (let session = 0; session < table.extent; session++) {
      if (table.isLive(session) && this.isLinked(session) && this.theirsOf(session) === row.NONE) this.end(session);
    }
  }

  endIdle(now: number): void {
    const { deadlines, extent } = this.table;
    for (let session = 0; session < extent; session++) {
      if (deadlines[session] !== 0 && deadlines[session] <= now) this.end(session);
    }
  }

  /** The last call. It counts all that are left, the oldest first, and pauses now and then for the output to catch up. */
  *endAll(): Generator<void> {
    const { table, startsMs } = this;
    const live = new Int32Array(table.count);
    for (let session = 0, found = 0; found < live.length; session++) if (table.isLive(session)) live[found++] = session;
    if (this.ended) live.sort((one, other) => startsMs[one] - startsMs[other]);
    for (let index = 0; index < live.length; index++) {
      this.report(live[index]);
      if (index % 4096 === 4095) yield;
    }
  }

  private remove(session: number): void {
    const theirs = this.theirsOf(session);
    if (theirs !== row.NONE) this.kept.end(theirs);
    this.table.remove(session);
  }

  private trafficOf(flow: number): Traffic {
    return { packets: this.table.packets(flow), bytes: this.table.bytes(flow) };
  }

  private reportOf(session: number): EndedSession {
    const { words } = this.table;
    const at = this.table.keyAt(session * 2);
    const facts = this.table.get(session, FACTS);
    const [protocol, to] = [k.protocolOf(words, at), (facts >>> 8) & 0xff];
    return {
      ...k.endpointsOf(words, at),
      from: facts & 0xff,
      to: to === NO_SIDE ? undefined : to,
      protocol,
      icmpType: k.isIcmp(protocol) ? (facts >>> 16) & 0xff : undefined,
      vlans: k.vlansOf(words, at),
      startMs: this.startsMs[session],
      tally: this.tallyOf(session),
      sent: this.trafficOf(session * 2),
      received: this.trafficOf(session * 2 + 1),
    };
  }
}
