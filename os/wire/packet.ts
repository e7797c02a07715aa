import type { Mac } from './address.ts';
import { read16, readMac, readWord } from './bytes.ts';
import { fold, sumOf } from './checksum.ts';
import { type IcmpRole, NOT_ICMP } from './icmp.ts';
import { ACK, DONT_FRAGMENT, FIN, ICMP, SYN } from './numbers.ts';

/** Where a frame's headers are, and what they say. Filled by `readFrame`, over and over. */
export class Packet {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;

  /** The type that follows the tags. */
  etherType = 0;
  vlanCount = 0;
  outerVlan = 0;
  innerVlan = 0;
  /** The PPPoE session that carries this IP packet, or 0. */
  pppoe = 0;
  /** A PPPoE discovery frame, or a PPP control protocol. */
  isPppControl = false;

  /** Offsets in `bytes`: of the IP header, the transport header, its payload, and the end without padding. */
  network = 0;
  transport = 0;
  payload = 0;
  packetEnd = 0;

  /** 0 when the frame is not IP, and then nothing below holds. */
  family: 0 | 4 | 6 = 0;
  protocol = 0;
  tos = 0;
  ttl = 0;
  sourceAt = 0;
  targetAt = 0;
  /** IPv4 options or IPv6 extension headers. */
  hasOptions = false;
  /** Then `transport` is where its share of the data starts, and nothing below holds. */
  isFragment = false;
  /** In an IPv6 fragment, the offset of the field that names the fragment header. */
  fragmentLink = 0;

  /** An ICMP query or answer has its identifier in both. */
  sourcePort = 0;
  targetPort = 0;
  tcpFlags = 0;
  icmpType = 0;
  icmpRole: IcmpRole = NOT_ICMP;

  get targetMac(): Mac {
    return readMac(this.bytes, this.start);
  }

  get sourceMac(): Mac {
    return readMac(this.bytes, this.start + 6);
  }

  /** Neither a group's nor all zeros. */
  get hasHostSourceMac(): boolean {
    const high = read16(this.bytes, this.start + 6);
    return (high & 0x100) === 0 && (high | readWord(this.bytes, this.start + 8)) !== 0;
  }

  get hasGroupMac(): boolean {
    return (this.bytes[this.start] & 1) === 1;
  }

  get hasBroadcastMac(): boolean {
    return readWord(this.bytes, this.start) === -1 && read16(this.bytes, this.start + 4) === 0xffff;
  }

  get hasMulticastTarget(): boolean {
    const first = this.bytes[this.targetAt];
    return this.family === 4 ? first >>> 4 === 14 : first === 0xff;
  }

  get isBroadcast(): boolean {
    return this.hasBroadcastMac || (this.family === 4 && readWord(this.bytes, this.targetAt) === -1);
  }

  /** Untagged or with only a priority, and outside PPPoE. */
  get isNative(): boolean {
    return (this.outerVlan | this.innerVlan | this.pppoe) === 0;
  }

  get addressBytes(): number {
    return this.family === 4 ? 4 : 16;
  }

  get mayFragment(): boolean {
    return (read16(this.bytes, this.network + 6) & DONT_FRAGMENT) === 0;
  }

  /** A SYN without an ACK. */
  get opensConnection(): boolean {
    return (this.tcpFlags & (SYN | ACK)) === SYN;
  }

  get sequence(): number {
    return readWord(this.bytes, this.transport + 4);
  }

  get acknowledgement(): number {
    return readWord(this.bytes, this.transport + 8);
  }

  /** The sequence number that follows this segment. */
  get sequenceEnd(): number {
    const flags = (this.tcpFlags & SYN ? 1 : 0) + (this.tcpFlags & FIN ? 1 : 0);
    return (this.sequence + this.packetEnd - this.payload + flags) | 0;
  }

  /** RFC 9293 section 3.1 and RFC 8200 section 8.1. ICMP over IPv4 has none. */
  get pseudoHeaderSum(): number {
    if (this.protocol === ICMP) return 0;
    const addresses = sumOf(this.bytes, this.sourceAt, this.targetAt + this.addressBytes);
    return fold(addresses + this.protocol + this.packetEnd - this.transport);
  }

  get hasGoodTransportChecksum(): boolean {
    return fold(sumOf(this.bytes, this.transport, this.packetEnd) + this.pseudoHeaderSum) === 0xffff;
  }
}
