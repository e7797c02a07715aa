// A packet socket that sees both directions of a device, with times. drivers/linux/capture.ts describes each function.
#include "addon.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

struct details {
  uint32_t wire_length;
  uint32_t is_outgoing;
  uint32_t seconds;
  uint32_t microseconds;
  // The tag that the kernel took out of the frame, type first, or 0.
  uint32_t tag;
};

FUNCTION(openCapture) {
  ARGUMENTS(args);
  struct sockaddr_ll device = {AF_PACKET, htons(ETH_P_ALL), .sll_ifindex = to_int(env, args[0])};
  int on = 1, queue_bytes = to_int(env, args[1]) / 2;
  int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return fail(env, "socket");
  if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &queue_bytes, sizeof queue_bytes))
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &queue_bytes, sizeof queue_bytes);
  if (setsockopt(fd, SOL_PACKET, PACKET_AUXDATA, &on, sizeof on) ||
      setsockopt(fd, SOL_SOCKET, SO_TIMESTAMP, &on, sizeof on) || bind(fd, (struct sockaddr *)&device, sizeof device)) {
    fail(env, "bind");
    close(fd);
    return NULL;
  }
  return from_int(env, fd);
}

static void read_note(struct details *details, struct cmsghdr *note) {
  if (note->cmsg_level == SOL_SOCKET && note->cmsg_type == SO_TIMESTAMP) {
    const struct timeval *time = (struct timeval *)CMSG_DATA(note);
    details->seconds = time->tv_sec;
    details->microseconds = time->tv_usec;
  } else if (note->cmsg_level == SOL_PACKET && note->cmsg_type == PACKET_AUXDATA) {
    const struct tpacket_auxdata *data = (struct tpacket_auxdata *)CMSG_DATA(note);
    uint32_t type = data->tp_status & TP_STATUS_VLAN_TPID_VALID ? data->tp_vlan_tpid : ETH_P_8021Q;
    if (data->tp_status & TP_STATUS_VLAN_VALID) details->tag = type << 16 | data->tp_vlan_tci;
  }
}

FUNCTION(receiveCaptured) {
  ARGUMENTS(args);
  struct bytes buffer = to_bytes(env, args[1]), table = to_bytes(env, args[2]);
  if (table.length != sizeof(struct details)) return out_of_range(env);

  struct sockaddr_ll sender;
  struct iovec place = {buffer.start, buffer.length};
  _Alignas(struct cmsghdr) char notes[CMSG_SPACE(sizeof(struct tpacket_auxdata)) + CMSG_SPACE(sizeof(struct timeval))];
  struct msghdr message = {&sender, sizeof sender, &place, 1, notes, sizeof notes, 0};
  ssize_t length = recvmsg(to_int(env, args[0]), &message, MSG_TRUNC);
  if (length < 0) return errno == EAGAIN || errno == EINTR || errno == ENETDOWN ? from_int(env, 0) : fail(env, "recvmsg");

  struct details *details = (struct details *)table.start;
  *details = (struct details){.wire_length = length, .is_outgoing = sender.sll_pkttype == PACKET_OUTGOING};
  for (struct cmsghdr *note = CMSG_FIRSTHDR(&message); note; note = CMSG_NXTHDR(&message, note)) read_note(details, note);
  return from_int(env, (size_t)length < buffer.length ? (size_t)length : buffer.length);
}

NAPI_MODULE_INIT() {
  napi_property_descriptor functions[] = {EXPORT(openCapture), EXPORT(receiveCaptured)};
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
