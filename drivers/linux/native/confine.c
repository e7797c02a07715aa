// confine ID PATH... -- PROGRAM WORD...
// Becomes the program: with a network of its own, a read-only root that has only the paths, no capability, and without
// the system calls that lead out. It is user ID, unless that is 0. docs/security.md gives the reasons.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <linux/audit.h>
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <net/if.h>
#include <sched.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <unistd.h>

// The new root is built over a folder that every machine has, and in which no program is installed.
#define NEW_ROOT "/proc"
#define SEALED (MS_REMOUNT | MS_BIND | MS_RDONLY | MS_NOSUID | MS_NODEV)

static int must(int result, const char *what) {
  if (result >= 0) return result;
  fprintf(stderr, "it could not be confined: %s: %s\n", what, strerror(errno));
  exit(1);
}

static void put(const char *path, const char *text) {
  int file = must(open(path, O_WRONLY), path);
  must(write(file, text, strlen(text)), path);
  close(file);
}

// Lets the services bind low ports, and addresses that the namespace gets only once they listen. While it has no
// address at all, Linux takes any for a broadcast one, and would send that socket's replies from another.
static void allow_binding(void) {
  put("/proc/sys/net/ipv4/ip_unprivileged_port_start", "0");
  put("/proc/sys/net/ipv4/ip_nonlocal_bind", "1");
  int handle = must(socket(AF_INET, SOCK_DGRAM, 0), "a socket");
  must(ioctl(handle, SIOCSIFFLAGS, &(struct ifreq){.ifr_name = "lo", .ifr_flags = IFF_UP}), "the loopback device");
  close(handle);
}

static void show(const char *path) {
  struct stat kind;
  char inside[PATH_MAX];
  must(stat(path, &kind), path);
  snprintf(inside, sizeof inside, NEW_ROOT "%s", path);
  for (char *slash = inside; (slash = strchr(slash + 1, '/')); *slash = '/') {
    *slash = 0;
    mkdir(inside, 0755);
  }
  if (S_ISDIR(kind.st_mode)) mkdir(inside, 0755);
  else mknod(inside, S_IFREG, 0);
  must(mount(path, inside, NULL, MS_BIND | MS_REC, NULL), path);
  // A user namespace may not drop a flag that the mount came with.
  struct statvfs flags;
  must(statvfs(inside, &flags), path);
  must(mount(NULL, inside, NULL, SEALED | (flags.f_flag & ST_NOEXEC ? MS_NOEXEC : 0), NULL), path);
}

static void keep_only(char **paths) {
  must(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL), "making / a private mount");
  must(mount("services", NEW_ROOT, "tmpfs", 0, "mode=755"), "a tmpfs");
  umask(022);
  for (; *paths; paths++) show(*paths);
  must(mount(NULL, NEW_ROOT, NULL, SEALED, NULL), "a read-only root");
  must(chdir(NEW_ROOT), NEW_ROOT);
  // Linux does not pivot away from an initramfs.
  if (syscall(SYS_pivot_root, ".", ".") == 0) must(umount2(".", MNT_DETACH), "leaving the old root");
  else must(chroot("."), "chroot");
}

static void drop_rights(int id) {
  for (int right = 0; prctl(PR_CAPBSET_READ, right) >= 0; right++) must(prctl(PR_CAPBSET_DROP, right), "a capability");
  if (id != 0) {
    must(setgroups(0, NULL), "its groups");
    must(setresgid(id, id, id), "its group");
    must(setresuid(id, id, id), "its user");
  }
  struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3};
  must(syscall(SYS_capset, &header, (struct __user_cap_data_struct[2]){{0}}), "its capabilities");
  must(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), "no_new_privs");
  // A core would hold the host key, and passwords.
  must(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}), "its core size");
}

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#endif

#ifdef ARCHITECTURE
#define X32_CALLS 0x40000000
#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define SKIP(test, value, if_so, if_not) BPF_JUMP(BPF_JMP | test | BPF_K, value, if_so, if_not)
#define ALLOW BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define FAIL(error) BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error)
// As on a kernel that lacks the call, which libraries are ready for.
#define HIDE(call) SKIP(BPF_JEQ, SYS_##call, 0, 1), FAIL(ENOSYS)
#define ONLY_IF_FIRST(call, test, value)                                                                               \
  SKIP(BPF_JEQ, SYS_##call, 0, 4), LOAD(args[0]), SKIP(test, value, 0, 1), ALLOW, FAIL(EPERM)

static void filter_calls(void) {
  struct sock_filter steps[] = {
      LOAD(arch), SKIP(BPF_JEQ, ARCHITECTURE, 1, 0), FAIL(ENOSYS),
      LOAD(nr), SKIP(BPF_JGE, X32_CALLS, 0, 1), FAIL(ENOSYS),
      ONLY_IF_FIRST(socket, BPF_JEQ, AF_INET), HIDE(socketpair),
      // Threads, but no processes. The flags of clone3 are out of a filter's sight.
      ONLY_IF_FIRST(clone, BPF_JSET, CLONE_THREAD), HIDE(clone3),
#ifdef SYS_fork
      HIDE(fork), HIDE(vfork),
#endif
      // Where there is no second user, the daemon is of the same one.
      ONLY_IF_FIRST(kill, BPF_JEQ, getpid()), ONLY_IF_FIRST(tgkill, BPF_JEQ, getpid()), HIDE(tkill),
      HIDE(rt_sigqueueinfo), HIDE(rt_tgsigqueueinfo), HIDE(pidfd_open),
      HIDE(ptrace), HIDE(process_vm_readv), HIDE(process_vm_writev),
      // The parts of Linux through which a user most often becomes root.
      HIDE(unshare), HIDE(setns), HIDE(bpf), HIDE(perf_event_open), HIDE(io_uring_setup), HIDE(userfaultfd),
      HIDE(keyctl), HIDE(add_key), HIDE(request_key),
      ALLOW,
  };
  must(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){sizeof steps / sizeof *steps, steps}), "seccomp");
}
#else
static void filter_calls(void) {}
#endif

int main(int count, char **words) {
  int divide = 2;
  while (divide < count && strcmp(words[divide], "--") != 0) divide++;
  if (divide + 1 >= count) return fputs("Use: confine ID PATH... -- PROGRAM WORD...\n", stderr), 2;
  words[divide] = NULL;
  pid_t parent = getppid();
  must(unshare(CLONE_NEWNET | CLONE_NEWNS | CLONE_NEWIPC), "its namespaces");
  allow_binding();
  // When memory runs out, Linux ends this process and not the daemon.
  put("/proc/self/oom_score_adj", "1000");
  keep_only(words + 2);
  drop_rights(atoi(words[1]));
  // Only now, as a change of user clears it.
  must(prctl(PR_SET_PDEATHSIG, SIGKILL), "dying with the daemon");
  if (getppid() != parent) return 1;
  filter_calls();
  must(execv(words[divide + 1], words + divide + 1), words[divide + 1]);
}
