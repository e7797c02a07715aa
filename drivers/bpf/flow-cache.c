// The flow cache. It repeats what the engine did with an earlier packet of the same flow, and decides nothing.
// Whatever it lets by goes on to the next filter, and from there to the engine.
#include "packet.h"

#include <linux/pkt_cls.h>
#include <stddef.h>

#define TO_ENGINE TC_ACT_UNSPEC
// The daemon beats ten times a second.
#define DAEMON_AWAY_MS 1000
#define DAEMON_DEAD_MS 60000
// Well within the bridge's ageing time of 300 s.
#define STATION_REFRESH_MS 5000
#define GROUP_BIT 0x0100
#define NEIGHBOUR_SOLICITATION 135
#define NEIGHBOUR_ADVERTISEMENT 136
// RFC 4861 section 7.1.
#define DISCOVERY_HOP_LIMIT 255

// A packet may be many segments that were merged, or not yet cut apart.
struct wire_size {
  __u32 frames;
  __u32 bytes;
  // The longest frame, less its Ethernet header and tags.
  __u32 longest;
};

STEP __u64 now_ms(void) { return bpf_ktime_get_coarse_ns() / 1000000; }

STEP struct settings *read_settings(void) { return bpf_map_lookup_elem(&ashlar_settings, &(__u32){0}); }

STEP const struct side *side_of(const struct settings *settings, __u32 side) {
  // A mask, as the compiler would put a comparison after the sum, where Linux 6.1's verifier does not connect the two.
  return &settings->sides[side & (SIDES - 1)];
}

STEP __s64 silence_ms(const struct settings *settings, __u64 now) { return now - settings->heartbeat_ms; }

STEP struct wire_size measure(struct __sk_buff *skb, const struct packet *packet) {
  __u32 tag = skb->vlan_present ? TAG_BYTES : 0, segment = skb->gso_size;
  __u32 payload = packet->ip_end - packet->payload_start;
  if (segment == 0 || payload <= segment) return (struct wire_size){1, skb->len + tag, skb->len - packet->link_end};
  __u32 frames = (payload + segment - 1) / segment;
  return (struct wire_size){frames, payload + frames * (packet->payload_start + tag),
                            packet->payload_start - packet->link_end + segment};
}

STEP bool is_same_mac(struct mac one, struct mac other) { return one.low == other.low && one.high == other.high; }

// The source MAC is no part of the key, so it is checked with each packet.
STEP bool has_usual_source(const struct packet *packet, const struct settings *settings) {
  struct mac source = mac_of(packet->ethernet.macs.source);
  if (source.high & GROUP_BIT || (source.high | source.low) == 0) return false;
  return !is_same_mac(source, settings->sides[WAN].own) && !is_same_mac(source, settings->sides[LAN].own);
}

STEP bool has_timed_out(const struct slot_pair *pair, const struct slot *slot, __u32 now) {
  return (__s32)(now - pair->directions[0].last_seen_ms) >= (__s32)slot->idle_ms &&
         (__s32)(now - pair->directions[1].last_seen_ms) >= (__s32)slot->idle_ms;
}

// Earlier packets of the flow still wait for the engine, so this one must follow them.
STEP int join_queue(struct __sk_buff *skb, struct slot *slot, __u32 number, __u32 frames) {
  if (slot->gate & GATE_HOLD) return TC_ACT_SHOT;
  __sync_fetch_and_add(&slot->gate, frames);
  skb->mark = COUNTED_MARK | number;
  return TO_ENGINE;
}

STEP void record(struct slot *slot, const struct packet *packet, struct wire_size size, __u32 now) {
  slot->last_seen_ms = now;
  slot->tcp_end = packet->tcp_sequence + (packet->ip_end - packet->payload_start);
  slot->tcp_ack = packet->tcp_ack;
  __sync_fetch_and_add(&slot->bytes, size.bytes);
  __sync_fetch_and_add(&slot->packets, size.frames);
}

// A bridge learns only from frames that it is given. It is given a copy addressed to its own sender, which it learns
// from and then has nowhere to send.
STEP void show_to_bridge(struct __sk_buff *skb, const struct macs *macs, __u32 now) {
  struct mac source = mac_of(macs->source);
  struct station *known = bpf_map_lookup_elem(&ashlar_stations, &source);
  struct station station = {skb->ifindex, now};
  if (known && known->ifindex == station.ifindex && now - known->shown_ms < STATION_REFRESH_MS) return;
  bpf_map_update_elem(&ashlar_stations, &source, &station, BPF_ANY);
  if (bpf_skb_store_bytes(skb, 0, macs->source, ETH_ALEN, 0)) return;
  bpf_clone_redirect(skb, station.ifindex, BPF_F_INGRESS);
  bpf_skb_store_bytes(skb, 0, macs->target, ETH_ALEN, 0);
}

