/** Chooses which flows are in the kernel's cache, and keeps the engine told of what the cache did with them. */
import { type FlowAccess, FlowDescription, type FlowObserver, type Hop } from '../engine/offload.ts';
import type { Task } from '../engine/ports.ts';
import type { Mac } from '../wire/address.ts';
import { FlowIndex } from './flow-index.ts';
import { Guard } from './guard.ts';
import { Handover } from './handover.ts';
import { Hops } from './hops.ts';
import { decodeFlow, encodeFlow, encodeKey, hasKey, KEY_WORDS, type SharedArray, targetMacOf } from './layout.ts';
import { MAX_PAIRS, NONE, Pairs } from './pairs.ts';
import type { Settings } from './settings.ts';
import { Slots } from './slots.ts';

export interface CacheMaps {
  readonly settings: Settings;
  readonly slots: SharedArray;
  readonly index: ArrayBuffer;
  readonly hops: ArrayBuffer;
  readonly guard: ArrayBuffer;
}

/** Most sessions end after one question and answer, and would only take the room of those that go on. */
const PACKETS_IF_ANSWERED = 2;
const PACKETS_IF_UNANSWERED = 3;
/** A flow has one entry. If its packets come in two forms, such as to two MACs, the entry stays with one in use. */
const KEEP_KEY_MS = 1000;

/** With fewer pairs to spare, idle sessions make room: those idle for longest first, and never busy ones. */
const WANTED_SPARE = MAX_PAIRS / 16;
const EVICTION_AGES_MS = [300_000, 60_000, 15_000, 5000];
const EVICTION_PAUSE_MS = 1000;

/** A step reads this many pairs, and removing one's entries costs as much as reading `REMOVAL_COST`. */
const PAIRS_PER_STEP = 4096;
const REMOVAL_COST = 4;

export class FlowCache implements FlowObserver {
  readonly handover: Handover;
  readonly guard: Guard;
  /** What the cache has forwarded, as far as it has been credited. */
  packets = 0;
  now: number;
  private readonly engine: FlowAccess;
  private readonly slots: Slots;
  private readonly pairs: Pairs;
  private readonly index: FlowIndex;
  private readonly hops: Hops;
  /** The slots again, for what they say of their flows. */
  private readonly entries: Uint32Array;
  private readonly description = new FlowDescription();
  private readonly key = new Uint32Array(KEY_WORDS);
  private movedMacs = new Set<Mac>();
  private nextEviction = 0;

  constructor(maps: CacheMaps, engine: FlowAccess, sessionCapacity: number, now: number) {
    this.engine = engine;
    this.slots = new Slots(maps.slots);
    this.hops = new Hops(maps.hops);
    this.entries = new Uint32Array(maps.slots.memory);
    this.index = new FlowIndex(maps.index, this.entries, maps.settings);
    this.pairs = new Pairs(sessionCapacity);
    this.handover = new Handover(this.slots, maps.settings);
    this.guard = new Guard(maps.guard, maps.settings.seed, engine);
    this.now = now;
  }

  /** How many directions are cached. */
  get flows(): number {
    return this.index.count;
  }

  forwarded(flow: number, isAnswered: boolean, packets: number): void {
    if (packets < (isAnswered ? PACKETS_IF_ANSWERED : PACKETS_IF_UNANSWERED)) return;
    const pair = this.pairFor(flow >>> 1);
    if (pair === NONE) return;
    const slot = 2 * pair + (flow & 1);
    if (this.index.has(slot) && !this.handover.tryOpen(slot)) return;

    this.engine.describe(this.description);
    encodeKey(this.description, this.key);
    if (!this.index.has(slot)) {
      this.install(slot);
    } else if (hasKey(this.entries, slot, this.key)) {
      this.slots.touch(slot, this.now, this.description.idleMs);
    } else if (this.slots.quietMs(slot, this.now) > KEEP_KEY_MS) {
      this.remove(slot);
      this.install(slot);
    }
  }

  refresh(session: number): boolean {
    const pair = this.pairs.of(session);
    if (pair === NONE) return false;
    this.credit(pair);
    return this.hasEntries(pair);
  }

  *refreshAll(): Task<void> {
    this.refreshDrops();
    for (let pair = 0; pair < this.pairs.end; pair++) {
      this.credit(pair);
      if (pair % PAIRS_PER_STEP === PAIRS_PER_STEP - 1) yield;
    }
  }

  withdraw(session: number): void {
    const pair = this.pairs.of(session);
    if (pair === NONE) return;
    this.evict(pair);
    this.pairs.unassign(pair);
  }

  laneChanged(session: number, tag: number): void {
    const pair = this.pairs.of(session);
    if (pair !== NONE) this.slots.setLane(pair, tag);
  }

  hopChanged(index: number, hop: Hop): void {
    this.hops.set(index, hop);
  }

  macMoved(mac: Mac): void {
    this.withdrawRefusals();
    if (this.flows > 0) this.movedMacs.add(mac);
  }

  dropped(): void {
    this.guard.noteDrop(this.now);
  }

  withdrawRefusals(): void {
    this.guard.refusals.withdraw(this.now);
  }

  refreshDrops(): void {
    this.guard.refusals.credit();
  }

