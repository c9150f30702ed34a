/* These macros allocate memory and report failure as a status. Cleanup is bound to scopes, so TRY can return early
 * without a leak. Structures start as {0}, and their free functions accept that state. A function that fails may leave
 * its output half built; the caller frees it as usual. */
#pragma once

#include <stdlib.h>

#include "base/context.h"

/* Calls `release(&variable)` when the variable leaves its scope. */
#define SCOPED(release) __attribute__((cleanup(release)))
#define OWNED SCOPED(memory_release)

#define OUT_OF_MEMORY() (memory_failure(ctx), ALEA_NO_MEMORY)

#define TRY_POINTER(pointer)                                                                                           \
  do {                                                                                                                 \
    if (!(pointer)) return OUT_OF_MEMORY();                                                                            \
  } while (0)

#define NEW(pointer, count) TRY_POINTER((pointer) = memory_allocate((count), sizeof *(pointer), 0))
#define NEW_NONE(pointer, count) TRY_POINTER((pointer) = memory_allocate((count), sizeof *(pointer), 0xff))

#define VECTOR(type)                                                                                                   \
  struct {                                                                                                             \
    type *items;                                                                                                       \
    size_t count, capacity;                                                                                            \
  }

/* Makes room for `extra` more items. */
#define RESERVE(vector, extra)                                                                                         \
  do {                                                                                                                 \
    if (__builtin_expect(!(vector).items || (vector).count + (extra) > (vector).capacity, 0)) {                        \
      void *grown_ =                                                                                                   \
          memory_grow((vector).items, &(vector).capacity, (vector).count + (extra), sizeof *(vector).items);           \
      TRY_POINTER(grown_);                                                                                             \
      (vector).items = grown_;                                                                                         \
    }                                                                                                                  \
  } while (0)

#define PUSH(vector, ...)                                                                                              \
  do {                                                                                                                 \
    RESERVE(vector, 1);                                                                                                \
    (vector).items[(vector).count] = (__VA_ARGS__);                                                                    \
    (vector).count++;                                                                                                  \
  } while (0)

#define EACH_ITEM(item, list)                                                                                          \
  for (__typeof__(*(list).items) *item = (list).items; item && item < (list).items + (list).count; item++)

#define SWAP(a, b)                                                                                                     \
  do {                                                                                                                 \
    __typeof__(a) swapped_ = (a);                                                                                      \
    (a) = (b);                                                                                                         \
    (b) = swapped_;                                                                                                    \
  } while (0)

typedef VECTOR(uint32_t) Indices;

/* Every byte is set to `fill`. Returns NULL on failure only, even for a count of 0. */
void *memory_allocate(size_t count, size_t size, int fill);
void *memory_grow(void *block, size_t *capacity, size_t needed, size_t size);
void *memory_duplicate(const void *block, size_t count, size_t size);

/* Frees the pointer at `address`; a VECTOR starts with its pointer, so this serves for vectors too. */
void memory_release(void *address);

/* The bytes that the machine and the control group allow, and those that the limits of Alea and the process do. */
double memory_of_machine(void);
double memory_available(void);

/* Whether so many more bytes in use would stay within Alea's limit. Linux grants more than it has, and then kills. */
bool memory_has_room(size_t bytes);
double memory_room(void);

/* Writes a message that names the limit. */
__attribute__((cold)) AleaStatus memory_failure(Context *ctx);

/* For a program that owns its process. The heap then grows in large steps and keeps what is freed, so that arrays of
 * medium size get huge pages too. */
void memory_tune_heap(void);

/* GMP aborts when an allocation fails. This gives it a reserve to draw on instead, and the next poll fails cleanly. */
void memory_guard_gmp(void);

/* Fails if GMP has drawn on its reserve, or the memory in use is past the limit. */
AleaStatus memory_check(Context *ctx);

void sort_indices(uint32_t *indices, size_t count);
