// A tunnel's packets have no Ethernet header. This gives them one, so that the flow cache and the engine's queue can
// take them as any other frames. The source MAC names the device: drivers/linux/tunnel-ports.ts reads it.
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

SEC("tc")
int ashlar_frame(struct __sk_buff *skb) {
  __u32 device = skb->ifindex;
  struct ethhdr header = {
      .h_dest = {0x02, 0xa5, 0x1a, 0x00, 0x00, 0x01},
      .h_source = {0x02, 0xa6, device >> 24, device >> 16, device >> 8, device},
      .h_proto = bpf_htons(ETH_P_IP),
  };
  if (skb->protocol != header.h_proto || bpf_skb_change_head(skb, sizeof header, 0)) return TC_ACT_SHOT;
  return bpf_skb_store_bytes(skb, 0, &header, sizeof header, BPF_F_RECOMPUTE_CSUM) ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}
