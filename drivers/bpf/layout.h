// The maps that the flow cache shares with the daemon. os/flowcache/layout.ts is the other half, and has the version
// that must be raised with any change here. Numbers are plain values, not in network order.
#pragma once
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#define MAX_FLOWS 262144
#define MAX_HOPS 16384
#define MAX_BOND_MEMBERS 4
#define MAX_STATIONS 4096


// Of SELF, only the tunnels' carrier is cached. Tunnel N is TUNNELS + N.
enum { WAN, LAN, SELF, TUNNELS, SIDES = 128 };

// What a packet must carry to belong to a flow.
struct flow_key {
  __u32 pppoe_and_mac_high;
  __u32 mac_low;
  // The outer tag in the high half. Each is TAG_PRESENT and the id.
  __u32 vlans;
  // From the top, a byte each: side, IP version, protocol, and 1 for an echo reply.
  __u32 kind;
  __u32 ports;
  __u32 source[4];
  __u32 target[4];
};
#define TAG_PRESENT 0x8000

// What is done with it.
struct flow {
  __u32 slot;
  __u32 to;
  __u32 hop;
  __u32 new_source;
  __u32 new_target;
  __u32 new_ports;
  __u32 memo[4];
};
#define AS_IT_CAME 0

// What changes with each packet. The daemon reads and writes it in place.
struct slot {
  __u64 bytes;
  __u32 packets;
  __u32 last_seen_ms;
  __u32 tcp_end;
  __u32 tcp_ack;
  // 0 once the cache may forward. Until then it counts the flow's frames that wait for the engine.
  __u32 gate;
  __u32 idle_ms;
};
#define GATE_HOLD (1 << 30)
// A frame that the gate counted carries this and its slot as its mark.
#define COUNTED_MARK 0xa5000000

// Slot N is direction N % 2 of pair N / 2.
struct slot_pair {
  struct slot directions[2];
};

// The tag of each pair's lane, as os/engine/lane-rules.ts describes it. An array's entries take at least 8 bytes.
#define TAGS_PER_ENTRY 4
#define FAST_ACK 1
// As in drivers/linux/devices.ts.
#define LANES_HANDLE 0xe1a00000
struct lane_tags {
  __u16 of_pair[TAGS_PER_ENTRY];
};

struct mac {
  __u32 high;
  __u32 low;
};

struct hop {
  __u32 side;
  __u32 members;
  __u32 turn;
  __u32 memo[2];
  struct mac source;
  struct mac targets[MAX_BOND_MEMBERS];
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
  // The first word in every version.
  __u32 version;
  __u32 bridges_discovery;
  __u64 heartbeat_ms;
  __u32 has_lanes;
  struct side sides[SIDES];
};

// Where and when the bridge was last shown a MAC.
struct station {
  __u32 ifindex;
  __u32 shown_ms;
};

#define MAP(name, kind, flags, entries, key_type, value_type)                                                          \
  struct {                                                                                                             \
    __uint(type, kind);                                                                                                \
    __uint(map_flags, flags);                                                                                          \
    __uint(max_entries, entries);                                                                                      \
    __type(key, key_type);                                                                                             \
    __type(value, value_type);                                                                                         \
  } name SEC(".maps")

MAP(ashlar_settings, BPF_MAP_TYPE_ARRAY, BPF_F_MMAPABLE, 1, __u32, struct settings);
MAP(ashlar_flows, BPF_MAP_TYPE_HASH, BPF_F_NO_PREALLOC, MAX_FLOWS, struct flow_key, struct flow);
MAP(ashlar_slots, BPF_MAP_TYPE_ARRAY, BPF_F_MMAPABLE, MAX_FLOWS / 2, __u32, struct slot_pair);
MAP(ashlar_lanes, BPF_MAP_TYPE_ARRAY, BPF_F_MMAPABLE, MAX_FLOWS / 2 / TAGS_PER_ENTRY, __u32, struct lane_tags);
MAP(ashlar_hops, BPF_MAP_TYPE_HASH, BPF_F_NO_PREALLOC, MAX_HOPS, __u32, struct hop);
// The side of each tunnel's device, and of the carrier's link.
MAP(ashlar_devices, BPF_MAP_TYPE_HASH, BPF_F_NO_PREALLOC, SIDES, __u32, __u32);
MAP(ashlar_stations, BPF_MAP_TYPE_LRU_HASH, 0, MAX_STATIONS, struct mac, struct station);
