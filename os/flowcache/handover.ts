/**
 * Hands a flow from the engine to the cache without letting its later packets overtake those in the engine's queue.
 *
 * A new entry's gate is shut. The kernel goes on sending the flow's frames to the engine, but marks them and counts
 * them in the gate. They are counted off as the engine sends them on, and at 0 the gate is open. The first marked frame
 * has by then pushed all the unmarked ones through.
 */
import type { Side } from '../engine/rules.ts';
import { MAX_FLOWS } from './layout.ts';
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
const SLOTS_PER_STEP = 4096;

/** Up to when everything that joined the side's queue has been dealt with. */
export type QueueProgress = (side: Side) => number;

export class Handover {
  private readonly slots: Slots;
  private readonly servedUpTo: QueueProgress;
  private readonly sides = new Uint8Array(MAX_FLOWS);
  /** Slots by the time since when they have been shut, or held. Oldest first. */
  private readonly shut = new Map<number, number>();
  private readonly held = new Map<number, number>();

  constructor(slots: Slots, servedUpTo: QueueProgress) {
    this.slots = slots;
    this.servedUpTo = servedUpTo;
  }

  /** While it is, `releaseHeld` is wanted every millisecond. */
  get isHolding(): boolean {
    return this.held.size > 0;
  }

  /** Comes before the entry is installed. */
  begin(slot: number, from: Side, now: number): void {
    this.open(slot, from);
    this.slots.setGate(slot, FRESH);
    this.shut.set(slot, now);
  }

  open(slot: number, from: Side): void {
    this.sides[slot] = from;
    this.slots.setGate(slot, OPEN);
    this.forget(slot);
  }

  forget(slot: number): void {
    this.shut.delete(slot);
    this.held.delete(slot);
  }

  isOpen(slot: number): boolean {
    return this.slots.gate(slot) === OPEN;
  }

  /** The engine is done with a frame that had this mark, and has sent on whatever came of it. */
  countOff(mark: number, now: number): void {
    const slot = mark - COUNTED_MARK;
    if (slot < 0 || slot >= MAX_FLOWS) return;
    for (let gate = this.slots.gate(slot); (gate & COUNT) !== 0; gate = this.slots.gate(slot)) {
      const next = (gate & COUNT) === 1 ? OPEN : (gate & ~FRESH) - 1;
      if (!this.slots.swapGate(slot, gate, next)) continue;
      if (next === OPEN) this.forget(slot);
      // A frame that the kernel counted just as the gate opened has shut it again.
      else if (!(next & HOLD) && !this.shut.has(slot)) this.shut.set(slot, now);
      return;
    }
  }

  /**
   * Sees to gates that counting has not opened. A flow that has sent nothing since is opened. One that is faster than
   * the engine, or lost counted frames to a full queue, is held until the queue has none of its frames.
   */
  *review(now: number): Generator<void, void, void> {
    let seen = 0;
    for (const [slot, since] of this.shut) {
      if (now - since < PATIENCE_MS) return;
      const gate = this.slots.gate(slot);
      if (gate !== FRESH) this.hold(slot, now);
      else if (this.hasDrained(slot, since) && this.slots.swapGate(slot, FRESH, OPEN)) this.shut.delete(slot);
      if (++seen % SLOTS_PER_STEP === 0) yield;
    }
  }

  releaseHeld(): void {
    for (const [slot, since] of this.held) {
      if (this.hasDrained(slot, since)) this.open(slot, this.sides[slot]);
    }
  }

  private hasDrained(slot: number, since: number): boolean {
    return this.servedUpTo(this.sides[slot]) > since + TRANSIT_MS;
  }

  private hold(slot: number, now: number): void {
    let gate = this.slots.gate(slot);
    while (gate !== OPEN && !this.slots.swapGate(slot, gate, gate | HOLD)) gate = this.slots.gate(slot);
    this.shut.delete(slot);
    if (gate !== OPEN) this.held.set(slot, now);
  }
}
