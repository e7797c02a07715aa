// Loads kernel modules by name or alias, from the text indexes that depmod writes.
#include "init.h"
#include <fnmatch.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

// A line of an index, cut in two.
struct row {
  char *key, *rest;
  // How much of the key comes before any wildcard.
  size_t literal;
};

struct index {
  char *text;
  struct row *rows;
  size_t count;
};

static struct index dependencies, aliases, companions;
static int folder = -1;

static char *read_whole(const char *name) {
  struct stat about = {0};
  int file = openat(folder, name, O_RDONLY);
  fstat(file, &about);
  char *text = calloc(about.st_size + 1, 1);
  read(file, text, about.st_size);
  close(file);
  return text;
}

// Each line is `prefix`, the key, `separator` and the rest.
static void read_index(struct index *index, const char *name, const char *prefix, char separator) {
  free(index->text);
  free(index->rows);
  char *unread = index->text = read_whole(name);
  size_t lines = 1;
  for (char *at = unread; (at = strchr(at, '\n')); at++) lines++;
  index->rows = calloc(lines, sizeof(struct row));
  index->count = 0;
  for (char *line; (line = strsep(&unread, "\n"));) {
    if (strncmp(line, prefix, strlen(prefix)) != 0) continue;
    char *key = line + strlen(prefix), *end = strchr(key, separator);
    if (!end) continue;
    *end = '\0';
    index->rows[index->count++] = (struct row){key, end + 1, strcspn(key, "*?[")};
  }
}

void read_module_index(void) {
  struct utsname kernel;
  char path[PATH_MAX];
  uname(&kernel);
  snprintf(path, sizeof path, "/lib/modules/%s", kernel.release);
  close(folder);
  folder = open(path, O_DIRECTORY | O_CLOEXEC);
  read_index(&dependencies, "modules.dep", "", ':');
  read_index(&aliases, "modules.alias", "alias ", ' ');
  read_index(&companions, "modules.softdep", "softdep ", ' ');
}

// A path or a name, as the kernel knows it: "kernel/usb-storage.ko" is usb_storage.
static void canonical_name(char name[NAME_MAX], const char *written) {
  const char *base = basename(written);
  snprintf(name, NAME_MAX, "%.*s", (int)strcspn(base, "."), base);
  for (char *dash = name; (dash = strchr(dash, '-'));) *dash = '_';
}

static const struct row *row_of(const struct index *index, const char *name) {
  char key[NAME_MAX];
  for (size_t at = 0; at < index->count; at++) {
    if (basename(index->rows[at].key)[0] != name[0]) continue;
    canonical_name(key, index->rows[at].key);
    if (strcmp(key, name) == 0) return &index->rows[at];
  }
  return NULL;
}

static bool is_loaded(const char *name) {
  char path[PATH_MAX];
  snprintf(path, sizeof path, "/sys/module/%s/initstate", name);
  return access(path, F_OK) == 0;
}

static void load_each(const struct row *row) {
  if (!row) return;
  char *words = strdupa(row->rest);
  for (char *word; (word = strsep(&words, " "));) {
    if (*word && strcmp(word, "pre:") != 0 && strcmp(word, "post:") != 0) load_module(word);
  }
}

static const char *options_of(const char *name) {
  // The firmware has already woken the stick, so the usual second's wait for it is lost time.
  if (strcmp(name, "usb_storage") == 0) return "delay_use=0";
  // It would make two devices, which would be taken for NICs.
  return strcmp(name, "ifb") == 0 ? "numifbs=0" : "";
}

static bool load_named(const char *written) {
  char name[NAME_MAX];
  canonical_name(name, written);
  const struct row *module = row_of(&dependencies, name);
  if (!module) return false;
  if (is_loaded(name)) return true;
  load_each(module);
  const struct row *wanted = row_of(&companions, name);
  bool come_first = wanted && strncmp(wanted->rest, "pre:", 4) == 0;
  if (come_first) load_each(wanted);
  int file = openat(folder, module->key, O_RDONLY);
  bool loaded = syscall(SYS_finit_module, file, options_of(name), 0) == 0 || errno == EEXIST;
  close(file);
  if (loaded && !come_first) load_each(wanted);
  return loaded;
}

// depmod writes "-" as "_" in some aliases.
static bool matches(const struct row *alias, const char *wanted) {
  for (size_t at = 0; at < alias->literal; at++) {
    if (alias->key[at] != wanted[at] && !(alias->key[at] == '_' && wanted[at] == '-')) return false;
  }
  return fnmatch(alias->key + alias->literal, wanted + alias->literal, 0) == 0;
}

bool load_module(const char *name_or_alias) {
  if (!strchr(name_or_alias, ':') && load_named(name_or_alias)) return true;
  bool loaded = false;
  for (size_t at = 0; at < aliases.count; at++) {
    if (matches(&aliases.rows[at], name_or_alias)) loaded |= load_named(aliases.rows[at].rest);
  }
  return loaded;
}
