// What the addons share: reading arguments, and turning errno into an exception.
#define _GNU_SOURCE
#define NAPI_VERSION 8
#include <errno.h>
#include <node_api.h>
#include <string.h>

#define MAX_ARGUMENTS 6
#define FUNCTION(name) static napi_value name(napi_env env, napi_callback_info info)
#define EXPORT(name) {#name, NULL, name, NULL, NULL, NULL, napi_enumerable, NULL}
#define ARGUMENTS(args)                                                                                                \
  napi_value args[MAX_ARGUMENTS];                                                                                      \
  napi_get_cb_info(env, info, &(size_t){MAX_ARGUMENTS}, args, NULL, NULL)

struct bytes {
  unsigned char *start;
  size_t length;
};

static inline int to_int(napi_env env, napi_value value) {
  int32_t number = -1;
  napi_get_value_int32(env, value, &number);
  return number;
}

// Any typed array. Anything else has no bytes.
static inline struct bytes to_bytes(napi_env env, napi_value value) {
  struct bytes bytes = {NULL, 0};
  napi_get_buffer_info(env, value, (void **)&bytes.start, &bytes.length);
  return bytes;
}

static inline const char *to_text(napi_env env, napi_value value, char *into, size_t room) {
  into[0] = 0;
  napi_get_value_string_utf8(env, value, into, room, NULL);
  return into;
}

static inline napi_value from_int(napi_env env, int number) {
  napi_value value;
  napi_create_int32(env, number, &value);
  return value;
}

// The error's `code` is the name of the call that failed, and its `errno` the number.
static inline napi_value fail(napi_env env, const char *call) {
  int number = errno;
  napi_value code, message, error;
  napi_create_string_utf8(env, call, NAPI_AUTO_LENGTH, &code);
  napi_create_string_utf8(env, strerror(number), NAPI_AUTO_LENGTH, &message);
  napi_create_error(env, code, message, &error);
  napi_set_named_property(env, error, "errno", from_int(env, number));
  napi_throw(env, error);
  return NULL;
}

static inline napi_value checked(napi_env env, const char *call, int result) {
  return result < 0 ? fail(env, call) : from_int(env, result);
}

static inline napi_value out_of_range(napi_env env) {
  napi_throw_range_error(env, NULL, "an argument does not fit its buffer");
  return NULL;
}
