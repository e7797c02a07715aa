import { macOf, read16, readWord } from '../wire/bytes.ts';
import type { Context } from './context.ts';
import { stir } from './hash.ts';
import type { MacReport } from './reports.ts';
import type { Side } from './rules.ts';

const SETS = 2048;
const WAYS = 4;
const EMPTY = -1;
const UNKNOWN_SIDE: Side = -1;

/**
 * The side on which each MAC was last heard. Entries do not age, as the engine does not hear cached traffic; the
 * longest silent makes room. A forgotten MAC costs little: frames for it are filtered like any others.
 * MACs are read from the frame in two parts, as V8 allocates for a 48-bit number that a call takes or returns.
 */
export class MacTable {
  /** The first 16 bits, or `EMPTY`, and the other 32. */
  private readonly highs = new Int32Array(SETS * WAYS).fill(EMPTY);
  private readonly lows = new Int32Array(SETS * WAYS);
  private readonly sides = new Uint8Array(SETS * WAYS);
  private readonly heardAt = new Float64Array(SETS * WAYS).fill(Number.NEGATIVE_INFINITY);
  private readonly context: Context;
  private readonly seed: number;

  constructor(context: Context) {
    this.context = context;
    this.seed = context.random() | 0;
  }

  learn(bytes: Buffer, at: number, side: Side): void {
    const high = read16(bytes, at);
    const low = readWord(bytes, at + 2);
    const known = this.slotOf(high, low);
    const slot = known === EMPTY ? this.longestSilentFor(low) : known;
    const hasMoved = known !== EMPTY && this.sides[slot] !== side;
    this.highs[slot] = high;
    this.lows[slot] = low;
    this.sides[slot] = side;
    this.heardAt[slot] = this.context.now;
    if (hasMoved) this.context.observer?.macMoved(macOf(high, low));
  }

  sideOf(bytes: Buffer, at: number): Side {
    const slot = this.slotOf(read16(bytes, at), readWord(bytes, at + 2));
    return slot === EMPTY ? UNKNOWN_SIDE : this.sides[slot];
  }

  forget(side: Side): void {
    for (let slot = 0; slot < this.highs.length; slot++) {
      if (this.sides[slot] !== side) continue;
      this.highs[slot] = EMPTY;
      this.heardAt[slot] = Number.NEGATIVE_INFINITY;
    }
  }

  list(): MacReport[] {
    const reports: MacReport[] = [];
    for (const [slot, high] of this.highs.entries()) {
      if (high === EMPTY) continue;
      const idleMs = this.context.now - this.heardAt[slot];
      reports.push({ mac: macOf(high, this.lows[slot]), side: this.sides[slot], idleMs });
    }
    return reports.sort((a, b) => a.side - b.side || a.mac - b.mac);
  }

  private setOf(low: number): number {
    return (stir(this.seed, low) & (SETS - 1)) * WAYS;
  }

  private slotOf(high: number, low: number): number {
    const first = this.setOf(low);
    for (let slot = first; slot < first + WAYS; slot++) {
      if (this.lows[slot] === low && this.highs[slot] === high) return slot;
    }
    return EMPTY;
  }

  private longestSilentFor(low: number): number {
    const first = this.setOf(low);
    let longest = first;
    for (let slot = first + 1; slot < first + WAYS; slot++)
      if (this.heardAt[slot] < this.heardAt[longest]) longest = slot;
    return longest;
  }
}
