/* Runs library code that cannot be asked to stop in a child process. The parent keeps polling, and kills the child
 * after a time-out or Ctrl-C. */
#pragma once

#include "base/context.h"

typedef void ForkedWork(void *data, void *output);

/* `work` starts with `output` zeroed, and only what it writes there comes back. If it dies,
 * `finished` is false. It must use no threads. Where no process can be made, it runs in this one. */
AleaStatus forked_call(ForkedWork *work, void *data, void *output, size_t bytes, bool *finished, Context *ctx);
