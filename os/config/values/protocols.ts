/** Protocols, ports and ICMP types, by number or by name. The numbers are IANA's. */
import { list, type ValueType, word } from '../grammar.ts';
import { quoted } from '../plain-text.ts';
import { closestWord, didYouMean } from '../suggestion.ts';
import { parseSpan, printSpan, type Span } from './numbers.ts';
import { orReference } from './text.ts';

// biome-ignore format: a table
const PORT_NUMBERS = new Map(Object.entries({
  'ftp-data': 20, ftp: 21, ssh: 22, telnet: 23, smtp: 25, time: 37, whois: 43, dns: 53, domain: 53, bootps: 67,
  bootpc: 68, tftp: 69, finger: 79, http: 80, www: 80, kerberos: 88, pop3: 110, sunrpc: 111, ident: 113, auth: 113,
  nntp: 119, ntp: 123, 'netbios-ns': 137, 'netbios-dgm': 138, 'netbios-ssn': 139, imap: 143, snmp: 161, snmptrap: 162,
  bgp: 179, ldap: 389, https: 443, 'microsoft-ds': 445, smb: 445, submissions: 465, smtps: 465, isakmp: 500, ike: 500,
  syslog: 514, lpd: 515, rtsp: 554, submission: 587, ipp: 631, ldaps: 636, 'domain-s': 853, rsync: 873, imaps: 993,
  pop3s: 995, socks: 1080, openvpn: 1194, l2tp: 1701, pptp: 1723, radius: 1812, mqtt: 1883, ssdp: 1900, nfs: 2049,
  mysql: 3306, rdp: 3389, stun: 3478, 'ipsec-nat-t': 4500, sip: 5060, sips: 5061, mdns: 5353, postgresql: 5432,
  vnc: 5900, 'http-alt': 8080,
}));

// biome-ignore format: a table
const PROTOCOL_NUMBERS = new Map(Object.entries({
  icmp: 1, igmp: 2, ipip: 4, tcp: 6, udp: 17, dccp: 33, gre: 47, esp: 50, ah: 51, icmpv6: 58, eigrp: 88, ospf: 89,
  pim: 103, vrrp: 112, l2tp: 115, sctp: 132, udplite: 136,
}));

/** Each name's type in ICMP (RFC 792, RFC 1256) and in ICMPv6 (RFC 4443, RFC 4861). */
export const ICMP_TYPES: ReadonlyMap<string, { readonly v4?: number; readonly v6?: number }> = new Map(
  Object.entries({
    'echo-request': { v4: 8, v6: 128 },
    'echo-reply': { v4: 0, v6: 129 },
    unreachable: { v4: 3, v6: 1 },
    'packet-too-big': { v6: 2 },
    'source-quench': { v4: 4 },
    redirect: { v4: 5, v6: 137 },
    'router-advertisement': { v4: 9, v6: 134 },
    'router-solicitation': { v4: 10, v6: 133 },
    'time-exceeded': { v4: 11, v6: 3 },
    'parameter-problem': { v4: 12, v6: 4 },
    'timestamp-request': { v4: 13 },
    'timestamp-reply': { v4: 14 },
  }),
);

const ICMP_ALIASES = new Map(
  Object.entries({ echo: 'echo-request', ping: 'echo-request', 'destination-unreachable': 'unreachable' }),
);

const PROTOCOL_NAMES = new Map([...PROTOCOL_NUMBERS].map(([name, number]) => [number, name]));

export function portNamed(name: string): number | undefined {
  return PORT_NUMBERS.get(name.toLowerCase());
}

/** The name, or else the number. */
export function protocolName(protocol: number): string {
  return PROTOCOL_NAMES.get(protocol) ?? String(protocol);
}

interface NumberedSpec<Named> {
  readonly placeholder: string;
  readonly what: string;
  readonly help: string;
  readonly max: number;
  readonly names: ReadonlyMap<string, Named>;
  /** How a name is described in help. */
  describe(value: Named): string;
  readonly examples: readonly string[];
  print(value: Named | Span): string;
}

/** A name, a number or a range. Names are whole: `sip` must not become `sips` when the table grows. */
function numbered<Named>(spec: NumberedSpec<Named>): ValueType<Named | Span> {
  const { names, what, max } = spec;
  const hints = Object.fromEntries([...names].map(([name, value]) => [name, spec.describe(value)]));
  const type = word<Named | Span>({
    ...spec,
    parse: (text, scanner) =>
      names.get(text.toLowerCase()) ??
      parseSpan(text, [0, max], what, scanner) ??
      scanner.fail(
        `${quoted(text)} is not ${what}.${didYouMean(closestWord(text, names.keys())) || ` Give a name, or a number from 0 to ${max}.`}`,
      ),
  });
  return {
    ...type,
    read(scanner) {
      scanner.expectWords(hints, names.size > 20);
      return type.read(scanner);
    },
  };
}

function asSpans(numbers: ReadonlyMap<string, number>): Map<string, Span> {
  return new Map([...numbers].map(([name, number]) => [name, [number, number]]));
}

/** The same words, for one number only. */
function single(type: ValueType<Span>, what: string, min: number): ValueType<number> {
  return {
    ...type,
    examples: type.examples.filter((example) => !example.includes('-')),
    read(scanner) {
      const [first, last] = type.read(scanner);
      if (first !== last) scanner.fail(`This takes one ${what}, not a range.`);
      return first < min ? scanner.fail(`This ${what} cannot be ${first}.`) : first;
    },
    print: (value) => type.print([value, value]),
  };
}

export const portRange = numbered<Span>({
  placeholder: 'PORT',
  what: 'a port',
  help: 'A port by number or name (25, smtp)',
  max: 65535,
  names: asSpans(PORT_NUMBERS),
  describe: ([port]) => `Port ${port}`,
  examples: ['8025', 'ldap', '6970-7170', '65535'],
  print: (span) => printSpan(span),
});

export const portNumber = single(portRange, 'port', 1);
export const anyPortNumber = single(portRange, 'port', 0);
export const portOrGroup = orReference(portRange, 'group', '@', 'port');
export const ports = list(portOrGroup, { syntax: 'PORTS', empty: ['any', 'Every port'] });

const protocolRange = numbered<Span>({
  placeholder: 'PROTOCOL',
  what: 'a protocol',
  help: 'A protocol by number',
  max: 255,
  names: asSpans(PROTOCOL_NUMBERS),
  describe: ([protocol]) => `Protocol ${protocol}`,
  examples: ['tcp', '17', 'icmp', '253-254'],
  print: ([first, last]) => (first === last ? protocolName(first) : printSpan([first, last])),
});

export const protocolNumber = single(protocolRange, 'protocol', 0);
export const protocols = list(protocolRange, { syntax: 'NAMES|NUMBERS', empty: ['any', 'Every protocol'] });

/** A name stands for its type in each family. A number is taken as it is in both. */
export const icmpType = numbered<string>({
  placeholder: 'TYPE',
  what: 'an ICMP type',
  help: 'A type by number',
  max: 255,
  names: new Map([...[...ICMP_TYPES.keys()].map((name) => [name, name] as const), ...ICMP_ALIASES]),
  describe(name) {
    const { v4, v6 } = ICMP_TYPES.get(name) ?? {};
    return [v4 !== undefined && `ICMP type ${v4}`, v6 !== undefined && `ICMPv6 type ${v6}`].filter(Boolean).join(', ');
  },
  examples: ['echo-request', '3', '133-137'],
  print: (value) => (typeof value === 'string' ? value : printSpan(value)),
});

export const icmpTypes = list(icmpType, { syntax: 'TYPES', empty: ['any', 'Every type'] });
