// Packet sockets, link events and ethtool for Node. drivers/linux/sockets.ts describes each function.
#include "addon.h"

#include "../../bpf/frame-ring.h"

#include <arpa/inet.h>
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#ifndef SO_RCVMARK
#define SO_RCVMARK 75
#endif

#define MAX_BATCH 256
#define MAX_WATCHED 31
#define TAG_BYTES 4
#define CACHE_LINE 64
#define MAC_PAIR_BYTES (2 * ETH_ALEN)

// One row of a batch's table.
struct frame {
  uint32_t start;
  uint32_t length;
  union {
    uint32_t mark;
    uint32_t ifindex;
  };
};

static int set_option(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

static napi_value close_and_fail(napi_env env, const char *call, int fd) {
  fail(env, call);
  close(fd);
  return NULL;
}

FUNCTION(openPacketSocket) {
  ARGUMENTS(args);
  int queue_bytes = to_int(env, args[0]);
  int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return fail(env, "socket");
  if (set_option(fd, SOL_PACKET, PACKET_AUXDATA, 1) || set_option(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1))
    return close_and_fail(env, "setsockopt", fd);
  // Before Linux 5.19 every mark reads as 0.
  set_option(fd, SOL_SOCKET, SO_RCVMARK, 1);
  // In a user namespace the host's limits hold. The kernel doubles what it is given.
  if (set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, queue_bytes / 2)) set_option(fd, SOL_SOCKET, SO_RCVBUF, queue_bytes / 2);
  if (set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, queue_bytes / 2)) set_option(fd, SOL_SOCKET, SO_SNDBUF, queue_bytes / 2);
  return from_int(env, fd);
}

FUNCTION(bindPacketSocket) {
  ARGUMENTS(args);
  struct sockaddr_ll device = {AF_PACKET, htons(ETH_P_ALL), .sll_ifindex = to_int(env, args[1])};
  return checked(env, "bind", bind(to_int(env, args[0]), (struct sockaddr *)&device, sizeof device));
}

// The kernel takes the outer VLAN tag out of every frame that it receives.
static void restore_tag(unsigned char *buffer, struct frame *frame, uint16_t type, uint16_t control) {
  uint16_t tag[] = {htons(type), htons(control)};
  frame->start -= TAG_BYTES;
  frame->length += TAG_BYTES;
  memmove(buffer + frame->start, buffer + frame->start + TAG_BYTES, MAC_PAIR_BYTES);
  memcpy(buffer + frame->start + MAC_PAIR_BYTES, tag, TAG_BYTES);
}

static void read_details(unsigned char *buffer, struct frame *frame, const struct tpacket_auxdata *details) {
  uint16_t type = details->tp_status & TP_STATUS_VLAN_TPID_VALID ? details->tp_vlan_tpid : ETH_P_8021Q;
  if (details->tp_status & TP_STATUS_VLAN_VALID) restore_tag(buffer, frame, type, details->tp_vlan_tci);
}

static void read_notes(unsigned char *buffer, struct frame *frame, struct msghdr *message) {
  for (struct cmsghdr *note = CMSG_FIRSTHDR(message); note; note = CMSG_NXTHDR(message, note)) {
    if (note->cmsg_level == SOL_SOCKET && note->cmsg_type == SO_MARK)
      memcpy(&frame->mark, CMSG_DATA(note), sizeof frame->mark);
    else if (note->cmsg_level == SOL_PACKET && note->cmsg_type == PACKET_AUXDATA)
      read_details(buffer, frame, (struct tpacket_auxdata *)CMSG_DATA(note));
  }
}

FUNCTION(receiveFrames) {
  ARGUMENTS(args);
  struct bytes buffer = to_bytes(env, args[1]), table = to_bytes(env, args[3]);
  size_t stride = to_int(env, args[2]), room = table.length / sizeof(struct frame);
  if (room > MAX_BATCH || stride <= TAG_BYTES || stride > buffer.length || room * stride > buffer.length)
    return out_of_range(env);

  struct mmsghdr messages[MAX_BATCH];
  struct iovec places[MAX_BATCH];
  _Alignas(struct cmsghdr) char notes[MAX_BATCH][CMSG_SPACE(sizeof(struct tpacket_auxdata)) + CMSG_SPACE(sizeof(int))];
  for (size_t i = 0; i < room; i++) {
    places[i] = (struct iovec){buffer.start + i * stride + TAG_BYTES, stride - TAG_BYTES};
    messages[i].msg_hdr = (struct msghdr){
        .msg_iov = &places[i], .msg_iovlen = 1, .msg_control = notes[i], .msg_controllen = sizeof notes[i]};
  }
  int count = recvmmsg(to_int(env, args[0]), messages, room, 0, NULL);
  if (count < 0) return errno == EAGAIN || errno == EINTR || errno == ENETDOWN ? from_int(env, 0) : fail(env, "recvmmsg");

  struct frame *frames = (struct frame *)table.start;
  for (int i = 0; i < count; i++) {
    frames[i] = (struct frame){.start = i * stride + TAG_BYTES, .length = messages[i].msg_len};
    read_notes(buffer.start, &frames[i], &messages[i].msg_hdr);
  }
  return from_int(env, count);
}

