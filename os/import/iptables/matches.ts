/** What each option of a rule matches. */
import { quoted } from '../../config/plain-text.ts';
import { parseInteger, type Span } from '../../config/values/numbers.ts';
import { portNamed } from '../../config/values/protocols.ts';
import { TCP, UDP } from '../../wire/numbers.ts';
import { ALWAYS, allOf, anyOf, byPhase, type Condition, exactly, NEVER, not, unsure } from '../condition.ts';
import { TCP_FLAGS, withFlags, withIcmpType, withTos } from '../headers.ts';
import { ImportError } from '../limits.ts';
import { addressIn, type End, inNetworks, type Network, networkIn } from '../networks.ts';
import { ANY, type Family, icmpOf, LAN, region, SELF, WAN } from '../region.ts';
import type { ImportOptions, Notes } from '../ruleset.ts';
import { less, spansOf } from '../spans.ts';
import { ICMP_NAMES, PROTOCOLS } from './names.ts';

/** What the rules of one table share. */
export interface Setting {
  readonly family: Family;
  readonly table: string;
  readonly options: ImportOptions;
  readonly notes: Notes;
  /** Packets that the raw table may exempt from connection tracking. */
  readonly untracked: Condition;
  /** Some rule changes the type of service, so another may see a different one than arrived. */
  readonly rewritesTos: boolean;
}

export interface Place extends Setting {
  readonly line: number;
  /** The rule's own, unless negated. */
  readonly protocol?: number;
}

type Matcher = (values: readonly string[], place: Place) => Condition;

/** The engine follows these to the transport header, and so does ip6tables. */
const EXTENSION_HEADERS = [43, 44, 51, 60];
/** The types that conntrack starts a connection for, and those of IPv6 that it leaves alone. */
const ICMP_STATES = {
  4: { NEW: [8, 13, 15, 17], UNTRACKED: [] },
  6: { NEW: [128, 139], UNTRACKED: [[130, 136], 143] },
} as const;
const MULTICAST = { 4: '224.0.0.0/4', 6: 'ff00::/8' };

function refuse(text: string, what: string, { line }: Place): never {
  throw new ImportError(`${quoted(text)} is not ${what}.`, line);
}

function upTo(last: number, text: string, what: string, place: Place): number {
  const value = parseInteger(text);
  return value !== undefined && value <= last ? value : refuse(text, what, place);
}

export function protocolNumber(text: string): number | undefined {
  return PROTOCOLS.get(text.toLowerCase()) ?? parseInteger(text);
}

const protocol: Matcher = ([text], place) => {
  const number = protocolNumber(text);
  if (number === undefined) return unsure(`The protocol ${quoted(text)} is not known.`);
  if (number > 255) refuse(text, 'a protocol', place);
  if (place.family === 6 && EXTENSION_HEADERS.includes(number))
    return unsure('A filter cannot match an extension header.');
  return number === 0 ? ALWAYS : exactly(region({ protocol: [number] }));
};

function networks(end: End): Matcher {
  const named = (name: string): Network => ({
    ranges: ANY.source,
    doubt: `The name ${quoted(name)} is not looked up.`,
  });
  return ([list], place) => {
    const read = (text: string): Network =>
      networkIn(place.family, text) ??
      (/^(?=.*[a-z])[\w.-]+$/i.test(text) ? named(text) : refuse(text, `an IPv${place.family} address`, place));
    return inNetworks(end, list.split(',').map(read));
  };
}

function addressRange(end: End): Matcher {
  return ([text], place) => {
    const read = (one: string): bigint => addressIn(place.family, one) ?? refuse(text, 'a range of addresses', place);
    const [first, last = first] = text.split('-').map(read);
    return exactly(region({ [end]: [[first, last]] }));
  };
}

function ports(...fields: ('sourcePort' | 'targetPort')[]): Matcher {
  return ([list], place) => {
    if (place.protocol !== TCP && place.protocol !== UDP) return unsure('Only TCP and UDP are matched by port.');
    const read = (text: string, open: number): number =>
      text === '' ? open : (portNamed(text) ?? upTo(65535, text, 'a port', place));
    const spans = list.split(',').map((item): Span => {
      const [first, last = first, more] = item.split(':');
      const span = [read(first, 0), read(last, 65535)] as const;
      return item === '' || more !== undefined || span[0] > span[1] ? refuse(item, 'a range of ports', place) : span;
    });
    return exactly(fields.flatMap((field) => region({ protocol: [place.protocol as number], [field]: spans })));
  };
}

const tcpFlags: Matcher = (lists, place) => {
  const bit = (name: string): number =>
    name === 'all' ? 63 : name === 'none' ? 0 : (TCP_FLAGS.get(name) ?? refuse(name, 'a TCP flag', place));
  const [mask, set] = lists.map((list) =>
    list
      .toLowerCase()
      .split(',')
      .reduce((bits, name) => bits | bit(name), 0),
  );
  return withFlags((flags) => (flags & mask) === set, place.line, place.notes);
};

const icmpType: Matcher = ([text], place) => {
  const written = ICMP_NAMES[place.family].get(text.toLowerCase()) ?? text;
  if (place.family === 4 && (written === 'any' || written === '255')) return ALWAYS;
  if (/^[a-z]/i.test(written)) return unsure(`The ICMP type ${quoted(text)} is not known.`);
  const [type, code] = written.split('/').map((part) => upTo(255, part, 'an ICMP type or code', place));
  return withIcmpType(place.family, type, code);
};

