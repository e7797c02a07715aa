// From the initramfs to the running daemon. Under the name `modprobe`, it loads a module that the kernel asks for.
#include "init.h"
#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>

#define NEW_ROOT "/root"
#define QUICK_START "/ashlar/quick"
#define DISK_SECONDS 90
#define DISK_POLL_MS 200
#define PLAIN_DATA (MS_NODEV | MS_NOSUID | MS_NOEXEC)

static _Noreturn void restart_machine(void) {
  say("restarting the machine");
  kill(-1, SIGKILL);
  // A file that a dying process still holds would keep a file system from closing cleanly.
  sleep(1);
  umount("/boot");
  umount("/state");
  sync();
  reboot(RB_AUTOBOOT);
  // The kernel panics, and so restarts.
  _exit(1);
}

static void mount_kernel_views(void) {
  static const char *const views[][2] = {{"devtmpfs", "/dev"}, {"proc", "/proc"}, {"sysfs", "/sys"}};
  for (size_t at = 0; at < COUNT(views); at++) {
    mkdir(views[at][1], 0755);
    mount(views[at][0], views[at][1], views[at][0], MS_NOSUID | MS_NOEXEC, NULL);
  }
}

// GRUB names the slot as Linux names a partition, "SIGNATURE-02", and the kernel passes that on as a variable.
static struct disk await_disk(int events) {
  struct disk disk;
  unsigned signature, partition;
  if (sscanf(getenv("ashlar_slot") ?: "", "%x-%x", &signature, &partition) != 2 || partition < 2 || partition > 3) {
    say("the kernel's command line has no valid ashlar_slot");
    restart_machine();
  }
  disk.slot = partition - 2;
  double deadline = seconds_up() + DISK_SECONDS;
  while (!find_disk(&disk, signature)) {
    if (seconds_up() > deadline) {
      say("the disk that the box booted from has not appeared. Try another port, or another kind of disk");
      restart_machine();
    }
    poll(&(struct pollfd){events, POLLIN}, 1, DISK_POLL_MS);
    load_drivers_of_new_devices(events);
  }
  make_signature_unique(&disk, signature);
  return disk;
}

static int free_file(const char *path, const struct stat *about, int kind, struct FTW *walk) {
  unlink(path);
  return 0;
}

// The initramfs stays in memory unless its files are removed.
static void enter_root(const struct disk *disk) {
  mkdir(NEW_ROOT, 0755);
  if (!mount_root(disk->slots[disk->slot], NEW_ROOT)) {
    say("slot %c is damaged: %s", slot_name(disk->slot), strerror(errno));
    if (slot_is_good(disk->slots[!disk->slot])) mark_slot_failed(disk->slots[disk->slot]);
    restart_machine();
  }
  nftw("/lib", free_file, 8, FTW_PHYS);
  chdir(NEW_ROOT);
  mount(".", "/", NULL, MS_MOVE, NULL);
  chroot(".");
  chdir("/");
  mount_kernel_views();
  mount("run", "/run", "tmpfs", PLAIN_DATA, "mode=755,size=8m");
}

// The mounts and the daemon always need these. Left to the kernel, each would cost a process and a reading of the indexes.
static void load_usual_modules(void) {
  static const char *const names[] = {"ext4", "vfat", "nls_cp437", "nls_ascii", "veth", "sch_ingress", "cls_bpf", "act_mirred"};
  for (size_t at = 0; at < COUNT(names); at++) load_module(names[at]);
}

static void describe(const struct disk *disk, const char *state_fault) {
  clearenv();
  setenv("PATH", "/bin", true);
  // As drivers/linux/allocator.ts does, but before Node reads its snapshot, which would leave 3 MB behind.
  setenv("MALLOC_MMAP_THRESHOLD_", "131072", true);
  setenv("ASHLAR_SLOT", (char[]){slot_name(disk->slot), '\0'}, true);
  setenv("ASHLAR_SLOT_A", disk->slots[0], true);
  setenv("ASHLAR_SLOT_B", disk->slots[1], true);
  if (state_fault) setenv("ASHLAR_STATE_FAULT", state_fault, true);
}

static void run_appliance(const struct disk *disk, int events, bool on_trial) {
  char state[] = "/state/?";
  *strchr(state, '?') = slot_name(disk->slot);
  char *command[12] = {"/bin/node"}, **end = command + 1;
  bool is_quick = access(QUICK_START, F_OK) == 0;
  if (is_quick) *end++ = "--snapshot-blob=" QUICK_START "/node.snapshot";
  *end++ = is_quick ? QUICK_START "/start.cjs" : "/ashlar/dist/ashlar.js";
  *end++ = "appliance";
  *end++ = "--state";
  *end++ = state;
  if (mount(disk->fat, "/boot", "vfat", PLAIN_DATA | MS_NOATIME, "flush,umask=077") == 0) {
    *end++ = "--boot";
    *end++ = "/boot";
  } else {
    say("the FAT partition cannot be mounted: %s", strerror(errno));
  }
  if (has_serial_port()) {
    *end++ = "--serial";
    *end++ = SERIAL_PORT;
  }
  supervise(command, events, on_trial);
}

int main(int count, char *words[]) {
  read_module_index();
  if (getpid() != 1) return load_module(words[count - 1]) ? 0 : 1;

  mount_kernel_views();
  open_consoles();
  reboot(RB_DISABLE_CAD);
  load_module("softdog");
  feed_watchdogs();
  int events = listen_for_devices();
  load_drivers_of_present_devices(events);
  load_module("loop");
  load_module("squashfs");
  struct disk disk = await_disk(events);
  bool on_trial = !slot_is_good(disk.slots[disk.slot]);
  say("starting slot %c%s", slot_name(disk.slot), on_trial ? " on trial" : "");

  enter_root(&disk);
  read_module_index();
  load_drivers_of_present_devices(events);
  feed_watchdogs();
  load_usual_modules();
  describe(&disk, mount_state(&disk));
  run_appliance(&disk, events, on_trial);
  restart_machine();
}
