// The board's watchdogs, and the kernel's own for a board with none. Each is armed when first seen, and never closed.
#include "init.h"
#include <linux/watchdog.h>
#include <sys/ioctl.h>

static int watchdogs[8];

// Long enough for a slow box to start the daemon twice. Some boards cannot count so far. The first is the kernel's own,
// which lets a board's go first, as that resets more thoroughly.
static int arm(unsigned number) {
  const int timeouts[] = {number == 0 ? 200 : 180, 120, 60};
  char path[32];
  snprintf(path, sizeof path, "/dev/watchdog%u", number);
  int watchdog = open(path, O_WRONLY | O_CLOEXEC);
  for (size_t at = 0; watchdog > 0 && at < COUNT(timeouts); at++) {
    if (ioctl(watchdog, WDIOC_SETTIMEOUT, &(int){timeouts[at]}) == 0) break;
  }
  return watchdog;
}

void feed_watchdogs(void) {
  for (unsigned number = 0; number < COUNT(watchdogs); number++) {
    if (watchdogs[number] <= 0) watchdogs[number] = arm(number);
    ioctl(watchdogs[number], WDIOC_KEEPALIVE, 0);
  }
}
