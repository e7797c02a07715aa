/**
 * Leads the kernel from a packet's key to its slot. The key's hash names a place, and the search goes on from there
 * round the 16 places of that bucket, which are one line of the CPU's cache. A place holds the top of the hash and the
 * slot, or 0. Each change is one write, so the kernel needs no lock.
 *
 * There are two tables, of which one is in use. The large one is at most half full. A few flows have the small one,
 * whose pages the CPU can keep track of.
 */
import { hashOfSlot, LARGE_PLACES, MAX_FLOWS, SMALL_PLACES } from './layout.ts';
import type { Settings } from './settings.ts';

const BUCKET_PLACES = 16;
const PLACE_TAKEN = 1 << 31;
const SLOT = MAX_FLOWS - 1;
const GROW_AT = SMALL_PLACES / 4;
const SHRINK_AT = GROW_AT / 4;
const FULL = -1;

export class FlowIndex {
  count = 0;
  private readonly large: Int32Array;
  private readonly small: Int32Array;
  private readonly slots: Uint32Array;
  private readonly settings: Settings;
  /** By slot, one more than its place in the table that is in use, or 0. */
  private readonly placeOf = new Int32Array(MAX_FLOWS);

  constructor(memory: ArrayBuffer, slots: Uint32Array, settings: Settings) {
    this.large = new Int32Array(memory, 0, LARGE_PLACES);
    this.small = new Int32Array(memory, this.large.byteLength, SMALL_PLACES);
    this.slots = slots;
    this.settings = settings;
  }

  has(slot: number): boolean {
    return this.placeOf[slot] !== 0;
  }

  /** The slot must hold its key, and the kernel may use it from now on. Returns false if the bucket is full. */
  add(slot: number): boolean {
    const place = this.enter(this.table, slot);
    if (place === FULL) return false;
    this.placeOf[slot] = place + 1;
    if (++this.count > GROW_AT && this.table === this.small) this.moveTo(this.large);
    return true;
  }

  remove(slot: number): void {
    Atomics.store(this.table, this.placeOf[slot] - 1, 0);
    this.placeOf[slot] = 0;
    this.count--;
  }

  /** Goes back to the small table, if the flows have become few. */
  shrink(): void {
    if (this.count <= SHRINK_AT && this.table === this.large) this.moveTo(this.small);
  }

  /** Takes over what an earlier daemon left, and returns those slots. */
  inherit(): number[] {
    const slots: number[] = [];
    this.forEachEntry((slot, place) => {
      this.placeOf[slot] = place + 1;
      slots.push(slot);
    });
    this.count = slots.length;
    return slots;
  }

  private forEachEntry(visit: (slot: number, place: number) => void): void {
    const { table } = this;
    for (let place = 0; place < table.length; place++) if (table[place] !== 0) visit(table[place] & SLOT, place);
  }

  private get table(): Int32Array {
    return this.settings.hasLargeIndex ? this.large : this.small;
  }

  private enter(table: Int32Array, slot: number): number {
    const hash = hashOfSlot(this.slots, slot, this.settings.seed);
    const bucket = hash & (table.length - BUCKET_PLACES);
    for (let step = 0; step < BUCKET_PLACES; step++) {
      const place = bucket + ((hash + step) & (BUCKET_PLACES - 1));
      if (table[place] !== 0) continue;
      Atomics.store(table, place, ((hash | PLACE_TAKEN) & ~SLOT) | slot);
      return place;
    }
    return FULL;
  }

  /** The table that is left stays as it is, for packets that are being looked up in it. */
  private moveTo(other: Int32Array): void {
    const slots: number[] = [];
    this.forEachEntry((slot) => slots.push(slot));
    other.fill(0);
    const places = slots.map((slot) => this.enter(other, slot));
    if (places.includes(FULL)) return;
    for (const [i, slot] of slots.entries()) this.placeOf[slot] = places[i] + 1;
    this.settings.hasLargeIndex = other === this.large;
  }
}
