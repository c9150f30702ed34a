/* Memory and error handling for parsers and compilers. Each runs as a task that allocates only from an arena. Since
 * the arena owns everything, an error can jump straight back to task_run, and nothing leaks. */
#pragma once

#include <setjmp.h>

#include "base/memory.h"

typedef struct {
  const char *file;
  uint32_t line, column;
} Place;

typedef struct ArenaBlock ArenaBlock;

typedef struct {
  ArenaBlock *newest;
  size_t used, size;
} Arena;

void arena_free(Arena *arena);

typedef struct {
  Arena *arena;
  Context *ctx;
  AleaStatus status;
  jmp_buf exit;
} ArenaTask;

typedef void TaskBody(ArenaTask *task, void *data);

/* Returns the status with which the body failed, or ALEA_OK. Tasks may nest. */
AleaStatus task_run(Arena *arena, TaskBody *body, void *data, Context *ctx);

_Noreturn void task_fail(ArenaTask *task, Place place, const char *format, ...) PRINTF_LIKE(3);

/* Ends the task if a call failed, with the message that it left. */
void task_try(ArenaTask *task, AleaStatus status);

/* Puts "file:line:column: " before the context's message. */
void place_prefix(Place place, Context *ctx);

#define FAIL_AT(place, status, ...) (context_set_message(ctx, __VA_ARGS__), place_prefix(place, ctx), (status))

/* Zeroed. */
__attribute__((returns_nonnull)) void *task_allocate(ArenaTask *task, size_t count, size_t size);
const char *task_copy_text(ArenaTask *task, const char *text, size_t length);

/* A growing array in the arena. */
#define LIST(type)                                                                                                     \
  struct {                                                                                                             \
    type *items;                                                                                                       \
    uint32_t count;                                                                                                    \
  }

__attribute__((returns_nonnull)) void *task_make_room(ArenaTask *task, void *items, uint32_t count, size_t size);

#define APPEND(task, list, ...)                                                                                        \
  do {                                                                                                                 \
    __typeof__(*(list).items) item_ = (__VA_ARGS__);                                                                   \
    (list).items = task_make_room(task, (list).items, (list).count, sizeof item_);                                     \
    (list).items[(list).count++] = item_;                                                                              \
  } while (0)
