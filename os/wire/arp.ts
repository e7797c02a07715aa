/** ARP for IPv4 over Ethernet (RFC 826). */
import type { Ipv4, Mac } from './address.ts';
import { read16, read32, readMac, write16, write32, writeMac } from './bytes.ts';
import { ETHERNET_BYTES, TYPE_ARP } from './numbers.ts';
import type { Packet } from './packet.ts';

const ARP_BYTES = 28;
const IPV4_AND_LENGTHS = 0x08000604;
const ETHERNET = 1;
const IEEE_802 = 6;
const REQUEST = 1;
const REPLY = 2;
const NO_TAGS = new Uint8Array();

export interface Arp {
  readonly isRequest: boolean;
  readonly senderMac: Mac;
  readonly sender: Ipv4;
  readonly targetMac: Mac;
  readonly target: Ipv4;
}

export function readArp({ bytes, network: at, end }: Packet): Arp | undefined {
  if (at + ARP_BYTES > end || read32(bytes, at + 2) !== IPV4_AND_LENGTHS) return undefined;
  const hardware = read16(bytes, at);
  const operation = read16(bytes, at + 6);
  if ((hardware !== ETHERNET && hardware !== IEEE_802) || (operation !== REQUEST && operation !== REPLY))
    return undefined;
  return {
    isRequest: operation === REQUEST,
    senderMac: readMac(bytes, at + 8),
    sender: read32(bytes, at + 14),
    targetMac: readMac(bytes, at + 18),
    target: read32(bytes, at + 24),
  };
}

/** `tags` are put between the MACs and the type. */
export function arpFrame(to: Mac, arp: Arp, tags: Uint8Array = NO_TAGS): Buffer {
  const at = ETHERNET_BYTES + tags.length;
  const frame = Buffer.allocUnsafe(at + ARP_BYTES);
  writeMac(frame, 0, to);
  writeMac(frame, 6, arp.senderMac);
  frame.set(tags, 12);
  write16(frame, at - 2, TYPE_ARP);
  write16(frame, at, ETHERNET);
  write32(frame, at + 2, IPV4_AND_LENGTHS);
  write16(frame, at + 6, arp.isRequest ? REQUEST : REPLY);
  writeMac(frame, at + 8, arp.senderMac);
  write32(frame, at + 14, arp.sender);
  writeMac(frame, at + 18, arp.targetMac);
  write32(frame, at + 24, arp.target);
  return frame;
}
