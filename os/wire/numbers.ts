/** Assigned numbers and header sizes. */

export const ETHERNET_BYTES = 14;
export const TAG_BYTES = 4;
/** With PPP's protocol field (RFC 2516 section 6). */
export const PPPOE_BYTES = 8;
export const IPV4_BYTES = 20;
export const IPV6_BYTES = 40;
export const TCP_BYTES = 20;
export const UDP_BYTES = 8;
export const ICMP_BYTES = 8;

export const TYPE_IPV4 = 0x0800;
export const TYPE_ARP = 0x0806;
export const TYPE_VLAN = 0x8100;
export const TYPE_IPV6 = 0x86dd;
export const TYPE_PPPOE_DISCOVERY = 0x8863;
export const TYPE_PPPOE_SESSION = 0x8864;
export const TYPE_SERVICE_VLAN = 0x88a8;
export const TYPE_OLD_SERVICE_VLAN = 0x9100;
/** Smaller values are IEEE 802.3 lengths. */
export const FIRST_ETHERTYPE = 0x0600;

export const ICMP = 1;
export const IGMP = 2;
export const TCP = 6;
export const UDP = 17;
export const ICMPV6 = 58;

export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const ACK = 0x10;

export const DONT_FRAGMENT = 0x4000;
export const MORE_FRAGMENTS = 0x2000;
export const FRAGMENT_OFFSET = 0x1fff;

export const ECHO_REPLY = 0;
export const UNREACHABLE = 3;
export const REDIRECT = 5;
export const ECHO = 8;
export const TIME_EXCEEDED = 11;

export const NETWORK_UNREACHABLE = 0;
export const HOST_UNREACHABLE = 1;
export const FRAGMENTATION_NEEDED = 4;
export const PROHIBITED = 13;

export const V6_UNREACHABLE = 1;
export const V6_PROHIBITED = 1;
export const V6_ECHO = 128;
export const V6_ECHO_REPLY = 129;
export const V6_ROUTER_ADVERTISEMENT = 134;

export const DNS_PORT = 53;
export const DHCP_SERVER_PORT = 67;
export const DHCP_CLIENT_PORT = 68;
export const DHCPV6_CLIENT_PORT = 546;
export const DHCPV6_SERVER_PORT = 547;
