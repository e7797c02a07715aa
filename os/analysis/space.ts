/**
 * How packets are numbered. The two families share each field, IPv6 above IPv4, so that a rule is one box. IPv6
 * addresses are too large for numbers, so each stretch that no rule tells apart counts as one value.
 */
import { lotOf, secondLotOf } from '../engine/routes.ts';
import type { AddressSet, Match, Range } from '../engine/rules.ts';
import { type Ip, type Ipv4, type Ipv6, LAST_IPV4, LAST_IPV6 } from '../wire/address.ts';
import { QUERY, roleOf } from '../wire/icmp.ts';
import { ICMP, ICMPV6, TCP, UDP } from '../wire/numbers.ts';
import * as b from './boxes.ts';
import { ALL_VALUES, both, either, has, nthOf, sizeOf, span, type Values, valuesIn, valuesOf } from './values.ts';

/** Added to the protocol and the ICMP type of an IPv6 packet. */
export const IN_IPV6 = 256;
export const IPV4_ADDRESSES = span(0, LAST_IPV4);
export const WITH_PORTS = valuesOf(TCP, UDP, IN_IPV6 + TCP, IN_IPV6 + UDP);
export const WITH_TYPES = valuesOf(ICMP, ICMPV6, IN_IPV6 + ICMP, IN_IPV6 + ICMPV6);
export const ANY_TCP = valuesOf(TCP, IN_IPV6 + TCP);

const FIRST_IPV6 = LAST_IPV4 + 1;
export const IPV6_MULTICAST: Range<Ipv6> = [0xffn << 120n, LAST_IPV6];
/** RFC 3849. */
const IPV6_EXAMPLES = [(0x20010db8n << 96n) + 1n, (0x20010db8n << 96n) + 2n];

/** Of 1% of pairs, none is among this many once in 10^17 times. */
const MOST_PAIRS = 4096;

/** The number that a weighted route draws for a source and a target. */
export interface Lot {
  readonly round: number;
  readonly isSecond: boolean;
  /** Where a port map has replaced the packet's own. */
  readonly target?: Ipv4;
}

const inIpv6 = (ranges: readonly Range[]) => ranges.map(([first, last]): Range => [first + IN_IPV6, last + IN_IPV6]);

export class Space {
  readonly ipv6Addresses: Values;
  /** Where each stretch of IPv6 addresses starts. */
  readonly #starts: readonly Ipv6[];
  readonly #places: ReadonlyMap<Ipv6, number>;
  readonly #fields = new Map<string, number>();
  readonly #lots = new Map<number, Lot>();
  readonly #addresses = new WeakMap<AddressSet, Values>();
  /** By field, the values that make an example look ordinary, best first. */
  readonly #usual: (readonly number[] | undefined)[] = [];

