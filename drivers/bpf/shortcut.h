// Gives the engine a frame without the detour through a veth pair, which costs as much as a cable. The detour is for
// frames that the kernel must first cut up or finish, and for those behind them, as none may pass another.
#pragma once
#include "layout.h"
#include "ring-writer.h"

// The daemon loads this program with the rings that its sockets fill.
RING(ashlar_wan_ring, ashlar_wan_debt);
RING(ashlar_lan_ring, ashlar_lan_debt);

// A core's detours are served in order, so they are all through when the last one is. If that is lost, the next will do.
struct detour {
  __u16 last_number;
  __u16 is_in_use;
};
MAP(ashlar_detours, BPF_MAP_TYPE_PERCPU_ARRAY, 0, LAN + 1, __u32, struct detour);

// Nothing tells a program this, but the helper leaves such a frame alone where it would change any other.
STEP bool has_unfinished_checksum(struct __sk_buff *skb) {
  __u16 before, after;
  if (bpf_skb_load_bytes(skb, 0, &before, sizeof before) || bpf_l4_csum_replace(skb, 0, 0, 1, sizeof before)) return true;
  bpf_skb_load_bytes(skb, 0, &after, sizeof after);
  bpf_skb_store_bytes(skb, 0, &before, sizeof before, 0);
  return after == before;
}

// Returns false if the frame must take the detour. `side` is WAN or LAN.
APART int take_shortcut(struct __sk_buff *skb, __u32 side, __u32 is_open) {
  struct detour *detour = bpf_map_lookup_elem(&ashlar_detours, &(__u32){side});
  if (!detour) return false;
  if (is_open && !detour->is_in_use && !skb->gso_size && skb->len <= USUAL_FRAME && !has_unfinished_checksum(skb)) {
    if (side == WAN) put_in_ring(skb, &ashlar_wan_ring, &ashlar_wan_debt, USUAL_FRAME);
    else put_in_ring(skb, &ashlar_lan_ring, &ashlar_lan_debt, USUAL_FRAME);
    return true;
  }
  *detour = (struct detour){detour->last_number % 0xffff + 1, true};
  // Each segment would carry the number, and the first does not show that the others are through.
  skb->tc_index = skb->gso_size ? 0 : detour->last_number;
  return false;
}

// The socket has had the frame by now.
STEP void end_detour(const struct __sk_buff *skb, __u32 side) {
  struct detour *detour = bpf_map_lookup_elem(&ashlar_detours, &(__u32){side});
  if (detour && skb->tc_index == detour->last_number) detour->is_in_use = false;
}
