// What is done with a packet from a flooded WAN that no flow has taken. os/flowcache/guard.ts is the other half.
#pragma once
#include "lookup.h"

// The engine still gets one packet in so many, for the log.
#define SAMPLE_EVERY 1024

enum standing { UNKNOWN, EXPECTED, REFUSED };

// It never misses a session's packet, but may take another for one.
STEP bool is_expected(const __u32 *words, const struct packet *packet, __u32 seed) {
  const struct flow_key *key = &packet->key;
  __u32 hash = finish_hash(mix(mix(mix(mix(seed, key->ports), key->source), key->target), protocol_of(packet)), seed);
  __u32 bits = 1u << (hash >> 27) | 1u << (hash >> 22 & 31);
  return (ONCE(words[hash % EXPECTED_WORDS]) & bits) == bits;
}

STEP bool is_within(struct range range, __u32 value) { return value - range.first <= range.span; }

STEP bool holds(const struct refusal *refusal, const struct packet *packet) {
  const struct flow_key *key = &packet->key;
  return is_within(refusal->source, key->source) && is_within(refusal->target_port, key->ports & 0xffff) &&
         is_within(refusal->target, key->target) && is_within(refusal->source_port, key->ports >> 16) &&
         is_within(refusal->tos, packet->tos) && is_same(refusal->key_start, key, sizeof refusal->key_start) &&
         is_same(&refusal->source_mac, &packet->source_mac, sizeof packet->source_mac);
}

STEP struct refusal *find_refusal(struct guard *guard, const struct packet *packet) {
  __u32 in_force = ONCE(guard->refusals_in_force);
#pragma nounroll
  for (__u64 row = 0; row < MAX_REFUSALS; row++) {
    // Keeps the compiler from joining the two limits, of which the verifier can follow only the first.
    barrier_var(row);
    if (row >= in_force >> 1) break;
    struct refusal *refusal = &guard->refusals[in_force & 1][row];
    if (holds(refusal, packet)) return refusal;
  }
  return NULL;
}

STEP struct guard *read_guard(void) { return bpf_map_lookup_elem(&ashlar_guard, &(__u32){0}); }

// Counts a packet that it refuses.
APART int standing_of(const struct packet *packet, __u32 seed, __u32 frames, __u32 bytes) {
  struct guard *guard = read_guard();
  __u32 bank = guard ? ONCE(guard->expected_bank) : 0;
  if (!packet || bank == 0) return UNKNOWN;
  if (is_expected(guard->expected[bank >> 1 & 1], packet, seed)) return EXPECTED;
  struct refusal *refusal = find_refusal(guard, packet);
  if (!refusal || ++refusal->seen % SAMPLE_EVERY == 0) return UNKNOWN;
  __sync_fetch_and_add(&refusal->bytes, bytes);
  __sync_fetch_and_add(&refusal->packets, frames);
  return REFUSED;
}
