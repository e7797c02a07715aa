// Keeps the daemon running, and feeds the watchdogs only while it says that it is well.
#include "init.h"
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <time.h>

#define START_SECONDS 150
#define SILENCE_SECONDS 60
#define STOP_SECONDS 30
// A trial that is neither kept nor over by then has hung.
#define TRIAL_SECONDS 240
// Between one start and the next.
#define RESTART_SECONDS 3
#define POLL_MS 1000
#define MESSAGE_DESCRIPTOR 3

static struct {
  // 0 while it is not running.
  pid_t pid;
  double started, deadline;
  bool on_trial, is_holding, is_stopping, has_been_alive;
} child;

// The init keeps both ends of each, so they serve one daemon after another.
static int output[2], messages[2];

double seconds_up(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec / 1e9;
}

static void start(char *const command[]) {
  child.started = seconds_up();
  child.deadline = child.started + START_SECONDS;
  pid_t pid = fork();
  if (pid == 0) {
    setsid();
    dup2(output[1], STDOUT_FILENO);
    dup2(output[1], STDERR_FILENO);
    dup2(messages[1], MESSAGE_DESCRIPTOR);
    execv(*command, command);
    perror(*command);
    _exit(127);
  }
  child.pid = pid > 0 ? pid : 0;
  setenv("ASHLAR_RESTARTED", "1", true);
}

static void stop(void) {
  if (child.is_stopping) return;
  child.is_stopping = true;
  child.is_holding = false;
  child.deadline = seconds_up() + STOP_SECONDS;
  if (child.pid) kill(child.pid, SIGTERM);
}

static void note_life(void) {
  if (!child.has_been_alive) {
    say("forwarding %.2f s after the kernel started", seconds_up());
    // FAT has no journal, so a power cut must not find it open for writing.
    mount(NULL, "/boot", NULL, MS_REMOUNT | MS_RDONLY | MS_NODEV | MS_NOSUID | MS_NOEXEC, NULL);
  }
  child.has_been_alive = true;
  child.is_holding = false;
  child.deadline = seconds_up() + SILENCE_SECONDS;
  feed_watchdogs();
}

// Each message is one short write, which a pipe does not split.
static void hear_messages(void) {
  char text[4096] = {0}, *unread = text;
  read(messages[0], text, sizeof text - 1);
  for (char *line; (line = strsep(&unread, "\n"));) {
    if (strcmp(line, "kept") == 0) child.on_trial = false;
    if (child.is_stopping) continue;
    if (strcmp(line, "alive") == 0) note_life();
    if (strcmp(line, "hold") == 0) child.is_holding = !child.on_trial;
    if (strcmp(line, "reboot") == 0) stop();
  }
}

static void pass_on_output(void) {
  char text[1024];
  ssize_t length = read(output[0], text, sizeof text);
  if (length > 0) show(text, length);
}

// Returns whether there was anything.
static bool attend(int events, int patience_ms) {
  struct pollfd sources[] = {{output[0], POLLIN}, {messages[0], POLLIN}, {events, POLLIN}};
  if (poll(sources, COUNT(sources), patience_ms) <= 0) return false;
  if (sources[0].revents) pass_on_output();
  if (sources[1].revents) hear_messages();
  if (sources[2].revents) load_drivers_of_new_devices(events);
  return true;
}

// Orphans are the init's to collect, too.
static void collect_ended(int events) {
  int status;
  for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;) {
    if (ended != child.pid) continue;
    child.pid = 0;
    while (attend(events, 0)) continue;
    child.is_holding = false;
    if (child.is_stopping) continue;
    if (WIFEXITED(status)) say("Ashlar ended with status %d", WEXITSTATUS(status));
    else say("Ashlar was ended by signal %d", WTERMSIG(status));
    if (!child.on_trial) continue;
    say("the trial has failed; going back to the other slot");
    stop();
  }
}

static void enforce_deadlines(void) {
  if (child.is_holding) return feed_watchdogs();
  if (child.on_trial && !child.is_stopping && seconds_up() > TRIAL_SECONDS) {
    say("the trial has taken too long; going back to the other slot");
    stop();
  }
  if (!child.pid || seconds_up() < child.deadline) return;
  say("Ashlar does not answer, and is killed");
  kill(child.pid, SIGKILL);
  child.deadline = INFINITY;
}

// It only has to cut the wait short.
static void notice_signal(int signal) {}

void supervise(char *const command[], int events, bool on_trial) {
  child.on_trial = on_trial;
  pipe2(output, O_CLOEXEC);
  pipe2(messages, O_CLOEXEC);
  signal(SIGCHLD, notice_signal);
  start(command);
  while (child.pid || !child.is_stopping) {
    if (!child.pid && seconds_up() > child.started + RESTART_SECONDS) start(command);
    attend(events, POLL_MS);
    collect_ended(events);
    enforce_deadlines();
  }
}
