// Reads a frame's headers. Only the plainest packets are understood: anything else is the engine's to judge.
#pragma once
#include "layout.h"

#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <stdbool.h>
#include <stddef.h>

#include <bpf/bpf_endian.h>

#define TAG_BYTES 4
#define VLAN_ID 0x0fff
// RFC 2516 section 4: version 1, type 1, and code 0 for session data.
#define PPPOE_SESSION_DATA 0x1100
#define PPP_IPV4 0x0021
#define PPP_IPV6 0x0057
#define IP_DONT_FRAGMENT 0x4000
#define TCP_FIN 0x01
#define TCP_SYN 0x02
#define TCP_RST 0x04
#define TCP_ACK 0x10
#define TCP_URG 0x20
#define ECHO_REPLY 0
#define ECHO_REQUEST 8
#define ECHO_REQUEST_V6 128
#define ECHO_REPLY_V6 129

struct wire_mac {
  __be16 high;
  __be32 low;
} __attribute__((packed, aligned(2)));

struct ethernet_header {
  struct wire_mac target;
  struct wire_mac source;
  __be16 type;
};

struct tag_header {
  __be16 control;
  __be16 type;
};

struct pppoe_header {
  __be16 kind;
  __be16 session;
  __be16 length;
  __be16 protocol;
};

struct tcp_header {
  __be32 ports;
  __be32 sequence;
  __be32 ack;
  __u8 offset;
  __u8 flags;
  __be16 window;
  __be16 checksum;
  __be16 urgent;
};

struct udp_header {
  __be32 ports;
  __be16 length;
  __be16 checksum;
};

struct echo_header {
  __u8 type;
  __u8 code;
  __be16 checksum;
  __be16 id;
  __be16 sequence;
};

struct packet {
  struct flow_key key;
  // Only for IPv6.
  struct ipv6_rest rest;
  struct mac source_mac;
  // Offsets into the frame, which lacks its outer tag.
  __u32 link_end;
  __u32 ip_start;
  __u32 transport_start;
  __u32 payload_start;
  __u32 ip_end;
  // Where the PPPoE header says that the packet ends, or 0.
  __u32 pppoe_end;
  __u32 tcp_sequence;
  __u32 tcp_ack;
  __u32 tcp_flags;
  __u32 ttl;
  // Only for IPv4.
  __u32 tos;
};

STEP __u8 protocol_of(const struct packet *packet) { return packet->key.kind >> 8; }

STEP bool is_ipv6(const struct packet *packet) { return (__u8)(packet->key.kind >> 16) == 6; }

// Assembly, as clang may move these pointers as the 32-bit numbers that they are declared to be.
STEP bool is_in_head(struct __sk_buff *skb, __u32 offset, __u32 size, void **header) {
  void *start, *end;
  asm volatile("%0 = *(u32 *)(%2 + %3); %1 = *(u32 *)(%2 + %4)"
               : "=&r"(start), "=&r"(end)
               : "r"(skb), "i"(offsetof(struct __sk_buff, data)), "i"(offsetof(struct __sk_buff, data_end)));
  *header = start + offset;
  return *header + size <= end;
}

// Points `header` into the frame, until the next call of this or of a helper that changes the frame. A NIC may leave
// headers in any of the packet's pages, and then they are first brought to its head.
#define FIND(skb, offset, header)                                                                                      \
  (__builtin_expect(is_in_head(skb, offset, sizeof *header, (void **)&header), true) ||                                \
   (!bpf_skb_pull_data(skb, offset + sizeof *header) && is_in_head(skb, offset, sizeof *header, (void **)&header)))

STEP struct mac mac_of(const struct wire_mac *mac) { return (struct mac){bpf_ntohs(mac->high), bpf_ntohl(mac->low)}; }

STEP bool is_tag(__u16 type) { return type == ETH_P_8021Q || type == ETH_P_8021AD; }

// Returns the type of what follows the tags, or 0. The kernel has already moved the outer tag into `vlan_tci`.
STEP __u16 read_link(struct __sk_buff *skb, struct packet *packet) {
  const struct ethernet_header *header;
  if (!FIND(skb, 0, header)) return 0;
  struct mac target = mac_of(&header->target);
  packet->key.pppoe_and_mac_high = target.high;
  packet->key.mac_low = target.low;
  packet->source_mac = mac_of(&header->source);
  __u16 type = bpf_ntohs(header->type);
  packet->link_end = ETH_HLEN;
  if (skb->vlan_present) {
    packet->key.vlans = (TAG_PRESENT | (skb->vlan_tci & VLAN_ID)) << 16;
    if (is_tag(type)) {
      const struct tag_header *tag;
      if (!FIND(skb, ETH_HLEN, tag)) return 0;
      packet->key.vlans |= TAG_PRESENT | (bpf_ntohs(tag->control) & VLAN_ID);
      packet->link_end += TAG_BYTES;
      type = bpf_ntohs(tag->type);
    }
  }
  packet->ip_start = packet->link_end;
  return type;
}

// Returns the Ethernet type of what PPP carries, or 0.
STEP __u16 read_pppoe(struct __sk_buff *skb, struct packet *packet) {
  const struct pppoe_header *header;
  if (!FIND(skb, packet->link_end, header)) return 0;
  if (header->kind != bpf_htons(PPPOE_SESSION_DATA) || !header->session) return 0;
  packet->key.pppoe_and_mac_high |= (__u32)bpf_ntohs(header->session) << 16;
  packet->ip_start += sizeof *header;
  packet->pppoe_end = packet->ip_start - sizeof header->protocol + bpf_ntohs(header->length);
  if (header->protocol == bpf_htons(PPP_IPV4)) return ETH_P_IP;
  return header->protocol == bpf_htons(PPP_IPV6) ? ETH_P_IPV6 : 0;
}

