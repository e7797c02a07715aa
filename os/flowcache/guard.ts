/**
 * While the WAN is flooded, has the kernel mark the packets that sessions expect, and drop those that the engine has
 * proved it would. At other times it costs nothing. `struct guard` of drivers/bpf/layout.h.
 */
import type { FlowAccess } from '../engine/offload.ts';
import { type Task, TICK_MS } from '../engine/ports.ts';
import { BANK_WORDS, Expected } from './expected.ts';
import { REFUSALS_WORDS, Refusals } from './refusals.ts';

const EXPECTED_BANK = 0;
const REFUSALS_IN_FORCE = 1;
const REFUSALS = 16;
const EXPECTED = REFUSALS + REFUSALS_WORDS;
export const GUARD_BYTES = (EXPECTED + 2 * BANK_WORDS) * 4;
const OFF = 0;

/** Five times what the log takes, so that no drop goes unlogged for the guard's sake outside a flood. */
const FLOOD_DROPS = 1000;
const FLOOD_WINDOW_MS = 1000;
const STAND_DOWN_MS = 2000;
/** How long ended sessions stay expected, and regions that a flood has left keep their room. */
const RENEWAL_MS = 10_000;

export class Guard {
  readonly refusals: Refusals;
  private readonly words: Int32Array;
  private readonly expected: Expected;
  private readonly engine: FlowAccess;
  private bank = 0;
  private drops = 0;
  private windowEnd = 0;
  private creditedPackets = 0;
  private floodedAt = Number.NEGATIVE_INFINITY;
  private upkeepAt = 0;
  private renewalAt = 0;
  private provedAt = 0;

  /** Takes over nothing from an earlier daemon, whose policy may have been another. */
  constructor(memory: ArrayBuffer, seed: number, engine: FlowAccess) {
    this.words = new Int32Array(memory);
    this.expected = new Expected(this.words.subarray(EXPECTED), seed);
    this.engine = engine;
    Atomics.store(this.words, EXPECTED_BANK, OFF);
    const publish = (bank: number, count: number) => Atomics.store(this.words, REFUSALS_IN_FORCE, (count << 1) | bank);
    this.refusals = new Refusals(new Uint32Array(memory, REFUSALS * 4, REFUSALS_WORDS), engine, publish);
  }

  get isOn(): boolean {
    return this.words[EXPECTED_BANK] !== OFF;
  }

  /** The WAN's queue has long been full. */
  noteOverload(now: number): void {
    this.floodedAt = now;
  }

  /** A filter has just dropped a packet from the WAN. Of these, one in each millisecond is tried for a region. */
  noteDrop(now: number): void {
    this.countDrops(1, now);
    if (now === this.provedAt || !this.isOn || !this.refusals.hasRoom(now)) return;
    this.provedAt = now;
    const refusal = this.engine.proveRefusal();
    if (refusal) this.refusals.add(refusal);
  }

  /** Whether `upkeep` is: at once when a flood begins, and ten times a second while it lasts. */
  isDue(now: number): boolean {
    return this.isOn ? now >= this.upkeepAt : now - this.floodedAt < STAND_DOWN_MS;
  }

  *upkeep(now: number): Task<void> {
    this.upkeepAt = now + TICK_MS;
    const { refusals } = this;
    refusals.credit();
    this.countDrops(Math.max(0, refusals.packets - this.creditedPackets), now);
    this.creditedPackets = refusals.packets;
    if (now - this.floodedAt >= STAND_DOWN_MS) this.standDown(now);
    else if (!this.isOn || now >= this.renewalAt) yield* this.renew(now);
  }

  private countDrops(drops: number, now: number): void {
    if (now >= this.windowEnd) {
      this.windowEnd = now + FLOOD_WINDOW_MS;
      this.drops = 0;
    }
    this.drops += drops;
    if (this.drops >= FLOOD_DROPS) this.floodedAt = now;
  }

  private *renew(now: number): Task<void> {
    this.renewalAt = now + RENEWAL_MS;
    this.refusals.withdraw(now);
    this.bank ^= 1;
    this.expected.clear(this.bank);
    yield* this.engine.watchKeys(this.expected);
    Atomics.store(this.words, EXPECTED_BANK, 1 + this.bank);
  }

  private standDown(now: number): void {
    this.refusals.withdraw(now);
    Atomics.store(this.words, EXPECTED_BANK, OFF);
    this.engine.unwatchKeys();
  }
}