  get hasMovedMacs(): boolean {
    return this.movedMacs.size > 0;
  }

  /** One pass serves all the MACs that have moved since the last. */
  *followMovedMacs(): Task<void> {
    const moved = this.movedMacs;
    this.movedMacs = new Set();
    const leadsToMoved = (slot: number) => this.index.has(slot) && moved.has(targetMacOf(this.entries, slot));
    yield* this.evictWhere((pair) => leadsToMoved(2 * pair) || leadsToMoved(2 * pair + 1));
  }

  clearCounts(): void {
    this.packets = this.guard.refusals.packets = 0;
  }

  empty(): Task<void> {
    this.withdrawRefusals();
    return this.evictWhere(() => true);
  }

  /** Wanted about ten times a second. The time between two runs is the grace before a slot is used again. */
  *upkeep(): Task<void> {
    yield* this.handover.review(this.now);
    this.index.shrink();
    let recycled = 0;
    for (const pair of this.pairs.recycle()) {
      this.credit(pair);
      if (++recycled % PAIRS_PER_STEP === 0) yield;
    }
    if (this.pairs.spare < WANTED_SPARE && this.now >= this.nextEviction) yield* this.makeRoom();
  }

  /** Gives the engine the sessions that an earlier daemon left in the maps. Returns how many it took. */
  takeOver(): number {
    for (const [index, hop] of this.hops.entries()) this.engine.adoptHop(index, hop);
    for (const slot of this.index.inherit()) if (!this.adopt(slot)) this.index.remove(slot);
    let sessions = 0;
    for (let pair = 0; pair < this.pairs.end; pair++) {
      if (this.hasEntries(pair)) sessions++;
      else this.pairs.retire(pair);
    }
    return sessions;
  }

  private adopt(slot: number): boolean {
    const { description, pairs, slots } = this;
    const pair = slot >>> 1;
    if (!slots.reach(pair)) return false;
    decodeFlow(this.entries, slot, description);
    description.idleMs = slots.idleLimitMs(slot);
    const quietMs = slots.pairQuietMs(pair, this.now);
    if (quietMs >= description.idleMs) return false;

    const flow = this.engine.adopt(description, this.now - quietMs);
    if (flow < 0 || (flow & 1) !== (slot & 1)) return false;
    const session = flow >>> 1;
    if (pairs.of(session) !== pair && (pairs.of(session) !== NONE || pairs.sessionOf(pair) !== NONE)) return false;
    pairs.assign(pair, session);
    this.handover.open(slot, description.from);
    return true;
  }

  private pairFor(session: number): number {
    const known = this.pairs.of(session);
    if (known !== NONE) return known;
    const pair = this.pairs.take(session);
    if (pair === NONE) return NONE;
    if (!this.slots.reach(pair)) {
      this.pairs.unassign(pair);
      this.pairs.retire(pair);
      return NONE;
    }
    this.slots.clear(pair, this.now);
    return pair;
  }

  /** Installs the flow that was last described. Its gate is shut first, for a packet that found the slot's last key. */
  private install(slot: number): void {
    const pair = slot >>> 1;
    this.slots.touch(slot, this.now, this.description.idleMs);
    this.slots.setLane(pair, this.description.lane);
    this.handover.begin(slot, this.description.from);
    encodeFlow(this.description, this.key, this.entries, slot);
    if (this.index.add(slot)) {
      this.pairs.assign(pair, this.pairs.sessionOf(pair));
    } else {
      this.handover.forget(slot);
      if (!this.hasEntries(pair)) this.pairs.retire(pair);
    }
  }

  private remove(slot: number): void {
    if (!this.index.has(slot)) return;
    this.index.remove(slot);
    this.handover.forget(slot);
  }

  private hasEntries(pair: number): boolean {
    return this.index.has(2 * pair) || this.index.has(2 * pair + 1);
  }

  private credit(pair: number): void {
    const session = this.pairs.sessionOf(pair);
    if (session === NONE) return;
    this.packets += this.slots.credit(2 * pair, 2 * session, this.now, this.engine);
    this.packets += this.slots.credit(2 * pair + 1, 2 * session + 1, this.now, this.engine);
  }

  /** The session keeps its pair until that is recycled, so a packet that is counted late is still credited. */
  private evict(pair: number): void {
    this.remove(2 * pair);
    this.remove(2 * pair + 1);
    this.credit(pair);
    this.pairs.retire(pair);
  }

  private *evictWhere(isUnwanted: (pair: number) => boolean): Task<void> {
    let work = 0;
    for (let pair = 0; pair < this.pairs.end; pair++) {
      if (this.hasEntries(pair) && isUnwanted(pair)) {
        this.evict(pair);
        work += REMOVAL_COST;
      }
      if (++work < PAIRS_PER_STEP) continue;
      work = 0;
      yield;
    }
  }

  private *makeRoom(): Task<void> {
    const isShort = () => this.pairs.spare < 2 * WANTED_SPARE;
    for (const ageMs of EVICTION_AGES_MS) {
      if (isShort()) yield* this.evictWhere((pair) => isShort() && this.slots.pairQuietMs(pair, this.now) >= ageMs);
    }
    if (isShort()) this.nextEviction = this.now + EVICTION_PAUSE_MS;
  }
}