STEP void put_mac(__be16 *words, struct mac mac) {
  words[0] = bpf_htons(mac.high);
  words[1] = bpf_htons(mac.low >> 16);
  words[2] = bpf_htons(mac.low);
}

STEP long write_macs(struct __sk_buff *skb, struct hop *hop, __u32 members) {
  struct macs macs;
  __u32 member = members > 1 ? hop->turn++ % members : 0;
  // Keeps the compiler from dropping the mask, which the verifier needs.
  barrier_var(member);
  put_mac(macs.target, hop->targets[member & (MAX_BOND_MEMBERS - 1)]);
  put_mac(macs.source, hop->source);
  return bpf_skb_store_bytes(skb, 0, &macs, sizeof macs, 0);
}

STEP long write_ipv4(struct __sk_buff *skb, const struct packet *packet, const struct flow *flow) {
  struct iphdr header = packet->ipv4;
  if (packet->key.kind >> 24 != SELF && flow->to != SELF) header.ttl--;
  header.saddr = bpf_htonl(flow->new_source);
  header.daddr = bpf_htonl(flow->new_target);
  header.check = 0;
  header.check = header_checksum(&header);
  return bpf_skb_store_bytes(skb, ETH_HLEN, &header, sizeof header, 0);
}

// The helper knows whether the checksum is finished or left to the NIC, and adjusts it to suit.
STEP long adjust_checksum(struct __sk_buff *skb, __u32 at, __u32 old, __u32 new, __u64 flags) {
  return old == new ? 0 : bpf_l4_csum_replace(skb, at, bpf_htonl(old), bpf_htonl(new), flags | sizeof(__u32));
}

STEP long write_ports(struct __sk_buff *skb, const struct packet *packet, const struct flow *flow) {
  const struct flow_key *key = &packet->key;
  bool is_udp = packet->protocol == IPPROTO_UDP;
  __u32 at = packet->transport_start + (is_udp ? offsetof(struct udphdr, check) : offsetof(struct tcp_header, checksum));
  // RFC 768: a checksum of 0 means that there is none.
  __u64 flags = is_udp ? BPF_F_MARK_MANGLED_0 : 0;
  __be32 ports = bpf_htonl(flow->new_ports);
  return adjust_checksum(skb, at, key->source[0], flow->new_source, flags | BPF_F_PSEUDO_HDR) ||
         adjust_checksum(skb, at, key->target[0], flow->new_target, flags | BPF_F_PSEUDO_HDR) ||
         adjust_checksum(skb, at, key->ports, flow->new_ports, flags) ||
         (key->ports != flow->new_ports && bpf_skb_store_bytes(skb, packet->transport_start, &ports, sizeof ports, 0));
}

STEP long write_echo_id(struct __sk_buff *skb, const struct packet *packet, const struct flow *flow) {
  __u16 old = packet->key.ports, new = flow->new_ports >> 16 == old ? flow->new_ports : flow->new_ports >> 16;
  __be16 id = bpf_htons(new);
  return adjust_checksum(skb, packet->transport_start + offsetof(struct echo_header, checksum), old, new, 0) ||
         bpf_skb_store_bytes(skb, packet->transport_start + offsetof(struct echo_header, id), &id, sizeof id, 0);
}

STEP long write_transport(struct __sk_buff *skb, const struct packet *packet, const struct flow *flow) {
  if (packet->protocol == IPPROTO_TCP || packet->protocol == IPPROTO_UDP) return write_ports(skb, packet, flow);
  return packet->protocol == IPPROTO_ICMP ? write_echo_id(skb, packet, flow) : 0;
}

STEP void mark_lane(struct __sk_buff *skb, const struct packet *packet, __u32 pair) {
  const struct lane_tags *tags = bpf_map_lookup_elem(&ashlar_lanes, &(__u32){pair / TAGS_PER_ENTRY});
  if (!tags) return;
  __u32 tag = tags->of_pair[pair % TAGS_PER_ENTRY];
  bool is_bare_ack = packet->protocol == IPPROTO_TCP && packet->payload_start == packet->ip_end;
  __u32 mark = is_bare_ack ? tag : tag & ~FAST_ACK;
  skb->mark = mark;
  // HTB takes a priority that names one of its classes without running its filter.
  skb->priority = LANES_HANDLE | mark;
}

