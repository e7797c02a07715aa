/**
 * DHCP as the engine sees it. The appliance's own client and server take their packets before any filter. For other
 * hosts', an answer belongs to its request by transaction id, as its addresses need not mirror the request's.
 */
import { read32, readWord } from '../wire/bytes.ts';
import * as n from '../wire/numbers.ts';
import type { Packet } from '../wire/packet.ts';
import { isOwn } from './addresses.ts';
import type { Arrival } from './arrival.ts';
import type { Context } from './context.ts';
import { otherSide } from './decision.ts';
import { SharedLimit } from './rate-limit.ts';
import { SIDE_NAMES, type Side } from './rules.ts';

const OWN_PER_SECOND = 5000;
const OWN_PER_SECOND_FOR_A_MAC = 20;
const ANSWER_WITHIN_MS = 60_000;
const MAX_REQUESTS = 8192;
const BOOT_REQUEST = 1;
const BOOT_REPLY = 2;
/** RFC 2131 section 2. */
const BOOTP_BYTES = 236;
/** It has no transaction id, and its reply mirrors its addresses and ports (RFC 8415 section 9). */
const RELAY_FORWARD = 12;

export const DHCP_PORTS = [n.DHCP_SERVER_PORT, n.DHCP_CLIENT_PORT, n.DHCPV6_CLIENT_PORT, n.DHCPV6_SERVER_PORT];
const LAST_DHCP_PORT = Math.max(...DHCP_PORTS);

export function isDhcpPort(port: number): boolean {
  return port <= LAST_DHCP_PORT && DHCP_PORTS.includes(port);
}

/** What a request and its answers have in common; nothing if the packet is not of the kind asked for. */
function transactionOf(packet: Packet, isRequest: boolean, clientSide: Side): string | undefined {
  const { bytes, payload, family, sourcePort, targetPort } = packet;
  const text = (at: number, length: number): string => bytes.toString('latin1', at, at + length);
  const [client, server] = isRequest ? [sourcePort, targetPort] : [targetPort, sourcePort];
  const link = [clientSide, packet.outerVlan, packet.innerVlan, packet.pppoe].join();
  if (packet.protocol !== n.UDP || payload + (family === 4 ? BOOTP_BYTES : 4) > packet.packetEnd) return undefined;
  if (family === 4) {
    const isRight = client === n.DHCP_CLIENT_PORT && server === n.DHCP_SERVER_PORT;
    const isKind = bytes[payload] === (isRequest ? BOOT_REQUEST : BOOT_REPLY);
    return isRight && isKind ? `${link} ${text(payload + 4, 4)}${text(payload + 28, 6)}` : undefined;
  }
  if (bytes[payload] === RELAY_FORWARD) return undefined;
  // Each end of DHCPv6 may send from any port (RFC 8415 section 7.2).
  if (targetPort !== (isRequest ? n.DHCPV6_SERVER_PORT : n.DHCPV6_CLIENT_PORT)) return undefined;
  return `${link} ${text(payload + 1, 3)}${text(isRequest ? packet.sourceAt : packet.targetAt, 16)}`;
}

export class Dhcp {
  private readonly context: Context;
  private readonly limits: SharedLimit[];
  /** When each transaction's answers are no longer awaited, soonest first. */
  private readonly awaited = new Map<string, number>();

  constructor(context: Context) {
    this.context = context;
    this.limits = SIDE_NAMES.map(() => new SharedLimit(OWN_PER_SECOND, OWN_PER_SECOND_FOR_A_MAC, context.random()));
  }

  /** Hands the appliance's own client or server its packet. Returns whether it was one. */
  takeOwn({ packet, side, isToOurMac }: Arrival): boolean {
    const { context } = this;
    const { policy } = context;
    const { bytes, sourcePort, targetPort } = packet;
    if (packet.family !== 4 || !packet.isNative) return false;
    const target = read32(bytes, packet.targetAt);
    const isForServer = targetPort === n.DHCP_SERVER_PORT && policy.dhcpServerSides.includes(side);
    const isForClient = targetPort === n.DHCP_CLIENT_PORT && policy.dhcpClientSides.includes(side);
    const isAddressed = packet.isBroadcast || (isForClient ? isToOurMac : isOwn(policy, side, target));
    if (!(isForServer || isForClient) || !isAddressed) return false;
    if (!this.limits[side].allows(context.now, readWord(bytes, packet.start + 8))) {
      context.drop('dhcp-flood');
      return true;
    }
    const source = read32(bytes, packet.sourceAt);
    const payload = Uint8Array.from(bytes.subarray(packet.payload, packet.packetEnd));
    const datagram = { side, mac: packet.sourceMac, source, sourcePort, target, targetPort, payload };
    context.output.event({ kind: 'dhcp', datagram });
    return true;
  }

  /** Notes a request that is crossing by stealth. Returns whether it was one. */
  noteRequest({ packet, side }: Arrival): boolean {
    const transaction = isDhcpPort(packet.targetPort) ? transactionOf(packet, true, side) : undefined;
    if (transaction === undefined) return false;
    this.awaited.delete(transaction);
    if (this.awaited.size === MAX_REQUESTS) this.forgetWhile(() => this.awaited.size > MAX_REQUESTS * 0.9);
    this.awaited.set(transaction, this.context.now + ANSWER_WITHIN_MS);
    return true;
  }

  isAwaited({ packet, side }: Arrival): boolean {
    const transaction = transactionOf(packet, false, otherSide(side));
    return transaction !== undefined && (this.awaited.get(transaction) ?? 0) > this.context.now;
  }

  expire(): void {
    this.forgetWhile((until) => until <= this.context.now);
  }

  private forgetWhile(mustGo: (until: number) => boolean): void {
    for (const [transaction, until] of this.awaited) {
      if (!mustGo(until)) return;
      this.awaited.delete(transaction);
    }
  }
}
