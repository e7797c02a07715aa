/**
 * What the kernel records for each cached flow: the changing words of `struct flow` in
 * drivers/bpf/layout.h, read and written in place.
 * A session has a pair of slots, twice the pair's number for its first direction and one more for replies.
 */
import type { FlowAccess } from '../engine/offload.ts';
import { type SharedArray, SLOT_WORDS } from './layout.ts';

const BYTES = 8;
const PACKETS = 10;
const LAST_SEEN = 11;
const TCP_END = 12;
const TCP_ACK = 13;
const GATE = 14;
const IDLE = 15;
const LANE_TAG = 29;

/** The kernel keeps the low 32 bits of the time, so it can compare times up to 24 days apart. */
const MAX_IDLE_MS = 2 ** 31 - 1;

export class Slots {
  private readonly shared: SharedArray;
  private readonly words: Int32Array;
  private readonly bytes: BigUint64Array;

  constructor(shared: SharedArray) {
    this.shared = shared;
    this.words = new Int32Array(shared.memory);
    this.bytes = new BigUint64Array(shared.memory);
  }

  /** Must come before any other use of the pair. Returns false if the kernel has no memory for it. */
  reach(pair: number): boolean {
    return this.shared.reach((pair + 1) * 2 * SLOT_WORDS * 4);
  }

  clear(pair: number, now: number): void {
    this.words.fill(0, pair * 2 * SLOT_WORDS, (pair + 1) * 2 * SLOT_WORDS);
    for (let slot = 2 * pair; slot < 2 * pair + 2; slot++) this.words[slot * SLOT_WORDS + LAST_SEEN] = now;
  }

  /** The engine has just had a packet of the flow. */
  touch(slot: number, now: number, idleMs: number): void {
    this.words[slot * SLOT_WORDS + LAST_SEEN] = now;
    this.words[slot * SLOT_WORDS + IDLE] = Math.min(idleMs, MAX_IDLE_MS);
    this.words[(slot ^ 1) * SLOT_WORDS + IDLE] = Math.min(idleMs, MAX_IDLE_MS);
  }

  /** The kernel reads it only while there are lanes. */
  setLane(pair: number, tag: number): void {
    for (let slot = 2 * pair; slot < 2 * pair + 2; slot++) this.words[slot * SLOT_WORDS + LANE_TAG] = tag;
  }

  idleLimitMs(slot: number): number {
    return this.words[slot * SLOT_WORDS + IDLE];
  }

  /** The low 32 bits of that time. */
  lastSeen(slot: number): number {
    return this.words[slot * SLOT_WORDS + LAST_SEEN];
  }

  quietMs(slot: number, now: number): number {
    return Math.max(0, (now - this.lastSeen(slot)) | 0);
  }

  /** Since the last packet in either direction. */
  pairQuietMs(pair: number, now: number): number {
    return Math.min(this.quietMs(2 * pair, now), this.quietMs(2 * pair + 1, now));
  }

  /** Moves what the slot has counted to the engine's flow. Returns how many packets that was. */
  credit(slot: number, flow: number, now: number, engine: FlowAccess): number {
    const { words } = this;
    const start = slot * SLOT_WORDS;
    if (words[start + PACKETS] === 0) return 0;
    const packets = Atomics.exchange(words, start + PACKETS, 0) >>> 0;
    const bytes = Number(Atomics.exchange(this.bytes, (start + BYTES) / 2, 0n));
    const lastSeen = now - this.quietMs(slot, now);
    engine.credit(flow, packets, bytes, lastSeen, words[start + TCP_END] >>> 0, words[start + TCP_ACK] >>> 0);
    return packets;
  }

  gate(slot: number): number {
    return Atomics.load(this.words, slot * SLOT_WORDS + GATE);
  }

  setGate(slot: number, value: number): void {
    Atomics.store(this.words, slot * SLOT_WORDS + GATE, value);
  }

  /** Fails if the kernel has changed the gate since it was read as `expected`. */
  swapGate(slot: number, expected: number, value: number): boolean {
    return Atomics.compareExchange(this.words, slot * SLOT_WORDS + GATE, expected, value) === expected;
  }
}
