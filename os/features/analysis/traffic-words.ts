/** Puts boxes of packets into a few words, such as "tcp, any to 10.0.0.2 port 25". */
import { undecided } from '../../analysis/arrivals.ts';
import * as b from '../../analysis/boxes.ts';
import type { Work } from '../../analysis/budget.ts';
import { ANY_TCP, IN_IPV6, IPV4_ADDRESSES } from '../../analysis/space.ts';
import * as v from '../../analysis/values.ts';
import { printAddressRange } from '../../config/values/addresses.ts';
import { protocolName } from '../../config/values/protocols.ts';
import { INNER, type Range, type Side } from '../../engine/rules.ts';
import type { Ip } from '../../wire/address.ts';
import { ICMP, ICMPV6 } from '../../wire/numbers.ts';
import type { Study } from './study.ts';

/** The addresses that can go this way at all. The others are not worth a word, whether or not a rule names them. */
export interface Reach {
  readonly from: Side;
  readonly sources: v.Values;
  readonly targets: v.Values;
}

const MOST_ITEMS = 8;
const MOST_HOLES = 2;
const MOST_PHRASES = 4;
const [BYTES, PORTS] = [v.span(0, 255), v.span(0, 0xffff)];

function joined(items: readonly string[]): string {
  const distinct = [...new Set(items)];
  const more = distinct.length - MOST_ITEMS;
  return more > 0 ? `${distinct.slice(0, MOST_ITEMS).join(',')} and ${more} more` : distinct.join(',');
}

/** Nothing when it is all of `whole`. */
function numbersText(
  values: v.Values,
  whole: v.Values,
  nameOf: (value: number) => string = String,
): string | undefined {
  const rest = v.without(whole, values);
  if (rest.length === 0) return undefined;
  const text = (some: v.Values) =>
    joined(
      v
        .rangesOf(some)
        .flatMap(([first, last]) => (last - first < 2 ? [nameOf(first), nameOf(last)] : `${first}-${last}`)),
    );
  return rest.length < values.length ? `all but ${text(rest)}` : text(values);
}

function bytesOf(values: v.Values = v.ALL_VALUES, isIpv6: boolean): v.Values {
  const base = isIpv6 ? IN_IPV6 : 0;
  return v.both(values, v.span(base, base + 255)).map((edge) => edge - base);
}

/** In the language `icmp` stands for both families', and so the other number is not worth a word. */
function asWritten(protocols: v.Values): v.Values {
  const named = v.has(protocols, ICMPV6) ? v.either(protocols, v.span(ICMP)) : protocols;
  const isAmidOthers = v.has(protocols, ICMPV6 - 1) && v.has(protocols, ICMPV6 + 1);
  return (isAmidOthers ? v.either : v.without)(named, v.span(ICMPV6));
}

function prefixLength(first: Ip, last: Ip): number | undefined {
  const [start, size] = [BigInt(first), BigInt(last) - BigInt(first) + 1n];
  if (size < 2n || (size & (size - 1n)) !== 0n || start % size !== 0n) return undefined;
  return (typeof first === 'bigint' ? 129 : 33) - size.toString(2).length;
}

export class TrafficWords {
  readonly #study: Study;

  constructor(study: Study) {
    this.#study = study;
  }

