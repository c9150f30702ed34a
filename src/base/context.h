/* Handles errors and cancellation for the whole core, which never prints or exits. A function that can fail returns a
 * status and leaves its message in the Context, which also carries the deadline. The macros expect the context to be
 * called `ctx`. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
  ALEA_OK,
  ALEA_BAD_INPUT,
  ALEA_UNSUPPORTED,
  ALEA_LIMIT,
  ALEA_NO_MEMORY,
  ALEA_INTERRUPTED,
  ALEA_TIMEOUT,
  ALEA_REFUTED /* a result failed its check */
} AleaStatus;

typedef struct Context {
  char message[1024];
  double timeout, deadline; /* seconds; 0 for none */
  uint64_t work_since_poll;
  double next_look; /* when to check the memory in use again */
  /* Whoever shows progress is called at each poll, and sets `wants_report` to get a new text in `doing`. */
  void (*on_poll)(struct Context *ctx);
  bool wants_report;
  char doing[64];
} Context;

/* The absent index, for states, choices and every other 32-bit id. */
#define NONE UINT32_MAX

#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#define ALWAYS_INLINE __attribute__((always_inline)) static inline

/* Compiles a hot function for newer processors too, and lets the loader choose. The results are the same. */
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12 && !defined(__SANITIZE_THREAD__)
#define KERNEL __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define KERNEL __attribute__((noinline))
#endif

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

#define FAIL(status, ...) (context_set_message(ctx, __VA_ARGS__), (status))

#define TRY(call)                                                                                                      \
  do {                                                                                                                 \
    AleaStatus status_ = (call);                                                                                       \
    if (__builtin_expect(status_ != ALEA_OK, 0)) return status_;                                                       \
  } while (0)

/* Sets the progress text. The arguments are evaluated only if a new text is wanted. */
#define REPORT(...)                                                                                                    \
  do {                                                                                                                 \
    if (ctx->wants_report) context_report(ctx, __VA_ARGS__);                                                           \
  } while (0)

void context_report(Context *ctx, const char *format, ...) PRINTF_LIKE(2);
void context_set_message(Context *ctx, const char *format, ...) PRINTF_LIKE(2);
void context_set_timeout(Context *ctx, double seconds);

/* Fails after Ctrl-C, past the deadline, or when memory has run out. */
AleaStatus context_poll(Context *ctx);

/* Polls once enough `work` (in transitions visited, roughly) has gathered; cheap enough for inner loops. */
static inline AleaStatus context_tick(Context *ctx, uint64_t work) {
  ctx->work_since_poll += work;
  return ctx->work_since_poll < (1U << 16) ? ALEA_OK : context_poll(ctx);
}

/* What one operation on fractions counts for in context_tick. */
enum { FRACTION_WORK = 256 };

/* For a host that keeps the signal to itself: each poll also asks `probe`, from any thread. NULL removes it. */
void interrupt_watch(bool (*probe)(void));

/* Safe to call from a signal handler. */
void interrupt_set(bool requested);
bool interrupt_requested(void);

double clock_seconds(void);
