/* Drives the prompt through a pseudo-terminal. The program is the one that $ALEA names. */
#include <poll.h>
#include <pty.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include <cmocka.h>

enum { PATIENCE_MILLISECONDS = 60000 };

static int terminal;
static const char *terminal_kind = "dumb";
static const char *key_bindings = "/dev/null";
static pid_t child;
static char unread[1 << 16];

static void type(const char *keys) {
  assert_int_equal(write(terminal, keys, strlen(keys)), strlen(keys));
}

/* Reads until `text` appears, and keeps what follows it. */
static void await(const char *text) {
  char *found;
  while (!(found = strstr(unread, text))) {
    size_t length = strlen(unread);
    ssize_t count = poll(&(struct pollfd){terminal, POLLIN, 0}, 1, PATIENCE_MILLISECONDS) == 1
                        ? read(terminal, unread + length, sizeof unread - length - 1)
                        : 0;
    if (count <= 0) fail_msg("'%s' did not follow in:\n%s", text, unread);
    unread[length + (size_t)count] = '\0';
  }
  memmove(unread, found + strlen(text), strlen(found + strlen(text)) + 1);
}

static void enter(const char *line, const char *reply) {
  type(line);
  type("\r");
  await(reply);
  await("alea>");
}

static void open_prompt(void) {
  const char *program = getenv("ALEA");
  if (!program) program = "build/alea";
  unread[0] = '\0';
  child = forkpty(&terminal, NULL, NULL, &(struct winsize){.ws_row = 50, .ws_col = 500});
  if (child == 0) {
    setenv("TERM", terminal_kind, 1);
    setenv("ALEA_HISTORY", "", 0);
    setenv("INPUTRC", key_bindings, 1);
    execl(program, program, (char *)NULL);
    _exit(127);
  }
  await("alea>");
}

static int start(void **state) {
  (void)state;
  open_prompt();
  enter("m = chain{ init = 1, states = { [1] = 1 }, rewards = { r = 1 } }", "\n");
  return 0;
}

static int stop(void **state) {
  (void)state;
  if (child > 0) {
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
  }
  return close(terminal);
}

static void restart(void **state) {
  stop(state);
  start(state);
}

static void leave_with_everything_intact(void) {
  int status;
  enter("solve_total(m, 'r', { horizon = 21 }).value * 2", "42.0");
  type("\x04");
  assert_int_equal(waitpid(child, &status, 0), child);
  child = 0;
  assert_int_equal(status, 0);
}

static void continues_lines_and_recalls_them(void **state) {
  (void)state;
  enter("count = 100", "\n");
  type("for i = 1, 3 do\r");
  await("... ");
  enter("count = count + i end print(count)", "106");
  enter("\x10", "112"); /* Ctrl-P */
  enter("solve_reach(m, 'nowhere')", "unknown label");
  leave_with_everything_intact();
}

static void runs_pasted_lines_one_by_one(void **state) {
  (void)state;
  type("\x1b[200~t = {\r\t7 }\rt[1] * 11\rt[1] * 13\x1b[201~\r");
  await("77");
  await("91");
  await("alea> ");
  type("t = {\r");
  await("... ");
  type("\x04");
  await("in the middle of a statement");
  await("alea> ");
  leave_with_everything_intact();
}

static void ctrl_c_drops_the_line(void **state) {
  (void)state;
  type("m = {\r");
  await("... ");
  type("half");
  await("half");
  type("\x03");
  await("alea> ");
  leave_with_everything_intact();
}

static void ctrl_c_stops_any_computation(void **state) {
  (void)state;
  static const char *const endless[] = {
      "while true do end",
      "while true do pcall(function() while true do end end) end",
      "coroutine.wrap(function() while true do end end)()",
      "while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
      "m = chain{ init = 1, next = function(s) return s + 1 end }",
      "m = solve_total(m, 'r', { horizon = 1e15 })",
      "m = solve_total(m, 'r', { horizon = 1e15, exact = true })",
      "discretize(process{ space = { 0, 1 }, drift = function() while true do end end }, { cells = 2 })",
      "m = estimate(m, nil, nil, { reward = 'r', horizon = 1e15 })",
  };
  for (size_t i = 0; i < sizeof endless / sizeof *endless; i++) {
    type("print('under' .. 'way') ");
    type(endless[i]);
    type("\r");
    await("underway");
    usleep(50000); /* to get past the argument checks; the test holds either way */
    type("\x03");
    await("interrupted");
    await("alea> ");
  }
  enter("math.random(7, 7) * 11", "77");
  leave_with_everything_intact();
}

