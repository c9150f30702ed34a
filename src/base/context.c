/* Ctrl-C sets one flag for the whole process. Long loops notice it, and the deadline, when they poll. */
#include "base/context.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>

#include "base/memory.h"

static volatile sig_atomic_t interrupted;
static bool (*interrupt_probe)(void);

void interrupt_watch(bool (*probe)(void)) {
  interrupt_probe = probe;
}

void interrupt_set(bool requested) {
  interrupted = requested;
}

bool interrupt_requested(void) {
  return interrupted;
}

double clock_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void context_set_message(Context *ctx, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(ctx->message, sizeof ctx->message, format, arguments);
  va_end(arguments);
}

void context_report(Context *ctx, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(ctx->doing, sizeof ctx->doing, format, arguments);
  va_end(arguments);
  ctx->wants_report = false;
}

void context_set_timeout(Context *ctx, double seconds) {
  ctx->timeout = seconds;
  ctx->deadline = seconds > 0 ? clock_seconds() + seconds : 0;
}

AleaStatus context_poll(Context *ctx) {
  ctx->work_since_poll = 0;
  if (ctx->on_poll) ctx->on_poll(ctx);
  if (interrupted || (interrupt_probe && interrupt_probe())) return FAIL(ALEA_INTERRUPTED, "interrupted");
  TRY(memory_check(ctx));
  if (ctx->deadline > 0 && clock_seconds() > ctx->deadline)
    return FAIL(ALEA_TIMEOUT, "timeout: no answer within %.3g seconds", ctx->timeout);
  return ALEA_OK;
}
