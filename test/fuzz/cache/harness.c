// Gives one frame to the flow cache as it is shipped, except that the look-up finds a flow for every key.
// It checks what needs no engine, and with REPORTING it tells ../targets/cache.ts what became of each input.
#include "kernel.h"

#include "../../../drivers/bpf/guard.h"
#include "../../../drivers/bpf/lookup.h"
static bool find_any_flow(const struct packet *packet, struct found *found);
#define find_flow(packet, settings, found) find_any_flow(packet, found)
#include "../../../drivers/bpf/flow-cache.c"

// These and `struct input` are as in ../rig/cache-program.ts.
enum program { ON_WAN, ON_LAN, ON_SWITCH, STANDBY };
enum { PROGRAM = 3, ROUTED = 4, FLOODED = 8, MERGED = 16, UNFINISHED = 32, UNMENDED = 64, CROWDED = 128 };
#define MTU 200
#define SEGMENT 100
#define REGION_SPAN 127

struct input {
  __u8 flags;
  __u8 head_length;
  // What a routed flow is translated to, or the lowest corner of a flood's region.
  __be32 source, target, ports;
  __u8 frame[];
} __attribute__((packed));

enum device { NOWHERE, WAN_NIC, LAN_NIC, ENGINE };
#define FIRST_TRANSPORT_BYTE (ETH_HLEN + sizeof(struct iphdr))

static const struct input *input;
static struct flow flows[2];
static struct guard guard;
static struct detour detour;
static struct ledger ledger;
static struct hop hop = {.members = 1, .source = 0x02bb00000001, .targets = {0x02bb00000002}};
static struct settings settings = {
    .bridges_discovery = true,
    .has_lanes = true,
    .has_rings = true,
    .sides = {{WAN_NIC, MTU, ENGINE, .own = {0x02aa, 1}}, {LAN_NIC, MTU, ENGINE, .own = {0x02aa, 2}}},
};

static void *look_up(const void *map, const void *key) {
  if (map == &ashlar_settings) return &settings;
  if (map == &ashlar_guard) return &guard;
  if (map == &ashlar_detours) return &detour;
  if (map == &ashlar_wan_debt || map == &ashlar_lan_debt) return &ledger;
  return map == &ashlar_hops ? &hop : NULL;
}

static void refuse_region(const struct packet *packet, const struct flow *corner) {
  struct refusal *refusal = &guard.refusals[0][0];
  *refusal = (struct refusal){
      .source_mac = packet->source_mac,
      .source = {corner->new_source & ~REGION_SPAN, REGION_SPAN},
      .target = {corner->new_target & ~REGION_SPAN, REGION_SPAN},
      .source_port = {corner->new_ports >> 16 & ~REGION_SPAN, REGION_SPAN},
      .target_port = {corner->new_ports & 0xffff & ~REGION_SPAN, REGION_SPAN},
      .tos = {0, REGION_SPAN},
  };
  memcpy(refusal->key_start, &packet->key, sizeof refusal->key_start);
  guard.expected_bank = 1;
  guard.refusals_in_force = 1 << 1;
}

static void make_flow(const struct packet *packet) {
  const struct flow_key *key = &packet->key;
  bool is_routed = input->flags & ROUTED && !is_ipv6(packet) && !key->vlans && !(key->pppoe_and_mac_high >> 16);
  __u32 ports = bpf_ntohl(input->ports);
  flows[0] = (struct flow){
      .key = *key,
      .rest = packet->rest,
      .way = (key->kind >> 24 == WAN ? LAN : WAN) << 16 | is_routed,
      .idle_ms = 2 * NOW_MS,
      .new_source = bpf_ntohl(input->source),
      .new_target = bpf_ntohl(input->target),
      .new_ports = protocol_of(packet) == IPPROTO_ICMP ? (ports & 0xffff) * 0x10001 : ports,
  };
}

static bool find_any_flow(const struct packet *packet, struct found *found) {
  make_flow(packet);
  *found = (struct found){.flow = &flows[0], .opposite = &flows[1]};
  return !(input->flags & FLOODED);
}

static __u16 read16(const __u8 *bytes) { return bytes[0] << 8 | bytes[1]; }

static void write16(__u8 *bytes, __u16 value) { memcpy(bytes, &(__be16){bpf_htons(value)}, 2); }

