/** A name for everything that can become of a frame. */
import type { Counter } from './reports.ts';

const DROPS = {
  truncated: 'Shorter than its headers say',
  'too-many-tags': 'More than two VLAN tags',
  'bad-pppoe': 'Malformed PPPoE header',
  'bad-arp': 'Malformed ARP, or not for IPv4',
  'bad-ip-header': 'Malformed IP header or options',
  'bad-checksum': 'Wrong checksum in an IPv4 header, a reset or an ICMP error',
  'bad-transport-header': 'Malformed TCP, UDP or ICMP header',
  'bad-tcp-flags': 'TCP flags that no connection uses',
  'source-routed': 'Source route option or IPv6 routing header',
  'impossible-source': "From a loopback, multicast or unset address, or from one of the appliance's",
  'fragment-overlap': 'Fragment of a packet whose fragments overlap or disagree',
  'fragment-invalid': 'Fragment of an impossible size, repeated, or splitting the headers',
  'fragment-timeout': 'Fragment of a packet that never became whole',
  'fragment-memory': 'Fragment dropped to stay within the memory limit',
  'frame-type': 'Frame type that is neither filtered nor in pass-ethertype',
  'same-side': 'For a MAC on the side it came from',
  'stealth-off': 'Not for the appliance, while nothing crosses by stealth',
  broadcast: 'Broadcast that may not cross, and that the appliance has no use for',
  'arp-own-side': 'ARP for an address in a subnet of its own side',
  'arp-unknown': 'ARP for an address on no subnet, under "no unknown-arp"',
  'router-advertisement': 'IPv6 router advertisement from the LAN',
  'filter-drop': 'Dropped by a filter or the default filter',
  'filter-reject': 'Rejected by a filter or the default filter',
  'filter-bounce': 'Bounced by a filter or the default filter',
  'not-syn': 'Mid-stream TCP without a session, under "syn-only"',
  'reset-out-of-window': 'TCP reset outside the window',
  'table-full': 'New session while the table is full of established ones',
  'host-limit': 'New session from a host that holds half the table',
  'session-clash': "New session whose replies could not be told from another's",
  'not-routable': "For the appliance's MAC, but IPv6, tagged or not IP",
  'no-route': 'No route, or its gateway is on no subnet',
  'no-address': 'Needs translating, but the appliance has no address on the exit',
  untranslatable: 'Needs translating, but belongs to no session and can start none',
  'ttl-expired': 'Routed with no time to live left',
  'too-big': 'Larger than the MTU of its exit',
  'no-neighbour': 'The next hop did not answer ARP',
  'neighbour-queue': 'Too much was waiting for ARP',
  'neighbour-table-full': 'No room for another next hop, or its sender is scanning',
  'tunnel-down': 'For a tunnel that is out of profile, or has no way to its peer',
  'tunnel-peer': "A tunnel's outer packet, from or to an address that is not its peer's",
  'tunnel-source': 'Out of a tunnel, from outside its "allowed-source"',
  'dhcp-flood': "For the appliance's DHCP server or client, faster than they are served",
} as const;

const OTHERS = {
  received: 'Frames that reached the engine, not the flow cache',
  bridged: 'Sent on by stealth',
  routed: 'Routed, translated, or to or from the appliance',
  'sessions-opened': 'Sessions opened',
  'sessions-evicted': 'Unanswered or closed sessions ended to make room',
  'sessions-rerouted': 'Sessions moved or ended by a change of route',
  reassembled: 'Packets made whole from fragments',
  'related-errors': 'ICMP errors that belonged to a session',
  'dhcp-answers': 'DHCP answers let through to the host that asked',
  'name-answers': "DNS questions for the appliance's own name",
  'shared-ports': 'Translated sessions that share an outside port, as all were taken',
  'answers-limited': 'Rejections, bounces and ICMP errors left unsent by the rate limit',
  'notices-limited': 'Log notices left out by the rate limit',
} as const;

export type DropReason = keyof typeof DROPS;
export type Counts = Record<DropReason | keyof typeof OTHERS, number>;

const MEANINGS = { ...OTHERS, ...DROPS };
const NAMES = Object.keys(MEANINGS) as (keyof Counts)[];

export function meaningOf(reason: DropReason): string {
  return DROPS[reason];
}

export function zeroCounts(): Counts {
  return Object.fromEntries(NAMES.map((name) => [name, 0])) as Counts;
}

export function addCounters(counts: Counts, earlier: readonly Pick<Counter, 'name' | 'packets'>[]): void {
  for (const name of NAMES) counts[name] += earlier.find((counter) => counter.name === name)?.packets ?? 0;
}

export function listCounters(counts: Counts): Counter[] {
  return NAMES.map((name) => ({ name, meaning: MEANINGS[name], isDrop: name in DROPS, packets: counts[name] }));
}
