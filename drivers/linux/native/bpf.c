// libbpf for Node. drivers/linux/bpf.ts describes each function.
#include "addon.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define MAX_MAPS 32
#define PATH_BYTES 4096

// The caller reports failures in its own words.
static int print_if_asked(enum libbpf_print_level level, const char *format, va_list values) {
  return level == LIBBPF_WARN && getenv("ASHLAR_BPF_LOG") ? vfprintf(stderr, format, values) : 0;
}

static napi_value new_object(napi_env env) {
  napi_value object;
  napi_create_object(env, &object);
  return object;
}

static void set_int(napi_env env, napi_value object, const char *name, int number) {
  napi_set_named_property(env, object, name, from_int(env, number));
}

static int reuse_maps(napi_env env, struct bpf_object *object, napi_value descriptors) {
  struct bpf_map *map;
  bpf_object__for_each_map(map, object) {
    napi_value value;
    napi_get_named_property(env, descriptors, bpf_map__name(map), &value);
    int fd = to_int(env, value);
    if (fd >= 0 && bpf_map__reuse_fd(map, fd)) return -1;
  }
  return 0;
}

static napi_value copy_descriptors(napi_env env, struct bpf_object *object) {
  napi_value descriptors = new_object(env);
  struct bpf_map *map;
  struct bpf_program *program;
  bpf_object__for_each_map(map, object) {
    set_int(env, descriptors, bpf_map__name(map), fcntl(bpf_map__fd(map), F_DUPFD_CLOEXEC, 0));
  }
  bpf_object__for_each_program(program, object) {
    set_int(env, descriptors, bpf_program__name(program), fcntl(bpf_program__fd(program), F_DUPFD_CLOEXEC, 0));
  }
  return descriptors;
}

FUNCTION(load) {
  ARGUMENTS(args);
  char path[PATH_BYTES];
  struct bpf_object *object = bpf_object__open_file(to_text(env, args[0], path, sizeof path), NULL);
  if (!object) return fail(env, "open");
  bool failed = reuse_maps(env, object, args[1]) || bpf_object__load(object);
  napi_value result = failed ? fail(env, "load") : copy_descriptors(env, object);
  bpf_object__close(object);
  return result;
}

#define FILTER(hook, options, args)                                                                                    \
  LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = to_int(env, args[0]), .attach_point = BPF_TC_INGRESS);                     \
  LIBBPF_OPTS(bpf_tc_opts, options, .priority = to_int(env, args[1]), .handle = to_int(env, args[2]))

FUNCTION(attach) {
  ARGUMENTS(args);
  FILTER(hook, options, args);
  options.prog_fd = to_int(env, args[3]);
  options.flags = BPF_TC_F_REPLACE;
  return checked(env, "attach", bpf_tc_attach(&hook, &options));
}

FUNCTION(attachedMaps) {
  ARGUMENTS(args);
  FILTER(hook, options, args);
  napi_value descriptors = new_object(env);
  int program = bpf_tc_query(&hook, &options) ? -1 : bpf_prog_get_fd_by_id(options.prog_id);
  if (program < 0) return descriptors;

  __u32 ids[MAX_MAPS] = {0};
  struct bpf_prog_info details = {.nr_map_ids = MAX_MAPS, .map_ids = (uintptr_t)ids};
  bpf_obj_get_info_by_fd(program, &details, &(__u32){sizeof details});
  close(program);
  for (int i = 0; i < MAX_MAPS && ids[i]; i++) {
    struct bpf_map_info map = {0};
    int fd = bpf_map_get_fd_by_id(ids[i]);
    if (fd >= 0 && !bpf_obj_get_info_by_fd(fd, &map, &(__u32){sizeof map})) set_int(env, descriptors, map.name, fd);
  }
  return descriptors;
}

FUNCTION(put) {
  ARGUMENTS(args);
  void *key = to_bytes(env, args[1]).start, *value = to_bytes(env, args[2]).start;
  return from_int(env, bpf_map_update_elem(to_int(env, args[0]), key, value, BPF_ANY));
}

FUNCTION(erase) {
  ARGUMENTS(args);
  return from_int(env, bpf_map_delete_elem(to_int(env, args[0]), to_bytes(env, args[1]).start));
}

