/** Makes a captured packet into what was on the wire: undoes the link type, the snap length and the NIC's offloads. */
import { stir } from '../../../../os/engine/hash.ts';
import { hasPorts, isIcmp } from '../../../../os/engine/key.ts';
import { read16, readWord, write16 } from '../../../../os/wire/bytes.ts';
import { seal } from '../../../../os/wire/checksum.ts';
import { ERROR } from '../../../../os/wire/icmp.ts';
import * as n from '../../../../os/wire/numbers.ts';
import type { Packet } from '../../../../os/wire/packet.ts';
import { type Fault, readFrame } from '../../../../os/wire/read.ts';
import type { Captured } from './capture-file.ts';

// The numbers are in tcpdump's list of link types.
const ETHERNET = 1;
const COOKED = 113;
const COOKED_V2 = 276;
/** For IP with nothing before it but perhaps a word for its family: how many bytes come first. */
const BARE_IP = new Map([
  [0, 4],
  [12, 0],
  [14, 0],
  [101, 0],
  [108, 4],
  [228, 0],
  [229, 0],
]);
const [COOKED_BROADCAST, COOKED_OUTGOING] = [1, 4];
/** As far as the flags. The engine needs no more of a TCP header. */
const TCP_NEEDED_BYTES = 14;
const LARGEST_IP = 0xffff;
export const NO_STATION = 0;

export type Unreadable = 'link-type' | 'cut-short';

/** Where the record's Ethernet frame would start, if its type is already in place. */
export function frameStartOf({ start, linkType }: Captured): number | undefined {
  return linkType === ETHERNET ? start : linkType === COOKED ? start + 2 : undefined;
}

/** An offset that no header has. */
const NOT_REACHED = 0;

export class CapturedFrame {
  readonly packet: Packet;
  /** As an Ethernet frame. */
  wireBytes = 0;
  private record: Captured | undefined;
  /** Where the captured bytes end. What follows belongs to the next record. */
  private keptEnd = 0;
  private readonly scratch = Buffer.alloc(2 * LARGEST_IP);

  constructor(packet: Packet) {
    this.packet = packet;
  }

  /** A number that stands for this end on the link, or `NO_STATION`. */
  get sender(): number {
    return this.station(true);
  }

  get receiver(): number {
    return this.station(false);
  }

  get isBroadcast(): boolean {
    const { bytes, start, linkType } = this.record as Captured;
    if (linkType === ETHERNET) return readWord(bytes, start) === -1 && read16(bytes, start + 4) === 0xffff;
    return this.cookedDirection() === COOKED_BROADCAST;
  }

  read(record: Captured): Fault | Unreadable | undefined {
    const { packet } = this;
    const start = this.asEthernet(record);
    this.record = record;
    if (start === undefined) return 'link-type';
    this.keptEnd = record.start + record.keptBytes;
    this.wireBytes = record.start + record.wireBytes - start;
    if (this.keptEnd < start + n.ETHERNET_BYTES) return 'cut-short';
    const length = Math.min(this.wireBytes, this.scratch.length);
    packet.transport = NOT_REACHED;
    let fault = readFrame(packet, record.bytes, start, length);
    if (fault && this.undoOffloads()) fault = readFrame(packet, record.bytes, start, length);
    if (record.keptBytes === record.wireBytes || (packet.family === 0 && !fault)) return fault;
    return this.neededEnd() > this.keptEnd ? 'cut-short' : fault;
  }

  /** The part that the snap length has cut off would lie in the next record. */
  makeWritable(): void {
    if (this.packet.end > this.keptEnd) this.isolate();
  }

  /** Moves the packet out of its record, to where all of it may be written to. */
  isolate(): void {
    const { packet, scratch } = this;
    if (packet.bytes === scratch) return;
    const length = Math.min(packet.end - packet.start, scratch.length);
    const kept = packet.bytes.copy(scratch, 0, packet.start, Math.min(this.keptEnd, packet.start + length));
    if (kept < length) scratch.fill(0, kept, length);
    readFrame(packet, scratch, 0, length);
  }

  /** The packet has been replaced by one made whole from fragments. */
  noteReassembled(): void {
    this.keptEnd = this.packet.end;
  }

  private cookedDirection(): number | undefined {
    const { bytes, start, linkType } = this.record as Captured;
    return linkType === COOKED ? read16(bytes, start) : linkType === COOKED_V2 ? bytes[start + 10] : undefined;
  }

  /** A cooked capture tells only whether an end is the capturing host. */
  private station(isSender: boolean): number {
    const { bytes, start, linkType } = this.record as Captured;
    const mac = start + (isSender ? 6 : 0);
    if (linkType === ETHERNET) return stir(read16(bytes, mac), readWord(bytes, mac + 2));
    const direction = this.cookedDirection();
    return direction === undefined ? NO_STATION : (direction === COOKED_OUTGOING) === isSender ? 1 : 2;
  }

  /** Puts the frame's type where Ethernet has it. Returns where such a frame would start. */
  private asEthernet(record: Captured): number | undefined {
    const { bytes, start, linkType, keptBytes } = record;
    if (linkType === ETHERNET || linkType === COOKED) return frameStartOf(record);
    if (linkType === COOKED_V2) {
      if (keptBytes >= 20) write16(bytes, start + 18, read16(bytes, start));
      return start + 6;
    }
    const before = BARE_IP.get(linkType);
    if (before === undefined) return undefined;
    const network = start + before;
    if (keptBytes > before) write16(bytes, network - 2, bytes[network] >>> 4 === 6 ? n.TYPE_IPV6 : n.TYPE_IPV4);
    return network - n.ETHERNET_BYTES;
  }

  /** A NIC that cuts packets up, or fills in checksums, leaves lengths at 0 and sums wrong. Returns whether it tried. */
  private undoOffloads(): boolean {
    const { bytes, family, network, end } = this.packet;
    const headerBytes = family === 4 ? Math.max((bytes[network] & 15) * 4, n.IPV4_BYTES) : n.IPV6_BYTES;
    if (family === 0 || network + headerBytes > this.keptEnd) return false;
    const lengthAt = network + (family === 4 ? 2 : 4);
    const length = end - network - (family === 4 ? 0 : n.IPV6_BYTES);
    if (read16(bytes, lengthAt) === 0) write16(bytes, lengthAt, Math.min(length, LARGEST_IP));
    if (family === 4) seal(bytes, network + 10, network, network + headerBytes);
    return true;
  }

  private neededEnd(): number {
    const { bytes, family, network, transport, protocol, isFragment, icmpRole } = this.packet;
    const ipEnd = network + (family === 6 ? n.IPV6_BYTES : n.IPV4_BYTES);
    if (family === 0 || ipEnd > this.keptEnd) return Number.POSITIVE_INFINITY;
    // The IP header was refused, and the other fields are still the last packet's.
    if (transport === NOT_REACHED) return family === 4 ? network + (bytes[network] & 15) * 4 : Number.POSITIVE_INFINITY;
    if (isFragment || !(hasPorts(protocol) || isIcmp(protocol))) return transport;
    // The ports are those of the packet that it quotes.
    if (icmpRole === ERROR) return transport + n.ICMP_BYTES + (ipEnd - network) + n.UDP_BYTES;
    return transport + (protocol === n.TCP ? TCP_NEEDED_BYTES : n.UDP_BYTES);
  }
}
