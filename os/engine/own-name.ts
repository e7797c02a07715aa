/** Answers the one DNS question for the appliance's name (RFC 1035 section 4.1), whichever server it was meant for. */
import type { Ipv4 } from '../wire/address.ts';
import { lowerCase, read16 } from '../wire/bytes.ts';
import { ipv4Bytes, type Segment, udpSegment } from '../wire/compose.ts';
import type { Packet } from '../wire/packet.ts';
import { APPLIANCE_NAME } from './rules.ts';

const HEADER_BYTES = 12;
const NAME = Buffer.from(
  `${APPLIANCE_NAME.replace(/([^.]+)\.?/g, (_, label) => String.fromCharCode(label.length) + label)}\0`,
);
const TYPE_A = 1;
const TYPE_ANY = 255;
const CLASS_IN = 1;
const TTL_SECONDS = 60;
/** A pointer to the question's name, then type, class, TTL and length. */
const RECORD = Uint8Array.of(0xc0, HEADER_BYTES, 0, TYPE_A, 0, CLASS_IN, 0, 0, 0, TTL_SECONDS, 0, 4);

/** Nothing for any other packet. Other types of record get an empty answer, so that no resolver waits for them. */
export function answerOwnName(packet: Packet, address: Ipv4): Segment | undefined {
  const { bytes, payload } = packet;
  const typeAt = payload + HEADER_BYTES + NAME.length;
  if (typeAt + 4 > packet.packetEnd) return undefined;
  const isOneQuestion = (bytes[payload + 2] & 0xf8) === 0 && read16(bytes, payload + 4) === 1;
  if (!isOneQuestion || read16(bytes, typeAt + 2) !== CLASS_IN) return undefined;
  for (let i = 0; i < NAME.length; i++) if (lowerCase(bytes[payload + HEADER_BYTES + i]) !== NAME[i]) return undefined;

  const type = read16(bytes, typeAt);
  const records = type === TYPE_A || type === TYPE_ANY ? [RECORD, ipv4Bytes(address)] : [];
  const answer = Buffer.concat([bytes.subarray(payload, typeAt + 4), ...records]);
  // An authoritative response that offers recursion, and repeats whether it was asked for.
  answer.set([0x84 | (answer[2] & 1), 0x80, 0, 1, 0, records.length / 2, 0, 0, 0, 0], 2);
  return udpSegment(packet.targetPort, packet.sourcePort, answer);
}
