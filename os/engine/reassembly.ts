/** Makes packets whole before any rule sees them, and keeps their frames so that they can leave as they came. */
import { read16, write16 } from '../wire/bytes.ts';
import { seal } from '../wire/checksum.ts';
import { DONT_FRAGMENT, FRAGMENT_OFFSET, IPV6_BYTES, MORE_FRAGMENTS } from '../wire/numbers.ts';
import { Packet } from '../wire/packet.ts';
import { readFrame } from '../wire/read.ts';
import type { Arrival } from './arrival.ts';
import type { Context } from './context.ts';
import type { DropReason } from './counters.ts';
import { DATA_BYTES, FragmentLog, IP_BYTES, IS_LAST, OFFSET } from './fragment-log.ts';

/** Enough for 64 kB over an MTU of 576. */
const MAX_FRAGMENTS = 128;
const V6_FRAGMENT_HEADER_BYTES = 8;

interface Piece {
  readonly frame: Buffer;
  readonly offset: number;
  readonly data: Buffer;
  readonly ipBytes: number;
}

function placeOf({ bytes, family, network, transport }: Packet): { offset: number; isLast: boolean } {
  const field = read16(bytes, family === 4 ? network + 6 : transport - 6);
  if (family === 4) return { offset: (field & FRAGMENT_OFFSET) * 8, isLast: (field & MORE_FRAGMENTS) === 0 };
  return { offset: field & ~7, isLast: (field & 1) === 0 };
}

function endOf(piece: Piece): number {
  return piece.offset + piece.data.length;
}

function pieceOf(log: FragmentLog, record: number): Piece {
  const [frame, data] = [log.frameOf(record), log.dataOf(record)];
  return { frame, data, offset: log.get(record, OFFSET), ipBytes: log.get(record, IP_BYTES) };
}

/** A network may repeat a frame, and that is no overlap (RFC 8200 section 4.5). */
function isRepeat(log: FragmentLog, { bytes, transport, packetEnd }: Packet, offset: number): boolean {
  for (const record of log.found) {
    if (log.get(record, OFFSET) === offset) return log.dataOf(record).compare(bytes, transport, packetEnd) === 0;
  }
  return false;
}

function conflicts(log: FragmentLog, offset: number, end: number, isLast: boolean): boolean {
  for (const record of log.found) {
    const heldOffset = log.get(record, OFFSET);
    const heldEnd = heldOffset + log.get(record, DATA_BYTES);
    if (log.get(record, IS_LAST) && (isLast || end > heldEnd)) return true;
    if (heldEnd > offset && (isLast || heldOffset < end)) return true;
  }
  return false;
}

/** Whether a fragment that conflicts with none of those held is the last one missing. */
function completes(log: FragmentLog, offset: number, end: number, isLast: boolean): boolean {
  let length = isLast ? end : 0;
  let held = end - offset;
  for (const record of log.found) {
    held += log.get(record, DATA_BYTES);
    if (log.get(record, IS_LAST)) length = log.get(record, OFFSET) + log.get(record, DATA_BYTES);
  }
  return held === length;
}

/** The first fragment's headers and all the data; nothing if that is more than IP allows. */
function join(pieces: readonly Piece[]): Buffer | undefined {
  const first = new Packet();
  readFrame(first, pieces[0].frame, 0, pieces[0].frame.length);
  const { network } = first;
  const headers = first.bytes.subarray(0, first.transport - (first.family === 6 ? V6_FRAGMENT_HEADER_BYTES : 0));
  const frame = Buffer.concat([headers, ...pieces.map((piece) => piece.data)]);
  const ipBytes = frame.length - network;
  if (ipBytes > 0xffff - (first.pppoe === 0 ? 0 : 2)) return undefined;
  if (first.pppoe !== 0) write16(frame, network - 4, ipBytes + 2);
  if (first.family === 6) {
    frame[first.fragmentLink] = first.protocol;
    write16(frame, network + 4, ipBytes - IPV6_BYTES);
  } else {
    write16(frame, network + 2, ipBytes);
    write16(frame, network + 6, read16(frame, network + 6) & DONT_FRAGMENT);
    seal(frame, network + 10, network, headers.length);
  }
  return frame;
}

export class Reassembly {
  private readonly context: Context;
  /** By side, from its first fragment on. */
  private readonly logs: (FragmentLog | undefined)[] = [];

  constructor(context: Context) {
    this.context = context;
  }

  /** Takes a fragment. Returns true when it was the last one missing: `arrival` is then the whole packet. */
  add(arrival: Arrival): boolean {
    const { packet, side } = arrival;
    const { offset, isLast } = placeOf(packet);
    const size = packet.packetEnd - packet.transport;
    if (size === 0 || (!isLast && size % 8 !== 0) || offset + size > 0xffff) return this.refuse('fragment-invalid', 1);

    const log = this.logs[side] ?? new FragmentLog(this.context);
    this.logs[side] = log;
    log.find(packet);
    const held = log.found.length;
    // After an overlap, the fragments still to come are dropped too (RFC 5722 section 4).
    if (held > 0 && log.isSpoiler(log.found[0])) return this.refuse('fragment-overlap', 1);
    if (held === MAX_FRAGMENTS || isRepeat(log, packet, offset)) return this.refuse('fragment-invalid', 1);
    if (conflicts(log, offset, offset + size, isLast)) {
      log.spoil();
      return this.refuse('fragment-overlap', held + 1);
    }
    if (!completes(log, offset, offset + size, isLast)) {
      log.add(packet, offset, isLast);
      return false;
    }
    log.forget();
    const frame = Buffer.from(packet.bytes.subarray(packet.start, packet.end));
    const data = packet.bytes.subarray(packet.transport, packet.packetEnd);
    const earlier = log.found.map((record) => pieceOf(log, record)).reverse();
    return this.finish(arrival, [...earlier, { frame, offset, data, ipBytes: packet.packetEnd - packet.network }]);
  }

  expire(): void {
    for (const log of this.logs) log?.expire();
  }

  private refuse(reason: DropReason, frames: number): false {
    this.context.counts[reason] += frames;
    return false;
  }

  private finish(arrival: Arrival, pieces: readonly Piece[]): boolean {
    const { packet } = arrival;
    const ordered = pieces.toSorted((a, b) => a.offset - b.offset);
    const frame = join(ordered);
    const fault = frame ? readFrame(packet, frame, 0, frame.length) : 'fragment-invalid';
    if (fault) return this.refuse(fault, pieces.length);
    // All that a filter reads must be in the first fragment (RFC 1858 and 7112), or a host could mix two packets.
    const firstEnd = packet.packetEnd - endOf(ordered[ordered.length - 1]) + ordered[0].data.length;
    if (packet.isFragment || packet.payload > firstEnd) return this.refuse('fragment-invalid', pieces.length);
    const largest = Math.max(...pieces.map((piece) => piece.ipBytes));
    arrival.fragments = { frames: pieces.map((piece) => piece.frame), largest };
    this.context.counts.reassembled++;
    return true;
  }
}
