/* An arena is a list of blocks that are filled in order and freed together. A task fails by longjmp. */
#include "expr/arena.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct ArenaBlock {
  ArenaBlock *older;
  max_align_t bytes[];
};

enum { BLOCK_BYTES = 1 << 15 };

void arena_free(Arena *arena) {
  while (arena->newest) {
    ArenaBlock *older = arena->newest->older;
    free(arena->newest);
    arena->newest = older;
  }
  *arena = (Arena){0};
}

__attribute__((noinline)) static void run_body(ArenaTask *task, TaskBody *body, void *data) {
  if (setjmp(task->exit) == 0) body(task, data);
}

AleaStatus task_run(Arena *arena, TaskBody *body, void *data, Context *ctx) {
  ArenaTask task = {.arena = arena, .ctx = ctx};
  run_body(&task, body, data);
  return task.status;
}

_Noreturn static void leave(ArenaTask *task, AleaStatus status) {
  task->status = status;
  longjmp(task->exit, 1);
}

void task_try(ArenaTask *task, AleaStatus status) {
  if (status != ALEA_OK) leave(task, status);
}

void place_prefix(Place place, Context *ctx) {
  char cause[sizeof ctx->message];
  memcpy(cause, ctx->message, sizeof cause);
  context_set_message(ctx, "%s:%u:%u: %s", place.file, place.line, place.column, cause);
}

void task_fail(ArenaTask *task, Place place, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(task->ctx->message, sizeof task->ctx->message, format, arguments);
  va_end(arguments);
  place_prefix(place, task->ctx);
  leave(task, ALEA_BAD_INPUT);
}

void *task_allocate(ArenaTask *task, size_t count, size_t size) {
  Arena *arena = task->arena;
  Context *ctx = task->ctx;
  size_t bytes = (count * size / sizeof(max_align_t) + 1) * sizeof(max_align_t);
  if (!arena->newest || bytes > arena->size - arena->used) {
    task_try(task, context_poll(ctx));
    size_t block_bytes = bytes > BLOCK_BYTES ? bytes : BLOCK_BYTES;
    ArenaBlock *block = memory_allocate(1, sizeof *block + block_bytes, 0);
    if (!block) leave(task, OUT_OF_MEMORY());
    block->older = arena->newest;
    *arena = (Arena){block, 0, block_bytes};
  }
  arena->used += bytes;
  return (char *)arena->newest->bytes + arena->used - bytes;
}

const char *task_copy_text(ArenaTask *task, const char *text, size_t length) {
  return memcpy(task_allocate(task, length + 1, 1), text, length);
}

/* The capacity is the next power of two, so it need not be stored. */
void *task_make_room(ArenaTask *task, void *items, uint32_t count, size_t size) {
  if (items && (count & (count - 1)) != 0) return items;
  void *grown = task_allocate(task, count ? 2 * (size_t)count : 1, size);
  return items ? memcpy(grown, items, count * size) : grown;
}
