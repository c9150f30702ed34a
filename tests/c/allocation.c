/* Makes allocations fail, one after the other, in each call that tests/support/inputs/allocation_workloads.lua lists.
 * The call must give its right answer or an error, and the sanitizers see to it that nothing leaks. The linker sends
 * the allocations of the core and of GMP through the wrappers here. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>
#include <lualib.h>
#include <stdatomic.h>

#include "binding.h"

enum { FAILURES_A_CALL = 40 };

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);
void __real_glp_mem_limit(int megabytes);
void *__wrap_malloc(size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_realloc(void *block, size_t size);
void __wrap_glp_mem_limit(int megabytes);

typedef struct {
  atomic_long made;
  long first_failure, failures;
} Allocator;

static Allocator of_core, of_lua;
static bool starves_glpk;

static bool fails(Allocator *allocator) {
  long number = allocator->made++;
  return number >= allocator->first_failure && number < allocator->first_failure + allocator->failures;
}

void *__wrap_malloc(size_t size) {
  return fails(&of_core) ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size) {
  return fails(&of_core) ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *block, size_t size) {
  return fails(&of_core) ? NULL : __real_realloc(block, size);
}

void __wrap_glp_mem_limit(int megabytes) {
  __real_glp_mem_limit(starves_glpk ? 1 : megabytes);
}

static void *allocate_for_lua(void *data, void *block, size_t old_size, size_t size) {
  (void)data;
  if (size == 0) free(block);
  return size == 0 || ((!block || size > old_size) && fails(&of_lua)) ? NULL : __real_realloc(block, size);
}

static int open_lua(void **state) {
  lua_State *L = *state = lua_newstate(allocate_for_lua, NULL);
  luaL_openlibs(L);
  alea_open(L);
  lua_settop(L, 0);
  if (luaL_dofile(L, "tests/support/inputs/allocation_workloads.lua") != LUA_OK) fail_msg("%s", lua_tostring(L, -1));
  return 0;
}

static int close_lua(void **state) {
  lua_getfield(*state, 1, "tidy");
  lua_call(*state, 0, 0);
  lua_close(*state);
  return 0;
}

/* Pushes the answer or the error. */
static bool run(lua_State *L, lua_Integer workload, Allocator *allocator, long first_failure, long failures) {
  lua_rawgeti(L, 1, workload);
  allocator->made = 0;
  allocator->first_failure = first_failure;
  allocator->failures = failures;
  int status = lua_pcall(L, 0, 1, 0);
  allocator->failures = 0;
  return status == LUA_OK;
}

static void fail_in_turn(lua_State *L, Allocator *allocator, long failures) {
  const char *scale = getenv("ALEA_SCALE");
  long errors = 0, tries = (long)(FAILURES_A_CALL * (scale ? strtod(scale, NULL) : 1)) + 1;
  for (lua_Integer workload = 1; workload <= (lua_Integer)lua_rawlen(L, 1); workload++, lua_settop(L, 1)) {
    for (int round = 0; round < 2; round++) /* the first loads the modules */
      if (!run(L, workload, allocator, 0, 0)) fail_msg("workload %lld: %s", workload, lua_tostring(L, -1));
    const char *want = lua_tostring(L, -1);
    for (long count = allocator->made, at = 0; at < count; at += count / tries + 1, lua_pop(L, 1)) {
      bool has_answer = run(L, workload, allocator, at, failures);
      const char *got = lua_tostring(L, -1);
      errors += !has_answer;
      if (has_answer ? strcmp(got, want) != 0 : !strstr(got, "memory"))
        fail_msg("workload %lld with allocation %ld failing: %s, want %s", workload, at, got, want);
    }
    context_poll(binding_context()); /* a failure at the very end is reported by the next poll */
    assert_true(run(L, workload, allocator, 0, 0));
    assert_string_equal(lua_tostring(L, -1), want);
  }
  assert_true(errors > 0);
}

static void the_core_and_gmp_fail(void **state) {
  fail_in_turn(*state, &of_core, 1);
}

/* Lua collects its garbage and tries once more. */
static void lua_fails(void **state) {
  fail_in_turn(*state, &of_lua, 2);
}

static void glpk_fails(void **state) {
  lua_State *L = *state;
  for (int round = 0; round < 2; round++) {
    starves_glpk = round == 0;
    lua_getfield(L, 1, "with_glpk");
    lua_pushboolean(L, starves_glpk);
    if (lua_pcall(L, 1, 0, 0) != LUA_OK) fail_msg("%s", lua_tostring(L, -1));
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(the_core_and_gmp_fail), cmocka_unit_test(lua_fails),
                                     cmocka_unit_test(glpk_fails)};
  return cmocka_run_group_tests(tests, open_lua, close_lua);
}
