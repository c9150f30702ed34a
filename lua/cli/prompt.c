/* Lines come from Readline's callback interface, so signals are handled between keys. The module repl.prompt of stdlib/
 * compiles the statements and prints their values. */
#include "cli/prompt.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

#include <readline/readline.h>

#include "base/escape.h"
#include "binding.h"
#include "cli/editing.h"
#include "cli/interrupt.h"

enum { MOST_CALLERS = 8, DEEPEST_SEARCH = 200 };

/* Whether the message starts with a file and a line, and not with these. So it does after an error in a callback. */
static bool is_placed_elsewhere(const char *message, const char *place) {
  const char *line = message + strcspn(message, ":\n");
  size_t digits = *line == ':' ? strspn(line + 1, "0123456789") : 0;
  return digits > 0 && line[1 + digits] == ':' && strncmp(message, place, strlen(place)) != 0;
}

/* For the message on top of the stack, if it is about calling a global that is not there. */
static void add_suggestion(lua_State *L) {
  static const char START[] = "attempt to call a nil value (global '";
  const char *found = strstr(lua_tostring(L, -1), START);
  if (!found) return;
  found += strlen(START);
  Nearest nearest = nearest_to(lua_pushlstring(L, found, strcspn(found, "'")));
  lua_pushglobaltable(L);
  for (lua_pushnil(L); lua_next(L, -2); lua_pop(L, 1))
    if (lua_type(L, -2) == LUA_TSTRING && lua_isfunction(L, -1)) nearest_consider(&nearest, lua_tostring(L, -2));
  Phrase hint = nearest_hint(&nearest);
  lua_pop(L, 2);
  lua_pushstring(L, hint.text);
  lua_concat(L, 2);
}

/* Adds the user's own calls that led to the error. The innermost is in the message already. */
static int add_callers(lua_State *L) {
  if (interrupt_requested()) {
    lua_pushliteral(L, "interrupted");
    return 1;
  }
  if (!lua_isstring(L, 1) && luaL_getmetafield(L, 1, "__tostring") == LUA_TNIL)
    lua_pushfstring(L, "(the error is a %s)", luaL_typename(L, 1));
  else
    luaL_tolstring(L, 1, NULL);
  add_suggestion(L);
  lua_Debug frame;
  for (int level = 1, seen = 0; seen <= MOST_CALLERS && level < DEEPEST_SEARCH && lua_getstack(L, level, &frame);
       level++) {
    lua_getinfo(L, "Sl", &frame);
    if (!frame_is_users(&frame) || strcmp(frame.source, "=prompt") == 0) continue;
    Phrase place = {0};
    phrase_append(&place, "%s:%d:", frame.short_src, frame.currentline);
    if (seen++ == 0 && !is_placed_elsewhere(lua_tostring(L, -1), place.text)) continue;
    lua_pushfstring(L, "\n  called from %s:%d", frame.short_src, frame.currentline);
    lua_concat(L, 2);
  }
  return 1;
}

static bool wants_colour(int descriptor) {
  const char *refusal = getenv("NO_COLOR");
  return terminal_has_controls(descriptor) && !(refusal && *refusal);
}

static void write_to_stream(void *stream, const char *bytes, size_t count) {
  (void)fwrite(bytes, 1, count, stream);
}

bool call_and_report(lua_State *L, int arguments, int results, const char *prefix) {
  int handler = lua_gettop(L) - arguments;
  lua_pushcfunction(L, add_callers);
  lua_insert(L, handler);
  int status = lua_pcall(L, arguments, results, handler);
  lua_remove(L, handler);
  if (status == LUA_OK) return true;
  fflush(stdout);
  if (interrupt_requested() && isatty(STDERR_FILENO)) fputc('\n', stderr);
  bool is_red = wants_colour(STDERR_FILENO);
  fprintf(stderr, "%s%s%s", is_red ? "\x1b[31m" : "", interrupt_requested() ? "" : prefix, is_red ? "\x1b[0m" : "");
  const char *message = lua_tostring(L, -1); /* it may quote a name from a file, which the terminal must not obey */
  escape_controls(message, strlen(message), write_to_stream, stderr);
  fputc('\n', stderr);
  lua_pop(L, 1);
  return false;
}

static char *typed_line;
static bool line_is_done;

static void on_line(char *line) {
  typed_line = line;
  line_is_done = true;
  rl_callback_handler_remove();
}

static void abandon_line(void) {
  rl_point = rl_end;
  rl_redisplay();
  fputs("^C\n", stdout);
  rl_free_line_state();
  rl_callback_sigcleanup();
  rl_callback_handler_remove();
}

/* With the callback interface, signals that come between two keys are the application's to handle. */
static const int WATCHED[] = {SIGWINCH, SIGTSTP, SIGQUIT, SIGTERM, SIGHUP};
enum { WATCHED_COUNT = sizeof WATCHED / sizeof *WATCHED };
static struct sigaction usual_actions[WATCHED_COUNT];
static volatile sig_atomic_t has_come[WATCHED_COUNT];

static void note_signal(int number) {
  for (int i = 0; i < WATCHED_COUNT; i++)
    if (WATCHED[i] == number) has_come[i] = true;
}

static void watch_signals(void) {
  for (int i = 0; i < WATCHED_COUNT; i++)
    sigaction(WATCHED[i], &(struct sigaction){.sa_handler = note_signal, .sa_flags = SA_RESTART}, &usual_actions[i]);
}

