/**
 * What the engine is told to do, as plain data. Names, groups, leases and profiles are already resolved: an entry that
 * is suspended or out of profile is simply absent.
 */
import type { Ipv4, Ipv6, Mac } from '../wire/address.ts';
import type { LaneRules } from './lane-rules.ts';

/** A row of the table of sides. Each has one port on the engine. */
export type Side = number;
export const WAN: Side = 0;
export const LAN: Side = 1;
export const SELF: Side = 2;
/** The row that all tunnels share, for their queue, their limits and their listener. Tunnel N is this side plus N. */
export const TUNNELS: Side = 3;
export const MAX_TUNNELS = 100;
/** By row. */
export const SIDE_NAMES: readonly string[] = ['wan', 'lan', 'self', 'tunnel'];

export function isTunnel(side: Side): boolean {
  return side > TUNNELS && side <= TUNNELS + MAX_TUNNELS;
}

export function rowOf(side: Side): Side {
  return side < TUNNELS ? side : TUNNELS;
}

/** Both ends are included. */
export type Range<T = number> = readonly [first: T, last: T];

export interface AddressSet {
  readonly v4: readonly Range<Ipv4>[];
  readonly v6: readonly Range<Ipv6>[];
}

/** An absent field matches anything, and an empty one nothing. Ranges may overlap and come in any order. */
export interface Match {
  readonly from?: readonly Side[];
  readonly to?: readonly Side[];
  /** Protocol 1 also matches ICMPv6 in an IPv6 packet. */
  readonly protocols?: readonly Range[];
  readonly source?: AddressSet;
  readonly target?: AddressSet;
  /** A rule with ports matches only TCP and UDP. */
  readonly sourcePorts?: readonly Range[];
  readonly targetPorts?: readonly Range[];
  /** A rule with types matches only ICMP. The two families number their types differently. */
  readonly icmpTypes?: { readonly v4: readonly Range[]; readonly v6: readonly Range[] };
  readonly tos?: { readonly value: number; readonly mask: number };
}

export type Action = 'allow' | 'drop' | 'reject' | 'bounce';

export interface Verdict {
  readonly action: Action;
  /** Whether a `verdict` event is wanted. */
  readonly notify?: boolean;
}

export interface FilterRule extends Verdict {
  readonly name: string;
  readonly match: Match;
  readonly initialTimeoutMs?: number;
  readonly ongoingTimeoutMs?: number;
  readonly synOnly?: boolean;
  readonly bypass?: boolean;
  /** Whether a `session-end` event is wanted. */
  readonly endLog?: boolean;
}

/** The names under which the two verdicts that no filter gives are counted and reported. */
export const DEFAULT_FILTER = 'default-filter';
export const BUILT_IN_ALLOW = '(built-in)';

export interface StealthRules {
  readonly lanAddress?: Ipv4;
  readonly wanAddress?: Ipv4;
  /** Absent: frames cross unless there are subnets and none is marked `stealth`. */
  readonly forward?: boolean;
  readonly broadcasts: boolean;
  readonly unknownArp: boolean;
  /** Types that carry IP or tags are filtered whatever this says. */
  readonly passEthertypes: readonly Range[];
}

export interface SubnetRule {
  readonly name: string;
  readonly side: Side;
  /** The appliance's own address. On a mirror subnet, the far gateway's. */
  readonly address: Ipv4;
  readonly bits: number;
  readonly stealth?: boolean;
  readonly nat?: boolean;
  /** It comes and goes, as an address that two appliances share does. */
  readonly followsProfile?: boolean;
  /** On a mirror subnet, the leased address, which on this side belongs to one host. */
  readonly mirrorHost?: Ipv4;
  /** A leased gateway, which is a neighbour even when it lies outside the subnet. */
  readonly leasedGateway?: Ipv4;
}