static void tab_completes_names_options_labels_and_paths(void **state) {
  (void)state;
  enter("g = library.gambler()", "\n");
  enter("solve_rea\tg, 'ri\t', { hori\t1, exa\ttrue }).exact", "2/5");
  enter("#g:succ\t5, 1) + g.siz\t", "13");
  enter("load_model('examples/retry.pri\t', { const = { TRIES = 3 } }).kind", "mdp");
  type("solve_p\t");
  await("solve_persistence(");
  await("alea> solve_p");
  type("\x03");
  await("alea> ");
  leave_with_everything_intact();
}

static void other_keys_and_vi_mode_complete_too(void **state) {
  type("t = {\r");
  await("... ");
  type("solve_p\x1b?");
  await("solve_persistence(");
  type("\x03");
  await("alea> ");
  char path[] = "/tmp/alea-inputrc-XXXXXX";
  int file = mkstemp(path);
  assert_true(dprintf(file, "set editing-mode vi\n") > 0);
  close(file);
  key_bindings = path;
  restart(state);
  key_bindings = "/dev/null";
  unlink(path);
  enter("m.siz\t + 776", "777");
  leave_with_everything_intact();
}

static bool terminal_echoes(void) {
  struct termios modes;
  assert_int_equal(tcgetattr(terminal, &modes), 0);
  return modes.c_lflag & ECHO;
}

static void a_signal_at_the_prompt_restores_the_terminal(void **state) {
  (void)state;
  int status;
  type("700 + ");
  await("700 + ");
  type("\x1a"); /* Ctrl-Z, which cannot stop a process without a shell above it, so it goes on at once */
  await("alea> 700 + ");
  assert_false(terminal_echoes());
  enter("77", "777");
  kill(child, SIGTERM);
  assert_int_equal(waitpid(child, &status, 0), child);
  child = 0;
  assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM);
  assert_true(terminal_echoes());
}

static void the_line_follows_the_width_of_the_window(void **state) {
  terminal_kind = "xterm";
  restart(state);
  terminal_kind = "dumb";
  type("1234567");
  await("1234567");
  assert_int_equal(ioctl(terminal, TIOCSWINSZ, &(struct winsize){.ws_row = 50, .ws_col = 40}), 0);
  await("1234567");
}

static void the_last_result_is_kept_and_a_long_one_cut(void **state) {
  (void)state;
  enter("6 * 7", "42");
  enter("_ * 100", "4200");
  enter("('ab'):rep(5000)", "2,000 more bytes");
  enter("#_ + 1", "10001");
  leave_with_everything_intact();
}

static void history_lasts_beyond_the_prompt(void **state) {
  char path[] = "/tmp/alea-history-XXXXXX";
  close(mkstemp(path));
  setenv("ALEA_HISTORY", path, 1);
  restart(state);
  type("for i = 1, 1 do\r");
  enter("print(111 * 9) end", "999");
  stop(state);
  open_prompt();
  enter("\x10", "999");
  unsetenv("ALEA_HISTORY");
  unlink(path);
}

static void colour_and_progress_need_a_capable_terminal(void **state) {
  terminal_kind = "xterm";
  restart(state);
  enter("library.gambler()", "\x1b[1mmdp");
  type("solve_total(m, 'r', { horizon = 1e15 })\r");
  await("steps to go");
  type("\x03");
  await("interrupted");
  setenv("NO_COLOR", "1", 1);
  restart(state);
  enter("library.gambler()", "\rmdp: 11 states");
  unsetenv("NO_COLOR");
  terminal_kind = "dumb";
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup_teardown(continues_lines_and_recalls_them, start, stop),
      cmocka_unit_test_setup_teardown(runs_pasted_lines_one_by_one, start, stop),
      cmocka_unit_test_setup_teardown(tab_completes_names_options_labels_and_paths, start, stop),
      cmocka_unit_test_setup_teardown(other_keys_and_vi_mode_complete_too, start, stop),
      cmocka_unit_test_setup_teardown(a_signal_at_the_prompt_restores_the_terminal, start, stop),
      cmocka_unit_test_setup_teardown(the_line_follows_the_width_of_the_window, start, stop),
      cmocka_unit_test_setup_teardown(the_last_result_is_kept_and_a_long_one_cut, start, stop),
      cmocka_unit_test_setup_teardown(history_lasts_beyond_the_prompt, start, stop),
      cmocka_unit_test_setup_teardown(colour_and_progress_need_a_capable_terminal, start, stop),
      cmocka_unit_test_setup_teardown(ctrl_c_drops_the_line, start, stop),
      cmocka_unit_test_setup_teardown(ctrl_c_stops_any_computation, start, stop),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
