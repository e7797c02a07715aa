// The flow cache. It repeats what the engine did with an earlier packet of the same flow, or has proved that it would
// do, and decides nothing. Whatever it lets by goes on to the next filter, and from there to the engine.
#include "guard.h"
#include "lookup.h"
#include "rewrite.h"
#include "shortcut.h"

#include <linux/pkt_cls.h>

#define TO_ENGINE TC_ACT_UNSPEC
// The daemon beats ten times a second.
#define DAEMON_AWAY_MS 1000
#define DAEMON_DEAD_MS 60000
// Well within the bridge's ageing time of 300 s.
#define STATION_REFRESH_MS 5000
// As in os/flowcache/handover.ts.
#define FRESH_MS 50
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
  struct mac source = packet->source_mac;
  if (source.high & GROUP_BIT || (source.high | source.low) == 0) return false;
  return !is_same_mac(source, settings->sides[WAN].own) && !is_same_mac(source, settings->sides[LAN].own);
}

STEP bool has_timed_out(const struct found *found, __u32 now) {
  __s32 idle_ms = found->flow->idle_ms;
  return (__s32)(now - found->flow->last_seen_ms) >= idle_ms && (__s32)(now - found->opposite->last_seen_ms) >= idle_ms;
}

// Opens a fresh gate once the engine is done with all that was queued when the entry was installed.
STEP bool is_shut(struct flow *flow, const struct settings *settings, __u32 from) {
  __u32 gate = ONCE(flow->gate);
  if (gate != GATE_FRESH) return gate != 0;
  __u32 served_ms = from == WAN   ? ONCE(settings->served_ms[WAN])
                    : from == LAN ? ONCE(settings->served_ms[LAN])
                                  : ONCE(settings->served_ms[TUNNELS]);
  if ((__s32)(served_ms - flow->last_seen_ms) <= FRESH_MS) return true;
  return __sync_val_compare_and_swap(&flow->gate, GATE_FRESH, 0) & ~GATE_FRESH;
}

// Earlier packets of the flow still wait for the engine, so this one must follow them.
STEP int join_queue(struct __sk_buff *skb, const struct found *found, __u32 frames) {
  if (found->flow->gate & GATE_HOLD) return TC_ACT_SHOT;
  __sync_fetch_and_add(&found->flow->gate, frames);
  skb->mark = COUNTED_MARK | found->slot;
  return TO_ENGINE;
}

STEP void record(struct flow *flow, const struct packet *packet, struct wire_size size, __u32 now) {
  flow->last_seen_ms = now;
  flow->tcp_end = packet->tcp_sequence + (packet->ip_end - packet->payload_start);
  flow->tcp_ack = packet->tcp_ack;
  __sync_fetch_and_add(&flow->bytes, size.bytes);
  __sync_fetch_and_add(&flow->packets, size.frames);
}

// A bridge learns only from frames that it is given. It is given a copy addressed to its own sender, which it learns
// from and then has nowhere to send. The frame then shares its bytes with the copy, which only a helper allows for.
STEP bool show_to_bridge(struct __sk_buff *skb, const struct packet *packet, __u32 now) {
  struct mac source = packet->source_mac;
  struct station *known = bpf_map_lookup_elem(&ashlar_stations, &source);
  struct station station = {skb->ifindex, now};
  if (known && known->ifindex == station.ifindex && now - known->shown_ms < STATION_REFRESH_MS) return true;
  bpf_map_update_elem(&ashlar_stations, &source, &station, BPF_ANY);
  struct wire_mac macs[2];
  if (bpf_skb_load_bytes(skb, 0, macs, sizeof macs) || bpf_skb_store_bytes(skb, 0, &macs[1], ETH_ALEN, 0)) return true;
  bpf_clone_redirect(skb, station.ifindex, BPF_F_INGRESS);
  return !bpf_skb_store_bytes(skb, 0, &macs[0], ETH_ALEN, 0);
}

// Each flow takes a bond's gateways in turn, from a start of its own.
STEP __u64 target_mac_for(const struct found *found, const struct hop *hop, __u32 members) {
  __u32 member = members > 1 ? (found->flow->bond_turn++ + found->slot / 2) % members : 0;
  // Keeps the compiler from dropping the mask, which the verifier needs.
  barrier_var(member);
  return ONCE(hop->targets[member & (MAX_BOND_MEMBERS - 1)]);
}

STEP void mark_lane(struct __sk_buff *skb, const struct packet *packet, __u32 tag) {
  bool is_bare_ack = protocol_of(packet) == IPPROTO_TCP && packet->payload_start == packet->ip_end;
  __u32 mark = is_bare_ack ? tag : tag & ~FAST_ACK;
  skb->mark = mark;
  // HTB takes a priority that names one of its classes without running its filter.
  skb->priority = LANES_HANDLE | mark;
}