FUNCTION(attachFilter) {
  ARGUMENTS(args);
  return checked(env, "setsockopt", set_option(to_int(env, args[0]), SOL_SOCKET, SO_ATTACH_BPF, to_int(env, args[1])));
}

// The reader's place has a page, then the writer's, and then the records come twice over, so that none is split.
static size_t mapped_ring_bytes(void) { return 2 * getpagesize() + 2 * RING_BYTES; }

static void unmap_ring(napi_env env, void *start, void *unused) { munmap(start, mapped_ring_bytes()); }

FUNCTION(mapRing) {
  ARGUMENTS(args);
  int fd = to_int(env, args[0]);
  void *start = mmap(NULL, mapped_ring_bytes(), PROT_READ, MAP_SHARED, fd, 0);
  if (start == MAP_FAILED) return fail(env, "mmap");
  napi_value memory = NULL;
  napi_create_external_arraybuffer(env, start, mapped_ring_bytes(), unmap_ring, NULL, &memory);
  bool failed = mmap(start, getpagesize(), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, fd, 0) == MAP_FAILED;
  return failed ? fail(env, "mmap") : memory;
}

static size_t round_up(size_t bytes, size_t unit) { return (bytes + unit - 1) / unit * unit; }

// Linux's Documentation/bpf/ringbuf.rst has the format.
FUNCTION(receiveFromRing) {
  ARGUMENTS(args);
  struct bytes ring = to_bytes(env, args[0]), buffer = to_bytes(env, args[1]), table = to_bytes(env, args[2]);
  size_t room = table.length / sizeof(struct frame), page = getpagesize(), count = 0, used = 0;
  if (ring.length != mapped_ring_bytes() || room * (LONGEST_FRAME + 2 * CACHE_LINE) > buffer.length) return out_of_range(env);

  unsigned long *taken = (unsigned long *)ring.start, place = *taken;
  unsigned long written = __atomic_load_n((unsigned long *)(ring.start + page), __ATOMIC_ACQUIRE);
  while (count < room && place != written) {
    unsigned char *header = ring.start + 2 * page + place % RING_BYTES;
    uint32_t size = __atomic_load_n((uint32_t *)header, __ATOMIC_ACQUIRE);
    if (size & BPF_RINGBUF_BUSY_BIT) break;
    __builtin_prefetch(header + 4 * CACHE_LINE);
    const struct ring_record *record = (struct ring_record *)(header + BPF_RINGBUF_HDR_SZ);
    struct frame *frame = (struct frame *)table.start + count++;
    *frame = (struct frame){.start = used + TAG_BYTES, .length = record->length, .mark = record->mark};
    memcpy(buffer.start + frame->start, record->frame, frame->length);
    if (record->tag_type) restore_tag(buffer.start, frame, record->tag_type, record->tag);
    used = round_up(frame->start + frame->length, CACHE_LINE);
    place += round_up(BPF_RINGBUF_HDR_SZ + size, 8);
  }
  // The writer wakes only a reader that it sees has caught up, so this must be seen before the reader looks again.
  __atomic_store_n(taken, place, __ATOMIC_SEQ_CST);
  return from_int(env, count);
}

struct mark_note {
  _Alignas(struct cmsghdr) char bytes[CMSG_SPACE(sizeof(uint32_t))];
};

static void add_mark(struct msghdr *message, struct mark_note *room, uint32_t mark) {
  message->msg_control = room;
  message->msg_controllen = sizeof *room;
  struct cmsghdr *note = CMSG_FIRSTHDR(message);
  *note = (struct cmsghdr){.cmsg_len = CMSG_LEN(sizeof mark), .cmsg_level = SOL_SOCKET, .cmsg_type = SO_MARK};
  memcpy(CMSG_DATA(note), &mark, sizeof mark);
}

