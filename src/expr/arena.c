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

__attribute__((noinline)) static void run_task(Front *front, FrontTask *task, void *data) {
  if (setjmp(front->exit) == 0) task(front, data);
}

AleaStatus front_run(Arena *arena, FrontTask *task, void *data, Context *ctx) {
  Front front = {.arena = arena, .ctx = ctx};
  run_task(&front, task, data);
  return front.status;
}

_Noreturn static void leave(Front *front, AleaStatus status) {
  front->status = status;
  longjmp(front->exit, 1);
}

void front_try(Front *front, AleaStatus status) {
  if (status != ALEA_OK) leave(front, status);
}

void place_prefix(Place place, Context *ctx) {
  char cause[sizeof ctx->message];
  memcpy(cause, ctx->message, sizeof cause);
  context_set_message(ctx, "%s:%u:%u: %s", place.file, place.line, place.column, cause);
}

void front_fail(Front *front, Place place, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(front->ctx->message, sizeof front->ctx->message, format, arguments);
  va_end(arguments);
  place_prefix(place, front->ctx);
  leave(front, ALEA_BAD_INPUT);
}

void *front_allocate(Front *front, size_t count, size_t size) {
  Arena *arena = front->arena;
  Context *ctx = front->ctx;
  size_t bytes = (count * size / sizeof(max_align_t) + 1) * sizeof(max_align_t);
  if (!arena->newest || bytes > arena->size - arena->used) {
    front_try(front, context_poll(ctx));
    size_t block_bytes = bytes > BLOCK_BYTES ? bytes : BLOCK_BYTES;
    ArenaBlock *block = memory_allocate(1, sizeof *block + block_bytes, 0);
    if (!block) leave(front, OUT_OF_MEMORY());
    block->older = arena->newest;
    *arena = (Arena){block, 0, block_bytes};
  }
  arena->used += bytes;
  return (char *)arena->newest->bytes + arena->used - bytes;
}

const char *front_copy_text(Front *front, const char *text, size_t length) {
  return memcpy(front_allocate(front, length + 1, 1), text, length);
}

/* The capacity is the next power of two, so it need not be stored. */
void *front_make_room(Front *front, void *items, uint32_t count, size_t size) {
  if (items && (count & (count - 1)) != 0) return items;
  void *grown = front_allocate(front, count ? 2 * (size_t)count : 1, size);
  return items ? memcpy(grown, items, count * size) : grown;
}
