/* The module repl.prompt of stdlib/ finds the candidates and names the history file. It is always called in protected
 * mode, so no Lua error jumps across Readline. */
#include "cli/editing.h"

#include <fcntl.h>
#include <lauxlib.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <readline/history.h>
#include <readline/readline.h>

enum { HISTORY_LINES = 2000 };

/* Readline's callbacks take no data of ours. The candidates are in the registry, under the address of `word_start`. */
static lua_State *state;
static int module_place;
static char *history_path;
static int word_start; /* -1 without candidates */
static bool is_in_tab; /* on_tab has just found the candidates */

/* Readline frees what this returns. */
static char *next_candidate(const char *word, int index) {
  (void)word;
  lua_rawgetp(state, LUA_REGISTRYINDEX, &word_start);
  char *candidate = lua_rawgeti(state, -1, index + 1) == LUA_TSTRING ? strdup(lua_tostring(state, -1)) : NULL;
  lua_pop(state, 2);
  return candidate;
}

static char **candidates(const char *word, int start, int end) {
  (void)end;
  rl_attempted_completion_over = 1;
  rl_completion_suppress_append = 1;
  return start == word_start ? rl_completion_matches(word, next_candidate) : NULL;
}

static int ask_for_candidates(lua_State *L) {
  lua_getfield(L, 1, "complete");
  lua_pushlstring(L, rl_line_buffer, (size_t)rl_point);
  lua_call(L, 1, 2);
  luaL_checktype(L, -1, LUA_TTABLE);
  lua_Integer start = lua_rawlen(L, -1) > 0 ? lua_tointeger(L, -2) : -1;
  lua_rawsetp(L, LUA_REGISTRYINDEX, &word_start);
  word_start = (int)start;
  return 0;
}

static bool find_candidates(void) {
  word_start = -1;
  if (!lua_checkstack(state, LUA_MINSTACK)) return false;
  lua_pushcfunction(state, ask_for_candidates);
  lua_pushvalue(state, module_place);
  if (lua_pcall(state, 1, 0, 0) != LUA_OK) lua_pop(state, 1);
  return word_start >= 0;
}

/* Every command that completes starts here, whatever its key. Readline finds the word itself, so the character before
 * it is made the only one that ends a word. */
static char *word_breaks(void) {
  static char breaks[2];
  if (!is_in_tab) find_candidates();
  breaks[0] = (char)(word_start > 0 ? rl_line_buffer[word_start - 1] : '\0');
  return breaks;
}

/* A tab indents at the start of a line, and in text that is being pasted. */
static int on_tab(int count, int key) {
  if (strspn(rl_line_buffer, " \t") >= (size_t)rl_point) return rl_insert(count, key);
  if (!find_candidates()) return poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, 0) > 0 ? rl_insert(count, key) : 0;
  is_in_tab = true;
  int status = rl_complete_internal('!');
  is_in_tab = false;
  return status;
}

/* With time stamps between the entries, a statement of several lines is read back as one. */
static void open_history(lua_State *L, int module) {
  lua_getfield(L, module, "history_file");
  if (lua_pcall(L, 0, 1, 0) == LUA_OK && lua_isstring(L, -1)) history_path = strdup(lua_tostring(L, -1));
  lua_pop(L, 1);
  if (!history_path) return;
  int descriptor = open(history_path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  if (descriptor >= 0) close(descriptor);
  history_comment_char = '#';
  history_write_timestamps = history_multiline_entries = 1;
  history_truncate_file(history_path, HISTORY_LINES);
  read_history(history_path);
}

void editing_begin(lua_State *L, int module) {
  state = L;
  module_place = module;
  rl_readline_name = "alea";
  rl_catch_signals = rl_catch_sigwinch = 0; /* the prompt does */
  rl_basic_quote_characters = "";           /* or it would close the string after a folder */
  rl_attempted_completion_function = candidates;
  rl_completion_word_break_hook = word_breaks;
  rl_bind_key_in_map('\t', on_tab, emacs_standard_keymap);
  rl_bind_key_in_map('\t', on_tab, vi_insertion_keymap);
  using_history();
  if (isatty(STDIN_FILENO)) open_history(L, module);
}

/* Each statement is appended at once, so that several prompts can share the file and a crash loses nothing. */
void editing_remember(const char *statement) {
  const HIST_ENTRY *last = history_get(history_base + history_length - 1);
  if (last && strcmp(last->line, statement) == 0) return;
  add_history(statement);
  if (history_path) append_history(1, history_path);
}

void editing_end(void) {
  free(history_path);
  history_path = NULL;
}