export interface RouteRule {
  readonly name: string;
  /** Only `from`, `source` and `target`. */
  readonly match: Match;
  /** Absent for `send-to any`, which sets its flags and lets the search go on. */
  readonly sendTo?: Side;
  readonly gateway?: Ipv4;
  readonly nat?: boolean;
  readonly proxyArp?: boolean;
  /** In per cent. */
  readonly weight?: number;
  /** A weighted route that is out of profile is listed so, as its share goes to the other weighted ones. */
  readonly idle?: boolean;
}

export interface PortmapRule {
  readonly name: string;
  readonly match: Match;
  readonly newSource?: Ipv4 | 'self';
  readonly newTarget?: Ipv4;
  readonly newPort?: number;
  readonly sendTo?: Side;
}

export interface RoutingRules {
  readonly subnets: readonly SubnetRule[];
  /** Whether any subnet is configured, even one without a lease or out of profile, and any of them marked `stealth`. */
  readonly configured: 'no-subnets' | 'some-stealth' | 'none-stealth';
  readonly routes: readonly RouteRule[];
  /** How many routes come before `route subnets`. */
  readonly subnetsAt: number;
  readonly portmaps: readonly PortmapRule[];
  readonly gateway?: { readonly address: Ipv4; readonly side: Side };
  readonly gatewayBond: readonly Ipv4[];
  /** Where the appliance's own DHCP server and client listen. Their packets arrive as `dhcp` events. */
  readonly dhcpServerSides: readonly Side[];
  readonly dhcpClientSides: readonly Side[];
}

/** One that is out of profile is listed too, so that what is routed to it goes nowhere else. */
export interface TunnelRule {
  readonly side: Side;
  readonly isActive: boolean;
  /** Where its outer packets arrive. */
  readonly port: number;
  /** The only address that outer packets may go to or come from; -1 while its name is not resolved. Absent: any. */
  readonly peer?: Ipv4;
  /** The largest inner packet that fits one outer packet. */
  readonly mtu: number;
  /** Whether a larger packet crosses even if it may not be fragmented. */
  readonly segments: boolean;
  readonly allowedSources?: readonly Range<Ipv4>[];
}

export interface Rules {
  readonly tunnels?: readonly TunnelRule[];
  readonly filters: readonly FilterRule[];
  readonly defaultFilter: Verdict;
  readonly stealth: StealthRules;
  readonly routing: RoutingRules;
  /** Sessions that carried this many bytes get a `session-end` event. */
  readonly largeSessionBytes?: number;
  /** Absent while no lane is configured. */
  readonly lanes?: LaneRules;
}

export const LAN_STEALTH_ADDRESS: Ipv4 = 0xc0000201;
export const APPLIANCE_NAME = 'ashlar.internal';

/** The rules of an empty configuration. */
export const NO_RULES: Rules = {
  filters: [],
  defaultFilter: { action: 'drop' },
  stealth: { lanAddress: LAN_STEALTH_ADDRESS, broadcasts: true, unknownArp: true, passEthertypes: [] },
  routing: {
    subnets: [],
    configured: 'no-subnets',
    routes: [],
    subnetsAt: 0,
    portmaps: [],
    gatewayBond: [],
    dhcpServerSides: [],
    dhcpClientSides: [],
  },
};

/**
 * The link to the services' namespace. Its addresses lie in 169.254.0.0/24, which no host may pick for itself
 * (RFC 3927 section 2.1). Each is a /32, everything is sent to the gateway's MAC, and the link has no ARP or IPv6.
 */
export const INNER = {
  gateway: 0xa9fe0001 as Ipv4,
  gatewayMac: 0x02a51a000001 as Mac,
  hostMac: 0x02a51a000002 as Mac,
  /** The source of sessions that the services open. */
  origin: 0xa9fe0002 as Ipv4,
  /** Where the tunnels' outer packets start and end. It has a link and a namespace of its own. */
  carrier: 0xa9fe0004 as Ipv4,
  carrierMac: 0x02a51a000004 as Mac,
  /** What frames into a tunnel are addressed to. */
  tunnelMac: 0x02a51a000005 as Mac,
  /** A session from a side to any of the appliance's addresses is delivered to this plus the side's row. */
  firstListener: 0xa9fe000a as Ipv4,
} as const;