// The part of a frame that a transport checksum covers. `field` is NULL unless it is what the cache could route.
struct covered {
  __u8 *start, *field;
  __u32 length;
  __u16 pseudo_sum;
  __u8 protocol;
};

static struct covered covered_in(__u8 *frame, __u32 length) {
  __u8 *ip = frame + ETH_HLEN, *start = frame + FIRST_TRANSPORT_BYTE, protocol = ip[9];
  __u32 at = protocol == IPPROTO_TCP ? 16 : protocol == IPPROTO_UDP ? 6 : protocol == IPPROTO_ICMP ? 2 : 0;
  __u32 end = ETH_HLEN + read16(ip + 2);
  if (read16(ip - 2) != ETH_P_IP || !at || end > length || end < FIRST_TRANSPORT_BYTE + at + 2) return (struct covered){};
  __u32 covers = end - FIRST_TRANSPORT_BYTE;
  __u16 pseudo_sum = protocol == IPPROTO_ICMP ? 0 : add_bytes(protocol + covers, ip + 12, 8);
  return (struct covered){start, start + at, covers, pseudo_sum, protocol};
}

static bool is_right(struct covered part) { return add_bytes(part.pseudo_sum, part.start, part.length) == 0xffff; }

// What a NIC does.
static void finish(struct covered part) {
  __u16 checksum = ~add_bytes(0, part.start, part.length);
  write16(part.field, checksum == 0 && part.protocol == IPPROTO_UDP ? 0xffff : checksum);
}

// Chance would seldom get a checksum right.
static void mend(__u8 *frame, __u32 length) {
  __u32 at = ETH_HLEN;
  while (at < ETH_HLEN + 3 * TAG_BYTES && is_tag(read16(frame + at - 2))) at += TAG_BYTES;
  bool is_pppoe = read16(frame + at - 2) == ETH_P_PPP_SES;
  __u8 *ip = frame + at + (is_pppoe ? sizeof(struct pppoe_header) : 0);
  if (read16(ip - 2) != (is_pppoe ? PPP_IPV4 : ETH_P_IP)) return;
  write16(ip + 10, 0);
  write16(ip + 10, ~add_bytes(0, ip, sizeof(struct iphdr)));
  struct covered part = covered_in(frame, length);
  if (!part.field) return;
  write16(part.field, part.pseudo_sum);
  finish(part);
}

// Linux takes the outer tag out before any program runs.
static struct __sk_buff receive(const __u8 *frame, __u32 length) {
  struct __sk_buff skb = {.len = length, .gso_size = input->flags & MERGED ? SEGMENT : 0};
  memcpy(held.bytes, frame, ROOM_FOR_FRAME);
  struct covered part = covered_in(held.bytes, length);
  held.is_unfinished = (input->flags & (UNFINISHED | UNMENDED)) == UNFINISHED && part.pseudo_sum;
  if (held.is_unfinished) write16(part.field, part.pseudo_sum);
  __u16 type = read16(frame + 12);
  if (length >= ETH_HLEN + TAG_BYTES && (type == ETH_P_8021Q || type == ETH_P_8021AD)) {
    skb.vlan_present = true;
    skb.vlan_proto = bpf_htons(type);
    skb.vlan_tci = read16(frame + ETH_HLEN);
    skb.len -= TAG_BYTES;
    memcpy(held.bytes + 12, frame + 12 + TAG_BYTES, skb.len - 12);
  }
  skb.protocol = bpf_htons(read16(held.bytes + 12));
  held.exit = NOWHERE;
  held.waiting = input->flags & CROWDED ? RING_BYTES / 4 * 3 : 0;
  held.head_length = ETH_HLEN;
  pull_data(&skb, input->head_length < skb.len ? input->head_length : skb.len);
  return skb;
}

static void transmit(const struct __sk_buff *skb, __u8 *frame) {
  release_head();
  if (held.is_unfinished) finish(covered_in(held.bytes, skb->len));
  memcpy(frame, held.bytes, 12);
  memcpy(frame + 12 + (skb->vlan_present ? TAG_BYTES : 0), held.bytes + 12, skb->len - 12);
}

