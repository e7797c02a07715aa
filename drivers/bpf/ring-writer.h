// Copies frames into a ring which the packet thread has mapped, so that reading one needs no system call. While the
// ring is filling up, it keeps room for those who send little: see docs/floods.md.
#pragma once
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <stdbool.h>

#include <bpf/bpf_endian.h>

#include "frame-ring.h"
#include "program.h"

#define USUAL_FRAME 1580
#define SENDER_BITS 8
// One that has lately had more than a quarter of what the engine took is in debt.
#define DEBT_FOR_A_BYTE 4
#define ALLOWED_DEBT (RING_BYTES / 8)
#define FRAGMENT_BITS 0x3fff
#define IPV6_FRAGMENT 44
#define TCP_FLAGS_AT 13
#define SYN 0x02
#define ACK 0x10

// The flow cache marks the frames that it knows to belong to a session.
enum kind { MARKED, NOT_IP, FRAGMENT, OPENING_TCP, ANSWERING_TCP, OTHER_TCP, UDP, OTHER_IP, KINDS };

// drivers/linux/frame-ring.ts reads the first field. The others are places in the ring: where the engine's reading
// will have paid off each debt.
struct ledger {
  __u64 lost;
  __u64 kinds[KINDS];
  __u64 senders[1 << SENDER_BITS];
};

#define RING(ring, ledger_map)                                                                                         \
  struct {                                                                                                             \
    __uint(type, BPF_MAP_TYPE_RINGBUF);                                                                                \
    __uint(max_entries, RING_BYTES);                                                                                   \
  } ring SEC(".maps");                                                                                                 \
  MAP(ledger_map, BPF_MAP_TYPE_ARRAY, BPF_F_MMAPABLE, 1, __u32, struct ledger)

// 0 past the frame's end.
STEP __u32 field(struct __sk_buff *skb, __u32 at, __u32 bytes) {
  __u32 value = 0;
  bpf_skb_load_bytes(skb, at, &value, bytes);
  return bpf_ntohl(value) >> (32 - 8 * bytes);
}

STEP enum kind kind_of_transport(struct __sk_buff *skb, __u32 protocol, __u32 at) {
  if (protocol != IPPROTO_TCP) return protocol == IPPROTO_UDP ? UDP : OTHER_IP;
  __u32 flags = field(skb, at + TCP_FLAGS_AT, 1);
  return !(flags & SYN) ? OTHER_TCP : flags & ACK ? ANSWERING_TCP : OPENING_TCP;
}

STEP enum kind kind_of(struct __sk_buff *skb) {
  if (skb->mark) return MARKED;
  __u32 type = bpf_ntohs(skb->protocol), ip = ETH_HLEN;
  if (type == ETH_P_PPP_SES) {
    ip += 8;
    __u32 version = field(skb, ip, 1) >> 4;
    type = version == 4 ? ETH_P_IP : version == 6 ? ETH_P_IPV6 : type;
  }
  if (type == ETH_P_IPV6) {
    __u32 next = field(skb, ip + __builtin_offsetof(struct ipv6hdr, nexthdr), 1);
    return next == IPV6_FRAGMENT ? FRAGMENT : kind_of_transport(skb, next, ip + sizeof(struct ipv6hdr));
  }
  struct iphdr header;
  if (type != ETH_P_IP || bpf_skb_load_bytes(skb, ip, &header, sizeof header)) return NOT_IP;
  return bpf_ntohs(header.frag_off) & FRAGMENT_BITS ? FRAGMENT : kind_of_transport(skb, header.protocol, ip + header.ihl * 4);
}

STEP void charge(__u64 *paid_at, __u64 taken, __u32 bytes) {
  __u64 until = (*paid_at > taken ? *paid_at : taken) + bytes * DEBT_FOR_A_BYTE;
  if (until < taken + RING_BYTES) *paid_at = until;
}

// Cores may race over a debt, which only blurs it.
STEP bool admits(struct __sk_buff *skb, void *ring, struct ledger *ledger, __u32 bytes) {
  __u64 waiting = bpf_ringbuf_query(ring, BPF_RB_AVAIL_DATA);
  if (waiting < RING_BYTES / 4) return true;
  enum kind kind = kind_of(skb);
  __u64 taken = bpf_ringbuf_query(ring, BPF_RB_CONS_POS);
  // Two senders that share a debt are parted at the ring's next lap.
  __u32 hash = ((field(skb, ETH_ALEN + 2, 4) + taken / RING_BYTES) * KINDS + kind) * 0x9e3779b1;
  __u64 *of_sender = &ledger->senders[hash >> (32 - SENDER_BITS)], *of_kind = &ledger->kinds[kind];
  if (waiting >= RING_BYTES / 2 && *of_sender > taken + ALLOWED_DEBT) return false;
  if (waiting >= RING_BYTES / 4 * 3 && *of_kind > taken + ALLOWED_DEBT) return false;
  charge(of_sender, taken, bytes);
  charge(of_kind, taken, bytes);
  return true;
}

// The verifier wants a record's size to be a constant.
STEP bool keep(struct __sk_buff *skb, void *ring, struct ledger *ledger, __u64 length, const __u32 room) {
  if (!admits(skb, ring, ledger, room)) return false;
  barrier_var(length);
  if (length > room) return false;
  // Else the compiler makes one test of the two, on a copy, and Linux 6.1's verifier does not learn the lower bound.
  barrier_var(length);
  if ((__s64)length < 1) return false;
  struct ring_record *record = bpf_ringbuf_reserve(ring, sizeof *record + room, 0);
  if (!record) return false;
  record->length = length;
  record->mark = skb->mark;
  record->tag_type = skb->vlan_present ? bpf_ntohs(skb->vlan_proto) : 0;
  record->tag = skb->vlan_tci;
  bpf_skb_load_bytes(skb, 0, record->frame, length);
  bpf_ringbuf_submit(record, 0);
  return true;
}

// `longest` is a constant that the frame does not exceed, and spares the verifier the larger records.
STEP void put_in_ring(struct __sk_buff *skb, void *ring, void *ledger_map, const __u32 longest) {
  struct ledger *ledger = bpf_map_lookup_elem(ledger_map, &(__u32){0});
  if (!ledger) return;
  __u32 length = skb->len;
  bool is_usual = length <= USUAL_FRAME || longest <= USUAL_FRAME;
  bool is_kept = length <= 108    ? keep(skb, ring, ledger, length, 108)
                 : length <= 492  ? keep(skb, ring, ledger, length, 492)
                 : is_usual       ? keep(skb, ring, ledger, length, USUAL_FRAME)
                 : length <= 9260 ? keep(skb, ring, ledger, length, 9260)
                                  : keep(skb, ring, ledger, length, LONGEST_FRAME);
  if (!is_kept) __sync_fetch_and_add(&ledger->lost, 1);
}
