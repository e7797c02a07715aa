/**
 * Tells the kernel which packets from the WAN may belong to a session: a Bloom filter with two bits for each key, both
 * in one word. Keys cannot be taken out, so there are two banks, and one is built afresh while the other is in use.
 * `is_expected` in drivers/bpf/guard.h reads it.
 */
import * as k from '../engine/key.ts';
import { WAN } from '../engine/rules.ts';
import { mix } from './hash.ts';

/** With a million sessions, about 1 in 17 other packets passes for expected. */
export const BANK_WORDS = 1 << 18;

export class Expected {
  private readonly words: Int32Array;
  private readonly seed: number;

  constructor(words: Int32Array, seed: number) {
    this.words = words;
    this.seed = seed;
  }

  clear(bank: number): void {
    this.words.fill(0, bank * BANK_WORDS, (bank + 1) * BANK_WORDS);
  }

  /** Puts the key in both banks. */
  add(keys: Int32Array, at: number): void {
    if (k.sideOf(keys, at) !== WAN) return;
    const ends = mix(mix(mix(this.seed, keys[at + k.PORTS]), keys[at + k.SOURCE]), keys[at + k.TARGET]);
    const hash = mix(mix(ends, k.protocolOf(keys, at)), this.seed);
    const bits = (1 << (hash >>> 27)) | (1 << (hash >>> 22));
    this.words[hash & (BANK_WORDS - 1)] |= bits;
    this.words[BANK_WORDS + (hash & (BANK_WORDS - 1))] |= bits;
  }
}
