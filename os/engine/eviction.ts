/** The sessions that may be ended to make room, and which of them goes next. */
import { NONE } from './session-table.ts';

const NEWER = 0;
const OLDER = 1;

/**
 * Each side has a queue, oldest first, and the longest one loses a session: so a flood evicts its own. The console has
 * one more, which counts only as far as it has outgrown the rows that are kept for it.
 */
export class EvictionQueues {
  readonly consoleQueue: number;
  private readonly capacity: number;
  private readonly consoleRows: number;
  /** By session: its queue plus one, or 0. */
  private readonly places: Uint8Array;
  /** Each queue is a ring, closed by a node that comes after the sessions'. */
  private readonly links: Int32Array;
  private readonly lengths: Int32Array;

  constructor(capacity: number, sides: number, consoleRows: number) {
    this.capacity = capacity;
    this.consoleQueue = sides;
    this.consoleRows = consoleRows;
    this.places = new Uint8Array(capacity);
    this.lengths = new Int32Array(sides + 1);
    this.links = new Int32Array((capacity + sides + 1) * 2);
    for (let head = capacity; head <= capacity + sides; head++) this.join(head, head);
  }

  has(session: number): boolean {
    return this.places[session] !== 0;
  }

  add(session: number, queue: number): void {
    const head = this.capacity + queue;
    this.join(this.links[head * 2 + OLDER], session);
    this.join(session, head);
    this.places[session] = queue + 1;
    this.lengths[queue]++;
  }

  remove(session: number): void {
    if (!this.has(session)) return;
    this.join(this.links[session * 2 + OLDER], this.links[session * 2 + NEWER]);
    this.lengths[this.places[session] - 1]--;
    this.places[session] = 0;
  }

  /** The session that should make way for a new one, or `NONE`. */
  nextToGo(isForConsole: boolean): number {
    const { lengths, consoleQueue } = this;
    let longest = consoleQueue;
    let length = Math.max(lengths[consoleQueue] - this.consoleRows, 0);
    for (let queue = 0; queue < consoleQueue; queue++) {
      if (lengths[queue] <= length) continue;
      longest = queue;
      length = lengths[queue];
    }
    const hasOne = length > 0 || (isForConsole && lengths[consoleQueue] > 0);
    return hasOne ? this.links[(this.capacity + longest) * 2 + NEWER] : NONE;
  }

  private join(older: number, newer: number): void {
    this.links[older * 2 + NEWER] = newer;
    this.links[newer * 2 + OLDER] = older;
  }
}
