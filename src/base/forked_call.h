/* Library code that cannot be asked to stop runs in a copy of the process, which can be killed. */
#pragma once

#include "base/context.h"

typedef void ForkedWork(void *data, void *output);

/* `work` starts with `output` zeroed, and only what it writes there comes back. If it dies,
 * `finished` is false. It must use no threads. Where no process can be made, it runs in this one. */
AleaStatus forked_call(ForkedWork *work, void *data, void *output, size_t bytes, bool *finished, Context *ctx);
