/* Shows what a long call is doing, in one line on standard error if that is a terminal. The line appears after a
 * second, and is erased when the outermost call ends. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "binding.h"

static const double PATIENCE = 1, INTERVAL = 0.25;

static int depth;
static double start, next_time;
static bool is_shown;

static void update(Context *ctx) {
  double now = clock_seconds();
  if (depth == 0 || now < next_time) return;
  next_time = now + INTERVAL;
  if (now - start >= PATIENCE) {
    fflush(stdout);
    (void)fprintf(stderr, "\r%.0f s%s%.60s\x1b[K\r", now - start, ctx->doing[0] ? ": " : "", ctx->doing);
    is_shown = true;
  }
  ctx->wants_report = true;
}

static void progress_end(bool *is_open) {
  if (!*is_open) return;
  *is_open = false;
  if (--depth == 0 && is_shown) (void)fputs("\r\x1b[K", stderr);
  is_shown &= depth > 0;
}

DEFINE_CLASS(PROGRESS, "alea.progress", bool, progress_end);

bool terminal_has_controls(int descriptor) {
  const char *terminal = getenv("TERM");
  return isatty(descriptor) && terminal && strcmp(terminal, "dumb") != 0;
}

int progress_begin(lua_State *L) {
  static int is_wanted = -1;
  if (is_wanted < 0) is_wanted = terminal_has_controls(STDERR_FILENO);
  if (!is_wanted) return 0;
  *(bool *)object_closable(L, &PROGRESS) = true;
  if (depth++ > 0) return 1;
  Context *ctx = binding_context();
  ctx->on_poll = update;
  ctx->doing[0] = '\0';
  start = clock_seconds();
  next_time = start + PATIENCE - INTERVAL;
  return 1;
}
