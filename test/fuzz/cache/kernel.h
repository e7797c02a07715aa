// Stands in for Linux, so that drivers/bpf compiles for the host. It must come before any file from there.
#pragma once
#include <assert.h>
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define ROOM_FOR_FRAME 1024
#define NOW_MS 5000
// As NET_IP_ALIGN does, this puts the IP header on a word's boundary.
#define HEADROOM 2

// The head is an allocation of its own, which moves at each pull, so that ASan sees any other use of the frame.
static struct {
  __u8 *head;
  __u32 head_length;
  // Its first bytes are out of date, as the head has them.
  __u8 bytes[ROOM_FOR_FRAME];
  // The transport checksum holds only the pseudo-header's sum, and the NIC will finish it.
  bool is_unfinished;
  __u32 exit;
  // What has been put in a ring, and how many bytes already wait there.
  void *record;
  __u64 waiting;
} held;

static void release_head(void) {
  if (!held.head) return;
  memcpy(held.bytes, held.head, held.head_length);
  free(held.head - HEADROOM);
  held.head = NULL;
}

static long pull_data(struct __sk_buff *skb, __u32 length) {
  if (length > skb->len) return -1;
  release_head();
  if (length > held.head_length) held.head_length = length;
  held.head = memcpy((__u8 *)malloc(HEADROOM + held.head_length) + HEADROOM, held.bytes, held.head_length);
  return 0;
}

static long load_bytes(struct __sk_buff *skb, __u32 at, void *into, __u32 length) {
  if (at + length > skb->len) return -1;
  memcpy(held.bytes, held.head, held.head_length);
  memcpy(into, held.bytes + at, length);
  return 0;
}

static long store_bytes(struct __sk_buff *skb, __u32 at, const void *from, __u32 length, __u64 flags) {
  if (pull_data(skb, at + length)) return -1;
  memcpy(held.head + at, from, length);
  return 0;
}

// RFC 1071.
static __u16 add_bytes(__u32 sum, const void *start, __u32 length) {
  for (__u32 at = 0; at < length; at++) sum += ((const __u8 *)start)[at] << (at % 2 ? 0 : 8);
  while (sum >> 16) sum = (sum & 0xffff) + (sum >> 16);
  return sum;
}

// RFC 1624 equation 3, with the flags that bpf-helpers(7) describes.
static long replace_in_checksum(struct __sk_buff *skb, __u32 at, __u32 old, __u32 new, __u64 flags) {
  assert((flags & BPF_F_HDR_FIELD_MASK) == 4 || ((flags & BPF_F_HDR_FIELD_MASK) == 2 && (old | new) <= 0xffff));
  if (pull_data(skb, at + 2)) return -1;
  __be16 *field = (__be16 *)(held.head + at);
  __u16 sum = bpf_ntohs(*field);
  if (flags & BPF_F_MARK_MANGLED_0 && !(flags & BPF_F_MARK_ENFORCE) && sum == 0) return 0;
  __u32 change[] = {~old, new};
  if (!held.is_unfinished) sum = ~add_bytes((__u16)~sum, change, sizeof change);
  else if (flags & BPF_F_PSEUDO_HDR) sum = add_bytes(sum, change, sizeof change);
  *field = bpf_htons(flags & BPF_F_MARK_MANGLED_0 && sum == 0 ? 0xffff : sum);
  return 0;
}

static long redirect(__u32 device, __u64 flags) {
  held.exit = device;
  return TC_ACT_REDIRECT;
}

static void *reserve(void *ring, __u64 size, __u64 flags) { return held.record = malloc(size); }

static __u64 query(void *ring, __u64 what) { return what == BPF_RB_AVAIL_DATA ? held.waiting : 0; }

static long succeed(const void *first, ...) { return 0; }

static void *look_up(const void *map, const void *key);

#define bpf_skb_pull_data pull_data
#define bpf_skb_load_bytes load_bytes
#define bpf_skb_store_bytes store_bytes
#define bpf_l4_csum_replace replace_in_checksum
#define bpf_redirect redirect
#define bpf_clone_redirect succeed
#define bpf_ringbuf_reserve reserve
#define bpf_ringbuf_query query
#define bpf_ringbuf_submit succeed
#define bpf_map_update_elem succeed
#define bpf_map_lookup_elem look_up
#define bpf_ktime_get_coarse_ns() (NOW_MS * 1000000ull)

#undef SEC
#define SEC(name)
#undef barrier_var
#define barrier_var(variable)
// The programs' only assembly is in `is_in_head`, where it reads the two ends of the head.
#define asm
#define volatile(...) (start = held.head, end = held.head + held.head_length)