FUNCTION(readBatch) {
  ARGUMENTS(args);
  int fd = to_int(env, args[0]);
  struct bytes cursor = to_bytes(env, args[1]), keys = to_bytes(env, args[2]), values = to_bytes(env, args[3]);
  struct bpf_map_info map = {0};
  if (bpf_obj_get_info_by_fd(fd, &map, &(__u32){sizeof map})) return fail(env, "info");
  __u32 count = keys.length / map.key_size;
  if (cursor.length < sizeof(__u32) || values.length != (size_t)count * map.value_size) return out_of_range(env);
  int result = bpf_map_lookup_batch(fd, cursor.start, cursor.start, keys.start, values.start, &count, NULL);
  return result && errno != ENOENT ? fail(env, "lookup") : from_int(env, count);
}

FUNCTION(createArray) {
  ARGUMENTS(args);
  LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);
  int entries = to_int(env, args[0]), value_bytes = to_int(env, args[1]);
  int fd = bpf_map_create(BPF_MAP_TYPE_ARRAY, "ashlar_page", sizeof(__u32), value_bytes, entries, &options);
  return checked(env, "create", fd);
}

FUNCTION(innerMap) {
  ARGUMENTS(args);
  __u32 index = to_int(env, args[1]), id;
  if (bpf_map_lookup_elem(to_int(env, args[0]), &index, &id)) return from_int(env, -1);
  return checked(env, "get_fd", bpf_map_get_fd_by_id(id));
}

// It has descriptors of its own, as the caller may close the others first.
struct nesting {
  int outer, index, inner;
  napi_async_work work;
};

static void close_nesting(const struct nesting *nesting) {
  if (nesting->outer >= 0) close(nesting->outer);
  if (nesting->inner >= 0) close(nesting->inner);
}

// The kernel allocates nothing for this, so it fails only for a map of the wrong shape.
static void nest(napi_env env, void *data) {
  struct nesting *nesting = data;
  if (bpf_map_update_elem(nesting->outer, &nesting->index, &nesting->inner, BPF_ANY)) perror("ashlar: a page of flows");
  close_nesting(nesting);
}

static void forget_nesting(napi_env env, napi_status status, void *data) {
  napi_delete_async_work(env, ((struct nesting *)data)->work);
  free(data);
}

FUNCTION(setInnerMap) {
  ARGUMENTS(args);
  struct nesting *nesting = malloc(sizeof *nesting);
  if (!nesting) return fail(env, "malloc");
  nesting->outer = fcntl(to_int(env, args[0]), F_DUPFD_CLOEXEC, 0);
  nesting->index = to_int(env, args[1]);
  nesting->inner = fcntl(to_int(env, args[2]), F_DUPFD_CLOEXEC, 0);
  if (nesting->outer < 0 || nesting->inner < 0) {
    fail(env, "dup");
    close_nesting(nesting);
    free(nesting);
    return NULL;
  }
  napi_value name;
  napi_create_string_utf8(env, "setInnerMap", NAPI_AUTO_LENGTH, &name);
  napi_create_async_work(env, NULL, name, nest, forget_nesting, nesting, &nesting->work);
  napi_queue_async_work(env, nesting->work);
  return NULL;
}

static void unmap(napi_env env, void *start, void *length) { munmap(start, (uintptr_t)length); }

FUNCTION(reserveMemory) {
  ARGUMENTS(args);
  uintptr_t length = to_int(env, args[0]);
  void *start = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) return fail(env, "mmap");
  napi_value memory = NULL;
  napi_create_external_arraybuffer(env, start, length, unmap, (void *)length, &memory);
  return memory;
}

FUNCTION(shareMemory) {
  ARGUMENTS(args);
  struct bytes part = to_bytes(env, args[0]);
  void *start = mmap(part.start, part.length, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, to_int(env, args[1]), 0);
  return start == MAP_FAILED ? fail(env, "mmap") : NULL;
}

NAPI_MODULE_INIT() {
  libbpf_set_print(print_if_asked);
  napi_property_descriptor functions[] = {
      EXPORT(load),        EXPORT(attach),        EXPORT(attachedMaps), EXPORT(put),
      EXPORT(erase),       EXPORT(readBatch),     EXPORT(createArray),  EXPORT(innerMap),
      EXPORT(setInnerMap), EXPORT(reserveMemory), EXPORT(shareMemory),
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