/* Those that have come take their usual effect now. */
static void release_signals(void) {
  for (int i = 0; i < WATCHED_COUNT; i++) {
    sigaction(WATCHED[i], &usual_actions[i], NULL);
    if (has_come[i]) raise(WATCHED[i]);
    has_come[i] = false;
  }
}

static bool any_signal_has_come(void) {
  for (int i = 0; i < WATCHED_COUNT; i++)
    if (has_come[i]) return true;
  return false;
}

/* The shell gets its terminal back before this process stops or ends. */
static void obey_signals(void) {
  if (has_come[0]) {
    has_come[0] = false;
    rl_resize_terminal();
  }
  if (!any_signal_has_come()) return;
  rl_cleanup_after_signal();
  release_signals();
  watch_signals();
  rl_reset_after_signal();
  rl_reset_screen_size();
  rl_forced_update_display();
}

/* Signals are blocked from the last look at them until the wait begins, so none is missed. Returns 0 or an errno. */
static int await_key(void) {
  sigset_t all, usual;
  fd_set input;
  FD_ZERO(&input);
  FD_SET(STDIN_FILENO, &input);
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &usual);
  int problem = interrupt_requested() || any_signal_has_come() ? EINTR : 0;
  if (!problem && pselect(STDIN_FILENO + 1, &input, NULL, NULL, NULL, &usual) < 0) problem = errno;
  pthread_sigmask(SIG_SETMASK, &usual, NULL);
  return problem;
}

/* Readline's callback interface lets Ctrl-C drop the line. */
static char *read_from_terminal(const char *prompt) {
  typed_line = NULL;
  line_is_done = false;
  watch_signals();
  if (RL_ISSTATE(RL_STATE_INITIALIZED)) rl_reset_screen_size(); /* it may have changed during a computation */
  rl_callback_handler_install(prompt, on_line);
  while (!line_is_done && !interrupt_requested()) {
    int problem = await_key();
    if (problem && problem != EINTR) break;
    if (problem)
      obey_signals();
    else
      rl_callback_read_char();
  }
  if (!line_is_done) abandon_line();
  release_signals();
  return typed_line;
}

static char *read_from_pipe(const char *prompt) {
  char *line = NULL;
  size_t capacity = 0;
  fputs(prompt, stdout);
  fflush(stdout);
  clearerr(stdin);
  if (getline(&line, &capacity, stdin) >= 0) {
    line[strcspn(line, "\n")] = '\0';
    return line;
  }
  free(line);
  return NULL;
}

/* Readline returns pasted text whole. Its lines wait here, and are taken as if they had been typed one by one. */
static char *pasted, *unread;

static void forget_pasted(void) {
  free(pasted);
  pasted = unread = NULL;
}

static bool push_line(lua_State *L, bool continues) {
  const char *prompt = continues ? "  ... " : "alea> ";
  if (!continues && isatty(STDIN_FILENO) && wants_colour(STDOUT_FILENO)) prompt = "\1\x1b[1;34m\2alea>\1\x1b[0m\2 ";
  fflush(stdout);
  if (!unread) {
    forget_pasted();
    pasted = unread = isatty(STDIN_FILENO) ? read_from_terminal(prompt) : read_from_pipe(prompt);
  }
  if (!unread) return false;
  lua_pushstring(L, strsep(&unread, "\n"));
  return true;
}

/* Leaves the text and its chunk on the stack, or nil for a chunk after an error. Returns false if the input ended. */
static bool read_statement(lua_State *L, int module) {
  if (!push_line(L, false)) return false;
  for (;;) {
    lua_getfield(L, module, "compile");
    lua_pushvalue(L, -2);
    if (!call_and_report(L, 1, 1, "error: ")) lua_pushnil(L);
    if (!lua_isboolean(L, -1)) return true;
    lua_pop(L, 1);
    lua_pushliteral(L, "\n");
    if (!push_line(L, true)) break;
    lua_concat(L, 3);
  }
  if (interrupt_requested()) return false;
  fputs("\nerror: the input ended in the middle of a statement\n", stderr);
  lua_pop(L, 1);
  lua_pushnil(L);
  return true;
}

static void run_statement(lua_State *L, int module) {
  const char *text = lua_tostring(L, -2);
  if (text[strspn(text, " \t\n")]) editing_remember(text);
  int chunk = lua_gettop(L);
  if (lua_isnil(L, chunk) || !call_and_report(L, 0, LUA_MULTRET, "error: ")) return;
  luaL_checkstack(L, 3, "too many results to print");
  lua_getfield(L, module, "show");
  lua_insert(L, chunk);
  lua_pushboolean(L, wants_colour(STDOUT_FILENO));
  lua_insert(L, chunk + 1);
  call_and_report(L, lua_gettop(L) - chunk, 0, "error: ");
}

void prompt_run(lua_State *L) {
  int module = lua_gettop(L);
  editing_begin(L, module);
  for (;; lua_settop(L, module)) {
    if (interrupt_requested()) forget_pasted();
    interrupt_clear(L);
    if (read_statement(L, module))
      run_statement(L, module);
    else if (!interrupt_requested())
      break;
  }
  forget_pasted();
  editing_end();
  lua_settop(L, module);
  putchar('\n');
}
