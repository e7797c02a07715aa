import { Packet } from '../wire/packet.ts';
import { type Key, newKey } from './key.ts';
import type { Side } from './rules.ts';

/** The frames that a packet was made whole from. */
export interface Fragments {
  readonly frames: readonly Buffer[];
  /** The size of the largest, from its IP header on. */
  readonly largest: number;
}

/** The packet in hand, and how it came. */
export class Arrival {
  readonly packet = new Packet();
  readonly key: Key = newKey();
  side: Side = 0;
  isToOurMac = false;
  fragments: Fragments | undefined;
  /** What it leaves with, to find its lane's queue. */
  mark = 0;

  get frameCount(): number {
    return this.fragments?.frames.length ?? 1;
  }

  get wireBytes(): number {
    if (!this.fragments) return this.packet.end - this.packet.start;
    return this.fragments.frames.reduce((sum, frame) => sum + frame.length, 0);
  }
}
