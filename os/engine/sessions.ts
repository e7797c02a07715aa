/** The life of sessions: room for them, their state and traffic, and their end. */

import { RST, TCP } from '../wire/numbers.ts';
import type { Arrival } from './arrival.ts';
import type { Context } from './context.ts';
import { EvictionQueues } from './eviction.ts';
import { FilterCounts } from './filter-counts.ts';
import { stir } from './hash.ts';
import type { HostWatch } from './host-traffic.ts';
import * as k from './key.ts';
import { SessionLanes } from './lanes.ts';
import type { PortPools } from './nat-ports.ts';
import type { NextHop, NextHops } from './next-hops.ts';
import { LOG_END } from './policy.ts';
import { TICK_MS } from './ports.ts';
import { LAN, rowOf, SELF, SIDE_NAMES, type Side, WAN } from './rules.ts';
import { reportSession } from './session-report.ts';
import * as row from './session-table.ts';
import { faultOfReset, followSegment, recordNumbers } from './tcp.ts';
import { idleLimitMs, isClosed, packTimeout } from './timeouts.ts';

const HOST_BUCKETS = 0x10000;
const CONSOLE_RESERVE = 1024;
/** How long a sweep of the whole table takes. Packets do not wait for it: they check their session's deadline. */
const SWEEP_MS = 1000;
const ENDS_PER_STEP = 500;
const TABLE_FULL_NOTICE_MS = 60_000;

/** Logins from the LAN, and profiles' pings: what must work while the table is full. */
export function isConsole(key: Int32Array, at: number, to: Side, isPinned: boolean): boolean {
  return isPinned || (to === SELF && k.sideOf(key, at) === LAN && k.protocolOf(key, at) === TCP);
}

export class Sessions {
  readonly table: row.SessionTable;
  readonly filters = new FilterCounts();
  readonly hostWatches = new Map<number, HostWatch>();
  readonly lanes: SessionLanes;
  private readonly context: Context;
  private readonly hops: NextHops;
  private readonly pools: PortPools;
  /** Sessions by a hash of their source. */
  private readonly hosts = new Uint32Array(HOST_BUCKETS);
  private readonly seed: number;
  private readonly consoleRows: number;
  /** The sessions that are not established, or are closed. */
  private readonly expendable: EvictionQueues;
  private sweepHand = 0;
  /** Rows that the sweep owes. */
  private sweepDebt = 0;
  private sweptAt: number;
  private lastSerial = 0;
  private fullNoticeAt = Number.NEGATIVE_INFINITY;

  constructor(context: Context, capacity: number, hops: NextHops, pools: PortPools) {
    this.context = context;
    this.hops = hops;
    this.pools = pools;
    this.table = new row.SessionTable(capacity, context.random());
    this.lanes = new SessionLanes(context, this.table);
    this.seed = context.random() | 0;
    this.consoleRows = Math.min(CONSOLE_RESERVE, capacity >>> 4);
    this.expendable = new EvictionQueues(capacity, SIDE_NAMES.length, this.consoleRows);
    this.sweptAt = context.now;
  }

  /** The live flow with this key, or `NONE`. */
  find(key: k.Key): number {
    const flow = this.table.find(key);
    return flow === row.NONE || this.endIfIdle(flow >>> 1) ? row.NONE : flow;
  }

  /** Finds a row for a new session, evicting if it must. The console has rows of its own, and no limit by host. */
  makeRoom(key: k.Key, isForConsole: boolean): boolean {
    const { table, context } = this;
    if (!isForConsole && this.hosts[this.hostOf(key, 0)] >= table.capacity / 2) {
      context.drop('host-limit');
      return false;
    }
    const limit = table.capacity - (isForConsole ? 0 : this.consoleRows);
    while (table.count >= limit && this.evict(isForConsole));
    if (table.count < limit) return true;
    context.drop('table-full');
    if (context.now - this.fullNoticeAt >= TABLE_FULL_NOTICE_MS) {
      this.fullNoticeAt = context.now;
      context.output.event({ kind: 'table-full' });
    }
    return false;
  }

  /** After `makeRoom`. The caller fills in the row, and then calls `renew`. */
  add(key: k.Key, replyKey: k.Key, serial = this.lastSerial + 1): number {
    const session = this.table.add(key, replyKey);
    this.lastSerial = Math.max(serial, this.lastSerial) % 0xffffffff;
    this.table.set(session, row.SERIAL, serial);
    this.table.set(session, row.OPENED_AT, this.context.now / 1000);
    this.hosts[this.hostOf(key, 0)]++;
    return session;
  }

