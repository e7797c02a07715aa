// Sends one kind of flood on this namespace's eth0, and prints how many frames went and in how long.
//
//   flood KIND lan|wan NEXT-HOP-MAC TARGET FRAMES-A-SECOND MILLISECONDS
//
// From the LAN it comes from the hosts that test/bench/rig/traffic.c plays, and from the WAN out of 198.18.0.0/15.
// A TARGET of 0.0.0.0 stands for all of 198.18.0.0/15. The frames are seeded, so each contender gets the same.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <err.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/ether.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { BATCH = 64, FRAME_BYTES = 62, IP = ETH_HLEN, TRANSPORT = IP + 20, MORE_FRAGMENTS = 0x2000, SYN = 2, ACK = 16 };
enum { LAN_HOSTS = 0x0a000064, INTERNET = 0xc6120000, INTERNET_SIZE = 1 << 17 };

static struct ether_addr own_mac = {{2, 0, 0, 0, 0xb, 2}}, next_hop;
static bool is_lan;
static uint32_t fixed_target, serial, tcp_flags = SYN;

static uint32_t any(uint32_t below) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (state >> 32) % below;
}

static void put(uint8_t *at, int bytes, uint32_t value) {
  for (; bytes > 0; value >>= 8) at[--bytes] = value;
}

static void seal(uint8_t *field, const uint8_t *from, const uint8_t *to, uint32_t sum) {
  for (; from < to; from += 2) sum += from[0] * 256 + from[1];
  put(field, 2, 0xffff - sum % 0xffff);
}

static uint32_t first_source(void) { return is_lan ? LAN_HOSTS : INTERNET; }
static uint32_t any_source(void) { return first_source() + any(is_lan ? 100 : INTERNET_SIZE); }
static uint32_t any_target(void) { return fixed_target ?: INTERNET + any(INTERNET_SIZE); }
static uint32_t any_port(void) { return 1024 + any(64000); }

static void ipv4(uint8_t *frame, int protocol, uint32_t source, uint32_t target, int fragment) {
  put(frame + 12, 2, ETH_P_IP);
  put(frame + IP, 4, 0x45000000 | (FRAME_BYTES - IP - 4));
  put(frame + IP + 4, 4, serial << 16 | fragment);
  put(frame + IP + 8, 2, 64 << 8 | protocol);
  put(frame + IP + 12, 4, source);
  put(frame + IP + 16, 4, target);
  seal(frame + IP + 10, frame + IP, frame + TRANSPORT, 0);
}

// Each packet has 24 bytes after its IP header, which a fragment needs to be a multiple of 8.
static void transport(uint8_t *frame, int protocol, uint32_t source, uint32_t target, int from_port, int to_port) {
  uint8_t *header = frame + TRANSPORT;
  ipv4(frame, protocol, source, target, 0);
  put(header, 4, (uint32_t)from_port << 16 | to_port);
  if (protocol == IPPROTO_UDP) put(header + 4, 2, 24);
  else put(header + 4, 4, serial), put(header + 12, 4, 0x6000ffff | tcp_flags << 16), put(header + 20, 4, 0x020405b4);
  seal(header + (protocol == IPPROTO_UDP ? 6 : 16), frame + IP + 12, header + 24, protocol + 24);
}

static void any_mac(uint8_t *mac) { put(mac, 2, 0x0600), put(mac + 2, 4, any(~0u)); }

static void syn(uint8_t *frame) { transport(frame, IPPROTO_TCP, any_source(), any_target(), any_port(), 443); }
static void udp(uint8_t *frame) { transport(frame, IPPROTO_UDP, any_source(), any_target(), any_port(), any_port()); }
static void scan(uint8_t *frame) { transport(frame, IPPROTO_TCP, first_source(), fixed_target, any_port(), serial % 65535 + 1); }
static void sessions(uint8_t *frame) { transport(frame, IPPROTO_UDP, first_source(), any_target(), any_port(), 443); }

