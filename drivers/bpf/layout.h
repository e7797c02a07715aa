// The maps that the flow cache shares with the daemon. os/flowcache/layout.ts is the other half, and has the version
// that must be raised with any change here. Numbers are plain values, not in network order.
#pragma once
#include "program.h"

#define MAX_FLOWS 262144
// Flows come in pages, which the daemon adds as it needs them.
#define FLOWS_PER_PAGE 8192
#define MAX_HOPS 16384
#define MAX_BOND_MEMBERS 4
#define MAX_STATIONS 4096

// Of SELF, only the tunnels' carrier is cached. Tunnel N is TUNNELS + N.
enum { WAN, LAN, SELF, TUNNELS, QUEUES, SIDES = 128 };

// What a packet must carry to belong to a flow.
struct flow_key {
  __u32 pppoe_and_mac_high;
  __u32 mac_low;
  // The outer tag in the high half. Each is TAG_PRESENT and the id.
  __u32 vlans;
  // From the top, a byte each: side, IP version, protocol, and 1 for an echo reply.
  __u32 kind;
  __u32 ports;
  // Of an IPv6 address, the first word.
  __u32 source;
  __u32 target;
};
#define TAG_PRESENT 0x8000

struct ipv6_rest {
  __u32 source[3];
  __u32 target[3];
};

// Two lines of the CPU's cache, of which IPv4 that is not routed needs only the first. A flow's number is its slot,
// and a session's two flows are neighbours: N and N ^ 1.
struct flow {
  struct flow_key key;
  // The side that it leaves by in the high half, and its hop in the low.
  __u32 way;
  __u64 bytes;
  __u32 packets;
  __u32 last_seen_ms;
  __u32 tcp_end;
  __u32 tcp_ack;
  // 0 once the cache may forward. Until then it counts the flow's frames that wait for the engine.
  __u32 gate;
  __u32 idle_ms;

  struct ipv6_rest rest;
  __u32 new_source;
  __u32 new_target;
  __u32 new_ports;
  __u32 memo[4];
  // As os/engine/lane-rules.ts describes it.
  __u32 lane_tag;
  __u32 bond_turn;
  __u32 unused;
};
_Static_assert(sizeof(struct flow) == 128, "a flow shares no cache line with another");
#define AS_IT_CAME 0
// No frame that the gate counted has come through yet.
#define GATE_FRESH (1 << 29)
#define GATE_HOLD (1 << 30)
// A frame that the gate counted carries this and its slot as its mark.
#define COUNTED_MARK 0xa5000000
#define FAST_ACK 1
// As in drivers/linux/tc-filters.ts.
#define LANES_HANDLE 0xe1a00000

// One cache line of the index: os/flowcache/flow-index.ts describes it.
#define BUCKET_PLACES 16
#define LARGE_BUCKETS (2 * MAX_FLOWS / BUCKET_PLACES)
#define SMALL_BUCKETS 2048
#define PLACE_TAKEN 0x80000000
struct bucket {
  __u32 places[BUCKET_PLACES];
};

struct mac {
  __u32 high;
  __u32 low;
};

// Each MAC is one word, so that no packet meets half of a change.
struct hop {
  __u32 is_known;
  __u32 side;
  __u32 memo[2];
  __u64 members;
  __u64 source;
  __u64 targets[MAX_BOND_MEMBERS];
};

struct side {
  // The device that frames leave by. With one NIC, they also arrive there.
  __u32 exit;
  // 0 while the side is down.
  __u32 mtu;
  // The two ends of the veth pair that leads to the engine.
  __u32 punt;
  __u32 tap;
  struct mac own;
};

struct settings {
  // This and the heartbeat have the same places in every version, so that any daemon can stop any cache.
  __u32 version;
  __u32 bridges_discovery;
  __u64 heartbeat_ms;
  __u32 has_lanes;
  __u32 seed;
  __u32 has_large_index;
  __u32 has_rings;
  struct side sides[SIDES];
  // Up to when the engine has dealt with all that joined each queue. It changes often, so it lies apart from the rest.
  __u32 served_ms[QUEUES] __attribute__((aligned(64)));
};

struct range {
  __u32 first;
  // How many more.
  __u32 span;
};

// A region of IPv4 packets from the WAN. The engine has proved that one filter drops all of them that have no session.
struct refusal {
  // A flow's key, up to its ports.
  __u32 key_start[4];
  struct mac source_mac;
  struct range source, target, source_port, target_port, tos;

  __u64 bytes;
  __u32 packets;
  __u32 seen;
  __u32 unused[12];
};

#define MAX_REFUSALS 64
#define EXPECTED_WORDS (1 << 18)
// A frame that a session expects carries this mark, which gives it a share of its own in the engine's queue.
#define EXPECTED_MARK 0xa4000000
struct guard {
  // 0 while there is no flood, or one more than the bank of `expected` to read.
  __u32 expected_bank;
  // The bank of `refusals` in the lowest bit, and above it how many there are.
  __u32 refusals_in_force;
  __u32 unused[14];
  struct refusal refusals[2][MAX_REFUSALS];
  __u32 expected[2][EXPECTED_WORDS];
};

// Where and when the bridge was last shown a MAC.
struct station {
  __u32 ifindex;
  __u32 shown_ms;
};

MAP(ashlar_settings, BPF_MAP_TYPE_ARRAY, BPF_F_MMAPABLE, 1, __u32, struct settings);
MAP(ashlar_index, BPF_MAP_TYPE_ARRAY, BPF_F_MMAPABLE, LARGE_BUCKETS + SMALL_BUCKETS, __u32, struct bucket);
MAP(ashlar_hops, BPF_MAP_TYPE_ARRAY, BPF_F_MMAPABLE, MAX_HOPS, __u32, struct hop);
MAP(ashlar_guard, BPF_MAP_TYPE_ARRAY, BPF_F_MMAPABLE, 1, __u32, struct guard);
// The side of each tunnel's device, and of the carrier's link.
MAP(ashlar_devices, BPF_MAP_TYPE_HASH, BPF_F_NO_PREALLOC, SIDES, __u32, __u32);
MAP(ashlar_stations, BPF_MAP_TYPE_LRU_HASH, 0, MAX_STATIONS, struct mac, struct station);

struct {
  __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
  __uint(max_entries, MAX_FLOWS / FLOWS_PER_PAGE);
  __type(key, __u32);
  __array(
      values, struct {
        __uint(type, BPF_MAP_TYPE_ARRAY);
        __uint(map_flags, BPF_F_MMAPABLE);
        __uint(max_entries, FLOWS_PER_PAGE / 2);
        __uint(key_size, sizeof(__u32));
        __uint(value_size, 2 * sizeof(struct flow));
      });
} ashlar_pages SEC(".maps");
