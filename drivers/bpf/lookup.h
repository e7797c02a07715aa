// Finds a packet's flow. The verifier turns each look-up in an array into a few instructions, so this calls nothing.
#pragma once
#include "packet.h"

struct found {
  __u32 slot;
  struct flow *flow;
  const struct flow *opposite;
};

// As in os/flowcache/hash.ts.
STEP __u32 mix(__u32 hash, __u32 word) {
  __u32 spread = (hash ^ word) * 0x9e3779b1;
  return spread ^ spread >> 15;
}

STEP __u32 finish_hash(__u32 hash, __u32 seed) {
  hash = mix(hash, seed);
  // Else the compiler moves a later mask in front of the last step, and Linux 6.1's verifier loses the bound.
  barrier_var(hash);
  return hash;
}

STEP __u32 mix_all(__u32 hash, const void *start, __u32 bytes) {
#pragma unroll
  for (__u32 word = 0; word < bytes / 4; word++) hash = mix(hash, ((const __u32 *)start)[word]);
  return hash;
}

STEP bool is_same(const void *one, const void *other, __u32 bytes) {
  __u32 difference = 0;
#pragma unroll
  for (__u32 word = 0; word < bytes / 4; word++) difference |= ((const __u32 *)one)[word] ^ ((const __u32 *)other)[word];
  return difference == 0;
}

STEP bool try_slot(const struct packet *packet, __u32 slot, struct found *found) {
  void *page = bpf_map_lookup_elem(&ashlar_pages, &(__u32){slot / FLOWS_PER_PAGE});
  struct flow *pair = page ? bpf_map_lookup_elem(page, &(__u32){slot % FLOWS_PER_PAGE / 2}) : NULL;
  if (!pair) return false;
  *found = (struct found){slot, &pair[slot & 1], &pair[~slot & 1]};
  // Has the CPU fetch both of the flow's lines at once.
  (void)ONCE(found->flow->new_source);
  if (!is_same(&found->flow->key, &packet->key, sizeof packet->key)) return false;
  return !is_ipv6(packet) || is_same(&found->flow->rest, &packet->rest, sizeof packet->rest);
}

STEP bool find_flow(const struct packet *packet, const struct settings *settings, struct found *found) {
  __u32 seed = settings->seed;
  __u32 hash = mix_all(seed, &packet->key, sizeof packet->key);
  if (is_ipv6(packet)) hash = mix_all(hash, &packet->rest, sizeof packet->rest);
  hash = finish_hash(hash, seed);
  __u32 row = hash / BUCKET_PLACES;
  row = ONCE(settings->has_large_index) ? row % LARGE_BUCKETS : LARGE_BUCKETS + row % SMALL_BUCKETS;
  const struct bucket *bucket = bpf_map_lookup_elem(&ashlar_index, &row);
  if (!bucket) return false;
  __u32 tag = (hash | PLACE_TAKEN) & ~(MAX_FLOWS - 1);
#pragma nounroll
  for (__u32 step = 0; step < BUCKET_PLACES; step++) {
    __u32 slot = ONCE(bucket->places[(hash + step) % BUCKET_PLACES]) ^ tag;
    if (slot < MAX_FLOWS && try_slot(packet, slot, found)) return true;
  }
  return false;
}
