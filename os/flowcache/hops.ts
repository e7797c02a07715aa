/** The next hops that routed flows share: `struct hop` of drivers/bpf/layout.h, written in place. */
import { type Hop, MAX_HOPS } from '../engine/offload.ts';
import { HOP_BYTES } from './layout.ts';

// In words of 32 bits.
const IS_KNOWN = 0;
const SIDE = 1;
const MEMO = 2;
// In words of 64 bits.
const MEMBERS = 2;
const SOURCE = 3;
const TARGETS = 4;

export class Hops {
  private readonly words: Uint32Array;
  private readonly wide: BigUint64Array;

  constructor(memory: ArrayBuffer) {
    this.words = new Uint32Array(memory);
    this.wide = new BigUint64Array(memory);
  }

  /** The count of members comes last, so that the kernel never picks one that is not there yet. */
  set(index: number, { side, sourceMac, targetMacs, memo }: Hop): void {
    const start = (index * HOP_BYTES) / 8;
    this.words.set([1, side, ...memo], 2 * start + IS_KNOWN);
    Atomics.store(this.wide, start + SOURCE, BigInt(sourceMac));
    for (const [member, mac] of targetMacs.entries()) Atomics.store(this.wide, start + TARGETS + member, BigInt(mac));
    Atomics.store(this.wide, start + MEMBERS, BigInt(targetMacs.length));
  }

  *entries(): Generator<[index: number, hop: Hop], void, void> {
    const { words, wide } = this;
    for (let index = 0; index < MAX_HOPS; index++) {
      const start = (index * HOP_BYTES) / 8;
      if (!words[2 * start + IS_KNOWN]) continue;
      const targets = wide.subarray(start + TARGETS, start + TARGETS + Number(wide[start + MEMBERS]));
      const memo = [words[2 * start + MEMO], words[2 * start + MEMO + 1]] as const;
      const sourceMac = Number(wide[start + SOURCE]);
      yield [index, { side: words[2 * start + SIDE], sourceMac, targetMacs: Array.from(targets, Number), memo }];
    }
  }
}