  /** Gives a session the verdict of one of the policy's filters: its name, its log and its timeouts. */
  putUnder(session: number, filterRow: number): void {
    const { table } = this;
    const { options, timeoutsMs } = this.context.policy.filters;
    this.setFilter(session, this.filters.idOfRow(filterRow));
    if (options[filterRow] & LOG_END) table.raise(session, row.LOGS_END);
    else table.lower(session, row.LOGS_END);
    table.set(session, row.TIMEOUT, packTimeout(timeoutsMs[filterRow * 2]));
    table.set(session, row.TIMEOUT + 1, packTimeout(timeoutsMs[filterRow * 2 + 1]));
  }

  setFilter(session: number, id: number): void {
    this.filters.countSessions(this.table.get(session, row.FILTER), -1);
    this.filters.countSessions(id, 1);
    this.table.set(session, row.FILTER, id);
  }

  /** Starts the idle time afresh, for the state that the session is now in. */
  renew(session: number, from: number): void {
    const flags = this.table.get(session, row.FLAGS);
    this.table.deadlines[session] = from + idleLimitMs(this.table, session);
    if (flags & row.ESTABLISHED && !isClosed(flags)) this.expendable.remove(session);
    else if (!this.expendable.has(session)) this.expendable.add(session, this.evictionQueueOf(session));
  }

  /** Takes a packet of a flow into account. Returns false if it must be dropped. */
  track(flow: number, arrival: Arrival): boolean {
    const { table } = this;
    const { packet } = arrival;
    const session = flow >>> 1;
    // The numbers that the cache holds are older than this segment's, so they must be taken first.
    if (packet.protocol === TCP) this.refresh(session);
    const isResetOfLive = (packet.tcpFlags & RST) !== 0 && table.isLive(session);
    // Taken over and silent since, it has no numbers to judge a reset by. The host that gets it has.
    if (isResetOfLive && table.packets(flow) + table.packets(flow ^ 1) === 0) return true;
    const fault = isResetOfLive ? faultOfReset(table, flow, packet) : undefined;
    if (fault) {
      this.context.drop(fault);
      return false;
    }
    const before = table.get(session, row.FLAGS);
    if (flow & 1) table.raise(session, packet.protocol === TCP ? row.ANSWERED : row.ANSWERED | row.ESTABLISHED);
    if (packet.protocol === TCP) followSegment(table, flow, packet);
    this.count(flow, arrival.frameCount, arrival.wireBytes);

    const after = table.get(session, row.FLAGS);
    const hasChanged =
      ((before ^ after) & (row.ESTABLISHED | row.ANY_RESET)) !== 0 || isClosed(before) !== isClosed(after);
    if (hasChanged) this.withdraw(session);
    if (hasChanged || !isClosed(after)) this.renew(session, this.context.now);
    return true;
  }

  /** Adds what the flow cache has forwarded. */
  credit(flow: number, packets: number, bytes: number, lastSeen: number, end: number, ack: number): void {
    const { table } = this;
    const session = flow >>> 1;
    if (packets === 0 || !table.isLive(session)) return;
    this.count(flow, packets, bytes);
    if (k.protocolOf(table.words, table.keyAt(flow)) === TCP) recordNumbers(table, flow, end, ack);
    table.deadlines[session] = Math.max(table.deadlines[session], lastSeen + idleLimitMs(table, session));
  }

  /** Brings a session up to date with the flow cache. Returns whether it is cached. */
  refresh(session: number): boolean {
    return this.table.has(session, row.OFFERED) && this.context.observer?.refresh(session) === true;
  }

  withdraw(session: number): void {
    if (!this.table.has(session, row.OFFERED)) return;
    this.context.observer?.withdraw(session);
    this.table.lower(session, row.OFFERED);
  }

  hopOf(flow: number): NextHop | undefined {
    return this.hops.byHandle(this.table.getOf(flow, row.HOP));
  }

  setHop(flow: number, hop: NextHop | undefined): void {
    const old = this.hopOf(flow);
    if (old) old.sessions--;
    if (hop) hop.sessions++;
    this.table.setOf(flow, row.HOP, hop?.handle ?? 0);
  }

