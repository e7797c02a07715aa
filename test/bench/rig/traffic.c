// The bench's sender and counter. It plays 100 LAN hosts on this namespace's eth0, and the internet on another's.
//
//   traffic FAR-PID LAN-NEXT-HOP WAN-NEXT-HOP PUBLIC-ADDRESS
//
// A next hop is a MAC, or "-" where nothing routes. Each line of input is a job, answered by a line of JSON:
//   open N      N new sessions, each with a request and its reply, both checked on arrival
//   flow N      N packets, half each way, over the sessions of the last `open`, in scattered order
//   cores N     as `flow`, from N cores at once, each with sessions of its own and CORE_PACKETS packets
//   new N       N first packets from the LAN
//   inbound N   N first packets from the WAN, to port 9 of PUBLIC-ADDRESS
//   probe N     N first packets from the LAN, one at a time, a millisecond apart
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/ether.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
  BATCH = 64,
  // Packets in flight. Sending no faster than they arrive keeps the sender's time on lost packets out of the figures.
  WINDOW = 512,
  MAX_SESSIONS = 1 << 20,
  CORE_PACKETS = 200000,
  MAX_CORES = 64,
  HOSTS = 100,
  // Fewer than one public address has ports, so that NAT needs no second address.
  ENDPOINTS = 32000,
  FIRST_HOST = 0x0a000064, // 10.0.0.100
  ROUTER = 0xcb007101,     // 203.0.113.1
  INTERNET = 0xc6120000,   // 198.18.0.0/15, set aside for benchmarks by RFC 2544
  INTERNET_SIZE = 1 << 17,
  LOST_AFTER_NS = 500000000,
};

struct __attribute__((packed)) frame {
  struct ether_header ether;
  struct iphdr ip;
  struct udphdr udp;
  uint32_t session;
  uint8_t padding[14];
};
_Static_assert(sizeof(struct frame) == 60, "the smallest Ethernet frame");

struct endpoint {
  uint32_t address;
  uint16_t port;
};

struct side {
  // Not the NIC's own, so the host's IP stack discards what arrives at once.
  struct ether_addr mac, next_hop;
  uint32_t first_address, addresses;
  int namespace, sender, arp, counter;
  atomic_long arp_frames;
  struct frame frames[BATCH];
  int queued;
};

struct job {
  long sent, delivered, lost;
  int64_t started, progressed, longest_wait;
};

static struct side lan = {.mac = {{2, 0, 0, 0, 0xb, 1}}, .first_address = FIRST_HOST, .addresses = HOSTS};
static struct side wan = {.mac = {{2, 0, 0, 0, 0xb, 2}}, .first_address = ROUTER, .addresses = 1};
static struct endpoint seen_outside[MAX_SESSIONS];
static uint32_t public_address, next_session, first_open, open_count;

static long must(long result, const char *what) {
  if (result >= 0) return result;
  perror(what);
  exit(1);
}

