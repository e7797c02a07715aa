// Preloaded, this gives every terminal the modem lines of a serial port whose RI is wired to its DTR.
#include <sys/ioctl.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

static int dtr = TIOCM_DTR;

int ioctl(int fd, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  int *lines = va_arg(rest, int *);
  va_end(rest);
  if (request == TIOCMGET) *lines = dtr ? TIOCM_DTR | TIOCM_RI : 0;
  else if (request == TIOCMBIS) dtr |= *lines & TIOCM_DTR;
  else if (request == TIOCMBIC) dtr &= ~*lines;
  else return syscall(SYS_ioctl, fd, request, lines);
  return 0;
}