  /** Phrases that together say what the boxes hold. One that says more is marked "in part". */
  *of(boxes: readonly b.Box[], isExact: boolean, reach: Reach): Work<string[]> {
    const { leases, search } = this.#study;
    const preferring = (all: readonly b.Box[], wanted: b.Box) => {
      const some = all.filter((box) => b.overlap(box, wanted));
      return some.length > 0 ? some : all;
    };
    const plain = b.withField(b.EVERYTHING, b.FRAME, v.span(b.ROUTED, b.MULTICAST));
    const chosen = preferring(preferring(boxes, leases.whenLeased), plain);
    const provisos = this.#provisos(chosen.reduce(b.hull));
    const families = [IPV4_ADDRESSES, search.space.ipv6Addresses];
    const phrases: string[][] = [];
    for (const [i, addresses] of families.entries()) {
      const pieces = chosen
        .filter((box) => v.has(addresses, box[b.SOURCE]?.[0] ?? 0))
        .map((box) => this.#bare(box, reach));
      const within = { ...reach, sources: v.both(reach.sources, addresses), targets: v.both(reach.targets, addresses) };
      phrases.push(pieces.length > 0 ? yield* this.#phrases(pieces, isExact, within, i > 0) : []);
    }
    const hasBoth = families.every((addresses) => v.both(reach.sources, addresses).length > 0);
    const marked = phrases.flatMap((own, i) =>
      own.map((phrase) => {
        const isAmbiguous = hasBoth && !phrases[1 - i].includes(phrase) && !/\d\.\d|::|subnet/.test(phrase);
        return [isAmbiguous ? `${phrase}, IPv${i > 0 ? 6 : 4} only` : phrase, ...provisos].join(', ');
      }),
    );
    return [...new Set(marked)];
  }

  addressText(range: Range): string {
    const { search, leases } = this.#study;
    const first = search.space.addressAt(range[0]);
    const last = typeof first === 'number' ? range[1] : (search.space.addressAt(range[1] + 1) as bigint) - 1n;
    const standIn = typeof first === 'number' ? leases.nameOf(range) : undefined;
    return standIn ?? printAddressRange({ first, last, bits: prefixLength(first, last) });
  }

  #provisos(hull: b.Box): string[] {
    const { leases, search } = this.#study;
    const frames = hull[b.FRAME] ?? v.ALL_VALUES;
    const odd = [
      v.has(frames, b.BROADCAST) && 'as a broadcast',
      frames[frames.length - 1] > b.VLAN && 'in a VLAN or PPPoE',
    ];
    return [
      frames[0] >= b.BROADCAST && odd.filter(Boolean).join(' or '),
      !v.has(hull[b.FOUND_ON] ?? v.ALL_VALUES, 0) && 'once ARP has found the target there',
      hull.some((values, field) => values && search.space.isLot(field)) && 'for a share of the address pairs',
      ...leases.lacking(hull).map((name) => `while subnet ${name} has no lease`),
    ].filter((proviso) => proviso !== false);
  }

  /** With only the fields that a phrase tells of. */
  #bare(box: b.Box, { sources, targets }: Reach): b.Box {
    const { leases, search } = this.#study;
    const isTold = (field: number) => field !== b.FRAME && field !== b.FOUND_ON && !search.space.isLot(field);
    const told = leases.without(box).map((values, field) => (isTold(field) ? values : undefined));
    const reached = b.narrowed(told, b.SOURCE, sources) ?? told;
    return b.narrowed(reached, b.TARGET, targets) ?? reached;
  }

