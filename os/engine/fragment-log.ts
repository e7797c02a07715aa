/** One side's held fragments, as records in a ring of fixed size, so that a flood of them leaves no garbage. */
import { readWord } from '../wire/bytes.ts';
import type { Packet } from '../wire/packet.ts';
import type { Context } from './context.ts';
import { stir } from './hash.ts';
import { headWord, linkWord } from './key.ts';

/** 4 MB for each side, so that a flood on one leaves the others theirs (RFC 4787 REQ-14a). */
const RING_WORDS = 1 << 20;
const BUCKETS = 1 << 15;
const TIMEOUT_MS = 30_000;

// The words of a record, which its frame follows.
const WORDS = 0;
/** How far back the bucket's previous record is, or 0. */
const PREVIOUS = 1;
const IS_GONE = 2;
const EXPIRES_AT = 3;
/** 0 in a record that only marks its packet as spoilt. */
const FRAME_BYTES = 4;
const DATA_AT = 5;
export const DATA_BYTES = 6;
export const OFFSET = 7;
export const IS_LAST = 8;
export const IP_BYTES = 9;
const NAME = 10;
const NAME_WORDS = 13;
const HEADER_WORDS = NAME + NAME_WORDS;
/** A record that starts near the ring's end runs on past it. */
const SPILL_WORDS = HEADER_WORDS + 17_000;

export class FragmentLog {
  /** The records that the last `find` found, newest first. */
  readonly found: number[] = [];
  private readonly context: Context;
  private readonly words = new Int32Array(RING_WORDS + SPILL_WORDS);
  private readonly bytes = Buffer.from(this.words.buffer);
  /** These three hold places, which count on from lap to lap. */
  private readonly buckets = new Float64Array(BUCKETS);
  private oldest = RING_WORDS;
  private next = RING_WORDS;
  private readonly name = new Int32Array(NAME_WORDS);
  private readonly seed: number;
  private bucket = 0;

  constructor(context: Context) {
    this.context = context;
    this.seed = context.random() | 0;
  }

  get(record: number, field: number): number {
    return this.words[record + field];
  }

  isSpoiler(record: number): boolean {
    return this.get(record, FRAME_BYTES) === 0;
  }

  /** These two are views, which the next `add` may overwrite. */
  frameOf(record: number): Buffer {
    const start = (record + HEADER_WORDS) * 4;
    return this.bytes.subarray(start, start + this.get(record, FRAME_BYTES));
  }

  dataOf(record: number): Buffer {
    const start = this.get(record, DATA_AT);
    return this.frameOf(record).subarray(start, start + this.get(record, DATA_BYTES));
  }

  /** Finds what is held of the packet that this is a fragment of. What follows concerns that packet. */
  find(fragment: Packet): void {
    const { words, found } = this;
    this.readName(fragment);
    found.length = 0;
    let newer = 0;
    for (let place = this.buckets[this.bucket]; place >= this.oldest; ) {
      const record = place & (RING_WORDS - 1);
      const previous = words[record + PREVIOUS] === 0 ? 0 : place - words[record + PREVIOUS];
      if (this.hasExpired(record)) this.drop(record, 'fragment-timeout');
      if (words[record + IS_GONE]) this.link(newer, previous);
      else newer = place;
      if (!words[record + IS_GONE] && this.hasName(record)) found.push(record);
      place = previous;
    }
  }

  add(fragment: Packet, offset: number, isLast: boolean): void {
    const { words } = this;
    const record = this.append(fragment.end - fragment.start);
    fragment.bytes.copy(this.bytes, (record + HEADER_WORDS) * 4, fragment.start, fragment.end);
    words[record + DATA_AT] = fragment.transport - fragment.start;
    words[record + DATA_BYTES] = fragment.packetEnd - fragment.transport;
    words[record + OFFSET] = offset;
    words[record + IS_LAST] = Number(isLast);
    words[record + IP_BYTES] = fragment.packetEnd - fragment.network;
  }

  /** Leaves a spoiler in the place of the packet's fragments. */
  spoil(): void {
    this.forget();
    this.append(0);
  }

  forget(): void {
    for (const record of this.found) this.words[record + IS_GONE] = 1;
  }

  expire(): void {
    while (this.oldest < this.next) {
      const record = this.oldest & (RING_WORDS - 1);
      if (!this.words[record + IS_GONE] && !this.hasExpired(record)) return;
      this.dropOldest('fragment-timeout');
    }
    // Light use then touches only the first pages.
    this.oldest = this.next = Math.ceil(this.next / RING_WORDS) * RING_WORDS;
  }

  private readName(packet: Packet): void {
    const { name } = this;
    const { bytes, start, family } = packet;
    name[0] = readWord(bytes, start);
    name[1] = readWord(bytes, start + 2);
    name[2] = headWord(0, family === 4 ? packet.protocol : 0, packet.pppoe);
    name[3] = linkWord(family, packet.outerVlan, packet.innerVlan);
    name[4] = family === 4 ? readWord(bytes, packet.network + 4) >>> 16 : readWord(bytes, packet.transport - 4);
    for (let i = 0; i < 8; i++) name[5 + i] = i < 2 || family === 6 ? readWord(bytes, packet.sourceAt + 4 * i) : 0;
    let hash = this.seed;
    for (let i = 0; i < NAME_WORDS; i++) hash = stir(hash, name[i]);
    this.bucket = hash & (BUCKETS - 1);
  }

  private hasName(record: number): boolean {
    for (let i = 0; i < NAME_WORDS; i++) if (this.words[record + NAME + i] !== this.name[i]) return false;
    return true;
  }

  private hasExpired(record: number): boolean {
    return ((this.context.now - this.words[record + EXPIRES_AT]) | 0) >= 0;
  }

  /** A `newer` of 0 is the bucket itself. */
  private link(newer: number, previous: number): void {
    if (newer === 0) this.buckets[this.bucket] = previous;
    else this.words[(newer & (RING_WORDS - 1)) + PREVIOUS] = previous < this.oldest ? 0 : newer - previous;
  }

  /** All of a packet's records expire with its first. */
  private append(frameBytes: number): number {
    const { words, found } = this;
    const size = HEADER_WORDS + ((frameBytes + 3) >>> 2);
    const expiresAt = found.length > 0 ? words[found[0] + EXPIRES_AT] : this.context.now + TIMEOUT_MS;
    while (this.next + size - this.oldest > RING_WORDS) this.dropOldest('fragment-memory');
    const record = this.next & (RING_WORDS - 1);
    words[record + WORDS] = size;
    words[record + IS_GONE] = 0;
    words[record + EXPIRES_AT] = expiresAt;
    words[record + FRAME_BYTES] = frameBytes;
    for (let i = 0; i < NAME_WORDS; i++) words[record + NAME + i] = this.name[i];
    this.link(this.next, this.buckets[this.bucket]);
    this.link(0, this.next);
    this.next += size;
    return record;
  }

  private drop(record: number, reason: 'fragment-memory' | 'fragment-timeout'): void {
    if (!this.words[record + IS_GONE] && !this.isSpoiler(record)) this.context.drop(reason);
    this.words[record + IS_GONE] = 1;
  }

  private dropOldest(reason: 'fragment-memory' | 'fragment-timeout'): void {
    const record = this.oldest & (RING_WORDS - 1);
    this.drop(record, reason);
    this.oldest += this.words[record + WORDS];
  }
}