static int64_t read_clock(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static int64_t now(void) { return read_clock(CLOCK_MONOTONIC); }

static struct endpoint client_of(uint32_t session) {
  uint32_t endpoint = session % ENDPOINTS;
  return (struct endpoint){FIRST_HOST + endpoint % HOSTS, 20000 + endpoint};
}

// rules.ts relies on these ports being 10000-19999.
static struct endpoint server_of(uint32_t session) {
  uint32_t scattered = session * 2654435761u;
  return (struct endpoint){INTERNET + scattered % INTERNET_SIZE, 10000 + (scattered >> 17) % 10000};
}

static uint16_t checksum(const void *data, int length, uint32_t sum) {
  for (const uint8_t *byte = data; length > 0; length -= 2, byte += 2) sum += byte[0] << 8 | byte[1];
  while (sum >> 16) sum = (sum & 0xffff) + (sum >> 16);
  return htons(sum == 0xffff ? sum : ~sum);
}

static void flush(struct side *side) {
  struct iovec parts[BATCH];
  struct mmsghdr messages[BATCH];
  for (int i = 0; i < side->queued; i++) {
    parts[i] = (struct iovec){&side->frames[i], sizeof(struct frame)};
    messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
  }
  // A refused frame is a lost one, which the count of arrivals shows.
  if (side->queued > 0) sendmmsg(side->sender, messages, side->queued, 0);
  side->queued = 0;
}

static void queue(struct side *side, struct endpoint from, struct endpoint to, uint32_t session) {
  enum { IP_BYTES = sizeof(struct frame) - ETH_HLEN, UDP_BYTES = IP_BYTES - sizeof(struct iphdr) };
  struct frame *frame = &side->frames[side->queued++];
  memcpy(frame->ether.ether_dhost, &side->next_hop, ETH_ALEN);
  memcpy(frame->ether.ether_shost, &side->mac, ETH_ALEN);
  frame->ether.ether_type = htons(ETH_P_IP);
  frame->ip = (struct iphdr){.version = 4, .ihl = 5, .tot_len = htons(IP_BYTES), .ttl = 64, .protocol = IPPROTO_UDP,
                             .saddr = htonl(from.address), .daddr = htonl(to.address)};
  frame->udp = (struct udphdr){.source = htons(from.port), .dest = htons(to.port), .len = htons(UDP_BYTES)};
  frame->session = session;
  frame->ip.check = checksum(&frame->ip, sizeof frame->ip, 0);
  // The addresses of the pseudo-header lie just before the UDP header.
  frame->udp.check = checksum(&frame->ip.saddr, 8 + UDP_BYTES, IPPROTO_UDP + UDP_BYTES);
}

static int packet_socket(struct side *side, int protocol) {
  must(setns(side->namespace, CLONE_NEWNET), "setns");
  int fd = must(socket(AF_PACKET, SOCK_RAW, 0), "socket"), room = 8 << 20, on = 1;
  struct sockaddr_ll port = {AF_PACKET, htons(protocol), .sll_ifindex = if_nametoindex("eth0")};
  must(bind(fd, (struct sockaddr *)&port, sizeof port), "bind");
  must(setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room), "SO_RCVBUFFORCE");
  must(setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof room), "SO_SNDBUFFORCE");
  must(setsockopt(fd, SOL_PACKET, PACKET_QDISC_BYPASS, &on, sizeof on), "PACKET_QDISC_BYPASS");
  return fd;
}

static void *answer_arp(void *argument) {
  struct side *side = argument;
  struct __attribute__((packed)) { struct ether_header ether; struct ether_arp arp; } frame;
  while (must(recv(side->arp, &frame, sizeof frame, 0), "recv")) {
    side->arp_frames++;
    uint32_t wanted;
    memcpy(&wanted, frame.arp.arp_tpa, 4);
    if (frame.arp.arp_op != htons(ARPOP_REQUEST) || ntohl(wanted) - side->first_address >= side->addresses) continue;
    memcpy(frame.ether.ether_dhost, frame.arp.arp_sha, ETH_ALEN);
    memcpy(frame.ether.ether_shost, &side->mac, ETH_ALEN);
    memcpy(frame.arp.arp_tha, frame.arp.arp_sha, ETH_ALEN);
    memcpy(frame.arp.arp_tpa, frame.arp.arp_spa, 4);
    memcpy(frame.arp.arp_sha, &side->mac, ETH_ALEN);
    memcpy(frame.arp.arp_spa, &wanted, 4);
    frame.arp.arp_op = htons(ARPOP_REPLY);
    send(side->sender, &frame, sizeof frame, 0);
  }
  return NULL;
}

// The NIC's own count, less ARP. Reading the frames would cost more than forwarding them.
static long arrivals(struct side *side) {
  char text[32] = "";
  must(pread(side->counter, text, sizeof text - 1, 0), "rx_packets");
  return atol(text) - side->arp_frames;
}

// Notes progress, and says whether more than `allowed` packets are still on their way.
static bool is_waiting(struct job *job, long delivered, long allowed) {
  int64_t time = now(), waited = time - job->progressed;
  if (waited > job->longest_wait) job->longest_wait = waited;
  if (delivered > job->delivered) job->delivered = delivered, job->progressed = time;
  else if (waited > LOST_AFTER_NS) job->lost = job->sent - job->delivered, job->progressed = time;
  return job->sent - job->delivered - job->lost > allowed;
}

