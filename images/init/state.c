// Mounts the state partition on /state. It is never formatted here: what cannot be mended safely is left as it is.
#include "init.h"
#include <ftw.h>
#include <spawn.h>
#include <sys/mount.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/wait.h>

#define FLAGS (MS_NOATIME | MS_NODEV | MS_NOSUID | MS_NOEXEC)
#define SALVAGE "/run/salvage"
#define OPEN_FOLDERS 8
// s_state in the ext4 superblock, and its EXT4_ERROR_FS.
#define STATE_FIELD (1024 + 58)
#define HAS_ERRORS 2

static const char *copy_source, *copy_target;

static int copy_entry(const char *path, const struct stat *about, int kind, struct FTW *walk) {
  char target[PATH_MAX];
  snprintf(target, sizeof target, "%s%s", copy_target, path + strlen(copy_source));
  if (kind == FTW_D) return mkdir(target, 0700);
  if (kind != FTW_F) return -1;
  if (!S_ISREG(about->st_mode)) return 0;
  int from = open(path, O_RDONLY), to = open(target, O_WRONLY | O_CREAT | O_TRUNC, about->st_mode & 0777);
  bool whole = to >= 0 && sendfile(to, from, NULL, about->st_size) == about->st_size;
  close(from);
  close(to);
  return whole ? 0 : -1;
}

static int copy_if_readable(const char *path, const struct stat *about, int kind, struct FTW *walk) {
  copy_entry(path, about, kind, walk);
  return 0;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *walk) { return remove(path); }

static bool copy_folder(const char *source, const char *target, typeof(copy_entry) *copy) {
  copy_source = source;
  copy_target = target;
  return nftw(source, copy, OPEN_FOLDERS, FTW_PHYS) == 0;
}

// A slot with no folder starts from a copy of the other's, which a power cut leaves whole or absent.
static bool inherit_folder(int slot) {
  static const char *const folders[] = {"/state/a", "/state/b"}, *const draft = "/state/copy";
  if (access(folders[slot], F_OK) == 0 || access(folders[!slot], F_OK) != 0) return true;
  nftw(draft, remove_entry, OPEN_FOLDERS, FTW_PHYS | FTW_DEPTH);
  if (!copy_folder(folders[!slot], draft, copy_entry)) return false;
  sync();
  if (rename(draft, folders[slot]) != 0) return false;
  sync();
  return true;
}

static bool has_recorded_errors(const char *device) {
  uint16_t state = 0;
  int file = open(device, O_RDONLY);
  pread(file, &state, sizeof state, STATE_FIELD);
  close(file);
  return state & HAS_ERRORS;
}

// -p makes only the repairs that lose nothing. A status under 4 means that no fault is left.
static bool mend(const char *device) {
  char *const command[] = {"/bin/e2fsck", "-p", (char *)device, NULL};
  pid_t checker;
  int status;
  say("checking the state partition");
  if (posix_spawn(&checker, *command, NULL, NULL, command, environ) != 0) return false;
  if (waitpid(checker, &status, 0) < 0 || !WIFEXITED(status) || WEXITSTATUS(status) >= 4) return false;
  say("the state partition had faults, which are mended");
  return true;
}

// The daemon syncs what must last, so the journal need not be written often.
static bool mount_for_writing(const char *device) {
  return mount(device, "/state", "ext4", FLAGS, "errors=remount-ro,commit=60") == 0;
}

// Copies all that can be read into memory, by the spare superblock if need be.
static void salvage(const struct disk *disk) {
  static const char *const attempts[] = {"noload,errors=continue", "noload,errors=continue,sb=8193"};
  mount("state", "/state", "tmpfs", FLAGS, "mode=700,size=25%");
  mkdir(SALVAGE, 0700);
  for (size_t at = 0; at < COUNT(attempts); at++) {
    if (mount(disk->state, SALVAGE, "ext4", FLAGS | MS_RDONLY, attempts[at]) != 0) continue;
    copy_folder(SALVAGE, "/state", copy_if_readable);
    umount(SALVAGE);
    break;
  }
  inherit_folder(disk->slot);
}

const char *mount_state(const struct disk *disk) {
  const char *fault = "The state partition is damaged";
  bool mounted = !has_recorded_errors(disk->state) && mount_for_writing(disk->state);
  if (!mounted && (errno == EROFS || errno == EACCES)) fault = "The disk is write-protected";
  if (mounted || (mend(disk->state) && mount_for_writing(disk->state))) {
    if (inherit_folder(disk->slot)) return NULL;
    fault = "The state partition is full or damaged";
    umount("/state");
  }
  salvage(disk);
  return fault;
}
