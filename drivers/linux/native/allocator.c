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

NAPI_MODULE_INIT() {
  napi_define_properties(env, exports, 1, &(napi_property_descriptor)EXPORT(mapBlocksFrom));
  return exports;
}
