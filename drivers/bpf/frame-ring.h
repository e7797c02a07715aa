// What ring-writer.h writes and drivers/linux/native/sockets.c reads.
#include <linux/types.h>

// 16,384 short frames.
#define RING_BYTES (2 << 20)
// A veth's greatest MTU, with an Ethernet header and a tag.
#define LONGEST_FRAME (65535 + 18)

struct ring_record {
  __u32 length;
  __u32 mark;
  // Of the outer VLAN tag, which the kernel has taken out of the frame. 0 if there was none.
  __u16 tag_type;
  __u16 tag;
  __u8 frame[];
};
