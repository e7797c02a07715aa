// Messages go to the serial port and the screen. Either may be missing or stalled, and must then hold nothing up.
#include "init.h"
#include <linux/serial.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <termios.h>

#define SCREEN "/dev/tty1"

static int serial = -1, screen = -1;

static int open_terminal(const char *path) { return open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC); }

// The kernel makes the device whether or not a UART is behind it.
static int open_serial_port(void) {
  int port = open_terminal(SERIAL_PORT);
  struct serial_struct uart;
  struct termios line;
  if (ioctl(port, TIOCGSERIAL, &uart) < 0 || uart.type == PORT_UNKNOWN || tcgetattr(port, &line) < 0) {
    close(port);
    return -1;
  }
  cfsetspeed(&line, B115200);
  line.c_cflag |= CLOCAL;
  // A loopback plug would otherwise echo for ever.
  line.c_lflag &= ~ECHO;
  tcsetattr(port, TCSANOW, &line);
  return port;
}

void open_consoles(void) {
  int nothing = open("/dev/null", O_RDWR);
  for (int standard = 0; standard <= 2; standard++) dup2(nothing, standard);
  if (nothing > 2) close(nothing);
  serial = open_serial_port();
  screen = open_terminal(SCREEN);
}

bool has_serial_port(void) { return serial >= 0; }

// The shell makes a terminal raw, and then nothing else adds the carriage returns.
static void show_on(int terminal, const char *text, size_t length) {
  struct termios line;
  if (tcgetattr(terminal, &line) < 0) return;
  bool is_raw = !(line.c_oflag & OPOST) || !(line.c_oflag & ONLCR);
  char sent[2 * length];
  size_t count = 0;
  for (size_t at = 0; at < length; at++) {
    if (is_raw && text[at] == '\n') sent[count++] = '\r';
    sent[count++] = text[at];
  }
  write(terminal, sent, count);
}

// When the recovery menu ends, the kernel hangs up every descriptor of its terminal.
static void reopen_if_hung_up(int *terminal, const char *path) {
  if (*terminal < 0 || isatty(*terminal)) return;
  int fresh = open_terminal(path);
  if (fresh < 0) return;
  close(*terminal);
  *terminal = fresh;
}

void show(const char *text, size_t length) {
  reopen_if_hung_up(&serial, SERIAL_PORT);
  reopen_if_hung_up(&screen, SCREEN);
  show_on(serial, text, length);
  show_on(screen, text, length);
}

void say(const char *format, ...) {
  char message[400], line[sizeof message + 16];
  va_list values;
  va_start(values, format);
  vsnprintf(message, sizeof message, format, values);
  va_end(values);
  show(line, sprintf(line, "init: %s\n", message));
}
