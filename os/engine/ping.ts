/** The appliance's own pings. They start as if from the services, at an inner address that the engine keeps. */
import type { Ipv4 } from '../wire/address.ts';
import { read32 } from '../wire/bytes.ts';
import { icmpSegment, ipPacket, ipv4Bytes, unaddressedFrame } from '../wire/compose.ts';
import { ERROR } from '../wire/icmp.ts';
import { ECHO, TIME_EXCEEDED } from '../wire/numbers.ts';
import type { Packet } from '../wire/packet.ts';
import type { Context } from './context.ts';
import type { Ping } from './reports.ts';
import { INNER } from './rules.ts';

export const PING_SOURCE: Ipv4 = INNER.origin + 1;
const DEFAULT_PAYLOAD_BYTES = 56;
const HIGH_HALF = ~0xffff;
const AWAITS_REPLY = 1;
const AWAITS_ERROR = 2;

/** The token's low half is the identifier, so that each ping is a session with a route of its own. */
function swapHalves(word: number): number {
  return ((word << 16) | (word >>> 16)) >>> 0;
}

function pingFrame({ token, target, ttl, payloadBytes = DEFAULT_PAYLOAD_BYTES }: Ping, id: number): Buffer {
  const echo = icmpSegment(4, ECHO, 0, swapHalves(token), Buffer.alloc(payloadBytes));
  return unaddressedFrame(ipPacket(ipv4Bytes(PING_SOURCE), ipv4Bytes(target), echo, ttl, id));
}

/** Whoever is pinged can answer without end, so the daemon hears of only one reply and one error for each token. */
export class Pings {
  private readonly context: Context;
  /** By identifier: the token's high half, and below it what is still awaited. Untouched memory awaits nothing. */
  private readonly awaited = new Int32Array(0x10000);

  constructor(context: Context) {
    this.context = context;
  }

  /** Returns the frame to send. */
  begin(ping: Ping): Buffer {
    this.awaited[ping.token & 0xffff] = (ping.token & HIGH_HALF) | AWAITS_REPLY | AWAITS_ERROR;
    return pingFrame(ping, this.context.random() & 0xffff);
  }

  /** Takes a reply or an error that has been translated back to `PING_SOURCE`. */
  report({ bytes, icmpRole, icmpType, transport, payload, sourceAt }: Packet): void {
    const isError = icmpRole === ERROR;
    const echoAt = isError ? payload + (bytes[payload] & 15) * 4 : transport;
    const token = swapHalves(read32(bytes, echoAt + 4));
    const kind = isError ? AWAITS_ERROR : AWAITS_REPLY;
    const awaited = this.awaited[token & 0xffff];
    if ((awaited ^ token) & HIGH_HALF || (awaited & kind) === 0) return;
    this.awaited[token & 0xffff] ^= kind;
    const outcome = !isError ? 'reply' : icmpType === TIME_EXCEEDED ? 'time-exceeded' : 'unreachable';
    this.context.output.event({ kind: 'ping', token, outcome, from: read32(bytes, sourceAt) });
  }
}