static int receive(int fd, struct frame *frames) {
  struct iovec parts[BATCH];
  struct mmsghdr messages[BATCH];
  for (int i = 0; i < BATCH; i++) {
    parts[i] = (struct iovec){&frames[i], sizeof(struct frame)};
    messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
  }
  int count = recvmmsg(fd, messages, BATCH, MSG_DONTWAIT, NULL);
  return count < 0 ? 0 : count;
}

static bool is_for(const struct frame *frame, struct endpoint target) {
  return frame->ip.protocol == IPPROTO_UDP && frame->session - first_open < open_count &&
         frame->ip.daddr == htonl(target.address) && frame->udp.dest == htons(target.port);
}

static void queue_request(uint32_t session) { queue(&lan, client_of(session), server_of(session), session); }
static void queue_reply(uint32_t session) { queue(&wan, server_of(session), seen_outside[session - first_open], session); }

static void open_sessions(struct job *job, long count) {
  int at_lan = packet_socket(&lan, ETH_P_IP), at_wan = packet_socket(&wan, ETH_P_IP);
  struct frame frames[BATCH];
  long answered = 0;
  first_open = next_session, open_count = count;
  job->started = job->progressed = now();
  while (is_waiting(job, answered, 0) || job->sent < count) {
    if (!is_waiting(job, answered, WINDOW - BATCH)) {
      for (; lan.queued < BATCH && job->sent < count; job->sent++) queue_request(next_session++);
    }
    int requests = receive(at_wan, frames);
    for (struct frame *frame = frames; frame < frames + requests; frame++) {
      if (!is_for(frame, server_of(frame->session))) continue;
      seen_outside[frame->session - first_open] = (struct endpoint){ntohl(frame->ip.saddr), ntohs(frame->udp.source)};
      queue_reply(frame->session);
    }
    int replies = receive(at_lan, frames);
    for (int i = 0; i < replies; i++) answered += is_for(&frames[i], client_of(frames[i].session));
    if (lan.queued + wan.queued + replies == 0) usleep(100);
    flush(&lan), flush(&wan);
  }
  close(at_lan), close(at_wan);
}

static void queue_flowing(long nth) {
  static uint64_t turn;
  // A prime stride visits every session before any comes again, in an order that no prefetcher follows.
  uint32_t session = first_open + (turn++ / 2 * 2654435761u + nth % 2 * (open_count / 2)) % open_count;
  if (nth % 2) queue_reply(session);
  else queue_request(session);
}

static void queue_new(long nth) { (void)nth, queue_request(next_session++); }

static void queue_inbound(long nth) {
  (void)nth, next_session++;
  queue(&wan, server_of(next_session), (struct endpoint){public_address, 9}, next_session);
}

static long arrivals_of(void (*kind)(long)) {
  return (kind == queue_inbound ? 0 : arrivals(&wan)) + (kind == queue_new ? 0 : arrivals(&lan));
}

static void stream(struct job *job, long count, void (*kind)(long)) {
  long before = arrivals_of(kind);
  while (job->sent < count) {
    for (int i = 0; i < BATCH && job->sent < count; i++) kind(job->sent++);
    flush(&lan), flush(&wan);
    while (is_waiting(job, arrivals_of(kind) - before, job->sent < count ? WINDOW - BATCH : 0)) usleep(100);
  }
}

struct core {
  uint32_t number, of;
  struct side lan, wan;
  pthread_t thread;
};

// It keeps no window, which would be shared between the cores. Whatever falls behind is lost, and counted so.
static void *flow_from_core(void *argument) {
  struct core *core = argument;
  uint32_t share = open_count / core->of;
  for (uint64_t nth = 0; nth < CORE_PACKETS; nth++) {
    uint32_t place = core->number + core->of * ((nth / 2 * 2654435761u + nth % 2 * (share / 2)) % share);
    uint32_t session = first_open + place;
    if (nth % 2) queue(&core->wan, server_of(session), seen_outside[place], session);
    else queue(&core->lan, client_of(session), server_of(session), session);
    if (nth % BATCH == BATCH - 1) flush(&core->lan), flush(&core->wan);
  }
  flush(&core->lan), flush(&core->wan);
  return NULL;
}

