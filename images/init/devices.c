// Gives each device its driver: those that are there, and those that the kernel announces later.
#include "init.h"
#include <glob.h>
#include <linux/netlink.h>
#include <sys/socket.h>

#define MODALIAS "MODALIAS="

int listen_for_devices(void) {
  int events = socket(AF_NETLINK, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_KOBJECT_UEVENT);
  int room = 4 << 20;
  setsockopt(events, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
  bind(events, (struct sockaddr *)&(struct sockaddr_nl){.nl_family = AF_NETLINK, .nl_groups = 1},
       sizeof(struct sockaddr_nl));
  return events;
}

static void load_driver_named_in(const char *path) {
  char alias[1024] = {0};
  int file = open(path, O_RDONLY);
  read(file, alias, sizeof alias - 1);
  close(file);
  alias[strcspn(alias, "\n")] = '\0';
  if (*alias) load_module(alias);
}

void load_drivers_of_present_devices(int events) {
  glob_t found;
  if (glob("/sys/bus/*/devices/*/modalias", 0, NULL, &found) != 0) return;
  for (size_t at = 0; at < found.gl_pathc; at++) load_driver_named_in(found.gl_pathv[at]);
  globfree(&found);
  // The board itself is on no bus, and its name is what finds the driver of its lights.
  load_driver_named_in("/sys/class/dmi/id/modalias");
  load_drivers_of_new_devices(events);
}

// An event is "ACTION@PATH" and then its variables, each ended by a zero.
void load_drivers_of_new_devices(int events) {
  char event[4096];
  for (ssize_t length; (length = recv(events, event, sizeof event - 1, 0)) > 0;) {
    event[length] = '\0';
    if (strncmp(event, "add@", 4) != 0) continue;
    for (char *field = event; field < event + length; field += strlen(field) + 1) {
      if (strncmp(field, MODALIAS, strlen(MODALIAS)) == 0) load_module(field + strlen(MODALIAS));
    }
  }
  if (errno == ENOBUFS) load_drivers_of_present_devices(events);
}