STEP int forward(struct __sk_buff *skb, const struct settings *settings, __u32 from, bool is_switched) {
  struct packet packet = {};
  if (!read_packet(skb, &packet, from)) return TO_ENGINE;
  const struct flow *flow = bpf_map_lookup_elem(&ashlar_flows, &packet.key);
  if (!flow || !has_usual_source(&packet, settings)) return TO_ENGINE;
  __u32 number = flow->slot;
  struct slot_pair *pair = bpf_map_lookup_elem(&ashlar_slots, &(__u32){number / 2});
  if (!pair) return TO_ENGINE;

  struct slot *slot = &pair->directions[number % 2];
  struct wire_size size = measure(skb, &packet);
  __u64 now = now_ms();
  if (silence_ms(settings, now) >= DAEMON_DEAD_MS) return TO_ENGINE;
  if (slot->gate) return join_queue(skb, slot, number, size.frames);
  const struct side *to = side_of(settings, flow->to);
  if (has_timed_out(pair, slot, now) || size.longest > to->mtu) return TO_ENGINE;

  struct hop *hop = NULL;
  __u32 members = 0;
  if (flow->hop != AS_IT_CAME) {
    hop = bpf_map_lookup_elem(&ashlar_hops, &flow->hop);
    if (!hop || !(members = hop->members) || packet.ipv4.ttl <= 1) return TO_ENGINE;
  }
  if (is_switched) show_to_bridge(skb, &packet.ethernet.macs, now);
  if (hop && (write_macs(skb, hop, members) || write_ipv4(skb, &packet, flow) || write_transport(skb, &packet, flow)))
    return TC_ACT_SHOT;
  record(slot, &packet, size, now);
  if (settings->has_lanes) mark_lane(skb, &packet, number / 2);
  return bpf_redirect(to->exit, 0);
}

// On the only NIC of a side, on each tunnel's device, and on the carrier's link.
SEC("tc")
int ashlar_port(struct __sk_buff *skb) {
  const struct settings *settings = read_settings();
  skb->mark = 0;
  if (!settings) return TO_ENGINE;
  __u32 from = skb->ifindex == settings->sides[WAN].exit ? WAN : LAN;
  if (from == LAN && skb->ifindex != settings->sides[LAN].exit) {
    const __u32 *side = bpf_map_lookup_elem(&ashlar_devices, &(__u32){skb->ifindex});
    if (!side) return TO_ENGINE;
    from = *side;
  }
  int verdict = forward(skb, settings, from, false);
  // The next filter would do the same, more slowly.
  return verdict == TO_ENGINE ? bpf_redirect(side_of(settings, from)->punt, 0) : verdict;
}

// On each NIC of the LAN's bridge.
SEC("tc")
int ashlar_switch(struct __sk_buff *skb) {
  const struct settings *settings = read_settings();
  skb->mark = 0;
  return settings ? forward(skb, settings, LAN, true) : TO_ENGINE;
}

STEP bool is_neighbour_discovery(struct __sk_buff *skb, struct packet *packet) {
  struct {
    struct ipv6hdr ip;
    struct echo_header icmp;
  } headers;
  if (!READ(skb, packet->ip_start, &headers) || headers.ip.version != 6) return false;
  if (headers.ip.nexthdr != IPPROTO_ICMPV6 || headers.ip.hop_limit != DISCOVERY_HOP_LIMIT) return false;
  return headers.icmp.type == NEIGHBOUR_SOLICITATION || headers.icmp.type == NEIGHBOUR_ADVERTISEMENT;
}

// On each side's tap. Cached sessions would stall while the daemon is away if their hosts could not find each other.
SEC("tc")
int ashlar_standby(struct __sk_buff *skb) {
  const struct settings *settings = read_settings();
  if (!settings || !settings->bridges_discovery) return TC_ACT_SHOT;
  __s64 silence = silence_ms(settings, now_ms());
  if (silence < DAEMON_AWAY_MS || silence >= DAEMON_DEAD_MS) return TC_ACT_SHOT;

  struct packet packet = {};
  __u16 type = read_link(skb, &packet);
  if (type != ETH_P_ARP && !(type == ETH_P_IPV6 && is_neighbour_discovery(skb, &packet))) return TC_ACT_SHOT;
  const struct side *wan = &settings->sides[WAN], *lan = &settings->sides[LAN];
  return bpf_redirect(skb->ifindex == wan->tap ? lan->exit : wan->exit, 0);
}