static void flow_from_cores(struct job *job, long count) {
  static struct core cores[MAX_CORES];
  cpu_set_t allowed, one;
  must(sched_getaffinity(0, sizeof allowed, &allowed), "sched_getaffinity");
  for (long i = 0; i < count; i++) {
    cores[i] = (struct core){.number = i, .of = count, .lan = lan, .wan = wan};
    cores[i].lan.sender = packet_socket(&lan, 0), cores[i].wan.sender = packet_socket(&wan, 0);
  }
  long before = arrivals_of(queue_flowing);
  job->started = job->progressed = now();
  for (long i = 0, cpu = 0; i < count; i++, cpu++) {
    while (!CPU_ISSET(cpu, &allowed)) cpu = (cpu + 1) % CPU_SETSIZE;
    CPU_ZERO(&one);
    CPU_SET(cpu, &one);
    pthread_attr_t pinned;
    pthread_attr_init(&pinned);
    pthread_attr_setaffinity_np(&pinned, sizeof one, &one);
    pthread_create(&cores[i].thread, &pinned, flow_from_core, &cores[i]);
    pthread_attr_destroy(&pinned);
  }
  for (long i = 0; i < count; i++) pthread_join(cores[i].thread, NULL);
  job->sent = count * CORE_PACKETS;
  while (is_waiting(job, arrivals_of(queue_flowing) - before, 0)) usleep(100);
  for (long i = 0; i < count; i++) close(cores[i].lan.sender), close(cores[i].wan.sender);
}

static void probe(struct job *job, long count) {
  long before = arrivals(&wan);
  while (job->sent < count) {
    usleep(1000);
    job->progressed = now();
    queue_new(job->sent++), flush(&lan);
    while (is_waiting(job, arrivals(&wan) - before, 0)) usleep(100);
  }
}

static void attach(struct side *side, const char *pid, const char *next_hop, struct side *other) {
  char path[128];
  snprintf(path, sizeof path, "/proc/%s/ns/net", pid);
  side->namespace = must(open(path, O_RDONLY), path);
  snprintf(path, sizeof path, "/proc/%s/root/sys/class/net/eth0/statistics/rx_packets", pid);
  side->counter = must(open(path, O_RDONLY), path);
  if (!ether_aton_r(next_hop, &side->next_hop)) side->next_hop = other->mac;
  side->sender = packet_socket(side, 0);
  side->arp = packet_socket(side, ETH_P_ARP);
  pthread_t thread;
  pthread_create(&thread, NULL, answer_arp, side);
}

int main(int argc, char **argv) {
  if (argc != 5) return fputs("usage: traffic FAR-PID LAN-NEXT-HOP WAN-NEXT-HOP PUBLIC-ADDRESS\n", stderr), 2;
  attach(&lan, "self", argv[2], &wan);
  attach(&wan, argv[1], argv[3], &lan);
  public_address = inet_network(argv[4]);
  char name[16];
  long count;
  for (int number = 1; scanf("%15s %ld", name, &count) == 2; number++) {
    struct job job = {.started = now(), .progressed = now()};
    int64_t spent = read_clock(CLOCK_PROCESS_CPUTIME_ID);
    if (!strcmp(name, "open") && count <= MAX_SESSIONS) open_sessions(&job, count);
    else if (!strcmp(name, "flow") && open_count > 0) stream(&job, count, queue_flowing);
    else if (!strcmp(name, "cores") && count <= MAX_CORES && count <= open_count) flow_from_cores(&job, count);
    else if (!strcmp(name, "new")) stream(&job, count, queue_new);
    else if (!strcmp(name, "inbound")) stream(&job, count, queue_inbound);
    else if (!strcmp(name, "probe")) probe(&job, count);
    else return fprintf(stderr, "cannot do: %s %ld\n", name, count), 2;
    printf("{\"job\":%d,\"sent\":%ld,\"delivered\":%ld,\"wallNs\":%ld,\"longestWaitNs\":%ld,\"senderNs\":%ld}\n", number,
           job.sent, job.delivered, job.progressed - job.started, job.longest_wait,
           read_clock(CLOCK_PROCESS_CPUTIME_ID) - spent);
    fflush(stdout);
  }
}
