// The socket by which devices are set up, for Node. drivers/linux/netlink.ts describes each function.
#include "addon.h"

#include <linux/netlink.h>
#include <net/if.h>
#include <sys/socket.h>

FUNCTION(openRoutingSocket) {
  int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
  if (fd < 0) return fail(env, "socket");
  // A refusal then gives its reason in words, and does not repeat the request.
  setsockopt(fd, SOL_NETLINK, NETLINK_EXT_ACK, &(int){1}, sizeof(int));
  setsockopt(fd, SOL_NETLINK, NETLINK_CAP_ACK, &(int){1}, sizeof(int));
  return from_int(env, fd);
}

FUNCTION(numberOfDevice) {
  ARGUMENTS(args);
  // With room to spare, so that a name that is too long is not cut down to another's.
  char name[2 * IF_NAMESIZE];
  unsigned number = if_nametoindex(to_text(env, args[0], name, sizeof name));
  return number || errno == ENODEV ? from_int(env, number) : fail(env, "if_nametoindex");
}

NAPI_MODULE_INIT() {
  napi_property_descriptor functions[] = {EXPORT(openRoutingSocket), EXPORT(numberOfDevice)};
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
