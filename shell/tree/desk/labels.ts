/** Keywords as a form writes them. */

const INITIALS = new Set(
  `ack ah arp dccp dhcp dns eigrp esp gre http https icmp id igmp ip ipip iso l2tp lan mac mtu nat ntp ospf pim rfc868 sctp
  smtp ssh syn tcp tls tos ttl udp uk us utc vlan vrrp wan`.split(/\s+/),
);

/** `proxy-arp` is "Proxy ARP". What already holds a capital is a label, and stays. */
export function labelOf(keyword: string): string {
  if (keyword !== keyword.toLowerCase()) return keyword;
  const label = keyword
    .split(/[ -]/)
    .map((word) => (INITIALS.has(word) ? word.toUpperCase() : word))
    .join(' ');
  return label.charAt(0).toUpperCase() + label.slice(1);
}

const OPTION_LABELS = new Map(Object.entries({ self: 'This appliance', tunnel: 'Any tunnel', icmpv6: 'ICMPv6' }));

export function optionLabelOf(word: string): string {
  return OPTION_LABELS.get(word) ?? labelOf(word);
}
