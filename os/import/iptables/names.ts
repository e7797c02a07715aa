/** The names of iptables(8), iptables-extensions(8) and /etc/protocols. */

const table = <Value>(entries: Record<string, Value>): ReadonlyMap<string, Value> => new Map(Object.entries(entries));

/** /etc/protocols calls 4 `ipencap` and 94 `ipip`, unlike Ashlar. */
// biome-ignore format: a table
export const PROTOCOLS = table({
  all: 0, ip: 0, icmp: 1, igmp: 2, ggp: 3, ipencap: 4, st: 5, tcp: 6, egp: 8, igp: 9, pup: 12, udp: 17, hmp: 20,
  rdp: 27, dccp: 33, ipv6: 41, 'ipv6-route': 43, 'ipv6-frag': 44, rsvp: 46, gre: 47, esp: 50, ah: 51, 'ipv6-icmp': 58,
  icmpv6: 58, 'ipv6-nonxt': 59, 'ipv6-opts': 60, eigrp: 88, ospf: 89, ipip: 94, etherip: 97, encap: 98, pim: 103,
  ipcomp: 108, vrrp: 112, l2tp: 115, isis: 124, sctp: 132, mh: 135, 'ipv6-mh': 135, 'mobility-header': 135,
  udplite: 136, 'mpls-in-ip': 137, manet: 138, hip: 139, shim6: 140,
});

/** As `TYPE` or `TYPE/CODE`, which is how iptables-save writes them. */
// biome-ignore format: a table
export const ICMP_NAMES = {
  4: table({
    'echo-reply': '0', pong: '0', 'destination-unreachable': '3', 'network-unreachable': '3/0',
    'host-unreachable': '3/1', 'protocol-unreachable': '3/2', 'port-unreachable': '3/3', 'fragmentation-needed': '3/4',
    'source-route-failed': '3/5', 'network-unknown': '3/6', 'host-unknown': '3/7', 'network-prohibited': '3/9',
    'host-prohibited': '3/10', 'communication-prohibited': '3/13', 'source-quench': '4', redirect: '5',
    'echo-request': '8', ping: '8', 'router-advertisement': '9', 'router-solicitation': '10', 'time-exceeded': '11',
    'ttl-exceeded': '11', 'ttl-zero-during-transit': '11/0', 'ttl-zero-during-reassembly': '11/1',
    'parameter-problem': '12', 'timestamp-request': '13', 'timestamp-reply': '14', 'address-mask-request': '17',
    'address-mask-reply': '18',
  }),
  6: table({
    'destination-unreachable': '1', 'no-route': '1/0', 'communication-prohibited': '1/1', 'address-unreachable': '1/3',
    'port-unreachable': '1/4', 'packet-too-big': '2', 'time-exceeded': '3', 'ttl-exceeded': '3',
    'parameter-problem': '4', 'echo-request': '128', ping: '128', 'echo-reply': '129', pong: '129',
    'router-solicitation': '133', 'router-advertisement': '134', 'neighbour-solicitation': '135',
    'neighbor-solicitation': '135', 'neighbour-advertisement': '136', 'neighbor-advertisement': '136', redirect: '137',
  }),
};

/** Modules that match everything until an option says otherwise. */
// biome-ignore format: a table
export const PLAIN_MODULES = new Set([
  'tcp', 'udp', 'icmp', 'icmp6', 'multiport', 'iprange', 'state', 'conntrack', 'comment', 'addrtype', 'tos', 'dscp',
]);

export const LOGGING_TARGETS = new Set(['LOG', 'NFLOG', 'ULOG', 'AUDIT', 'TRACE']);

/** Targets after which the packet goes on to the next rule. */
// biome-ignore format: a table
export const PASSING_TARGETS = new Set([
  'CHECKSUM', 'CLASSIFY', 'CONNMARK', 'CONNSECMARK', 'CT', 'DSCP', 'ECN', 'HL', 'HMARK', 'IDLETIMER', 'LED', 'MARK',
  'NOTRACK', 'RATEEST', 'SECMARK', 'SET', 'TCPMSS', 'TCPOPTSTRIP', 'TEE', 'TOS', 'TTL',
]);

export const OPTION_ALIASES = table({
  '--source': '-s',
  '--src': '-s',
  '--destination': '-d',
  '--dst': '-d',
  '--protocol': '-p',
  '--in-interface': '-i',
  '--out-interface': '-o',
  '--fragment': '-f',
  '--match': '-m',
  '--jump': '-j',
  '--goto': '-g',
  '--set-counters': '-c',
  '--source-port': '--sport',
  '--source-ports': '--sport',
  '--sports': '--sport',
  '--destination-port': '--dport',
  '--destination-ports': '--dport',
  '--dports': '--dport',
  '--state': '--ctstate',
  '--icmpv6-type': '--icmp-type',
});
