/** Addresses under masks, as ranges. */
import type { Span } from '../config/values/numbers.ts';
import { LAST_IPV4, LAST_IPV6, parseIpv4, parseIpv6 } from '../wire/address.ts';
import { type Condition, exactly, unsure } from './condition.ts';
import { type Family, region } from './region.ts';

/** A mask with gaps becomes a list of at most 2 to this power ranges. */
const MOST_GAP_BITS = 10;

export type End = 'source' | 'target';

export interface Network {
  readonly ranges: readonly Span<bigint>[];
  /** Present when the ranges may hold more than is meant. */
  readonly doubt?: string;
}

export function addressIn(family: Family, text = ''): bigint | undefined {
  const address = family === 4 ? parseIpv4(text) : parseIpv6(text);
  return address === undefined ? undefined : BigInt(address);
}

/** The addresses that equal this one wherever `ignored` has a 0. */
export function underWildcard(address: bigint, ignored: bigint): Network {
  const base = address & ~ignored;
  const tail = ignored & ~(ignored + 1n);
  const gaps = [...(ignored ^ tail).toString(2)].reverse().flatMap((bit, i) => (bit === '1' ? [1n << BigInt(i)] : []));
  if (gaps.length > MOST_GAP_BITS) {
    return {
      ranges: [[base, base | ignored]],
      doubt: `Its mask picks more than ${2 ** MOST_GAP_BITS} separate ranges.`,
    };
  }
  const starts = gaps.reduce((found, gap) => found.flatMap((start) => [start, start | gap]), [base]);
  return { ranges: starts.map((start) => [start, start | tail]) };
}

/** An address alone, or with a prefix length or a network mask after a slash. */
export function networkIn(family: Family, text: string): Network | undefined {
  const [width, last] = family === 4 ? [32, BigInt(LAST_IPV4)] : [128, LAST_IPV6];
  const [written, after = String(width), more] = text.split('/');
  const isLength = /^\d{1,3}$/.test(after) && Number(after) <= width;
  const mask = isLength ? last ^ (last >> BigInt(after)) : addressIn(family, after);
  const address = addressIn(family, written);
  return address === undefined || mask === undefined || more !== undefined
    ? undefined
    : underWildcard(address, last ^ mask);
}

export function inNetworks(end: End, networks: readonly Network[]): Condition {
  const regionOf = (some: readonly Network[]) => region({ [end]: some.flatMap(({ ranges }) => ranges) });
  const doubt = networks.find((network) => network.doubt)?.doubt;
  if (!doubt) return exactly(regionOf(networks));
  return unsure(doubt, regionOf(networks), regionOf(networks.filter((network) => !network.doubt)));
}
