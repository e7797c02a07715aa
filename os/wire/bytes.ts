/** Big-endian fields, without Buffer's bounds checks: callers have checked the lengths. */
import type { Mac } from './address.ts';

export function read16(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

/** Signed, which V8 keeps out of the heap. */
export function readWord(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

export function read32(bytes: Uint8Array, at: number): number {
  return readWord(bytes, at) >>> 0;
}

/** From its first 16 bits and its other 32. */
export function macOf(high: number, low: number): Mac {
  return high * 0x100000000 + (low >>> 0);
}

export function readMac(bytes: Uint8Array, at: number): Mac {
  return macOf(read16(bytes, at), readWord(bytes, at + 2));
}

/** The packet path passes what has a MAC, as V8 allocates for a 48-bit number that is passed to a call. */
export interface HasMac {
  readonly mac: Mac;
}

export function isMacOf(bytes: Uint8Array, at: number, { mac }: HasMac): boolean {
  return readWord(bytes, at + 2) === (mac | 0) && read16(bytes, at) === ((mac / 0x100000000) | 0);
}

export function write16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

export function write32(bytes: Uint8Array, at: number, value: number): void {
  write16(bytes, at, value >>> 16);
  write16(bytes, at + 2, value);
}

export function writeMac(bytes: Uint8Array, at: number, mac: Mac): void {
  writeMacOf(bytes, at, { mac });
}

export function writeMacOf(bytes: Uint8Array, at: number, { mac }: HasMac): void {
  write16(bytes, at, (mac / 0x100000000) | 0);
  write32(bytes, at + 2, mac | 0);
}

/** DNS names compare without case, in ASCII only (RFC 4343). */
export function lowerCase(byte: number): number {
  return byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte;
}
