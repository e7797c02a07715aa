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

export function readMac(bytes: Uint8Array, at: number): Mac {
  return read16(bytes, at) * 0x100000000 + read32(bytes, at + 2);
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
  write16(bytes, at, mac / 0x100000000);
  write32(bytes, at + 2, mac);
}
