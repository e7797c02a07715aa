/** Makes a certificate that vouches for itself (RFC 5280), in DER (X.690). Node can read one, but not write one. */
import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';
import type { Ipv4 } from '../../wire/address.ts';
import { DAY_MS } from '../clock.ts';
import type { Identity } from './pem-bundle.ts';

/** Apple's systems refuse a server's certificate that lasts longer than 825 days. */
const LIFE_MS = 820 * DAY_MS;
/** RFC 5280 appendix A.1. */
const LONGEST_COMMON_NAME = 64;

function element(tag: number, ...contents: readonly (Uint8Array | string)[]): Buffer {
  const body = Buffer.concat(contents.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...contents: Uint8Array[]) => element(0x30, ...contents);
const bits = (bytes: Uint8Array, unused = 0) => element(0x03, Uint8Array.of(unused), bytes);
const identifier = (hex: string) => element(0x06, Buffer.from(hex, 'hex'));

const ECDSA_WITH_SHA256 = sequence(identifier('2a8648ce3d040302'));
const ORGANISATION = identifier('55040a');
const COMMON_NAME = identifier('550403');
const KEY_USAGE = identifier('551d0f');
const ALTERNATIVE_NAMES = identifier('551d11');
const BASIC_CONSTRAINTS = identifier('551d13');
const EXTENDED_KEY_USAGE = identifier('551d25');
const SERVER_AUTHENTICATION = identifier('2b06010505070301');
const VERSION_3 = element(0xa0, element(0x02, Uint8Array.of(2)));
const CRITICAL = element(0x01, Uint8Array.of(0xff));
const DIGITAL_SIGNATURE = bits(Uint8Array.of(0x80), 7);

/** Section 4.1.2.5: two digits of the year until 2049. */
function time(at: number): Buffer {
  const digits = `${new Date(at).toISOString().replace(/\D/g, '').slice(0, 14)}Z`;
  return digits < '2050' ? element(0x17, digits.slice(2)) : element(0x18, digits);
}

/** Positive, and with no leading zero. Firefox refuses a second certificate with the same issuer and number. */
function serialNumber(): Buffer {
  const bytes = randomBytes(16);
  bytes[0] = (bytes[0] & 0x3f) | 0x40;
  return element(0x02, bytes);
}

/** It is no authority, so trusting it lets the appliance pose as no other site. */
function extensions(names: readonly string[], addresses: readonly Ipv4[]): Buffer {
  const octets = (address: Ipv4) => Uint8Array.of(address >>> 24, address >>> 16, address >>> 8, address);
  const all = [...names.map((name) => element(0x82, name)), ...addresses.map((one) => element(0x87, octets(one)))];
  return sequence(
    sequence(BASIC_CONSTRAINTS, CRITICAL, element(0x04, sequence())),
    sequence(KEY_USAGE, CRITICAL, element(0x04, DIGITAL_SIGNATURE)),
    sequence(EXTENDED_KEY_USAGE, element(0x04, sequence(SERVER_AUTHENTICATION))),
    sequence(ALTERNATIVE_NAMES, element(0x04, sequence(...all))),
  );
}

/** It starts a day early, for a browser whose clock is behind. */
export function selfSigned(names: readonly string[], addresses: readonly Ipv4[], now: number): Identity {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const part = (kind: Buffer, text: string) => element(0x31, sequence(kind, element(0x0c, text)));
  const subject = sequence(part(ORGANISATION, 'Ashlar'), part(COMMON_NAME, names[0].slice(0, LONGEST_COMMON_NAME)));
  const signed = sequence(
    VERSION_3,
    serialNumber(),
    ECDSA_WITH_SHA256,
    subject,
    sequence(time(now - DAY_MS), time(now - DAY_MS + LIFE_MS)),
    subject,
    publicKey.export({ format: 'der', type: 'spki' }),
    element(0xa3, extensions(names, addresses)),
  );
  const certificate = sequence(signed, ECDSA_WITH_SHA256, bits(sign('sha256', signed, privateKey)));
  const key = privateKey.export({ format: 'pem', type: 'pkcs8' }) as string;
  return { key, chain: new X509Certificate(certificate).toString() };
}