const states: Matcher = ([list], place) => {
  const given = list.toUpperCase().split(',');
  const odd = given.find((state) => !/^(?:NEW|ESTABLISHED|RELATED|INVALID|UNTRACKED|[SD]NAT)$/.test(state));
  if (odd !== undefined) refuse(odd, 'a state', place);
  if (place.table === 'raw') return unsure('The raw table comes before states are known.');
  const [isNew, isInvalid] = [given.includes('NEW'), given.includes('INVALID')];
  const { NEW, UNTRACKED } = ICMP_STATES[place.family];
  const types = spansOf([
    ...(isNew ? NEW : []),
    ...(given.includes('UNTRACKED') ? UNTRACKED : []),
    ...(isInvalid ? less(ANY.icmpType, spansOf([...NEW, ...UNTRACKED])) : []),
  ]);
  const icmp = [icmpOf(place.family)];
  const others = isNew ? region({ protocol: less(ANY.protocol, spansOf(icmp)) }) : [];
  const tracked = byPhase({
    first: exactly([...others, ...region({ protocol: icmp, icmpType: types })]),
    stray: isNew !== isInvalid ? unsure('It may be new or invalid.') : isNew ? ALWAYS : NEVER,
    later: given.includes('ESTABLISHED') ? ALWAYS : NEVER,
  });
  const translated = given.some((state) => state.endsWith('NAT'));
  return anyOf([
    allOf([tracked, not(place.untracked)]),
    place.untracked,
    translated ? unsure('A filter cannot tell whether a session was translated.') : NEVER,
  ]);
};

/** The kernel forwards no broadcast, and the appliance takes none but a ping. */
function addressType(end: End): Matcher {
  return ([list], { family }) => {
    const multicast = (networkIn(family, MULTICAST[family]) as Network).ranges;
    const everyone = family === 4 ? spansOf([0xffffffff]) : [];
    const single = less(ANY.source, spansOf([...multicast, ...everyone]));
    const side = end === 'source' ? 'from' : 'to';
    const ofType = (type: string): Condition => {
      if (type === 'LOCAL') return exactly(region({ [side]: [SELF], [end]: single }));
      if (type === 'MULTICAST') return exactly(region({ [end]: multicast }));
      if (type !== 'BROADCAST' || end === 'source')
        return unsure(`A filter cannot match the address type ${quoted(type)}.`);
      const surely = region({ target: everyone });
      const pings = region({ to: [SELF], protocol: [icmpOf(family)], icmpType: [8] });
      return unsure(
        "A subnet's broadcast address is not known.",
        [...surely, ...pings, ...region({ from: [SELF] })],
        surely,
      );
    };
    return anyOf(list.toUpperCase().split(',').map(ofType));
  };
}

export function namesInterface(pattern: string, name: string): boolean {
  return pattern.endsWith('+') ? name.startsWith(pattern.slice(0, -1)) : name === pattern;
}

function interfaces(field: 'from' | 'to'): Matcher {
  return ([pattern], { options: { wan = [], lan = [] } }) => {
    if (pattern === '+') return ALWAYS;
    const ofSide = (side: number, names: readonly string[]): Condition => {
      const there = region({ [field]: [side] });
      const count = names.filter((name) => namesInterface(pattern, name)).length;
      if (names.length > 0 && count === names.length) return exactly(there);
      if (count > 0) return unsure('A filter cannot tell the interfaces of one side apart.', there);
      const isElsewhere = pattern === 'lo' || [...wan, ...lan].includes(pattern);
      const flag = side === WAN ? '--wan' : '--lan';
      return names.length > 0 || isElsewhere
        ? NEVER
        : unsure(`No ${flag} says whether ${quoted(pattern)} is there.`, there);
    };
    return anyOf([ofSide(WAN, wan), ofSide(LAN, lan)]);
  };
}

function typeOfService(value: number, mask: number, place: Place): Condition {
  return place.rewritesTos ? unsure('Another rule changes the type of service.') : withTos(value, mask);
}

const tos: Matcher = ([text], place) => {
  if (!/^\d/.test(text)) return unsure(`The type of service ${quoted(text)} is not known.`);
  const [value, mask = 255] = text.split('/').map((part) => upTo(255, part, 'a type of service', place));
  return typeOfService(value, mask, place);
};

/** Each option's number of values, and its meaning. */
export const MATCHERS: ReadonlyMap<string, readonly [number, Matcher]> = new Map(
  Object.entries<readonly [number, Matcher]>({
    '-p': [1, protocol],
    '-s': [1, networks('source')],
    '-d': [1, networks('target')],
    '-i': [1, interfaces('from')],
    '-o': [1, interfaces('to')],
    '--src-range': [1, addressRange('source')],
    '--dst-range': [1, addressRange('target')],
    '--src-type': [1, addressType('source')],
    '--dst-type': [1, addressType('target')],
    '--sport': [1, ports('sourcePort')],
    '--dport': [1, ports('targetPort')],
    '--ports': [1, ports('sourcePort', 'targetPort')],
    '--syn': [0, (_, place) => tcpFlags(['FIN,SYN,RST,ACK', 'SYN'], place)],
    '--tcp-flags': [2, tcpFlags],
    '--icmp-type': [1, icmpType],
    '--ctstate': [1, states],
    '--tos': [1, tos],
    '--dscp': [1, ([text], place) => typeOfService(upTo(63, text, 'a DSCP', place) << 2, 0xfc, place)],
  }),
);
