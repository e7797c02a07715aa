/**
 * Hands a flow from the engine to the cache without letting its later packets overtake those in the engine's queue.
 *
 * A new entry's gate is shut. The kernel goes on sending the flow's frames to the engine, but marks them and counts
 * them in the gate. They are counted off as the engine sends them on, and at 0 the gate is open. The first marked frame
 * has by then pushed all the unmarked ones through. A gate that no frame comes to before the queue has been served is
 * opened by the first that does, so the daemon keeps no record of it.
 */
import type { Side } from '../engine/rules.ts';
import { MAX_FLOWS } from './layout.ts';
import type { Settings } from './settings.ts';
import type { Slots } from './slots.ts';

const OPEN = 0;
/** No marked frame has come through yet. */
const FRESH = 1 << 29;
/** The kernel drops the flow's frames. */
const HOLD = 1 << 30;
const COUNT = FRESH - 1;
const COUNTED_MARK = 0xa5000000;

/** How long a flow may stay ahead of the engine before it is held. */
const PATIENCE_MS = 200;
/** Longer than a frame takes from the cache to the engine's queue. */
const TRANSIT_MS = 2;
/** The same with room to spare, as an entry bears the time at which its turn began, and waiting holds no frame up. */
const FRESH_MS = 50;
const SLOTS_PER_STEP = 4096;

export class Handover {
  private readonly slots: Slots;
  private readonly settings: Settings;
  private readonly sides = new Uint8Array(MAX_FLOWS);
  /** Slots by the time since when counted frames have kept them shut, or since when they have been held. Oldest first. */
  private readonly shut = new Map<number, number>();
  private readonly held = new Map<number, number>();

  constructor(slots: Slots, settings: Settings) {
    this.slots = slots;
    this.settings = settings;
  }

  /** While it is, `releaseHeld` is wanted every millisecond. */
  get isHolding(): boolean {
    return this.held.size > 0;
  }

  /** Comes before the entry is installed, and after the slot has been given the time. */
  begin(slot: number, from: Side): void {
    this.reset(slot, from, FRESH);
  }

  open(slot: number, from: Side): void {
    this.reset(slot, from, OPEN);
  }

  forget(slot: number): void {
    if (this.shut.size > 0) this.shut.delete(slot);
    if (this.held.size > 0) this.held.delete(slot);
  }

  /** Returns whether the gate is open, or could be opened, as `is_shut` of drivers/bpf/flow-cache.c does. */
  tryOpen(slot: number): boolean {
    const gate = this.slots.gate(slot);
    if (gate !== FRESH) return gate === OPEN;
    return this.servedSinceMs(slot, this.slots.lastSeen(slot)) > FRESH_MS && this.slots.swapGate(slot, FRESH, OPEN);
  }

  /** The engine is done with a frame that had this mark, and has sent on whatever came of it. */
  countOff(mark: number, now: number): void {
    const slot = mark - COUNTED_MARK;
    if (slot < 0 || slot >= MAX_FLOWS) return;
    for (let gate = this.slots.gate(slot); (gate & COUNT) !== 0; gate = this.slots.gate(slot)) {
      const next = (gate & COUNT) === 1 ? OPEN : (gate & ~FRESH) - 1;
      if (!this.slots.swapGate(slot, gate, next)) continue;
      if (next === OPEN) this.forget(slot);
      else if (!(next & HOLD) && !this.shut.has(slot)) this.shut.set(slot, now);
      return;
    }
  }

  /**
   * Sees to gates that counting has not opened. Such a flow is faster than the engine, or lost counted frames to a full
   * queue, and is held until the queue has none of its frames.
   */
  *review(now: number): Generator<void, void, void> {
    let seen = 0;
    for (const [slot, since] of this.shut) {
      if (now - since < PATIENCE_MS) return;
      this.hold(slot, now);
      if (++seen % SLOTS_PER_STEP === 0) yield;
    }
  }

  releaseHeld(): void {
    for (const [slot, since] of this.held) {
      if (this.servedSinceMs(slot, since) > TRANSIT_MS) this.open(slot, this.sides[slot]);
    }
  }

  private reset(slot: number, from: Side, gate: number): void {
    this.sides[slot] = from;
    this.slots.setGate(slot, gate);
    this.forget(slot);
  }

  private servedSinceMs(slot: number, time: number): number {
    return this.settings.servedSinceMs(this.sides[slot], time);
  }

  private hold(slot: number, now: number): void {
    let gate = this.slots.gate(slot);
    while (gate !== OPEN && !this.slots.swapGate(slot, gate, gate | HOLD)) gate = this.slots.gate(slot);
    this.shut.delete(slot);
    if (gate !== OPEN) this.held.set(slot, now);
  }
}
