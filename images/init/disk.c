// The boot disk and its slots. images/build/disk.ts and os/features/upgrade/slot.ts have the same layout.
#include "init.h"
#include <ctype.h>
#include <glob.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/random.h>

#define SECTOR 512
#define SIGNATURE_OFFSET 440
#define FACTORY_SIGNATURE 0xa541a500
#define STATUS_OFFSET SECTOR
#define TAR_SIZE_OFFSET 124

static bool read_at(const char *device, void *bytes, size_t length, off_t offset) {
  int file = open(device, O_RDONLY);
  bool whole = pread(file, bytes, length, offset) == (ssize_t)length;
  close(file);
  return whole;
}

static void write_at(const char *device, const void *bytes, size_t length, off_t offset) {
  int file = open(device, O_WRONLY);
  pwrite(file, bytes, length, offset);
  fsync(file);
  close(file);
}

// sda has sda1, and nvme0n1 has nvme0n1p1.
static bool name_partitions(struct disk *disk, const char *name) {
  char *partitions[] = {disk->fat, disk->slots[0], disk->slots[1], disk->state};
  const char *joint = isdigit(name[strlen(name) - 1]) ? "p" : "";
  snprintf(disk->whole, sizeof disk->whole, "/dev/%s", name);
  for (unsigned at = 0; at < COUNT(partitions); at++) {
    snprintf(partitions[at], sizeof disk->fat, "/dev/%s%s%u", name, joint, at + 1);
  }
  return access(disk->state, F_OK) == 0;
}

bool find_disk(struct disk *disk, uint32_t signature) {
  glob_t disks;
  bool found = false;
  if (glob("/sys/block/*", 0, NULL, &disks) != 0) return false;
  for (size_t at = 0; at < disks.gl_pathc && !found; at++) {
    uint32_t written;
    found = name_partitions(disk, basename(disks.gl_pathv[at])) &&
            read_at(disk->whole, &written, sizeof written, SIGNATURE_OFFSET) && written == signature;
  }
  globfree(&disks);
  return found;
}

// Else a second copy of the image in the same box, such as a stick with an upgrade on it, could be taken for this disk.
void make_signature_unique(const struct disk *disk, uint32_t signature) {
  if (signature != FACTORY_SIGNATURE) return;
  if (getrandom(&signature, sizeof signature, GRND_INSECURE) != sizeof signature) return;
  write_at(disk->whole, &signature, sizeof signature, SIGNATURE_OFFSET);
}

bool slot_is_good(const char *device) {
  char status[SECTOR + 1] = {0};
  return read_at(device, status, SECTOR, STATUS_OFFSET) && strstr(status, "\nstate=good\n");
}

// As after a trial, so that the other slot boots and reports it.
void mark_slot_failed(const char *device) {
  static const char failed[] = "# GRUB Environment Block\nstate=trying\nrank=0\ncause=its root is damaged\n";
  char status[SECTOR];
  memset(status, '#', SECTOR);
  memcpy(status, failed, strlen(failed));
  write_at(device, status, SECTOR, STATUS_OFFSET);
}

static bool find_member(const char *device, const char *name, struct loop_info64 *place) {
  char header[SECTOR + 1] = {0};
  for (off_t at = 0; read_at(device, header, SECTOR, at) && *header;) {
    place->lo_offset = at + SECTOR;
    place->lo_sizelimit = strtoul(header + TAR_SIZE_OFFSET, NULL, 8);
    if (strcmp(header, name) == 0) return true;
    at = place->lo_offset + (place->lo_sizelimit + SECTOR - 1) / SECTOR * SECTOR;
  }
  errno = ENOENT;
  return false;
}

bool mount_root(const char *device, const char *target) {
  struct loop_config loop = {.fd = open(device, O_RDONLY | O_CLOEXEC), .info.lo_flags = LO_FLAGS_READ_ONLY};
  return find_member(device, "root", &loop.info) &&
         ioctl(open("/dev/loop0", O_RDONLY | O_CLOEXEC), LOOP_CONFIGURE, &loop) == 0 &&
         mount("/dev/loop0", target, "squashfs", MS_RDONLY | MS_NODEV | MS_NOSUID, NULL) == 0;
}
