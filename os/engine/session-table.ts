/** Sessions as rows of typed arrays, found by either of their two keys. It knows nothing of what a session means. */
import type { Mac } from '../wire/address.ts';
import { macOf, read16, readWord } from '../wire/bytes.ts';
import { copyKey, hashKey, isSameKey, KEY_WORDS, type Key, reverseKey, sideOf } from './key.ts';
import type { KeyWatcher } from './offload.ts';
import type { Side } from './rules.ts';

/** No session, or no flow. */
export const NONE = -1;

// The words of a row. Those with a pair have the first direction's and then the replies'.
const KEYS = 0;
const CHAIN = 22;
export const FLAGS = 24;
export const FILTER = 25;
export const SERIAL = 26;
/** In seconds. */
export const OPENED_AT = 27;
/** A pair. */
export const HOP = 28;
/** A pair: the sequence number after the last segment. */
export const TCP_END = 30;
/** A pair. */
export const TCP_ACK = 32;
/** Initial and ongoing, in tenths of a second; 0 for the protocol's own. */
export const TIMEOUT = 34;
/** The first packet's TOS, and above it its ICMP type. */
export const FIRST_PACKET = 36;
/** Its first 16 bits, and then the other 32. */
const ARRIVAL_MAC = 38;
// The same row, as doubles.
const PACKETS = 20;
const BYTES = 22;
const ROW_DOUBLES = 24;
const ROW_WORDS = 48;
/** glibc starts a large block 16 bytes into a page. From here on, a row lies in three of the processor's lines, not four. */
const FIRST_ROW_AT = 48;

export const ANSWERED = 1 << 0;
export const ESTABLISHED = 1 << 1;
/** The next bit is the replies'. */
export const FIN_SENT = 1 << 2;
export const BOTH_FINS = 3 << 2;
/** The next bit is the replies'. */
export const RESET_SENT = 1 << 4;
export const ANY_RESET = 3 << 4;
/** `TCP_ACK` holds a number. The next bit is the replies'. */
export const ACK_SENT = 1 << 6;
export const OPENED_BY_SYN = 1 << 8;
/** Its first direction has been sent to the appliance's MAC. */
export const CAME_ROUTED = 1 << 9;
/** Its packets go by its hops whatever MAC they were sent to: it is translated, port-mapped or the appliance's own. */
export const STEERED = 1 << 10;
/** Addresses or ports change, and not just on the way to or from the services. */
export const TRANSLATED = 1 << 11;
/** It holds the outside port that is its first key's target. The next bit is for the replies' key. */
export const HOLDS_PORT = 1 << 12;
export const BORROWS_ADDRESS = 1 << 14;
/** It is never routed afresh. */
export const PINNED = 1 << 15;
export const LOGS_END = 1 << 16;
/** The flow cache has been told of it, and may hold it. */
export const OFFERED = 1 << 17;
/** Its exit was chosen by its target's subnet, which may also be on the other side. */
export const BY_SUBNET = 1 << 18;
/** Its outer tag is of IEEE 802.1ad's type. */
export const SERVICE_TAGGED = 1 << 19;
/** It came from the LAN, but filters and shapes take it as from the WAN. */
export const HAIRPIN = 1 << 23;

export class SessionTable {
  readonly capacity: number;
  readonly words: Int32Array;
  /** Apart from the rows, so that a sweep reads little. 0 marks a free row. */
  readonly deadlines: Float64Array;
  count = 0;
  /** No row from here on has been used. */
  extent = 0;
  watcher: KeyWatcher | undefined = undefined;
  private readonly doubles: Float64Array;
  /**
   * Each holds a link, as does `CHAIN`: a flow plus one, so that untouched memory is empty. The bits that are left over
   * are marks. A key's hash picks one, and a link has those of all the keys behind it, so most misses read no row.
   */
  private readonly buckets: Int32Array;
  private readonly flowMask: number;
  private readonly markCount: number;
  private readonly seed: number;
  private firstFree = NONE;

  constructor(capacity: number, seed: number) {
    this.capacity = capacity;
    this.seed = seed | 0;
    this.words = new Int32Array(new ArrayBuffer(FIRST_ROW_AT + capacity * ROW_WORDS * 4), FIRST_ROW_AT);
    this.doubles = new Float64Array(this.words.buffer, FIRST_ROW_AT);
    this.deadlines = new Float64Array(capacity);
    this.buckets = new Int32Array(2 ** Math.ceil(Math.log2(capacity * 2)));
    this.markCount = Math.clz32(capacity * 2);
    this.flowMask = -1 >>> this.markCount;
  }

  /** Where a flow's key is in `words`. */
  keyAt(flow: number): number {
    return (flow >>> 1) * ROW_WORDS + KEYS + (flow & 1) * KEY_WORDS;
  }

  /** The side on which a flow's packets arrive. They leave by that of the opposite flow. */
  sideOf(flow: number): Side {
    return sideOf(this.words, this.keyAt(flow));
  }

  /** A flow's packets as they leave, with their exit for a side: the reverse of the opposite flow's key. */
  readLeaving(key: Key, flow: number): void {
    reverseKey(key, this.sideOf(flow ^ 1), this.words, this.keyAt(flow ^ 1));
  }

  get(session: number, field: number): number {
    return this.words[session * ROW_WORDS + field];
  }

