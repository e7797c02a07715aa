import type { Mac } from '../wire/address.ts';
import type { Context } from './context.ts';
import { stir } from './hash.ts';
import type { MacReport } from './reports.ts';
import type { Side } from './rules.ts';

const SETS = 2048;
const WAYS = 4;
const EMPTY = 0;
export const UNKNOWN_SIDE: Side = -1;

/**
 * The side on which each MAC was last heard. Entries do not age, as the engine does not hear cached traffic; the
 * longest silent makes room. A forgotten MAC costs little: frames for it are filtered like any others.
 */
export class MacTable {
  private readonly macs = new Float64Array(SETS * WAYS);
  private readonly sides = new Uint8Array(SETS * WAYS);
  private readonly heardAt = new Float64Array(SETS * WAYS).fill(Number.NEGATIVE_INFINITY);
  private readonly context: Context;
  private readonly seed: number;

  constructor(context: Context) {
    this.context = context;
    this.seed = context.random() | 0;
  }

  private setOf(mac: Mac): number {
    return (stir(this.seed, mac | 0) & (SETS - 1)) * WAYS;
  }

  learn(mac: Mac, side: Side): void {
    const first = this.setOf(mac);
    let slot = first;
    for (let way = first; way < first + WAYS && this.macs[slot] !== mac; way++) {
      if (this.macs[way] === mac || this.heardAt[way] < this.heardAt[slot]) slot = way;
    }
    const hasMoved = this.macs[slot] === mac && this.sides[slot] !== side;
    this.macs[slot] = mac;
    this.sides[slot] = side;
    this.heardAt[slot] = this.context.now;
    if (hasMoved) this.context.observer?.macMoved(mac);
  }

  sideOf(mac: Mac): Side {
    const first = this.setOf(mac);
    for (let way = first; way < first + WAYS; way++) {
      if (this.macs[way] === mac && mac !== EMPTY) return this.sides[way];
    }
    return UNKNOWN_SIDE;
  }

  forget(side: Side): void {
    for (let slot = 0; slot < this.macs.length; slot++) {
      if (this.sides[slot] !== side) continue;
      this.macs[slot] = EMPTY;
      this.heardAt[slot] = Number.NEGATIVE_INFINITY;
    }
  }

  list(): MacReport[] {
    const reports: MacReport[] = [];
    for (const [slot, mac] of this.macs.entries()) {
      if (mac !== EMPTY) reports.push({ mac, side: this.sides[slot], idleMs: this.context.now - this.heardAt[slot] });
    }
    return reports.sort((a, b) => a.side - b.side || a.mac - b.mac);
  }
}
