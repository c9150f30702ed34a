/* Starts other programs without a shell, and waits for them. A child's three streams are anonymous files, so no pipe
 * can fill up. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "binding.h"

enum { MOST_WORDS = 64, STREAMS = 3, PAUSE_MICROSECONDS = 1000, CANNOT_START = 127 };

typedef struct {
  pid_t id;             /* 0 once it has been waited for */
  int streams[STREAMS]; /* 0 for none */
  int status;
  double start, seconds, deadline;
  bool is_late;
} Child;

static void child_free(Child *child) {
  if (child->id > 0 && kill(child->id, SIGKILL) == 0) waitpid(child->id, NULL, 0);
  for (int i = 0; i < STREAMS; i++)
    if (child->streams[i] > 0) close(child->streams[i]);
  *child = (Child){0};
}

DEFINE_CLASS(CHILD, "alea.child", Child, child_free);

static void limit(int resource, double amount) {
  if (amount > 0) setrlimit(resource, &(struct rlimit){(rlim_t)amount, (rlim_t)amount});
}

typedef struct {
  const char *words[MOST_WORDS + 1];
  const char *folder;
  double bytes, output_bytes;
  bool is_detached;
} Launch;

/* Between fork and exec, only calls that are safe in a signal handler. A failure goes back through `report`. */
_Noreturn static void become(const Launch *launch, const Child *child, int report) {
  if (launch->is_detached && (setsid() < 0 || fork() != 0)) _exit(0);
  if (!launch->is_detached) prctl(PR_SET_PDEATHSIG, SIGKILL);
  for (int i = 0; i < STREAMS; i++) dup2(child->streams[i], i);
  limit(RLIMIT_AS, launch->bytes);
  limit(RLIMIT_FSIZE, launch->output_bytes);
  if (launch->words[0] && (!launch->folder || chdir(launch->folder) == 0))
    execvp(launch->words[0], (char *const *)launch->words);
  int problem = errno;
  _exit(write(report, &problem, sizeof problem) < 0 ? 1 : CANNOT_START);
}

/* If one of this process's own three streams is closed, a new file would take its number and be lost in the child. */
static int new_stream(void) {
  int first = memfd_create("alea", MFD_CLOEXEC);
  if (first < 0 || first >= STREAMS) return first;
  int moved = fcntl(first, F_DUPFD_CLOEXEC, STREAMS);
  close(first);
  return moved;
}

static int start(const Launch *launch, Child *child, const char *input, size_t length) {
  int report[2], problem = 0;
  for (int i = 0; i < STREAMS; i++)
    if ((child->streams[i] = new_stream()) < 0) return errno;
  for (ssize_t done = 0, count; done < (ssize_t)length; done += count)
    if ((count = pwrite(child->streams[0], input + done, length - (size_t)done, done)) < 0) return errno;
  if (pipe2(report, O_CLOEXEC) != 0) return errno;
  child->id = fork();
  if (child->id == 0) become(launch, child, report[1]);
  if (child->id < 0) problem = errno;
  close(report[1]);
  while (child->id > 0 && read(report[0], &problem, sizeof problem) < 0 && errno == EINTR) continue;
  close(report[0]);
  return problem;
}

/* (words, { input, folder, seconds, bytes, output_bytes, is_detached }) -> a child, or nil and why not */
static int spawn(lua_State *L) {
  size_t count = lua_rawlen(L, 1), length;
  luaL_argcheck(L, count > 0 && count <= MOST_WORDS, 1, "a command");
  stack_reserve(L, MOST_WORDS + LUA_MINSTACK);
  Launch launch = {.bytes = number_field(L, 2, "bytes"),
                   .output_bytes = number_field(L, 2, "output_bytes"),
                   .is_detached = flag_field(L, 2, "is_detached")};
  for (size_t i = 0; i < count; i++) {
    lua_rawgeti(L, 1, (lua_Integer)i + 1);
    launch.words[i] = luaL_checkstring(L, -1);
  }
  lua_getfield(L, 2, "folder");
  launch.folder = luaL_optstring(L, -1, NULL);
  lua_getfield(L, 2, "input");
  const char *input = luaL_optlstring(L, -1, "", &length);
  double seconds = number_field(L, 2, "seconds");
  Child *child = object_closable(L, &CHILD);
  child->start = clock_seconds();
  child->deadline = seconds > 0 ? child->start + seconds : INFINITY;
  int problem = start(&launch, child, input, length);
  if (!problem) return 1;
  lua_pushnil(L);
  lua_pushstring(L, strerror(problem));
  return 2;
}

/* (children) -> the place of one that has ended; one that is late is killed */
static int await(lua_State *L) {
  for (Context *ctx = binding_context();; usleep(PAUSE_MICROSECONDS)) {
    for (lua_Integer i = 1; lua_rawgeti(L, 1, i) != LUA_TNIL; i++, lua_pop(L, 1)) {
      Child *child = object_check(L, -1, &CHILD);
      if (child->id > 0 && waitpid(child->id, &child->status, WNOHANG) == 0) {
        child->is_late = child->is_late || (clock_seconds() > child->deadline && kill(child->id, SIGKILL) == 0);
        continue;
      }
      if (child->id > 0) child->seconds = clock_seconds() - child->start;
      child->id = 0;
      lua_pushinteger(L, i);
      return 1;
    }
    lua_pop(L, 1);
    CALL(context_poll(ctx));
  }
}

static void set_stream(lua_State *L, const char *field, int descriptor) {
  luaL_Buffer buffer;
  off_t size = lseek(descriptor, 0, SEEK_END);
  char *bytes = luaL_buffinitsize(L, &buffer, size > 0 ? (size_t)size : 0);
  ssize_t count = size > 0 ? pread(descriptor, bytes, (size_t)size, 0) : 0;
  luaL_pushresultsize(&buffer, count > 0 ? (size_t)count : 0);
  lua_setfield(L, -2, field);
}

/* (child that has ended) -> { status or signal, is_late, seconds, output, errors } */
static int outcome(lua_State *L) {
  Child *child = object_check(L, 1, &CHILD);
  lua_newtable(L);
  if (WIFEXITED(child->status)) set_integer(L, "status", WEXITSTATUS(child->status));
  if (WIFSIGNALED(child->status)) set_text(L, "signal", strsignal(WTERMSIG(child->status)));
  set_flag(L, "is_late", child->is_late);
  set_number(L, "seconds", child->seconds);
  set_stream(L, "output", child->streams[1]);
  set_stream(L, "errors", child->streams[2]);
  child_free(child);
  return 1;
}

const luaL_Reg SUBPROCESS_FUNCTIONS[] = {{"spawn", spawn}, {"await", await}, {"outcome", outcome}, {NULL, NULL}};
