/** The words after `trace`. */
import {
  clause,
  introduced,
  list,
  optional,
  orWord,
  record,
  restricted,
  type ValueOf,
  type ValueType,
} from '../../config/grammar.ts';
import { closestWord } from '../../config/suggestion.ts';
import { interfaceAddress, ipAddress, ipv4Address } from '../../config/values/addresses.ts';
import { day, timeOfDay } from '../../config/values/hours.ts';
import { integer } from '../../config/values/numbers.ts';
import { anyPortNumber, ICMP_TYPES, icmpType, protocolNumber } from '../../config/values/protocols.ts';
import { side } from '../../config/values/sides.ts';
import { reference } from '../../config/values/text.ts';
import { ICMP, ICMPV6, TCP, UDP } from '../../wire/numbers.ts';

const profiles = list(reference('profile'), { syntax: 'PROFILES' });

const oneIcmpType = restricted(
  icmpType,
  (type) => (typeof type === 'string' || type[0] === type[1] ? undefined : 'This takes one type, not a range.'),
  ['echo-request', '3'],
);

/** A clause of its own would not be known to belong to the lease. */
const leaseTerms = record({
  address: interfaceAddress,
  gateway: optional(introduced('gateway', 'The router that the lease names', ipv4Address)),
});

const lease = record({ subnet: reference('subnet'), terms: orWord(leaseTerms, { none: 'It has no lease' }) });

const SUPPOSITIONS = {
  at: clause('At this time of the week, not now', record({ day, time: timeOfDay })),
  active: clause('Suppose that these profiles are active', profiles),
  inactive: clause('Suppose that these profiles are inactive', profiles),
  lease: clause('Suppose this lease for a subnet with "address dhcp"', list(lease, { syntax: lease.syntax })),
  stealth: clause("It is sent to another host's MAC"),
  routed: clause("It is sent to the appliance's MAC"),
};

const supposed = record({}, SUPPOSITIONS);

export type Supposed = ValueOf<typeof supposed>;

const CLAUSES = {
  'icmp-type': clause('Its ICMP type, if not echo-request', oneIcmpType),
  tos: clause('Its type of service, if not 0', integer(0, 255, 'The type of service')),
  vlan: clause('It has a VLAN tag', integer(1, 4094, 'The VLAN')),
  'mid-stream': clause('A TCP segment that is not a SYN'),
  ...SUPPOSITIONS,
};

const KEYWORDS = Object.keys(CLAUSES);

/** A word that is like no clause is explained as a wrong port. */
const lastPort: ValueType<number | undefined> = {
  ...optional(anyPortNumber),
  read(scanner) {
    const isClause = scanner.atEnd || KEYWORDS.some((key) => key.startsWith(scanner.peek().toLowerCase()));
    return (isClause || closestWord(scanner.peek(), KEYWORDS) ? optional(anyPortNumber) : anyPortNumber).read(scanner);
  },
};

const words = record(
  {
    from: introduced('from', 'The side where the packet arrives', side),
    protocol: protocolNumber,
    source: ipAddress,
    sourcePort: optional(anyPortNumber),
    target: ipAddress,
    targetPort: lastPort,
  },
  CLAUSES,
);

export type Request = ValueOf<typeof words>;

export function hasPorts(protocol: number): boolean {
  return protocol === TCP || protocol === UDP;
}

export function isIcmp(protocol: number): boolean {
  return protocol === ICMP || protocol === ICMPV6;
}

/** Nothing for a name that the packet's family does not have. */
export function icmpTypeOf({ source, 'icmp-type': type = 'echo-request' }: Request): number | undefined {
  return typeof type === 'string' ? ICMP_TYPES.get(type)?.[typeof source === 'bigint' ? 'v6' : 'v4'] : type[0];
}

/** Nothing when the addresses are to decide. */
export function isRoutedBy({ routed, stealth }: Supposed): boolean | undefined {
  return stealth ? false : routed;
}

function contradictionIn({ stealth, routed, active = [], inactive = [] }: Supposed): string | undefined {
  if (stealth && routed) return 'Choose one of "stealth" and "routed".';
  const both = active.find(({ id }) => inactive.some((other) => other.id === id));
  return both && `Profile ${both.name} cannot be both active and inactive.`;
}

/** The clauses that are not about the packet, which a replay takes too. */
export const suppositions = restricted(supposed, contradictionIn);

function objectionTo(wanted: Request): string | undefined {
  const { from, protocol, source, sourcePort, target, targetPort } = wanted;
  const family = typeof source === 'bigint' ? 'IPv6' : 'IPv4';
  if (typeof source !== typeof target) return 'One address is IPv4 and the other IPv6.';
  if (!hasPorts(protocol) && (sourcePort ?? targetPort) !== undefined) {
    return `Only TCP and UDP have ports.${isIcmp(protocol) ? ' Give a type as "icmp-type TYPE".' : ''}`;
  }
  if (wanted['icmp-type'] !== undefined && !isIcmp(protocol)) return 'Only ICMP has types.';
  if (icmpTypeOf(wanted) === undefined) return `${family} has no ICMP type "${wanted['icmp-type']}".`;
  if (wanted['mid-stream'] && protocol !== TCP) return '"mid-stream" is only for TCP.';
  if (wanted.stealth && from !== 'wan' && from !== 'lan') return 'Only packets from wan and lan cross by stealth.';
  return contradictionIn(wanted);
}

export const request = restricted(words, objectionTo, [
  'from wan tcp 198.51.100.7 40000 203.0.113.10 25',
  'from lan icmp 10.0.0.2 198.51.100.7 at sat 22:30 routed',
]);