  /** Takes every IPv6 range that a rule will name. */
  constructor(named: Iterable<Range<Ipv6>>) {
    const starts = new Set([0n, 1n, 2n, IPV6_MULTICAST[0], LAST_IPV6 + 1n, ...IPV6_EXAMPLES]);
    for (const [first, last] of named) starts.add(first).add(last + 1n);
    this.#starts = [...starts].sort((x, y) => (x < y ? -1 : 1));
    this.#places = new Map(this.#starts.map((start, place) => [start, FIRST_IPV6 + place]));
    this.ipv6Addresses = this.addresses({ v4: [], v6: [[0n, LAST_IPV6]] });
    const [source, target] = IPV6_EXAMPLES.map((address) => this.#places.get(address) as number);
    this.#usual[b.PROTOCOL] = [TCP, UDP, ICMP, IN_IPV6 + TCP, IN_IPV6 + UDP, IN_IPV6 + ICMPV6];
    // 198.51.100.7 and 203.0.113.10 (RFC 5737).
    this.#usual[b.SOURCE] = [0xc6336407, 0xcb00710a, source];
    this.#usual[b.TARGET] = [0xcb00710a, 0xc6336407, target];
    this.#usual[b.SOURCE_PORT] = [40_000];
    this.#usual[b.TARGET_PORT] = [80, 443, 1];
    // Answers and errors are judged too, but cannot be translated without a session.
    const opening = [...Array(2 * IN_IPV6).keys()].filter(
      (type) => roleOf(type < IN_IPV6 ? 4 : 6, type % IN_IPV6) === QUERY,
    );
    this.#usual[b.ICMP_TYPE] = [8, IN_IPV6 + 128, ...opening];
  }

  /** A field for some state of the appliance. */
  field(name: string, ...usual: number[]): number {
    const field = this.#fields.get(name) ?? b.FIRST_EXTRA + this.#fields.size;
    this.#fields.set(name, field);
    this.#usual[field] ??= usual;
    return field;
  }

  lotField(lot: Lot): number {
    const field = this.field(`lot ${lot.round} ${lot.isSecond} ${lot.target}`);
    this.#lots.set(field, lot);
    return field;
  }

  isLot(field: number): boolean {
    return this.#lots.has(field);
  }

  addresses(set: AddressSet): Values {
    const place = (address: Ipv6) => this.#places.get(address) as number;
    const values =
      this.#addresses.get(set) ??
      valuesIn([...set.v4, ...set.v6.map(([first, last]): Range => [place(first), place(last + 1n) - 1])]);
    if (values.length > 8) this.#addresses.set(set, values);
    return values;
  }

  /** The first address that a value stands for. */
  addressAt(value: number): Ip {
    return value < FIRST_IPV6 ? value : this.#starts[value - FIRST_IPV6];
  }

  /** Nothing when no packet can match. */
  boxOf({ from, to, protocols, source, target, sourcePorts, targetPorts, icmpTypes, tos }: Match): b.Box | undefined {
    let protocol = protocols && valuesIn([...protocols, ...inIpv6(protocols)]);
    if (protocol && has(protocol, ICMP)) protocol = either(protocol, span(IN_IPV6 + ICMPV6));
    if (sourcePorts || targetPorts) protocol = both(protocol ?? ALL_VALUES, WITH_PORTS);
    if (icmpTypes) protocol = both(protocol ?? ALL_VALUES, WITH_TYPES);
    const box = [
      from && valuesOf(...from),
      to && valuesOf(...to),
      protocol,
      source && this.addresses(source),
      target && this.addresses(target),
      sourcePorts && valuesIn(sourcePorts),
      targetPorts && valuesIn(targetPorts),
      icmpTypes && valuesIn([...icmpTypes.v4, ...inIpv6(icmpTypes.v6)]),
      tos && valuesOf(...[...Array(256).keys()].filter((value) => ((value ^ tos.value) & tos.mask) === 0)),
    ];
    return box.some((values) => values?.length === 0) ? undefined : box;
  }

  /** An ordinary packet of the box. Nothing when none of its sources and targets draws the lots that it needs. */
  exampleIn(box: b.Box): b.Point | undefined {
    const point = Array.from({ length: b.FIRST_EXTRA + this.#fields.size }, (_, field) => {
      const values = box[field] ?? ALL_VALUES;
      const isAddress = field === b.SOURCE || field === b.TARGET;
      // The first address of a network is seldom a host's.
      const first = isAddress && values[0] % 256 === 0 && has(values, values[0] + 1) ? values[0] + 1 : values[0];
      return this.#usual[field]?.find((value) => has(values, value)) ?? first;
    });
    if (this.#draws(point, box)) return point;
    const [sources = IPV4_ADDRESSES, targets = IPV4_ADDRESSES] = [box[b.SOURCE], box[b.TARGET]];
    const count = sizeOf(sources);
    for (let pair = 0; pair < Math.min(MOST_PAIRS, count * sizeOf(targets)); pair++) {
      point[b.SOURCE] = nthOf(sources, pair);
      point[b.TARGET] = nthOf(targets, Math.floor(pair / count));
      if (this.#draws(point, box)) return point;
    }
    return undefined;
  }

  /** The example, with its addresses and ports moved to a place in the box that follows from `seed`. */
  scatteredIn(box: b.Box, example: b.Point, seed: number): b.Point | undefined {
    const point = example.slice();
    for (let field = b.SOURCE; field <= b.TARGET_PORT; field++) {
      const values = box[field];
      if (values) point[field] = nthOf(values, lotOf(seed, field, 0));
    }
    return this.#draws(point, box) ? point : undefined;
  }

  /** Fills in the lots that follow from the point's addresses. */
  drawLots(point: number[]): void {
    for (const [field, { round, isSecond, target = point[b.TARGET] }] of this.#lots) {
      const lot = lotOf(round, point[b.SOURCE], target);
      point[field] = isSecond ? secondLotOf(lot) : lot;
    }
  }

  #draws(point: number[], box: b.Box): boolean {
    this.drawLots(point);
    return b.holds(box, point);
  }
}