FUNCTION(sendFrames) {
  ARGUMENTS(args);
  struct bytes buffer = to_bytes(env, args[1]), table = to_bytes(env, args[2]), marks = to_bytes(env, args[4]);
  int fd = to_int(env, args[0]), count = to_int(env, args[3]);
  if (count < 0 || count > MAX_BATCH || count * sizeof(struct frame) > table.length) return out_of_range(env);
  if (count * sizeof(uint32_t) > marks.length) return out_of_range(env);

  struct mmsghdr messages[MAX_BATCH];
  struct iovec places[MAX_BATCH];
  struct sockaddr_ll devices[MAX_BATCH];
  struct mark_note notes[MAX_BATCH];
  const struct frame *frames = (struct frame *)table.start;
  for (int i = 0; i < count; i++) {
    if ((size_t)frames[i].start + frames[i].length > buffer.length) return out_of_range(env);
    places[i] = (struct iovec){buffer.start + frames[i].start, frames[i].length};
    devices[i] = (struct sockaddr_ll){AF_PACKET, .sll_ifindex = frames[i].ifindex};
    messages[i].msg_hdr =
        (struct msghdr){.msg_name = &devices[i], .msg_namelen = sizeof devices[i], .msg_iov = &places[i], .msg_iovlen = 1};
    uint32_t mark = ((uint32_t *)marks.start)[i];
    if (mark) add_mark(&messages[i].msg_hdr, &notes[i], mark);
  }
  int refused = 0;
  for (int next = 0; next < count;) {
    int sent = sendmmsg(fd, messages + next, count - next, 0);
    if (sent <= 0) refused++;
    next += sent > 0 ? sent : 1;
  }
  return from_int(env, refused);
}

FUNCTION(takeQueueDrops) {
  ARGUMENTS(args);
  struct tpacket_stats stats;
  int result = getsockopt(to_int(env, args[0]), SOL_PACKET, PACKET_STATISTICS, &stats, &(socklen_t){sizeof stats});
  return result < 0 ? fail(env, "getsockopt") : from_int(env, stats.tp_drops);
}

FUNCTION(waitForInput) {
  ARGUMENTS(args);
  struct bytes list = to_bytes(env, args[0]);
  size_t count = list.length / sizeof(int32_t);
  int microseconds = to_int(env, args[1]);
  if (count > MAX_WATCHED || microseconds < 0) return out_of_range(env);

  struct pollfd watched[MAX_WATCHED];
  for (size_t i = 0; i < count; i++) watched[i] = (struct pollfd){((int32_t *)list.start)[i], POLLIN, 0};
  struct timespec timeout = {microseconds / 1000000, microseconds % 1000000 * 1000};
  int result;
  do result = ppoll(watched, count, &timeout, NULL);
  while (result < 0 && errno == EINTR);
  if (result < 0) return fail(env, "ppoll");
  int ready = 0;
  for (size_t i = 0; i < count; i++) ready |= (watched[i].revents != 0) << i;
  return from_int(env, ready);
}

FUNCTION(openBell) { return checked(env, "eventfd", eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)); }

FUNCTION(ringBell) {
  ARGUMENTS(args);
  return checked(env, "eventfd_write", eventfd_write(to_int(env, args[0]), 1));
}

FUNCTION(openLinkEvents) {
  struct sockaddr_nl groups = {AF_NETLINK, .nl_groups = RTMGRP_LINK};
  int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
  if (fd < 0) return fail(env, "socket");
  return bind(fd, (struct sockaddr *)&groups, sizeof groups) ? close_and_fail(env, "bind", fd) : from_int(env, fd);
}

FUNCTION(discardInput) {
  ARGUMENTS(args);
  int fd = to_int(env, args[0]);
  uint64_t ignored;
  for (int i = 0; i < MAX_BATCH && read(fd, &ignored, sizeof ignored) > 0; i++) continue;
  return NULL;
}

FUNCTION(ethtool) {
  ARGUMENTS(args);
  struct ifreq request = {.ifr_data = (void *)to_bytes(env, args[1]).start};
  to_text(env, args[0], request.ifr_name, sizeof request.ifr_name);
  int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return fail(env, "socket");
  napi_value result = checked(env, "ethtool", ioctl(fd, SIOCETHTOOL, &request));
  close(fd);
  return result;
}

NAPI_MODULE_INIT() {
  napi_property_descriptor functions[] = {
      EXPORT(openPacketSocket), EXPORT(bindPacketSocket), EXPORT(receiveFrames), EXPORT(sendFrames),
      EXPORT(takeQueueDrops),   EXPORT(waitForInput),     EXPORT(openBell),      EXPORT(ringBell),
      EXPORT(openLinkEvents),   EXPORT(discardInput),     EXPORT(ethtool),       EXPORT(attachFilter),
      EXPORT(mapRing),          EXPORT(receiveFromRing),
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
