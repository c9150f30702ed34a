/* What the tests of the verifier share. A test has Lua solve a small problem, changes the witness behind the result,
 * and asserts the reason for which it is refused. Each such assertion then undoes the changes and sees the witness
 * pass. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>
#include <lualib.h>

#include "binding.h"
#include "verify/verify.h"

/* The global `checked` gets the call of the verifier that r:verify() makes about the result itself: the function, then
 * its arguments. Later calls on results are about those that back a field. */
static const char RECORDER[] =
    "local core = (...)('core')\n"
    "for _, name in ipairs{ 'result_verify', 'answer_verify', 'value_one_verify' } do\n"
    "  local verifier = core[name]\n"
    "  core[name] = function(...)\n"
    "    checked = name == 'result_verify' and checked or table.pack(verifier, ...)\n"
    "    return verifier(...)\n"
    "  end\n"
    "end\n"
    "function check_again() return checked[1](table.unpack(checked, 2, checked.n)) end\n"
    "function record(result) checked = nil assert(result:verify()) kept = { result, checked, kept } end";

typedef struct {
  void *address;
  size_t size;
  unsigned char before[512];
} Change;

static lua_State *lua;
static Context context;
static Change changes[64];
static size_t change_count;
static Numbers constants;

static inline void remember(void *address, size_t size) {
  assert_true(change_count < COUNT_OF(changes) && size <= sizeof changes->before);
  changes[change_count] = (Change){address, size};
  memcpy(changes[change_count++].before, address, size);
}

static inline void undo_changes(void) {
  for (; change_count; change_count--) {
    const Change *change = &changes[change_count - 1];
    memcpy(change->address, change->before, change->size);
  }
}

/* An assignment that lasts until the next assertion about the witness. */
#define CHANGE(place, ...) (remember(&(place), sizeof(place)), (place) = (__VA_ARGS__))

static inline void change_member(Bitset *set, uint32_t member, bool belongs) {
  assert_true(bitset_has(set, member) != belongs);
  CHANGE(set->words[member / 64], set->words[member / 64] ^ UINT64_C(1) << member % 64);
}

/* The id of a number such as "1/3". */
static inline uint32_t number_in(Numbers *numbers, const char *text) {
  FRACTION(number);
  uint32_t id = NONE;
  assert_true(rational_parse(number, text, strlen(text)));
  assert_int_equal(numbers_intern(numbers, number, &id, &context), ALEA_OK);
  return id;
}

static inline void change_fraction(mpq_ptr fraction, const char *text) {
  CHANGE(*fraction, *numbers_exact(&constants, number_in(&constants, text)));
}

/* Both forms of a state's bounds. */
static inline void change_bounds(Values *values, uint32_t state, const char *lower, const char *upper) {
  Sharp ids = {number_in(&constants, lower), number_in(&constants, upper)};
  CHANGE(values->bounds[state],
         (Interval){numbers_bounds(&constants, ids.lower).lower, numbers_bounds(&constants, ids.upper).upper});
  if (values->sharp)
    CHANGE(values->sharp[state], (Sharp){number_in(&values->fractions, lower), number_in(&values->fractions, upper)});
}

static inline void call_lua(int arguments, int results) {
  if (lua_pcall(lua, arguments, results, 0) != LUA_OK) fail_msg("%s", lua_tostring(lua, -1));
}

static inline void load_lua(const char *code) {
  if (luaL_loadstring(lua, code) != LUA_OK) fail_msg("%s", lua_tostring(lua, -1));
}

/* Runs code that returns a result, which must pass, and is the one that the assertions are about from then on. Returns
 * the userdata that the verifier is given; it lasts as long as the test. */
static inline void *witness_of(const char *code) {
  lua_settop(lua, 0);
  lua_getglobal(lua, "record");
  load_lua(code);
  call_lua(0, 1);
  call_lua(1, 0);
  assert_int_equal(lua_getglobal(lua, "checked"), LUA_TTABLE);
  assert_int_equal(lua_rawgeti(lua, -1, 2), LUA_TUSERDATA);
  return lua_touserdata(lua, -1);
}

static inline Result *result_of(const char *code) {
  return *(Result **)witness_of(code);
}

/* The verifier's reason, or NULL if the witness passes. */
static inline const char *refusal(void) {
  lua_settop(lua, 0);
  lua_getglobal(lua, "check_again");
  call_lua(0, 2);
  return lua_toboolean(lua, 1) ? NULL : lua_tostring(lua, 2);
}

static inline void expect_reason(const char *given, const char *reason, const char *file, int line) {
  undo_changes();
  if (!given || !strstr(given, reason))
    fail_msg("%s:%d: '%s' is not in '%s'", file, line, reason, given ? given : "(it passes)");
  given = refusal();
  if (given) fail_msg("%s:%d: without the changes, %s", file, line, given);
}

#define assert_refused(reason) expect_reason(refusal(), reason, __FILE__, __LINE__)

/* For changes that leave a sound witness. They stay, so that the next one can spoil it. */
#define assert_passes() assert_string_equal(refusal() ?: "", "")

/* The same as assert_refused for a direct call of the verifier with `context`. */
#define assert_call_refused(call, reason)                                                                              \
  expect_reason((call) == ALEA_REFUTED ? context.message : NULL, reason, __FILE__, __LINE__)

static inline int open_lua(void **state) {
  (void)state;
  lua = luaL_newstate();
  luaL_openlibs(lua);
  load_lua(RECORDER);
  alea_open(lua);
  call_lua(1, 0);
  return numbers_init(&constants, &context);
}

static inline int close_lua(void **state) {
  (void)state;
  undo_changes();
  lua_close(lua);
  numbers_free(&constants);
  constants = (Numbers){0};
  return 0;
}

#define VERIFIER_TEST(test) cmocka_unit_test_setup_teardown(test, open_lua, close_lua)
