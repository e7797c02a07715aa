// Setting the machine's clocks, for Node. drivers/linux/clock.ts describes each function.
#include "addon.h"

#include <linux/rtc.h>
#include <sys/ioctl.h>
#include <time.h>

FUNCTION(setSystemClock) {
  ARGUMENTS(args);
  int64_t ms;
  if (napi_get_value_int64(env, args[0], &ms) != napi_ok) return out_of_range(env);
  struct timespec time = {.tv_sec = ms / 1000, .tv_nsec = ms % 1000 * 1000000};
  return checked(env, "clock_settime", clock_settime(CLOCK_REALTIME, &time));
}

FUNCTION(copyToHardwareClock) {
  ARGUMENTS(args);
  struct tm utc;
  gmtime_r(&(time_t){time(NULL)}, &utc);
  struct rtc_time fields = {utc.tm_sec, utc.tm_min, utc.tm_hour, utc.tm_mday, utc.tm_mon, utc.tm_year, 0, 0, 0};
  return checked(env, "RTC_SET_TIME", ioctl(to_int(env, args[0]), RTC_SET_TIME, &fields));
}

NAPI_MODULE_INIT() {
  napi_property_descriptor functions[] = {EXPORT(setSystemClock), EXPORT(copyToHardwareClock)};
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
