/** Follows a TCP connection just far enough to know when it is open, and when it is over. */
import { ACK, FIN, RST, SYN } from '../wire/numbers.ts';
import type { Packet } from '../wire/packet.ts';
import type { DropReason } from './counters.ts';
import * as row from './session-table.ts';

/** The window without scaling. The cache records no windows, so this is the slack beyond the data in flight. */
const WINDOW = 0xffff;
const MAX_IN_FLIGHT = 1 << 24;

function isWithin(value: number, first: number, span: number): boolean {
  return (value - first) >>> 0 <= span;
}

/** RFC 9293 section 3.5.3, as far as one who sees both sides' numbers can tell. */
function isResetInWindow(table: row.SessionTable, flow: number, packet: Packet): boolean {
  const session = flow >>> 1;
  const peer = flow ^ 1;
  const ownEnd = table.getOf(flow, row.TCP_END);
  const peerEnd = table.getOf(peer, row.TCP_END);
  const acknowledges = (packet.tcpFlags & ACK) !== 0 && table.packets(peer) > 0;
  if (acknowledges && packet.acknowledgement === peerEnd) return true;
  if (!table.has(session, row.ACK_SENT << (peer & 1))) {
    // A refusal need not acknowledge the data that a SYN carried (RFC 7413).
    if (acknowledges && isWithin(packet.acknowledgement, peerEnd - WINDOW, WINDOW)) return true;
    return table.packets(flow) > 0 && isWithin(packet.sequence, ownEnd - 1, WINDOW);
  }
  const peerAck = table.getOf(peer, row.TCP_ACK);
  const inFlight = table.packets(flow) > 0 ? Math.min(Math.max((ownEnd - peerAck) | 0, 0), MAX_IN_FLIGHT) : 0;
  return isWithin(packet.sequence, peerAck - 1, 1 + inFlight + WINDOW);
}

export function faultOfReset(table: row.SessionTable, flow: number, packet: Packet): DropReason | undefined {
  if (!isResetInWindow(table, flow, packet)) return 'reset-out-of-window';
  return packet.hasGoodTransportChecksum ? undefined : 'bad-checksum';
}

export function recordNumbers(table: row.SessionTable, flow: number, end: number, ack: number): void {
  table.setOf(flow, row.TCP_END, end);
  table.setOf(flow, row.TCP_ACK, ack);
  table.raise(flow >>> 1, row.ACK_SENT << (flow & 1));
}

/** A SYN-ACK alone establishes nothing, or a flood of forged SYNs at an open port could never be evicted. */
function completesHandshake(table: row.SessionTable, flow: number, packet: Packet): boolean {
  const session = flow >>> 1;
  if (!table.has(session, row.ANSWERED)) return false;
  if (!table.has(session, row.OPENED_BY_SYN)) return true;
  if ((flow & 1) === 1 || (packet.tcpFlags & ACK) === 0) return false;
  return isWithin(packet.acknowledgement, table.getOf(flow ^ 1, row.TCP_END) - WINDOW, 2 * WINDOW);
}

/** Takes a segment into account. A reset must have passed `faultOfReset`. */
export function followSegment(table: row.SessionTable, flow: number, packet: Packet): void {
  const session = flow >>> 1;
  const direction = flow & 1;
  const flags = packet.tcpFlags;
  if (flags & RST) {
    table.raise(session, row.RESET_SENT << direction);
    return;
  }
  // One who goes on sending did not send the reset. A SYN-ACK means that both ends have begun again.
  table.lower(session, row.RESET_SENT << direction);
  if ((flags & (SYN | ACK)) === (SYN | ACK)) table.lower(session, row.BOTH_FINS);
  // Also after a mid-stream start, or a forged ACK ahead of it would spare a forged SYN the handshake.
  if (direction === 0 && packet.opensConnection) table.raise(session, row.OPENED_BY_SYN);
  if (flags & FIN) table.raise(session, row.FIN_SENT << direction);
  if (flags & ACK) recordNumbers(table, flow, packet.sequenceEnd, packet.acknowledgement);
  else table.setOf(flow, row.TCP_END, packet.sequenceEnd);
  if (!table.has(session, row.ESTABLISHED) && completesHandshake(table, flow, packet)) {
    table.raise(session, row.ESTABLISHED);
  }
}
