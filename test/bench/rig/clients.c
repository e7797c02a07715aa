// The bench's DHCP and DNS clients, on this namespace's eth0. Each line of input is a job, answered by a line of JSON:
//
//   dhcp N   N new hosts ask for a lease at once. One is served when it is acknowledged an address that no other has
//   dns N    N queries to 10.0.0.1 for 100 names, 64 at a time. One is served when its answer has the right address
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
  MAX_HOSTS = 4096,
  // The soonest that common DHCP clients ask again.
  RETRY_MS = 2000,
  GIVE_UP_MS = 60000,
  DISCOVER = 1,
  OFFER = 2,
  REQUEST = 3,
  ACK = 5,
  NAK = 6,
  WINDOW = 64,
  NAMES = 100,
  LOST_AFTER_MS = 500,
  RELAY = 0x0a000001,  // 10.0.0.1
  ANSWER = 0xc6336450, // 198.51.100.80
};

struct __attribute__((packed)) bootp {
  uint8_t operation, hardware, mac_length, hops;
  uint32_t transaction;
  uint16_t seconds, flags;
  uint32_t client, yours, boot_server, relay;
  uint8_t mac[16], names[192];
  uint32_t cookie;
  uint8_t options[308];
};

struct host {
  // The type of the message that it sends next, or 0 once it has a lease.
  int step;
  uint32_t address, server;
  int64_t asked_ms;
};

struct job {
  long sent, served;
};

static long must(long result, const char *what) {
  if (result >= 0) return result;
  perror(what);
  exit(1);
}

static int64_t now_ns(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000L + time.tv_nsec;
}

static int64_t now_ms(void) { return now_ns() / 1000000; }

static struct sockaddr_in endpoint(uint32_t address, int port) {
  return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(address)};
}

static int open_socket(int port) {
  int descriptor = must(socket(AF_INET, SOCK_DGRAM, 0), "socket"), on = 1, room = 8 << 20;
  struct sockaddr_in own = endpoint(INADDR_ANY, port);
  must(setsockopt(descriptor, SOL_SOCKET, SO_BROADCAST, &on, sizeof on), "broadcast");
  must(setsockopt(descriptor, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room), "buffer");
  must(setsockopt(descriptor, SOL_SOCKET, SO_BINDTODEVICE, "eth0", sizeof "eth0"), "eth0");
  must(bind(descriptor, (struct sockaddr *)&own, sizeof own), "bind");
  return descriptor;
}

static bool is_readable(int descriptor, int within_ms) {
  return poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, within_ms) > 0;
}

static uint8_t *put_option(uint8_t *at, int code, const void *value, int length) {
  *at++ = code;
  *at++ = length;
  return mempcpy(at, value, length);
}

static const uint8_t *find_option(const struct bootp *message, int code) {
  const uint8_t *at = message->options, *end = at + sizeof message->options - 6;
  for (; at < end && *at != 255; at += *at == 0 ? 1 : 2 + at[1])
    if (*at == code) return at + 2;
  return NULL;
}

// A host's number is its transaction, and part of its MAC and its name.
static void ask(int descriptor, struct host *host, uint32_t number, struct job *job) {
  struct bootp message = {.operation = 1, .hardware = 1, .mac_length = 6, .transaction = number, .mac = {2, 0xc}};
  struct sockaddr_in everyone = endpoint(INADDR_BROADCAST, 67);
  char name[16];
  message.flags = htons(0x8000);
  message.cookie = htonl(0x63825363);
  memcpy(message.mac + 2, &number, 4);
  uint8_t *at = put_option(message.options, 53, &(uint8_t){host->step}, 1);
  at = put_option(at, 12, name, sprintf(name, "pc%u", number));
  if (host->step == REQUEST) at = put_option(put_option(at, 50, &host->address, 4), 54, &host->server, 4);
  *at = 255;
  must(sendto(descriptor, &message, 300, 0, (struct sockaddr *)&everyone, sizeof everyone), "send");
  host->asked_ms = now_ms();
  job->sent++;
}

