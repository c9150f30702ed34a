/* Sets the number of threads, and runs workers that alternate between a serial step and a parallel one. The serial
 * steps come in a fixed order, so results need not depend on the number of threads. */
#pragma once

#include <stdbool.h>

enum { CACHE_LINE = 64 };

/* Under a limit on addresses it takes fewer, and starts them at once, since OpenMP exits if it cannot start one. */
void threads_set(int count);
int threads_count(void);

/* Workers take turns in a fixed cycle. Each calls `in_turn` while no other does, and then `apart` alongside the others.
 * Once `in_turn` has returned false, every other worker has one last turn, with `is_last` set. */
typedef struct {
  bool (*in_turn)(void *data, int worker, bool is_last);
  void (*apart)(void *data, int worker);
  void *data;
} Relay;

/* Uses at most `workers` threads. */
void threads_relay(const Relay *relay, int workers);
