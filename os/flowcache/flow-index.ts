/**
 * Leads the kernel from a packet's key to its slot. The key's hash names a place, and the search goes on from there
 * round the 16 places of that bucket, which are one line of the CPU's cache. A place holds the top of the hash and the
 * slot, or 0. Each change is one write, so the kernel needs no lock. The index is at most half full.
 */
import { mix } from './hash.ts';
import { isIpv6Key, KEY_WORDS, MAX_FLOWS, SHORT_KEY_WORDS } from './layout.ts';

const BUCKET_PLACES = 16;
const PLACE_TAKEN = 1 << 31;
const SLOT = MAX_FLOWS - 1;

export class FlowIndex {
  private readonly places: Int32Array;
  private readonly seed: number;
  /** By slot, one more than its place, or 0. */
  private readonly placeOf = new Int32Array(MAX_FLOWS);

  constructor(memory: ArrayBuffer, seed: number) {
    this.places = new Int32Array(memory);
    this.seed = seed;
  }

  has(slot: number): boolean {
    return this.placeOf[slot] !== 0;
  }

  /** The kernel may use the slot from now on. Returns false if the bucket is full. */
  add(slot: number, key: Uint32Array): boolean {
    let hash = this.seed;
    for (let i = 0, count = isIpv6Key(key) ? KEY_WORDS : SHORT_KEY_WORDS; i < count; i++) hash = mix(hash, key[i]);
    hash = mix(hash, this.seed);
    const bucket = hash & (this.places.length - BUCKET_PLACES);
    for (let step = 0; step < BUCKET_PLACES; step++) {
      const place = bucket + ((hash + step) & (BUCKET_PLACES - 1));
      if (this.places[place] !== 0) continue;
      Atomics.store(this.places, place, ((hash | PLACE_TAKEN) & ~SLOT) | slot);
      this.placeOf[slot] = place + 1;
      return true;
    }
    return false;
  }

  remove(slot: number): void {
    Atomics.store(this.places, this.placeOf[slot] - 1, 0);
    this.placeOf[slot] = 0;
  }

  /** Takes over what an earlier daemon left, and returns those slots. */
  inherit(): number[] {
    const slots: number[] = [];
    for (let place = 0; place < this.places.length; place++) {
      if (this.places[place] === 0) continue;
      const slot = this.places[place] & SLOT;
      this.placeOf[slot] = place + 1;
      slots.push(slot);
    }
    return slots;
  }
}
