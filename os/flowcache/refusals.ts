/**
 * The regions in which the kernel drops packets: `struct refusal` of drivers/bpf/layout.h. There are two banks, so that
 * a region is never rewritten under a packet that is being compared with it.
 */
import * as c from '../engine/classifier.ts';
import { hasPorts } from '../engine/key.ts';
import type { FlowAccess, Refusal } from '../engine/offload.ts';
import { encodeKey, KEY_WORDS, putMac } from './layout.ts';

const MAX_REFUSALS = 64;
const REFUSAL_WORDS = 32;
export const REFUSALS_WORDS = 2 * MAX_REFUSALS * REFUSAL_WORDS;

/** The first four words are those of a flow's key. */
const SOURCE_MAC = 4;
const RANGES = 6;
const BYTES = 16;
const PACKETS = 18;
const RANGED_FIELDS = [c.SOURCE, c.TARGET, c.SOURCE_PORT, c.TARGET_PORT, c.TOS];
/** Far longer than a packet spends in the program. */
const GRACE_MS = 100;

export class Refusals {
  /** What the kernel has dropped, as far as it has been credited. */
  packets = 0;
  private readonly words: Uint32Array;
  private readonly bytes: BigUint64Array;
  private readonly engine: FlowAccess;
  private readonly publish: (bank: number, count: number) => void;
  /** By row, whom its drops are counted against. */
  private readonly owners: Pick<Refusal, 'filter' | 'notifies'>[] = [];
  private readonly key = new Uint32Array(KEY_WORDS);
  private bank = 0;
  private count = 0;
  private readonly restedAt = [0, 0];

  constructor(words: Uint32Array, engine: FlowAccess, publish: (bank: number, count: number) => void) {
    this.words = words;
    this.bytes = new BigUint64Array(words.buffer, words.byteOffset, words.length / 2);
    this.engine = engine;
    this.publish = publish;
    publish(0, 0);
  }

  hasRoom(now: number): boolean {
    return this.count < MAX_REFUSALS && now >= this.restedAt[this.bank];
  }

  /** Packets that were already queued may prove the same region again. */
  add(refusal: Refusal): void {
    const terms = this.termsOf(refusal);
    const [first, row] = [this.bank * MAX_REFUSALS, this.bank * MAX_REFUSALS + this.count];
    for (let other = first; other < row; other++) {
      if (terms.every((word, at) => word === this.words[other * REFUSAL_WORDS + at])) return;
    }
    this.creditRow(row);
    this.words.fill(0, row * REFUSAL_WORDS, (row + 1) * REFUSAL_WORDS);
    this.words.set(terms, row * REFUSAL_WORDS);
    this.owners[row] = { filter: refusal.filter, notifies: refusal.notifies };
    this.publish(this.bank, ++this.count);
  }

  withdraw(now: number): void {
    if (this.count === 0) return;
    this.restedAt[this.bank] = now + GRACE_MS;
    this.bank ^= 1;
    this.count = 0;
    this.publish(this.bank, 0);
  }

  credit(): void {
    for (let row = 0; row < this.owners.length; row++) this.creditRow(row);
  }

  private creditRow(row: number): void {
    const start = row * REFUSAL_WORDS;
    if (!this.owners[row] || this.words[start + PACKETS] === 0) return;
    const packets = Atomics.exchange(this.words, start + PACKETS, 0);
    this.engine.creditDrops(this.owners[row], packets, Number(Atomics.exchange(this.bytes, (start + BYTES) / 2, 0n)));
    this.packets += packets;
  }

  private termsOf({ packet, sourceMac, region }: Refusal): Uint32Array {
    const terms = new Uint32Array(BYTES);
    encodeKey(packet, this.key);
    terms.set(this.key.subarray(0, SOURCE_MAC));
    putMac(terms, SOURCE_MAC, sourceMac);
    for (const [place, field] of RANGED_FIELDS.entries()) {
      // The kernel takes an echo's identifier for its ports.
      const isAny = !hasPorts(packet.protocol) && (field === c.SOURCE_PORT || field === c.TARGET_PORT);
      const [first, last] = isAny ? [0, 0xffff] : [region.first[field], region.last[field]];
      terms.set([first, last - first], RANGES + 2 * place);
    }
    return terms;
  }
}
