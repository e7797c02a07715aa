// How these programs declare their functions and maps.
#pragma once
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#define STEP static __always_inline
// The verifier checks such a function once, by itself, and takes nothing for granted of its arguments or its results.
// Without that, Linux 6.1 goes through the whole program for each way to read a packet, which takes half a second.
#define APART __noinline
#define ONCE(field) (*(volatile typeof(field) *)&(field))

#define MAP(name, kind, flags, entries, key_type, value_type)                                                          \
  struct {                                                                                                             \
    __uint(type, kind);                                                                                                \
    __uint(map_flags, flags);                                                                                          \
    __uint(max_entries, entries);                                                                                      \
    __type(key, key_type);                                                                                             \
    __type(value, value_type);                                                                                         \
  } name SEC(".maps")
