/** The names that IOS and the ASA give to protocols, ports and ICMP messages. */

const table = <Value>(entries: Record<string, Value>): ReadonlyMap<string, Value> => new Map(Object.entries(entries));

// biome-ignore format: a table
export const PROTOCOLS = table({
  icmp: 1, igmp: 2, ipinip: 4, tcp: 6, igrp: 9, udp: 17, gre: 47, pptp: 47, esp: 50, ipsec: 50, ah: 51, ahp: 51,
  icmp6: 58, eigrp: 88, ospf: 89, nos: 94, pim: 103, pcp: 108, snp: 109, sctp: 132,
});

/** Some are not IANA's: `kerberos` is 750, `radius` 1645 and `cifs` 3020. */
// biome-ignore format: a table
export const PORTS = table({
  echo: 7, discard: 9, daytime: 13, chargen: 19, 'ftp-data': 20, ftp: 21, ssh: 22, telnet: 23, smtp: 25, time: 37,
  nameserver: 42, whois: 43, tacacs: 49, domain: 53, bootps: 67, bootpc: 68, tftp: 69, gopher: 70, finger: 79, www: 80,
  http: 80, hostname: 101, pop2: 109, pop3: 110, sunrpc: 111, ident: 113, nntp: 119, ntp: 123, msrpc: 135,
  'netbios-ns': 137, 'netbios-dgm': 138, 'netbios-ss': 139, 'netbios-ssn': 139, imap4: 143, snmp: 161, snmptrap: 162,
  xdmcp: 177, bgp: 179, irc: 194, dnsix: 195, ldap: 389, 'mobile-ip': 434, https: 443, 'pim-auto-rp': 496, isakmp: 500,
  biff: 512, exec: 512, login: 513, who: 513, cmd: 514, rsh: 514, syslog: 514, lpd: 515, talk: 517, rip: 520,
  ripv6: 521, uucp: 540, klogin: 543, kshell: 544, rtsp: 554, ldaps: 636, kerberos: 750, lotusnotes: 1352,
  'citrix-ica': 1494, sqlnet: 1521, radius: 1645, 'radius-acct': 1646, h323: 1720, pptp: 1723, nfs: 2049, ctiqbe: 2748,
  cifs: 3020, drip: 3949, 'non500-isakmp': 4500, vxlan: 4789, sip: 5060, aol: 5190, 'secureid-udp': 5510,
  'pcanywhere-data': 5631, 'pcanywhere-status': 5632, 'onep-plain': 15001, 'onep-tls': 15002,
});

/** A type, and for some a code. */
// biome-ignore format: a table
export const ICMP_MESSAGES = {
  4: table<readonly [number, number?]>({
    'echo-reply': [0], unreachable: [3], 'net-unreachable': [3, 0], 'host-unreachable': [3, 1],
    'protocol-unreachable': [3, 2], 'port-unreachable': [3, 3], 'packet-too-big': [3, 4], 'source-route-failed': [3, 5],
    'network-unknown': [3, 6], 'host-unknown': [3, 7], 'host-isolated': [3, 8], 'dod-net-prohibited': [3, 9],
    'dod-host-prohibited': [3, 10], 'net-tos-unreachable': [3, 11], 'host-tos-unreachable': [3, 12],
    'administratively-prohibited': [3, 13], 'host-precedence-unreachable': [3, 14], 'precedence-unreachable': [3, 15],
    'source-quench': [4], redirect: [5], 'net-redirect': [5, 0], 'host-redirect': [5, 1], 'net-tos-redirect': [5, 2],
    'host-tos-redirect': [5, 3], 'alternate-address': [6], echo: [8], 'router-advertisement': [9],
    'router-solicitation': [10], 'time-exceeded': [11], 'ttl-exceeded': [11, 0], 'reassembly-timeout': [11, 1],
    'parameter-problem': [12], 'general-parameter-problem': [12, 0], 'option-missing': [12, 1],
    'no-room-for-option': [12, 2], 'timestamp-request': [13], 'timestamp-reply': [14], 'information-request': [15],
    'information-reply': [16], 'mask-request': [17], 'mask-reply': [18], traceroute: [30], 'conversion-error': [31],
    'mobile-redirect': [32],
  }),
  6: table<readonly [number, number?]>({
    unreachable: [1], 'no-route': [1, 0], 'no-admin': [1, 1], 'port-unreachable': [1, 4], 'packet-too-big': [2],
    'time-exceeded': [3], 'hop-limit': [3, 0], 'reassembly-timeout': [3, 1], 'parameter-problem': [4], echo: [128],
    'echo-request': [128], 'echo-reply': [129], 'mld-query': [130], 'mld-report': [131], 'mld-reduction': [132],
    'router-solicitation': [133], 'router-advertisement': [134], 'nd-ns': [135], 'neighbor-solicitation': [135],
    'nd-na': [136], 'neighbor-advertisement': [136], redirect: [137], 'neighbor-redirect': [137],
  }),
};

/** RFC 791, in order from 0. */
export const PRECEDENCES = 'routine priority immediate flash flash-override critical internet network'.split(' ');

/** RFC 2474, 2597 and 3246. */
export function dscpNamed(name: string): number | undefined {
  const [, selector, group, drop] = /^(?:cs([0-7])|af([1-4])([1-3]))$/.exec(name) ?? [];
  if (selector) return Number(selector) * 8;
  if (group) return Number(group) * 8 + Number(drop) * 2;
  return name === 'ef' ? 46 : name === 'default' ? 0 : undefined;
}