// The engine takes what is in a ring for a frame as it was on the wire.
static void check_record(const struct __sk_buff *skb, const __u8 *frame, __u32 length) {
  const struct ring_record *record = held.record;
  assert(record && !held.is_unfinished && !skb->gso_size);
  __u32 tag = record->tag_type ? TAG_BYTES : 0;
  assert(record->length + tag == length && memcmp(record->frame, frame, 12) == 0);
  assert(!tag || (record->tag_type == read16(frame + 12) && record->tag == read16(frame + ETH_HLEN)));
  assert(memcmp(record->frame + 12, frame + 12 + tag, record->length - 12) == 0);
  free(held.record);
  held.record = NULL;
}

static const char *run(struct __sk_buff *skb) {
  enum program program = input->flags & PROGRAM;
  struct packet packet;
  flows[0] = (struct flow){};
  guard.expected_bank = 0;
  detour = (struct detour){};
  ledger = (struct ledger){};
  settings.heartbeat_ms = program == STANDBY ? 0 : NOW_MS;
  skb->ifindex = program == ON_WAN ? WAN_NIC : LAN_NIC;
  if (program == STANDBY) return ashlar_standby(skb) == TC_ACT_SHOT ? "left" : "discovery";
  if (input->flags & FLOODED && read_packet(skb, &packet, WAN) && !is_ipv6(&packet)) {
    make_flow(&packet);
    refuse_region(&packet, &flows[0]);
  }
  int verdict = program == ON_SWITCH ? ashlar_switch(skb) : ashlar_port(skb);
  if (verdict == TO_ENGINE || held.exit == ENGINE) return "left";
  if (verdict == TC_ACT_STOLEN) return "queued";
  if (verdict == TC_ACT_SHOT) {
    assert(program == ON_WAN && input->flags & FLOODED && "only a flood's frames are dropped");
    return "refused";
  }
  assert(held.exit == (program == ON_WAN ? LAN_NIC : WAN_NIC));
  return (__u16)flows[0].way == AS_IT_CAME ? "bridged" : "routed";
}

static void report(const void *bytes, __u32 length) {
  putchar(' ');
  for (__u32 at = 0; at < length; at++) printf("%02x", ((const __u8 *)bytes)[at]);
}

int LLVMFuzzerTestOneInput(const __u8 *data, size_t size) {
  __u8 arrived[ROOM_FOR_FRAME] = {}, left[ROOM_FOR_FRAME];
  __u32 length = size - sizeof *input;
  if (size < sizeof *input + ETH_HLEN || length > ROOM_FOR_FRAME) return 0;
  input = (const struct input *)data;
  memcpy(arrived, input->frame, length);
  if (!(input->flags & UNMENDED)) mend(arrived, length);
  memcpy(left, arrived, sizeof left);

  struct __sk_buff skb = receive(arrived, length);
  const char *fate = run(&skb);
  transmit(&skb, left);

  if (strcmp(fate, "queued") == 0) check_record(&skb, arrived, length);
  if (strcmp(fate, "routed") == 0) {
    assert(add_bytes(0, left + ETH_HLEN, sizeof(struct iphdr)) == 0xffff && "the header's checksum is right");
    struct covered before = covered_in(arrived, length), after = covered_in(left, length);
    // An echo reply of nothing but zeros is wrong only in which zero it has, and no arithmetic keeps that.
    bool is_blank = add_bytes(before.pseudo_sum, before.start, before.length) == 0;
    if (before.protocol == IPPROTO_UDP && read16(before.field) == 0) assert(read16(after.field) == 0);
    else if (!is_blank) assert(is_right(before) == is_right(after) && "a checksum is as right as it was");
  } else {
    assert(memcmp(arrived, left, length) == 0 && "only routing changes a frame");
  }
  if (REPORTING) {
    fputs(fate, stdout);
    report(arrived, length);
    report(left, length);
    report(&flows[0], sizeof flows[0]);
  }
  return 0;
}

#if REPORTING
// Each input follows its length, and is answered by a line.
int main(void) {
  static __u8 data[1 << 16];
  for (__u16 size; fread(&size, sizeof size, 1, stdin) && fread(data, 1, size, stdin) == size; fflush(stdout)) {
    LLVMFuzzerTestOneInput(data, size);
    putchar('\n');
  }
}
#endif