  /** Keeps the port that this flow's packets are sent to from being given to others. */
  holdPort(flow: number, insideAddress: number, insidePort: number): void {
    const { words } = this.table;
    const at = this.table.keyAt(flow);
    const pool = this.pools.poolOf(words[at + k.TARGET], k.protocolOf(words, at));
    if (!pool.hold(k.targetPortOf(words, at), insideAddress, insidePort)) return;
    this.table.raise(flow >>> 1, row.HOLDS_PORT << (flow & 1));
  }

  releasePort(flow: number): void {
    const { table } = this;
    const flag = row.HOLDS_PORT << (flow & 1);
    if (!table.has(flow >>> 1, flag)) return;
    const at = table.keyAt(flow);
    this.pools
      .find(table.words[at + k.TARGET], k.protocolOf(table.words, at))
      ?.release(k.targetPortOf(table.words, at));
    table.lower(flow >>> 1, flag);
  }

  end(session: number): void {
    const { table } = this;
    this.withdraw(session);
    this.announceEnd(session);
    for (let flow = session * 2; flow < session * 2 + 2; flow++) {
      this.releasePort(flow);
      this.setHop(flow, undefined);
    }
    this.hosts[this.hostOf(table.words, table.keyAt(session * 2))]--;
    this.setFilter(session, 0);
    this.expendable.remove(session);
    table.remove(session);
  }

  /** Ends the session if neither the engine nor the cache has seen it in time. */
  endIfIdle(session: number): boolean {
    const { deadlines } = this.table;
    if (deadlines[session] > this.context.now) return false;
    this.refresh(session);
    if (deadlines[session] > this.context.now) return false;
    this.end(session);
    return true;
  }

  /** Ends idle sessions, a bounded number at a time. Returns whether more of the sweep is due. */
  sweep(): boolean {
    const { deadlines, extent, count } = this.table;
    const { now } = this.context;
    if (now - this.sweptAt >= TICK_MS / 2) {
      this.sweepDebt = Math.min(extent, this.sweepDebt + Math.ceil((extent * (now - this.sweptAt)) / SWEEP_MS));
      this.sweptAt = now;
    }
    if (count === 0) this.sweepDebt = 0;
    let hand = this.sweepHand;
    let debt = this.sweepDebt;
    for (let budget = ENDS_PER_STEP; debt > 0 && budget > 0; debt--) {
      hand = hand + 1 >= extent ? 0 : hand + 1;
      if (deadlines[hand] > now || deadlines[hand] === 0) continue;
      this.endIfIdle(hand);
      budget--;
    }
    this.sweepHand = hand;
    this.sweepDebt = debt;
    return debt > 0;
  }

  private count(flow: number, packets: number, bytes: number): void {
    this.table.addTraffic(flow, packets, bytes);
    this.filters.countTraffic(this.table.get(flow >>> 1, row.FILTER), packets, bytes);
    if (this.hostWatches.size > 0) for (const watch of this.hostWatches.values()) watch.count(flow, bytes);
  }

  /** One IPv6 host on the WAN may well have a whole /64, whereas all the LAN's hosts share one. */
  private hostOf(words: Int32Array, at: number): number {
    const side = k.sideOf(words, at);
    const moreWords = !k.isIpv6(words, at) ? 0 : side === WAN ? 1 : 3;
    let hash = stir(this.seed ^ side, words[at + k.SOURCE]);
    for (let i = 0; i < moreWords; i++) hash = stir(hash, words[at + k.SOURCE_REST + i]);
    return hash & (HOST_BUCKETS - 1);
  }

  private evictionQueueOf(session: number): number {
    const { table } = this;
    const at = table.keyAt(session * 2);
    const to = table.sideOf(session * 2 + 1);
    const isPinned = table.has(session, row.PINNED);
    return isConsole(table.words, at, to, isPinned) ? this.expendable.consoleQueue : rowOf(k.sideOf(table.words, at));
  }

  /** Returns whether there was a session to evict. */
  private evict(isForConsole: boolean): boolean {
    const session = this.expendable.nextToGo(isForConsole);
    if (session === row.NONE) return false;
    this.context.counts['sessions-evicted']++;
    this.end(session);
    return true;
  }

  private announceEnd(session: number): void {
    const { table, context } = this;
    const endLog = table.has(session, row.LOGS_END);
    const large = table.bytes(session * 2) + table.bytes(session * 2 + 1) >= context.policy.largeSessionBytes;
    if (!(endLog || large) || !context.mayNotify(table.sideOf(session * 2))) return;
    context.output.event({ kind: 'session-end', session: reportSession(this, session, context.now), endLog, large });
  }
}