// Returns whether the host has more to ask.
static bool take_reply(const struct bootp *reply, struct host *host, struct job *job) {
  static bool is_taken[1 << 16];
  const uint8_t *type = find_option(reply, 53), *server = find_option(reply, 54);
  if (!type || !server) return false;
  if (*type == OFFER && host->step == DISCOVER) {
    *host = (struct host){.step = REQUEST, .address = reply->yours};
    memcpy(&host->server, server, 4);
    return true;
  }
  if (host->step != REQUEST || (*type != ACK && *type != NAK)) return false;
  host->step = *type == NAK ? DISCOVER : 0;
  if (*type == NAK) return true;
  job->served += !is_taken[ntohl(reply->yours) & 0xffff];
  is_taken[ntohl(reply->yours) & 0xffff] = true;
  return false;
}

static void take_leases(long count, struct job *job) {
  static struct host hosts[MAX_HOSTS];
  static uint32_t first;
  int descriptor = open_socket(68);
  for (long i = 0; i < count; i++) hosts[i] = (struct host){.step = DISCOVER, .asked_ms = -RETRY_MS};
  for (int64_t deadline = now_ms() + GIVE_UP_MS; job->served < count && now_ms() < deadline;) {
    for (int64_t i = 0, now = now_ms(); i < count; i++)
      if (hosts[i].step && now - hosts[i].asked_ms >= RETRY_MS) ask(descriptor, &hosts[i], first + i, job);
    while (job->served < count && is_readable(descriptor, 10)) {
      struct bootp reply = {0};
      must(recv(descriptor, &reply, sizeof reply, 0), "receive");
      uint32_t i = reply.transaction - first;
      if (i < count && take_reply(&reply, &hosts[i], job)) ask(descriptor, &hosts[i], first + i, job);
    }
  }
  first += count;
  close(descriptor);
}

// An A query with EDNS, for wwwNN.example.com.
static const char QUERY[] = "\0\0\1\0\0\1\0\0\0\0\0\1\5wwwNN\7example\3com\0\0\1\0\1\0\0\x29\4\xd0\0\0\0\0\0\0";
enum { QUERY_BYTES = sizeof QUERY - 1, DIGITS_AT = 16, ADDRESS_AT = QUERY_BYTES - 11 + 12 };

static void look_up(long count, struct job *job) {
  static uint8_t packets[WINDOW][512];
  struct iovec parts[WINDOW];
  struct mmsghdr batch[WINDOW];
  struct sockaddr_in relay = endpoint(RELAY, 53);
  int descriptor = open_socket(0);
  must(connect(descriptor, (struct sockaddr *)&relay, sizeof relay), "connect");
  for (int i = 0; i < WINDOW; i++) batch[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
  for (int open = 0; job->sent < count || open > 0;) {
    int ready = 0;
    for (; open < WINDOW && job->sent < count; open++, ready++) {
      memcpy(packets[ready], QUERY, QUERY_BYTES);
      memcpy(packets[ready], &job->sent, 2);
      packets[ready][DIGITS_AT] = '0' + job->sent % NAMES / 10;
      packets[ready][DIGITS_AT + 1] = '0' + job->sent++ % 10;
      parts[ready] = (struct iovec){packets[ready], QUERY_BYTES};
    }
    if (ready > 0) sendmmsg(descriptor, batch, ready, 0);
    for (int i = 0; i < WINDOW; i++) parts[i] = (struct iovec){packets[i], sizeof packets[i]};
    int got = is_readable(descriptor, LOST_AFTER_MS) ? recvmmsg(descriptor, batch, WINDOW, MSG_DONTWAIT, NULL) : -1;
    open = got < 0 || got > open ? 0 : open - got;
    for (int i = 0; i < got; i++)
      job->served += batch[i].msg_len > ADDRESS_AT && !memcmp(packets[i] + ADDRESS_AT, &(uint32_t){htonl(ANSWER)}, 4);
  }
  close(descriptor);
}

int main(void) {
  char kind[8];
  long count;
  for (int number = 1; scanf("%7s %ld", kind, &count) == 2; number++) {
    struct job job = {0};
    int64_t began = now_ns();
    if (strcmp(kind, "dns") == 0) look_up(count, &job);
    else take_leases(count < MAX_HOSTS ? count : MAX_HOSTS, &job);
    printf("{\"job\":%d,\"sent\":%ld,\"served\":%ld,\"wallNs\":%ld}\n", number, job.sent, job.served, now_ns() - began);
    fflush(stdout);
  }
}