  set(session: number, field: number, value: number): void {
    this.words[session * ROW_WORDS + field] = value;
  }

  /** One of a pair. */
  getOf(flow: number, field: number): number {
    return this.get(flow >>> 1, field + (flow & 1));
  }

  setOf(flow: number, field: number, value: number): void {
    this.set(flow >>> 1, field + (flow & 1), value);
  }

  has(session: number, anyOfFlags: number): boolean {
    return (this.get(session, FLAGS) & anyOfFlags) !== 0;
  }

  raise(session: number, flags: number): void {
    this.words[session * ROW_WORDS + FLAGS] |= flags;
  }

  lower(session: number, flags: number): void {
    this.words[session * ROW_WORDS + FLAGS] &= ~flags;
  }

  isLive(session: number): boolean {
    return this.deadlines[session] !== 0;
  }

  /** The source MAC of the first packet, or 0. */
  arrivalMac(session: number): Mac {
    return macOf(this.get(session, ARRIVAL_MAC), this.get(session, ARRIVAL_MAC + 1));
  }

  setArrivalMac(session: number, bytes: Buffer, at: number): void {
    this.set(session, ARRIVAL_MAC, read16(bytes, at));
    this.set(session, ARRIVAL_MAC + 1, readWord(bytes, at + 2));
  }

  packets(flow: number): number {
    return this.doubles[(flow >>> 1) * ROW_DOUBLES + PACKETS + (flow & 1)];
  }

  bytes(flow: number): number {
    return this.doubles[(flow >>> 1) * ROW_DOUBLES + BYTES + (flow & 1)];
  }

  addTraffic(flow: number, packets: number, bytes: number): void {
    const at = (flow >>> 1) * ROW_DOUBLES + (flow & 1);
    this.doubles[at + PACKETS] += packets;
    this.doubles[at + BYTES] += bytes;
  }

  /** The flow with this key, or `NONE`. */
  find(key: Key): number {
    const hash = this.hashOf(key, 0);
    const mark = this.markOf(hash);
    for (let link = this.buckets[this.bucketOf(hash)]; link & mark; ) {
      const flow = this.flowOf(link);
      if (isSameKey(key, this.words, this.keyAt(flow))) return flow;
      link = this.getOf(flow, CHAIN);
    }
    return NONE;
  }

  /** A zeroed row with these keys. There must be room, and the caller gives it a deadline. */
  add(key: Key, replyKey: Key): number {
    let session = this.firstFree;
    if (session === NONE) session = this.extent++;
    else this.firstFree = this.get(session, CHAIN);
    for (let at = FLAGS / 2; at < ROW_DOUBLES; at++) this.doubles[session * ROW_DOUBLES + at] = 0;
    this.link(session * 2, key);
    this.link(session * 2 + 1, replyKey);
    this.count++;
    return session;
  }

  remove(session: number): void {
    this.unlink(session * 2);
    this.unlink(session * 2 + 1);
    this.deadlines[session] = 0;
    this.set(session, CHAIN, this.firstFree);
    this.firstFree = session;
    this.count--;
  }

  replaceKey(flow: number, key: Key): void {
    this.unlink(flow);
    this.link(flow, key);
  }

  hashOf(words: Int32Array, at: number): number {
    return hashKey(this.seed, words, at);
  }

  /** Brings the buckets of these hashes into the processor's cache, and then the rows that may match. It spoils the list. */
  touch(hashes: Int32Array, count: number): void {
    const { buckets, words } = this;
    for (let i = 0; i < count; i++) {
      const link = buckets[this.bucketOf(hashes[i])];
      // The first row stands in for none, as a branch here would be mispredicted.
      hashes[i] = this.flowOf(link) & -Number((link & this.markOf(hashes[i])) !== 0);
    }
    for (let i = 0; i < count; i++) {
      const at = (hashes[i] >>> 1) * ROW_WORDS;
      hashes[i] = words[at] ^ words[at + FLAGS] ^ words[at + ROW_WORDS - 1];
    }
  }

  private bucketOf(hash: number): number {
    return hash & (this.buckets.length - 1);
  }

  private markOf(hash: number): number {
    return 1 << (31 - (((hash >>> 24) * this.markCount) >>> 8));
  }

  private flowOf(link: number): number {
    return (link & this.flowMask) - 1;
  }

  private link(flow: number, key: Key): void {
    copyKey(this.words, this.keyAt(flow), key, 0);
    this.watcher?.add(key, 0);
    const hash = this.hashOf(key, 0);
    const bucket = this.bucketOf(hash);
    const next = this.buckets[bucket];
    this.setOf(flow, CHAIN, next);
    this.buckets[bucket] = (next & ~this.flowMask) | this.markOf(hash) | (flow + 1);
  }

  /** Links further up the chain keep the key's mark, which costs no more than a row read in vain. */
  private unlink(flow: number): void {
    const bucket = this.bucketOf(this.hashOf(this.words, this.keyAt(flow)));
    let before = this.flowOf(this.buckets[bucket]);
    if (before === flow) {
      this.buckets[bucket] = this.getOf(flow, CHAIN);
      return;
    }
    while (this.flowOf(this.getOf(before, CHAIN)) !== flow) before = this.flowOf(this.getOf(before, CHAIN));
    this.setOf(before, CHAIN, this.getOf(flow, CHAIN));
  }
}
