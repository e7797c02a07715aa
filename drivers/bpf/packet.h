// Reads a frame's headers. Only the plainest packets are understood: anything else is the engine's to judge.
// Headers are copied out, as a NIC may leave them in any of the packet's pages.
#pragma once
#include "layout.h"

#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/udp.h>
#include <stdbool.h>

#include <bpf/bpf_endian.h>

#define STEP static __always_inline
#define READ(skb, offset, into) (bpf_skb_load_bytes(skb, offset, into, sizeof *(into)) == 0)

#define TAG_BYTES 4
#define VLAN_ID 0x0fff
// RFC 2516 section 4: version 1, type 1, and code 0 for session data.
#define PPPOE_SESSION_DATA 0x1100
#define PPP_IPV4 0x0021
#define PPP_IPV6 0x0057
#define IP_DONT_FRAGMENT 0x4000
#define TCP_PSH 0x08
#define TCP_ACK 0x10
#define TCP_ECE 0x40
#define TCP_CWR 0x80
#define ECHO_REPLY 0
#define ECHO_REQUEST 8
#define ECHO_REQUEST_V6 128
#define ECHO_REPLY_V6 129

struct macs {
  __be16 target[3];
  __be16 source[3];
};

struct ethernet_header {
  struct macs macs;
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

struct echo_header {
  __u8 type;
  __u8 code;
  __be16 checksum;
  __be16 id;
  __be16 sequence;
};

struct packet {
  struct flow_key key;
  struct ethernet_header ethernet;
  struct iphdr ipv4;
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
  __u8 protocol;
};

STEP struct mac mac_of(const __be16 *words) {
  return (struct mac){bpf_ntohs(words[0]), (__u32)bpf_ntohs(words[1]) << 16 | bpf_ntohs(words[2])};
}

STEP bool is_tag(__u16 type) { return type == ETH_P_8021Q || type == ETH_P_8021AD; }

// Returns the type of what follows the tags, or 0. The kernel has already moved the outer tag into `vlan_tci`.
STEP __u16 read_link(struct __sk_buff *skb, struct packet *packet) {
  if (!READ(skb, 0, &packet->ethernet)) return 0;
  __u16 type = bpf_ntohs(packet->ethernet.type);
  packet->link_end = ETH_HLEN;
  if (skb->vlan_present) {
    packet->key.vlans = (TAG_PRESENT | (skb->vlan_tci & VLAN_ID)) << 16;
    if (is_tag(type)) {
      struct tag_header tag;
      if (!READ(skb, ETH_HLEN, &tag)) return 0;
      packet->key.vlans |= TAG_PRESENT | (bpf_ntohs(tag.control) & VLAN_ID);
      packet->link_end += TAG_BYTES;
      type = bpf_ntohs(tag.type);
    }
  }
  packet->ip_start = packet->link_end;
  return type;
}

// Returns the Ethernet type of what PPP carries, or 0.
STEP __u16 read_pppoe(struct __sk_buff *skb, struct packet *packet) {
  struct pppoe_header header;
  if (!READ(skb, packet->link_end, &header) || header.kind != bpf_htons(PPPOE_SESSION_DATA) || !header.session) return 0;
  packet->key.pppoe_and_mac_high = (__u32)bpf_ntohs(header.session) << 16;
  packet->ip_start += sizeof header;
  packet->pppoe_end = packet->ip_start - sizeof header.protocol + bpf_ntohs(header.length);
  if (header.protocol == bpf_htons(PPP_IPV4)) return ETH_P_IP;
  return header.protocol == bpf_htons(PPP_IPV6) ? ETH_P_IPV6 : 0;
}

// RFC 1071. It is 0 for a header whose checksum is right.
STEP __u16 header_checksum(const struct iphdr *header) {
  const __u32 *words = (const __u32 *)header;
  __u64 sum = (__u64)words[0] + words[1] + words[2] + words[3] + words[4];
  sum = (sum & 0xffffffff) + (sum >> 32);
  sum = (sum & 0xffff) + (sum >> 16);
  sum = (sum & 0xffff) + (sum >> 16);
  return ~(sum + (sum >> 16));
}

STEP bool read_ipv4(struct __sk_buff *skb, struct packet *packet) {
  struct iphdr *header = &packet->ipv4;
  if (!READ(skb, packet->ip_start, header) || header->version != 4 || header->ihl != sizeof *header / 4) return false;
  if (header->frag_off & ~bpf_htons(IP_DONT_FRAGMENT) || header->ttl == 0 || header_checksum(header)) return false;
  packet->key.kind = 4 << 16;
  packet->key.source[0] = bpf_ntohl(header->saddr);
  packet->key.target[0] = bpf_ntohl(header->daddr);
  packet->protocol = header->protocol;
  packet->transport_start = packet->ip_start + sizeof *header;
  packet->ip_end = packet->ip_start + bpf_ntohs(header->tot_len);
  return true;
}

// An extension header is taken for a protocol without ports, and no flow has its number.
STEP bool read_ipv6(struct __sk_buff *skb, struct packet *packet) {
  struct ipv6hdr header;
  if (!READ(skb, packet->ip_start, &header) || header.version != 6 || header.hop_limit == 0) return false;
  packet->key.kind = 6 << 16;
#pragma unroll
  for (int word = 0; word < 4; word++) {
    packet->key.source[word] = bpf_ntohl(header.saddr.in6_u.u6_addr32[word]);
    packet->key.target[word] = bpf_ntohl(header.daddr.in6_u.u6_addr32[word]);
  }
  packet->protocol = header.nexthdr;
  packet->transport_start = packet->ip_start + sizeof header;
  packet->ip_end = packet->transport_start + bpf_ntohs(header.payload_len);
  return true;
}

STEP bool read_tcp(struct __sk_buff *skb, struct packet *packet) {
  struct tcp_header header;
  if (!READ(skb, packet->transport_start, &header)) return false;
  __u32 length = (header.offset >> 4) * 4;
  if (length < sizeof header || (header.flags & ~(TCP_PSH | TCP_ECE | TCP_CWR)) != TCP_ACK) return false;
  packet->key.ports = bpf_ntohl(header.ports);
  packet->tcp_sequence = bpf_ntohl(header.sequence);
  packet->tcp_ack = bpf_ntohl(header.ack);
  packet->payload_start += length;
  return true;
}

STEP bool read_udp(struct __sk_buff *skb, struct packet *packet) {
  struct udphdr header;
  if (!READ(skb, packet->transport_start, &header)) return false;
  packet->key.ports = (__u32)bpf_ntohs(header.source) << 16 | bpf_ntohs(header.dest);
  packet->payload_start += sizeof header;
  return packet->transport_start + bpf_ntohs(header.len) == packet->ip_end;
}

STEP bool read_echo(struct __sk_buff *skb, struct packet *packet, __u8 request, __u8 reply) {
  struct echo_header header;
  if (!READ(skb, packet->transport_start, &header)) return false;
  packet->key.kind |= header.type == reply;
  packet->key.ports = bpf_ntohs(header.id) * 0x10001u;
  packet->payload_start += sizeof header;
  return (header.type == request || header.type == reply) && header.code == 0;
}

STEP bool read_transport(struct __sk_buff *skb, struct packet *packet, bool is_ipv4) {
  packet->payload_start = packet->transport_start;
  if (packet->protocol == IPPROTO_TCP) return read_tcp(skb, packet);
  if (packet->protocol == IPPROTO_UDP) return read_udp(skb, packet);
  // Merged segments of a tunnel have inner headers of unknown length.
  if (skb->gso_size) return false;
  if (packet->protocol == IPPROTO_ICMP) return is_ipv4 && read_echo(skb, packet, ECHO_REQUEST, ECHO_REPLY);
  if (packet->protocol == IPPROTO_ICMPV6) return !is_ipv4 && read_echo(skb, packet, ECHO_REQUEST_V6, ECHO_REPLY_V6);
  return true;
}

// Fills in `packet`, which must be all zeros. Returns whether the cache may look it up.
STEP bool read_packet(struct __sk_buff *skb, struct packet *packet, __u32 side) {
  __u16 type = read_link(skb, packet);
  if (type == ETH_P_PPP_SES) type = read_pppoe(skb, packet);
  bool is_ipv4 = type == ETH_P_IP;
  if (!(is_ipv4 ? read_ipv4(skb, packet) : type == ETH_P_IPV6 && read_ipv6(skb, packet))) return false;
  if (!read_transport(skb, packet, is_ipv4)) return false;
  if (packet->payload_start > packet->ip_end || packet->ip_end > skb->len) return false;
  if (packet->pppoe_end && packet->pppoe_end != packet->ip_end) return false;

  struct mac target = mac_of(packet->ethernet.macs.target);
  packet->key.pppoe_and_mac_high |= target.high;
  packet->key.mac_low = target.low;
  packet->key.kind |= side << 24 | packet->protocol << 8;
  return true;
}
