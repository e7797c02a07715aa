/** Which session has which pair of slots. */
import { MAX_FLOWS } from './layout.ts';

export const MAX_PAIRS = MAX_FLOWS / 2;
export const NONE = -1;

export class Pairs {
  /** No pair from here on has ever been used. */
  end = 0;
  /** These two hold one more than the number, so that untouched memory means none. */
  private readonly bySession: Int32Array;
  private readonly sessions = new Int32Array(MAX_PAIRS);
  private readonly free = new Int32Array(MAX_PAIRS);
  private freeCount = 0;
  /** The round in which each pair was retired, or 0. */
  private readonly retiredIn = new Uint32Array(MAX_PAIRS);
  private round = 1;
  private retiring: number[] = [];
  private resting: number[] = [];

  constructor(sessionCapacity: number) {
    this.bySession = new Int32Array(sessionCapacity);
  }

  /** How many are free, or soon will be. */
  get spare(): number {
    return MAX_PAIRS - this.end + this.freeCount + this.retiring.length + this.resting.length;
  }

  of(session: number): number {
    return this.bySession[session] - 1;
  }

  sessionOf(pair: number): number {
    return this.sessions[pair] - 1;
  }

  take(session: number): number {
    if (this.freeCount === 0 && this.end === MAX_PAIRS) return NONE;
    const pair = this.freeCount > 0 ? this.free[--this.freeCount] : this.end;
    this.assign(pair, session);
    return pair;
  }

  assign(pair: number, session: number): void {
    this.bySession[session] = pair + 1;
    this.sessions[pair] = session + 1;
    this.retiredIn[pair] = 0;
    this.end = Math.max(this.end, pair + 1);
  }

  unassign(pair: number): void {
    const session = this.sessionOf(pair);
    if (session === NONE) return;
    this.bySession[session] = 0;
    this.sessions[pair] = 0;
  }

  /** Its entries are gone, but a packet on another core may still be counted in it. `assign` calls it back. */
  retire(pair: number): void {
    if (this.retiredIn[pair] === this.round) return;
    this.retiredIn[pair] = this.round;
    this.retiring.push(pair);
  }

  /** Starts a new round, and frees the pairs that have rested for a whole one. Each is yielded first. */
  *recycle(): Generator<number, void, void> {
    const [rested, itsRound] = [this.resting, this.round - 1];
    this.resting = this.retiring;
    this.retiring = [];
    this.round++;
    for (const pair of rested) {
      if (this.retiredIn[pair] === itsRound) yield pair;
      if (this.retiredIn[pair] !== itsRound) continue;
      this.unassign(pair);
      this.retiredIn[pair] = 0;
      this.free[this.freeCount++] = pair;
    }
  }
}
