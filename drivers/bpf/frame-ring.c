// A socket filter that puts each frame in the ring, and leaves none for the socket.
#include "ring-writer.h"

#define NOT_FOR_THE_SOCKET 0

RING(ashlar_ring, ashlar_ledger);

SEC("socket")
int ashlar_queue(struct __sk_buff *skb) {
  put_in_ring(skb, &ashlar_ring, &ashlar_ledger, LONGEST_FRAME);
  return NOT_FOR_THE_SOCKET;
}
