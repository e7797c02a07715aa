/** Makes packets whole before any rule sees them, and keeps their frames so that they can leave as they came. */
import { read16, write16 } from '../wire/bytes.ts';
import { seal } from '../wire/checksum.ts';
import { DONT_FRAGMENT, FRAGMENT_OFFSET, IPV6_BYTES, MORE_FRAGMENTS } from '../wire/numbers.ts';
import { Packet } from '../wire/packet.ts';
import { readFrame } from '../wire/read.ts';
import type { Arrival } from './arrival.ts';
import type { Context } from './context.ts';
import type { DropReason } from './counters.ts';

/** For each side, so that a flood on one leaves the others theirs (RFC 4787 REQ-14a). */
const MEMORY_BYTES = 4_000_000;
/** What a held frame costs besides its bytes. */
const OVERHEAD_BYTES = 400;
/** Enough for 64 kB over an MTU of 576. */
const MAX_FRAGMENTS = 128;
const TIMEOUT_MS = 30_000;
const V6_FRAGMENT_HEADER_BYTES = 8;

interface Piece {
  readonly frame: Buffer;
  readonly offset: number;
  readonly data: Buffer;
  readonly ipBytes: number;
}

interface Datagram {
  /** In order of arrival. */
  pieces: Piece[];
  readonly expiresAt: number;
  cost: number;
  /** Known once the last fragment has come. */
  length?: number;
  /** After an overlap, the fragments still to come are dropped too (RFC 5722 section 4). */
  isSpoilt: boolean;
}

class Holding {
  /** Oldest first. */
  readonly datagrams = new Map<string, Datagram>();
  cost = 0;
}

function nameOf(packet: Packet): string {
  const { bytes, network, transport } = packet;
  const id =
    packet.family === 4
      ? bytes.toString('latin1', network + 4, network + 6)
      : bytes.toString('latin1', transport - 4, transport);
  const addresses = bytes.toString('latin1', packet.sourceAt, packet.targetAt + packet.addressBytes);
  const protocol = packet.family === 4 ? packet.protocol : 0;
  return [packet.targetMac, packet.outerVlan, packet.innerVlan, packet.pppoe, protocol, id, addresses].join();
}

function placeOf({ bytes, family, network, transport }: Packet): { offset: number; isLast: boolean } {
  const field = read16(bytes, family === 4 ? network + 6 : transport - 6);
  if (family === 4) return { offset: (field & FRAGMENT_OFFSET) * 8, isLast: (field & MORE_FRAGMENTS) === 0 };
  return { offset: field & ~7, isLast: (field & 1) === 0 };
}

function endOf(piece: Piece): number {
  return piece.offset + piece.data.length;
}

function conflicts(datagram: Datagram, piece: Piece, isLast: boolean): boolean {
  if (datagram.length !== undefined && (isLast || endOf(piece) > datagram.length)) return true;
  return datagram.pieces.some((other) => endOf(other) > piece.offset && (isLast || other.offset < endOf(piece)));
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
  private readonly sides: Holding[];

  constructor(context: Context) {
    this.context = context;
    this.sides = context.ports.map(() => new Holding());
  }

  /** Takes a fragment. Returns true when it was the last one missing: `arrival` is then the whole packet. */
  add(arrival: Arrival): boolean {
    const { packet } = arrival;
    const { offset, isLast } = placeOf(packet);
    const size = packet.packetEnd - packet.transport;
    if (size === 0 || (!isLast && size % 8 !== 0) || offset + size > 0xffff) return this.refuse('fragment-invalid', 1);

    // Not from Buffer's shared pool, of which one small frame would keep a whole slab alive.
    const frame = Buffer.allocUnsafeSlow(packet.end - packet.start);
    packet.bytes.copy(frame, 0, packet.start, packet.end);
    const data = frame.subarray(packet.transport - packet.start, packet.packetEnd - packet.start);
    const piece = { frame, offset, data, ipBytes: packet.packetEnd - packet.network };
    while (this.sides.length <= arrival.side) this.sides.push(new Holding());
    const holding = this.sides[arrival.side];
    const name = nameOf(packet);
    this.makeRoom(holding, frame.length + OVERHEAD_BYTES);
    const datagram = holding.datagrams.get(name) ?? this.begin(holding, name);
    if (!this.accept(datagram, piece, isLast)) return false;
    datagram.cost += frame.length + OVERHEAD_BYTES;
    holding.cost += frame.length + OVERHEAD_BYTES;

    if (datagram.pieces.reduce((sum, held) => sum + held.data.length, 0) !== datagram.length) return false;
    this.remove(holding, name, datagram);
    return this.finish(arrival, datagram.pieces);
  }

  expire(): void {
    for (const holding of this.sides) {
      this.dropOldest(holding, 'fragment-timeout', (oldest) => oldest.expiresAt <= this.context.now);
    }
  }

  private refuse(reason: DropReason, frames: number): false {
    this.context.counts[reason] += frames;
    return false;
  }

  private begin(holding: Holding, name: string): Datagram {
    const datagram = { pieces: [], expiresAt: this.context.now + TIMEOUT_MS, cost: 0, isSpoilt: false };
    holding.datagrams.set(name, datagram);
    return datagram;
  }

  private accept(datagram: Datagram, piece: Piece, isLast: boolean): boolean {
    // A network may repeat a frame, and that is no overlap (RFC 8200 section 4.5).
    const isRepeat = datagram.pieces.some((other) => other.offset === piece.offset && other.data.equals(piece.data));
    if (isRepeat || datagram.pieces.length === MAX_FRAGMENTS) return this.refuse('fragment-invalid', 1);
    if (datagram.isSpoilt || conflicts(datagram, piece, isLast)) {
      const dropped = datagram.pieces.length + 1;
      datagram.pieces = [];
      datagram.isSpoilt = true;
      return this.refuse('fragment-overlap', dropped);
    }
    datagram.pieces.push(piece);
    if (isLast) datagram.length = endOf(piece);
    return true;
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

  private makeRoom(holding: Holding, cost: number): void {
    if (holding.cost + cost <= MEMORY_BYTES) return;
    // In one go, as finding a Map's oldest entry takes longer after each deletion.
    this.dropOldest(holding, 'fragment-memory', () => holding.cost + cost > MEMORY_BYTES * 0.9);
  }

  private dropOldest(holding: Holding, reason: DropReason, mustGo: (oldest: Datagram) => boolean): void {
    for (const [name, datagram] of holding.datagrams) {
      if (!mustGo(datagram)) return;
      this.remove(holding, name, datagram);
      this.refuse(reason, datagram.pieces.length);
    }
  }

  private remove(holding: Holding, name: string, datagram: Datagram): void {
    holding.datagrams.delete(name);
    holding.cost -= datagram.cost;
  }
}
