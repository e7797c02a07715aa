// Settings of the C library's allocator, for Node. drivers/linux/allocator.ts describes them.
#include "addon.h"

#include <malloc.h>

FUNCTION(mapBlocksFrom) {
#ifdef M_MMAP_THRESHOLD
  ARGUMENTS(args);
  mallopt(M_MMAP_THRESHOLD, to_int(env, args[0]));
#endif
  return NULL;
}

FUNCTION(mergeFreedBlocks) {
#ifdef M_MXFAST
  mallopt(M_MXFAST, 0);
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
  napi_property_descriptor functions[] = {EXPORT(mapBlocksFrom), EXPORT(mergeFreedBlocks), EXPORT(trim)};
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
