// Modem lines and modes of a terminal for Node. drivers/linux/terminal.ts describes each function.
#include "addon.h"

#include <sys/ioctl.h>
#include <termios.h>

FUNCTION(isRinging) {
  ARGUMENTS(args);
  int lines;
  return ioctl(to_int(env, args[0]), TIOCMGET, &lines) ? fail(env, "TIOCMGET") : from_int(env, !!(lines & TIOCM_RI));
}

FUNCTION(setDtr) {
  ARGUMENTS(args);
  unsigned long request = to_int(env, args[1]) ? TIOCMBIS : TIOCMBIC;
  return checked(env, "TIOCMSET", ioctl(to_int(env, args[0]), request, &(int){TIOCM_DTR}));
}

FUNCTION(passKeys) {
  ARGUMENTS(args);
  int fd = to_int(env, args[0]);
  struct termios modes;
  if (tcgetattr(fd, &modes)) return fail(env, "tcgetattr");
  modes.c_lflag &= ~(ICANON | ECHO | ISIG | IEXTEN);
  return checked(env, "tcsetattr", tcsetattr(fd, TCSANOW, &modes));
}

FUNCTION(readWindowSize) {
  ARGUMENTS(args);
  struct bytes size = to_bytes(env, args[1]);
  if (size.length < sizeof(struct winsize)) return out_of_range(env);
  return checked(env, "TIOCGWINSZ", ioctl(to_int(env, args[0]), TIOCGWINSZ, size.start));
}

NAPI_MODULE_INIT() {
  napi_property_descriptor functions[] = {EXPORT(isRinging), EXPORT(setDtr), EXPORT(passKeys), EXPORT(readWindowSize)};
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
