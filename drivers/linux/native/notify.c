// Datagrams on a Unix socket, which Node lacks. drivers/linux/systemd.ts describes the function.
#include "addon.h"

#include <stddef.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

FUNCTION(sendDatagram) {
  ARGUMENTS(args);
  struct bytes path = to_bytes(env, args[0]), message = to_bytes(env, args[1]);
  struct sockaddr_un address = {AF_UNIX};
  if (path.length == 0 || path.length > sizeof address.sun_path) return out_of_range(env);
  memcpy(address.sun_path, path.start, path.length);
  int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return fail(env, "socket");
  socklen_t length = offsetof(struct sockaddr_un, sun_path) + path.length;
  ssize_t sent = sendto(fd, message.start, message.length, 0, (struct sockaddr *)&address, length);
  napi_value result = checked(env, "sendto", sent);
  close(fd);
  return result;
}

NAPI_MODULE_INIT() {
  napi_define_properties(env, exports, 1, &(napi_property_descriptor)EXPORT(sendDatagram));
  return exports;
}
