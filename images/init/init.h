// The image's first process. docs/image.md gives its contract with the daemon.
#pragma once
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define SERIAL_PORT "/dev/ttyS0"

// The disk that the box booted from, and the slot on it.
struct disk {
  char whole[64], fat[64], slots[2][64], state[64];
  int slot;
};

static inline char slot_name(int slot) { return "ab"[slot]; }

// console.c
void open_consoles(void);
bool has_serial_port(void);
void show(const char *text, size_t length);
void say(const char *format, ...) __attribute__((format(printf, 1, 2)));

// modules.c
void read_module_index(void);
bool load_module(const char *name_or_alias);

// devices.c
int listen_for_devices(void);
void load_drivers_of_present_devices(int events);
void load_drivers_of_new_devices(int events);

// disk.c
bool find_disk(struct disk *disk, uint32_t signature);
void make_signature_unique(const struct disk *disk, uint32_t signature);
bool slot_is_good(const char *device);
void mark_slot_failed(const char *device);
bool mount_root(const char *device, const char *target);

// state.c. Returns what is wrong, or NULL.
const char *mount_state(const struct disk *disk);

// watchdogs.c
void feed_watchdogs(void);

// supervisor.c
double seconds_up(void);
// Returns when the machine is to restart.
void supervise(char *const command[], int events, bool on_trial);
