/** The Internet checksum (RFC 1071). */
import { read16, write16 } from './bytes.ts';

export function fold(sum: number): number {
  const once = (sum & 0xffff) + (sum >>> 16);
  return (once & 0xffff) + (once >>> 16);
}

/** The ones' complement sum of up to 128 kB. Data that holds its own right checksum sums to 0xffff. */
export function sumOf(bytes: Uint8Array, start: number, end: number): number {
  let sum = 0;
  let at = start;
  for (; at + 1 < end; at += 2) sum += read16(bytes, at);
  if (at < end) sum += bytes[at] << 8;
  return fold(sum);
}

/** Fills in the checksum at `at`, which covers `start` to `end` and a pseudo-header that sums to `pseudo`. */
export function seal(bytes: Uint8Array, at: number, start: number, end: number, pseudo = 0): void {
  write16(bytes, at, 0);
  write16(bytes, at, ~fold(sumOf(bytes, start, end) + pseudo));
}

/** What to give `amend` when a field of up to 32 bits changes. Differences may be added together. */
export function difference(before: number, after: number): number {
  return (~before >>> 16) + (~before & 0xffff) + (after >>> 16) + (after & 0xffff);
}

/** RFC 1624 equation 3. */
export function amend(bytes: Uint8Array, at: number, change: number): void {
  write16(bytes, at, ~fold((read16(bytes, at) ^ 0xffff) + change));
}