  *#phrases(boxes: readonly b.Box[], isExact: boolean, reach: Reach, isIpv6: boolean): Work<string[]> {
    const { search } = this.#study;
    const phrase = (box: b.Box) => this.#phrase(box, reach, isIpv6);
    const hull = boxes.reduce(b.hull);
    if (!isExact || boxes.length > 256) return [`${phrase(hull)}, in part`];
    if (search.budget.spend(boxes.length ** 2)) yield;
    const pieces = b.merged(boxes);
    const covers = [...pieces, ...undecided(reach.from)].map((box) => ({ box }));
    const left = yield* search.remainder(hull, covers, 32);
    // Packets that no filter decides can split what is one hole.
    const around = left?.length ? left.reduce(b.hull) : undefined;
    const holes = around && !pieces.some((piece) => b.overlap(piece, around)) ? [around] : left && b.merged(left);
    if (holes && holes.length <= MOST_HOLES && holes.length < pieces.length) {
      const exceptions = holes.map((hole) => `except ${this.#exception(hole, hull, reach, isIpv6)}`);
      return [[phrase(hull), ...exceptions].join(', ')];
    }
    return pieces.length <= MOST_PHRASES ? pieces.map(phrase) : [`${phrase(hull)}, in part`];
  }

  #phrase(box: b.Box, reach: Reach, isIpv6: boolean): string {
    const { protocol, type, source, sourcePort, target, targetPort, rest } = this.#parts(box, reach, isIpv6);
    const words = (...some: (string | undefined)[]) => some.filter(Boolean).join(' ');
    const ends = words(source ?? 'any', sourcePort, 'to', target ?? 'any', targetPort);
    return [words(protocol ?? 'any protocol', type), ends, ...rest].join(', ');
  }

  /** Only what sets the hole apart from the hull. */
  #exception(hole: b.Box, hull: b.Box, reach: Reach, isIpv6: boolean): string {
    const [mine, theirs] = [hole, hull].map((box) => this.#parts(box, reach, isIpv6));
    const own = (key: Exclude<keyof typeof mine, 'rest'>) => (mine[key] === theirs[key] ? [] : (mine[key] ?? []));
    const [from, to] = [[own('source'), own('sourcePort')].flat(), [own('target'), own('targetPort')].flat()];
    const ends = [from.length > 0 ? ['from', ...from] : [], to.length > 0 ? ['to', ...to] : []].flat();
    return [own('protocol'), own('type'), ends, mine.rest.filter((one) => !theirs.rest.includes(one))].flat().join(' ');
  }

  #parts(box: b.Box, { sources, targets }: Reach, isIpv6: boolean) {
    const labelled = (label: string, text: string | undefined) => text && `${label} ${text}`;
    const port = (field: number) =>
      labelled('port', numbersText(box[field] ?? PORTS, PORTS))?.replace('port all', 'on any port');
    const midstream = v.both(box[b.PROTOCOL] ?? ANY_TCP, ANY_TCP).length > 0 ? box[b.MIDSTREAM] : undefined;
    const states = this.#study.profiles.describe(box);
    return {
      protocol: numbersText(asWritten(bytesOf(box[b.PROTOCOL], isIpv6)), BYTES, protocolName),
      type: labelled('type', numbersText(bytesOf(box[b.ICMP_TYPE], isIpv6), BYTES)),
      source: this.#addresses(box[b.SOURCE] ?? sources, sources),
      sourcePort: port(b.SOURCE_PORT),
      target: this.#addresses(box[b.TARGET] ?? targets, targets),
      targetPort: port(b.TARGET_PORT),
      rest: [
        labelled('tos', numbersText(box[b.TOS] ?? BYTES, BYTES)),
        midstream && v.sizeOf(midstream) === 1 ? ['at its SYN', 'in mid-stream'][midstream[0]] : undefined,
        labelled('while', states.join(' and ')),
      ].filter((words): words is string => Boolean(words)),
    };
  }

  /** Nothing for "any". */
  #addresses(values: v.Values, reach: v.Values): string | undefined {
    const rest = v.without(reach, values);
    const isIpv4 = v.has(IPV4_ADDRESSES, values[0]);
    const isVast = !isIpv4 || v.sizeOf(values) > 2 ** 31;
    if (rest.length === 0 && (isVast || v.has(values, INNER.origin))) return undefined;
    const [held, missed] = [values, rest].map((some) => rounded(some, reach));
    const text = (ranges: readonly Range[]) => joined(ranges.map((range) => this.addressText(range)));
    return isVast && missed.length < held.length + Number(isIpv4) ? `all but ${text(missed)}` : text(held);
  }
}

/** The ranges, with small gaps and a network's ends filled in where those are out of reach. */
function rounded(values: v.Values, reach: v.Values): Range[] {
  const isOutOfReach = (first: number, end: number) => first >= end || v.relation([first, end], reach) === v.APART;
  const runs: [number, number][] = [];
  for (const [first, last] of v.rangesOf(values)) {
    const previous = runs.at(-1);
    if (previous && previous[1] - previous[0] + last - first > 4 && isOutOfReach(previous[1] + 1, first))
      previous[1] = last;
    else runs.push([first, last]);
  }
  return runs.map(([first, last]): Range => {
    const size = 2 ** Math.ceil(Math.log2(last - first + 1));
    const start = first - (first % size);
    const isNetwork = size > 4 && v.has(IPV4_ADDRESSES, first) && last < start + size;
    return isNetwork && isOutOfReach(start, first) && isOutOfReach(last + 1, start + size)
      ? [start, start + size - 1]
      : [first, last];
  });
}
