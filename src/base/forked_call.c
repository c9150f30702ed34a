/* The child sends its output back through a pipe. An output that arrives short means that the child died. */
#include "base/forked_call.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"

enum { POLL_MILLISECONDS = 10 };

_Noreturn static void serve(ForkedWork *work, void *data, char *output, size_t bytes, int descriptor, pid_t parent) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(1);
  work(data, memset(output, 0, bytes));
  _exit(write_all(descriptor, output, bytes) ? 0 : 1);
}

static AleaStatus receive(int descriptor, char *output, size_t bytes, bool *finished, Context *ctx) {
  while (bytes > 0) {
    TRY(context_poll(ctx));
    if (poll(&(struct pollfd){descriptor, POLLIN}, 1, POLL_MILLISECONDS) <= 0) continue;
    ssize_t count = read(descriptor, output, bytes);
    if (count <= 0) break;
    output += count;
    bytes -= (size_t)count;
  }
  *finished = bytes == 0;
  return context_poll(ctx);
}

AleaStatus forked_call(ForkedWork *work, void *data, void *output, size_t bytes, bool *finished, Context *ctx) {
  int ends[2];
  bool has_pipe = pipe2(ends, O_CLOEXEC) == 0;
  pid_t parent = getpid(), child = has_pipe ? fork() : -1;
  if (child == 0) serve(work, data, output, bytes, ends[1], parent);
  if (has_pipe) close(ends[1]);
  AleaStatus status = child > 0 ? receive(ends[0], output, bytes, finished, ctx) : ALEA_OK;
  if (has_pipe) close(ends[0]);
  if (child < 0) {
    work(data, memset(output, 0, bytes));
    *finished = true;
    return context_poll(ctx);
  }
  kill(child, SIGKILL);
  while (waitpid(child, NULL, 0) < 0 && errno == EINTR) continue;
  return status;
}
