// Settings of the C library's allocator, for Node. drivers/linux/allocator.ts describes them.
#include "addon.h"

#include <malloc.h>

FUNCTION(mapBlocksFrom) {
#ifdef M_MMAP_THRESHOLD
  ARGUMENTS(args);
  mallopt(M_MMAP_THRESHOLD, to_int(env, args[0]));
  // The start has raised this one too, and malloc_trim leaves the end of each other thread's memory alone.
  mallopt(M_TRIM_THRESHOLD, to_int(env, args[0]));
#endif
  return NULL;
}

FUNCTION(trim) {
#ifdef M_TRIM_THRESHOLD
  malloc_trim(0);
#endif
  return NULL;
}

NAPI_MODULE_INIT() {
  napi_property_descriptor functions[] = {EXPORT(mapBlocksFrom), EXPORT(trim)};
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
