// What routing changes in a frame. Only untagged IPv4 is routed, so each header has a fixed place.
#pragma once
#include "packet.h"

#define TRANSPORT_START (ETH_HLEN + sizeof(struct iphdr))

STEP void put_mac(struct wire_mac *into, __u64 mac) {
  into->high = bpf_htons(mac >> 32);
  into->low = bpf_htonl(mac);
}

// The helper knows whether the checksum is finished or left to the NIC, and adjusts it to suit. A program cannot tell.
STEP bool adjust_checksum(struct __sk_buff *skb, __u32 at, __u32 old, __u32 new, __u64 flags) {
  return old == new || !bpf_l4_csum_replace(skb, TRANSPORT_START + at, bpf_htonl(old), bpf_htonl(new), flags | 4);
}

STEP __u32 sum_of(__u32 source, __u32 target) { return folded((__u64)source + target); }

STEP bool write_ports(struct __sk_buff *skb, const struct flow *flow, bool is_udp) {
  const struct flow_key *key = &flow->key;
  __u32 at = is_udp ? offsetof(struct udp_header, checksum) : offsetof(struct tcp_header, checksum);
  // RFC 768: a checksum of 0 means that there is none.
  __u64 flags = is_udp ? BPF_F_MARK_MANGLED_0 : 0;
  __u32 old = sum_of(key->source, key->target), new = sum_of(flow->new_source, flow->new_target);
  if (!adjust_checksum(skb, at, old, new, flags | BPF_F_PSEUDO_HDR)) return false;
  if (key->ports == flow->new_ports) return true;
  __be32 *ports;
  if (!is_in_head(skb, TRANSPORT_START, sizeof *ports, (void **)&ports)) return false;
  *ports = bpf_htonl(flow->new_ports);
  return adjust_checksum(skb, at, key->ports, flow->new_ports, flags);
}

STEP bool write_echo_id(struct __sk_buff *skb, const struct flow *flow) {
  __u16 old = flow->key.ports, new = flow->new_ports >> 16 == old ? flow->new_ports : flow->new_ports >> 16;
  struct echo_header *header;
  if (!is_in_head(skb, TRANSPORT_START, sizeof *header, (void **)&header)) return false;
  header->id = bpf_htons(new);
  // A reply may now be all zeros, and then only the other zero of ones' complement is right. As in os/wire/rewrite.ts.
  __u64 flags = new == 0 ? BPF_F_MARK_MANGLED_0 | BPF_F_MARK_ENFORCE : 0;
  return adjust_checksum(skb, offsetof(struct echo_header, checksum), old, new, flags);
}

// Returns false if the frame is left half written.
STEP bool rewrite(struct __sk_buff *skb, const struct flow *flow, __u64 source_mac, __u64 target_mac, bool is_hop) {
  struct ethernet_header *ethernet;
  if (!is_in_head(skb, 0, TRANSPORT_START, (void **)&ethernet)) return false;
  put_mac(&ethernet->target, target_mac);
  put_mac(&ethernet->source, source_mac);

  // Each word is read before it is written, as a CPU stalls on a wide read of what it has just written in parts.
  __be32 *words = (__be32 *)(ethernet + 1);
  __be32 source = bpf_htonl(flow->new_source), target = bpf_htonl(flow->new_target);
  __u32 ttl_and_protocol = (bpf_ntohl(words[2]) & 0xffff0000) - (is_hop << 24);
  __be16 checksum = ~folded((__u64)words[0] + words[1] + bpf_htonl(ttl_and_protocol) + source + target);
  words[2] = bpf_htonl(ttl_and_protocol | bpf_ntohs(checksum));
  words[3] = source;
  words[4] = target;

  __u8 protocol = ttl_and_protocol >> 16;
  if (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP) return write_ports(skb, flow, protocol == IPPROTO_UDP);
  return protocol != IPPROTO_ICMP || write_echo_id(skb, flow);
}