// RFC 1071 section 2: a sum of 16-bit words may be taken in wider ones, and folded at the end.
STEP __u16 folded(__u64 sum) {
  __u32 half = (sum + (sum << 32 | sum >> 32)) >> 32;
  return (half + (half << 16 | half >> 16)) >> 16;
}

// It is 0 for a header whose checksum is right.
STEP __u16 header_checksum(const struct iphdr *header) {
  const __u32 *words = (const __u32 *)header;
  return ~folded((__u64)words[0] + words[1] + words[2] + words[3] + words[4]);
}

STEP bool read_ipv4(struct __sk_buff *skb, struct packet *packet) {
  const struct iphdr *header;
  if (!FIND(skb, packet->ip_start, header) || header->version != 4 || header->ihl != sizeof *header / 4) return false;
  if (header->frag_off & ~bpf_htons(IP_DONT_FRAGMENT) || header_checksum(header)) return false;
  packet->key.kind = 4 << 16 | header->protocol << 8;
  packet->key.source = bpf_ntohl(header->saddr);
  packet->key.target = bpf_ntohl(header->daddr);
  packet->ttl = header->ttl;
  packet->tos = header->tos;
  packet->transport_start = packet->ip_start + sizeof *header;
  packet->ip_end = packet->ip_start + bpf_ntohs(header->tot_len);
  return true;
}

// An extension header is taken for a protocol without ports, and no flow has its number.
STEP bool read_ipv6(struct __sk_buff *skb, struct packet *packet) {
  const struct ipv6hdr *header;
  if (!FIND(skb, packet->ip_start, header) || header->version != 6) return false;
  const __be32 *source = header->saddr.in6_u.u6_addr32, *target = header->daddr.in6_u.u6_addr32;
  packet->key.kind = 6 << 16 | header->nexthdr << 8;
  packet->key.source = bpf_ntohl(source[0]);
  packet->key.target = bpf_ntohl(target[0]);
#pragma unroll
  for (int word = 0; word < 3; word++) {
    packet->rest.source[word] = bpf_ntohl(source[word + 1]);
    packet->rest.target[word] = bpf_ntohl(target[word + 1]);
  }
  packet->ttl = header->hop_limit;
  packet->transport_start = packet->ip_start + sizeof *header;
  packet->ip_end = packet->transport_start + bpf_ntohs(header->payload_len);
  return true;
}

STEP bool read_tcp(struct __sk_buff *skb, struct packet *packet) {
  const struct tcp_header *header;
  if (!FIND(skb, packet->transport_start, header)) return false;
  __u32 length = (header->offset >> 4) * 4;
  packet->key.ports = bpf_ntohl(header->ports);
  packet->tcp_sequence = bpf_ntohl(header->sequence);
  packet->tcp_ack = bpf_ntohl(header->ack);
  packet->payload_start += length;
  __u32 flags = packet->tcp_flags = header->flags;
  // As in os/wire/read.ts.
  return length >= sizeof *header && (flags & TCP_SYN ? !(flags & (TCP_FIN | TCP_RST)) : flags & (TCP_ACK | TCP_RST));
}

STEP bool read_udp(struct __sk_buff *skb, struct packet *packet) {
  const struct udp_header *header;
  if (!FIND(skb, packet->transport_start, header)) return false;
  packet->key.ports = bpf_ntohl(header->ports);
  packet->payload_start += sizeof *header;
  return packet->transport_start + bpf_ntohs(header->length) == packet->ip_end;
}

STEP bool read_echo(struct __sk_buff *skb, struct packet *packet, __u8 request, __u8 reply) {
  const struct echo_header *header;
  if (!FIND(skb, packet->transport_start, header)) return false;
  packet->key.kind |= header->type == reply;
  packet->key.ports = bpf_ntohs(header->id) * 0x10001u;
  packet->payload_start += sizeof *header;
  return (header->type == request || header->type == reply) && header->code == 0;
}

STEP bool read_transport(struct __sk_buff *skb, struct packet *packet) {
  __u8 protocol = protocol_of(packet);
  packet->payload_start = packet->transport_start;
  if (protocol == IPPROTO_TCP) return read_tcp(skb, packet);
  if (protocol == IPPROTO_UDP) return read_udp(skb, packet);
  // Merged segments of a tunnel have inner headers of unknown length.
  if (skb->gso_size) return false;
  if (protocol == IPPROTO_ICMP) return !is_ipv6(packet) && read_echo(skb, packet, ECHO_REQUEST, ECHO_REPLY);
  if (protocol == IPPROTO_ICMPV6) return is_ipv6(packet) && read_echo(skb, packet, ECHO_REQUEST_V6, ECHO_REPLY_V6);
  return true;
}

STEP bool read_headers(struct __sk_buff *skb, struct packet *packet, __u32 side) {
  __u16 type = read_link(skb, packet);
  if (type == ETH_P_PPP_SES) type = read_pppoe(skb, packet);
  if (!(type == ETH_P_IP ? read_ipv4(skb, packet) : type == ETH_P_IPV6 && read_ipv6(skb, packet))) return false;
  packet->key.kind |= side << 24;
  if (packet->ttl == 0 || !read_transport(skb, packet)) return false;
  if (packet->payload_start > packet->ip_end || packet->ip_end > skb->len) return false;
  return !packet->pppoe_end || packet->pppoe_end == packet->ip_end;
}

// Returns whether the packet is plain and sound. It works on a copy, as the verifier follows offsets only on the stack.
APART int read_packet(struct __sk_buff *skb, struct packet *into, __u32 side) {
  struct packet packet = {};
  if (!into || !read_headers(skb, &packet, side)) return false;
  *into = packet;
  return true;
}
