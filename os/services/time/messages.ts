/** The questions and answers of SNTP (RFC 4330) and of RFC 868's time protocol. */

export type TimeProtocol = 'ntp' | 'rfc868';

export const PORTS: Readonly<Record<TimeProtocol, number>> = { ntp: 123, rfc868: 37 };

const SECONDS_FROM_1900_TO_1970 = 2_208_988_800;
const NTP_BYTES = 48;
const AT = { stratum: 1, kissCode: 12, origin: 24, receive: 32, transmit: 40 };
const [VERSION, CLIENT, SERVER, UNSYNCHRONISED, LAST_STRATUM] = [4, 3, 4, 3, 15];

/** Both protocols' seconds wrap in 2036. Without the top bit, they count from then (RFC 4330 section 3). */
function secondsAt(bytes: Buffer, at: number): number {
  const seconds = bytes.readUInt32BE(at);
  return seconds + (seconds < 2 ** 31 ? 2 ** 32 : 0) - SECONDS_FROM_1900_TO_1970;
}

function timestampAt(bytes: Buffer, at: number): number {
  return (secondsAt(bytes, at) + bytes.readUInt32BE(at + 4) / 2 ** 32) * 1000;
}

/** Eight random bytes stand for the client's time, so that a forger cannot guess what the answer must repeat. */
export function question(protocol: TimeProtocol, nonce: Buffer): Buffer {
  if (protocol === 'rfc868') return Buffer.alloc(0);
  const bytes = Buffer.alloc(NTP_BYTES);
  bytes[0] = (VERSION << 3) | CLIENT;
  nonce.copy(bytes, AT.transmit);
  return bytes;
}

/** The time at which the answer arrived. Nothing if it is no answer to this question. Throws if it is a refusal. */
export function timeIn(protocol: TimeProtocol, answer: Buffer, nonce: Buffer, roundTripMs: number): number | undefined {
  // Whole seconds are half a second behind on average.
  if (protocol === 'rfc868')
    return answer.length === 4 ? secondsAt(answer, 0) * 1000 + 500 + roundTripMs / 2 : undefined;
  if (answer.length < NTP_BYTES || (answer[0] & 7) !== SERVER) return undefined;
  if (!answer.subarray(AT.origin, AT.receive).equals(nonce)) return undefined;
  const stratum = answer[AT.stratum];
  const code = answer.toString('latin1', AT.kissCode, AT.kissCode + 4);
  if (stratum === 0 && ['DENY', 'RSTR', 'RATE'].includes(code)) throw new Error(`it refuses to answer (${code})`);
  const isBlank = answer.readBigUInt64BE(AT.transmit) === 0n;
  if (answer[0] >>> 6 === UNSYNCHRONISED || stratum === 0 || stratum > LAST_STRATUM || isBlank) {
    throw new Error('its own clock is not set');
  }
  const [received, sent] = [timestampAt(answer, AT.receive), timestampAt(answer, AT.transmit)];
  const inServerMs = Math.min(Math.max(sent - received, 0), roundTripMs);
  return sent + (roundTripMs - inServerMs) / 2;
}