STEP int forward(struct __sk_buff *skb, const struct settings *settings, const struct packet *packet, bool is_switched) {
  struct found found;
  if (packet->tcp_flags & (TCP_SYN | TCP_FIN | TCP_RST | TCP_URG)) return TO_ENGINE;
  if (!find_flow(packet, settings, &found)) return TO_ENGINE;

  struct flow *flow = found.flow;
  struct wire_size size = measure(skb, packet);
  __u64 now = now_ms();
  if (silence_ms(settings, now) >= DAEMON_DEAD_MS) return TO_ENGINE;
  // In this order, as the daemon shuts the gate before it rewrites a flow.
  __u32 way = ONCE(flow->way);
  if (is_shut(flow, settings, packet->key.kind >> 24)) return join_queue(skb, &found, size.frames);
  const struct side *to = side_of(settings, way >> 16);
  if (has_timed_out(&found, now) || size.longest > to->mtu) return TO_ENGINE;

  const struct hop *hop = NULL;
  __u32 members = 0;
  if ((__u16)way != AS_IT_CAME) {
    hop = bpf_map_lookup_elem(&ashlar_hops, &(__u32){(__u16)way});
    if (!hop || !(members = ONCE(hop->members)) || packet->ttl <= 1) return TO_ENGINE;
  }
  if (is_switched && !show_to_bridge(skb, packet, now)) return TC_ACT_SHOT;
  bool is_hop = packet->key.kind >> 24 != SELF && way >> 16 != SELF;
  if (hop && !rewrite(skb, flow, ONCE(hop->source), target_mac_for(&found, hop, members), is_hop)) return TC_ACT_SHOT;
  record(flow, packet, size, now);
  if (settings->has_lanes) mark_lane(skb, packet, flow->lane_tag);
  return bpf_redirect(to->exit, 0);
}

STEP int screen(struct __sk_buff *skb, const struct settings *settings, const struct packet *packet) {
  const struct guard *guard = read_guard();
  if (!guard || !guard->expected_bank || skb->mark) return TO_ENGINE;
  struct wire_size size = measure(skb, packet);
  enum standing standing = standing_of(packet, settings->seed, size.frames, size.bytes);
  // Else one allowed SYN, sent over and over, would take the replies' share.
  if (standing == EXPECTED && (packet->tcp_flags & (TCP_SYN | TCP_ACK)) != TCP_SYN) skb->mark = EXPECTED_MARK;
  return standing == REFUSED ? TC_ACT_SHOT : TO_ENGINE;
}

STEP int take(struct __sk_buff *skb, const struct settings *settings, __u32 from, bool is_switched) {
  struct packet packet = {};
  if (!read_packet(skb, &packet, from) || !has_usual_source(&packet, settings)) return TO_ENGINE;
  int verdict = forward(skb, settings, &packet, is_switched);
  return verdict == TO_ENGINE && from == WAN ? screen(skb, settings, &packet) : verdict;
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
  int verdict = take(skb, settings, from, false);
  if (verdict != TO_ENGINE) return verdict;
  // While the daemon is away, ashlar_standby must see the frame.
  bool is_open = settings->has_rings && silence_ms(settings, now_ms()) < DAEMON_AWAY_MS;
  if (from <= LAN && take_shortcut(skb, from, is_open)) return TC_ACT_STOLEN;
  // The next filter would do the same, more slowly.
  return bpf_redirect(side_of(settings, from)->punt, 0);
}

// On each NIC of the LAN's bridge.
SEC("tc")
int ashlar_switch(struct __sk_buff *skb) {
  const struct settings *settings = read_settings();
  skb->mark = 0;
  return settings ? take(skb, settings, LAN, true) : TO_ENGINE;
}

STEP bool is_neighbour_discovery(struct __sk_buff *skb, struct packet *packet) {
  struct {
    struct ipv6hdr ip;
    struct echo_header icmp;
  } *headers;
  if (!FIND(skb, packet->ip_start, headers) || headers->ip.version != 6) return false;
  if (headers->ip.nexthdr != IPPROTO_ICMPV6 || headers->ip.hop_limit != DISCOVERY_HOP_LIMIT) return false;
  return headers->icmp.type == NEIGHBOUR_SOLICITATION || headers->icmp.type == NEIGHBOUR_ADVERTISEMENT;
}

// On each side's tap. Cached sessions would stall while the daemon is away if their hosts could not find each other.
SEC("tc")
int ashlar_standby(struct __sk_buff *skb) {
  const struct settings *settings = read_settings();
  if (!settings) return TC_ACT_SHOT;
  const struct side *wan = &settings->sides[WAN], *lan = &settings->sides[LAN];
  end_detour(skb, skb->ifindex == wan->tap ? WAN : LAN);
  if (!settings->bridges_discovery) return TC_ACT_SHOT;
  __s64 silence = silence_ms(settings, now_ms());
  if (silence < DAEMON_AWAY_MS || silence >= DAEMON_DEAD_MS) return TC_ACT_SHOT;

  struct packet packet = {};
  __u16 type = read_link(skb, &packet);
  if (type != ETH_P_ARP && !(type == ETH_P_IPV6 && is_neighbour_discovery(skb, &packet))) return TC_ACT_SHOT;
  return bpf_redirect(skb->ifindex == wan->tap ? lan->exit : wan->exit, 0);
}