// They pass for answers to the LAN's new connections, in all but their addresses and ports.
static void synack(uint8_t *frame) {
  tcp_flags = SYN | ACK;
  transport(frame, IPPROTO_TCP, any_source(), any_target(), 443, any_port());
}

// None is ever the last, so no packet becomes whole.
static void fragment(uint8_t *frame) { ipv4(frame, IPPROTO_UDP, any_source(), any_target(), MORE_FRAGMENTS | any(4) * 3); }

static void mac(uint8_t *frame) {
  any_mac(frame + ETH_ALEN);
  transport(frame, IPPROTO_UDP, any_source(), fixed_target ?: INTERNET, 5000, 5000);
}

// Only 50 addresses ask, as Linux's limit on neighbours is the whole machine's. Every other question is for the target.
static void arp(uint8_t *frame) {
  memset(frame, 0xff, ETH_ALEN);
  any_mac(frame + ETH_ALEN);
  put(frame + 12, 4, ETH_P_ARP << 16 | ARPHRD_ETHER);
  put(frame + 16, 4, ETH_P_IP << 16 | ETH_ALEN << 8 | 4);
  put(frame + 20, 2, ARPOP_REQUEST);
  memcpy(frame + 22, frame + ETH_ALEN, ETH_ALEN);
  put(frame + 28, 4, first_source() + 100 + any(50));
  put(frame + 38, 4, serial % 2 ? fixed_target : INTERNET + any(INTERNET_SIZE));
}

static const struct {
  const char *name;
  void (*compose)(uint8_t *);
} KINDS[] = {{"syn", syn},   {"udp", udp},           {"fragment", fragment}, {"arp", arp}, {"mac", mac},
             {"scan", scan}, {"sessions", sessions}, {"synack", synack},     {NULL, NULL}};

static double seconds(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void send_batch(int fd, void (*compose)(uint8_t *)) {
  uint8_t frames[BATCH][FRAME_BYTES] = {0};
  struct iovec parts[BATCH];
  struct mmsghdr messages[BATCH] = {0};
  for (int i = 0; i < BATCH; i++, serial++) {
    memcpy(frames[i], &next_hop, ETH_ALEN);
    memcpy(frames[i] + ETH_ALEN, &own_mac, ETH_ALEN);
    compose(frames[i]);
    parts[i] = (struct iovec){frames[i], FRAME_BYTES};
    messages[i].msg_hdr.msg_iov = &parts[i];
    messages[i].msg_hdr.msg_iovlen = 1;
  }
  for (int next = 0, sent; next < BATCH; next += sent > 0 ? sent : 1) sent = sendmmsg(fd, messages + next, BATCH - next, 0);
}

int main(int argc, char **argv) {
  int kind = 0;
  while (argc == 7 && KINDS[kind].name && strcmp(KINDS[kind].name, argv[1])) kind++;
  if (argc != 7 || !KINDS[kind].name || !ether_aton_r(argv[3], &next_hop))
    errx(2, "usage: flood KIND lan|wan NEXT-HOP-MAC TARGET FRAMES-A-SECOND MILLISECONDS");
  is_lan = !strcmp(argv[2], "lan");
  if (is_lan) own_mac.ether_addr_octet[5] = 1;
  fixed_target = inet_network(argv[4]);

  int fd = socket(AF_PACKET, SOCK_RAW, 0), room = 64 << 20;
  struct sockaddr_ll port = {AF_PACKET, .sll_ifindex = if_nametoindex("eth0")};
  if (bind(fd, (struct sockaddr *)&port, sizeof port)) err(1, "eth0");
  // Frames that wait in the contender are charged to this socket, which must not hold the flood back.
  if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof room)) err(1, "SO_SNDBUFFORCE");
  double rate = atof(argv[5]), limit = atof(argv[6]) / 1000, started = seconds(), elapsed;
  while ((elapsed = seconds() - started) < limit) {
    if (serial <= elapsed * rate) send_batch(fd, KINDS[kind].compose);
    else usleep(100);
  }
  printf("{\"sent\":%u,\"seconds\":%f}\n", serial, elapsed);
}
