/* Declares what the bindings share. They make up the private module `core`, on which stdlib/ builds the public
 * functions; states and choices cross this border as numbers from 1.
 *
 * Any Lua call may raise an error and jump past the C code, so a binding keeps whatever must be freed inside a userdata
 * and never uses SCOPED. */
#pragma once

#include <lauxlib.h>
#include <lua.h>

#include "model/values.h"
#include "numeric/options.h"
#include "strategy/estimate.h"

typedef struct {
  const char *name;
  size_t size;
  void (*release)(void *object);
} Class;

#define DEFINE_CLASS(variable, class_name, type, release_function)                                                     \
  static void variable##_release(void *object) {                                                                       \
    release_function((type *)object);                                                                                  \
  }                                                                                                                    \
  const Class variable = {class_name, sizeof(type), variable##_release}

extern const Class MODEL, STATE_SET, REWARD, STRATEGY, RESULT, RATIONAL, SCRATCH_TEXT;

/* Pushes a zeroed object, which the collector will release. */
void *object_new(lua_State *L, const Class *class);

/* The same for working memory, which is released as soon as the calling function ends. It must stay on the stack. */
void *object_scratch(lua_State *L, const Class *class);

/* The same for an object that Lua code may declare <close>. */
void *object_closable(lua_State *L, const Class *class);

void *object_check(lua_State *L, int index, const Class *class);

/* Tells the collector about memory that it cannot see. */
void object_weigh(lua_State *L, size_t bytes);

/* The context for one call into the core, without a deadline. */
Context *binding_context(void);

/* Raises an error that is placed at the user's line. */
_Noreturn void binding_fail(lua_State *L, const char *format, ...) PRINTF_LIKE(2);

#define CALL(call)                                                                                                     \
  do {                                                                                                                 \
    if ((call) != ALEA_OK) binding_fail(L, "%s", ctx->message);                                                        \
  } while (0)

/* Whether a stack frame is the user's Lua code. */
bool frame_is_users(const lua_Debug *frame);

/* Zeroed memory for an object to own. */
__attribute__((returns_nonnull)) void *binding_allocate(lua_State *L, size_t count, size_t size, int fill);

void set_integer(lua_State *L, const char *field, uint64_t value);
void set_flag(lua_State *L, const char *field, bool value);
void set_number(lua_State *L, const char *field, double value);
void set_text(lua_State *L, const char *field, const char *text);
lua_Integer integer_field(lua_State *L, int table, const char *field);
double number_field(lua_State *L, int table, const char *field);
bool flag_field(lua_State *L, int table, const char *field);

/* Pops a value, and appends it to the list below it. */
static inline void list_append(lua_State *L) {
  lua_rawseti(L, -2, (lua_Integer)lua_rawlen(L, -2) + 1);
}

static inline void list_append_integer(lua_State *L, uint64_t value) {
  lua_pushinteger(L, (lua_Integer)value);
  list_append(L);
}

/* Conversions. The readers return false if the value has no such meaning. */
static inline bool scalar_read(lua_State *L, int index, Scalar *scalar) {
  int is_whole;
  size_t length;
  switch (lua_type(L, index)) {
  case LUA_TBOOLEAN: *scalar = (Scalar){.kind = SCALAR_BOOLEAN, .integer = lua_toboolean(L, index)}; return true;
  case LUA_TNUMBER: /* 2.0 is 2, as it is for a key of a table */
    *scalar = scalar_integer(lua_tointegerx(L, index, &is_whole));
    if (!is_whole) *scalar = (Scalar){.kind = SCALAR_REAL, .real = lua_tonumber(L, index)};
    return is_whole || !isnan(scalar->real);
  case LUA_TSTRING:
    *scalar = (Scalar){.kind = SCALAR_STRING, .text = lua_tolstring(L, index, &length)};
    scalar->length = (uint32_t)length;
    return length < NONE;
  default: return false;
  }
}

void scalar_push(lua_State *L, Scalar scalar);
bool record_read(lua_State *L, int index, Record *record);

/* Equal records are one table for as long as Lua holds it, so a state can be a key. Returns whether it was there. */
bool record_push(lua_State *L, const Record *record);

/* Undoes what was done to the table of a record, which is on top of the stack. */
void record_restore(lua_State *L, const Record *record);
bool fraction_read(lua_State *L, int index, mpq_ptr number);
void fraction_push(lua_State *L, mpq_srcptr number);
bool number_read(lua_State *L, int index, Numbers *numbers, uint32_t *id);

/* A name or an expression for the core, which would read it only up to a zero byte. */
const char *text_check(lua_State *L, int index);

/* Describes a value for a message. */
Phrase value_phrase(lua_State *L, int index);

static inline Model *model_check(lua_State *L, int index) {
  return *(Model **)object_check(L, index, &MODEL);
}

uint32_t state_check(lua_State *L, int index, const Model *model);
uint32_t choice_check(lua_State *L, int index, const Model *model, uint32_t state);

/* NULL for nil. */
const Bitset *set_optional(lua_State *L, int index, const Model *model);

/* The same for a field of a table. Leaves the value on the stack. */
const Bitset *set_field(lua_State *L, int table, const char *field, const Model *model);

/* A reward that is given in the call, outside the model. */
typedef struct {
  Reward reward;
  Numbers numbers;
} LooseReward;

/* A name or a LooseReward. Sets `reward` to NULL for nil. */
void reward_optional(lua_State *L, int index, const Model *model, const Reward **reward, const Numbers **numbers);

ModelKind kind_check(lua_State *L, int index);

/* Reads the table of options that stdlib/ has checked, and sets the deadline. */
SolveOptions options_read(lua_State *L, int index, Context *ctx);

/* The option `limit`, of supports, limit words or beliefs. */
uint32_t limit_field(lua_State *L, int table);

/* Pushes a table of value, lower and upper, and with `exact` of the fraction. */
void quantity_push(lua_State *L, const Quantity *quantity, bool exact);

void estimate_push(lua_State *L, const Estimate *estimate);

/* Pushes true, or false and the reason, for what a verifier returned. Raises any other failure. */
int verification_push(lua_State *L, AleaStatus status, const Context *ctx);

/* Pushes a Quantity that lasts for the call. */
Quantity *quantity_scratch(lua_State *L);

extern const luaL_Reg BASE_FUNCTIONS[], RATIONAL_FUNCTIONS[], BUILD_FUNCTIONS[], MODEL_FUNCTIONS[],
    LABEL_REWARD_FUNCTIONS[], GRAPH_FUNCTIONS[], SOLVE_FUNCTIONS[], RESULT_FUNCTIONS[], STRATEGY_FUNCTIONS[],
    PRISM_FUNCTIONS[], AUTOMATA_FUNCTIONS[], OMEGA_FUNCTIONS[], STEADY_FUNCTIONS[], GAME_FUNCTIONS[], JSON_FUNCTIONS[],
    PARTIAL_FUNCTIONS[], GRID_FUNCTIONS[], CONTROL_FUNCTIONS[], SYSTEM_FUNCTIONS[], SUBPROCESS_FUNCTIONS[],
    YAML_FUNCTIONS[], SERIALIZE_FUNCTIONS[], REPLAY_FUNCTIONS[], SENSOR_FUNCTIONS[], ALPHA_VECTOR_FUNCTIONS[],
    SECOND_ORDER_FUNCTIONS[];

/* Whether it is a terminal that understands escape sequences. */
bool terminal_has_controls(int descriptor);

/* () -> something to close when the call ends; until then a terminal shows its progress */
int progress_begin(lua_State *L);

/* () -> something to close when the call ends; until then numbers have a decimal point, whatever the locale */
int locale_begin(lua_State *L);

/* Pushes the metatable of a class, making it if need be. */
void class_push_metatable(lua_State *L, const Class *class);
void rational_open(lua_State *L);

/* Makes room for `slots` more values. Lua's own message would blame recursion when an allocation has failed. */
static inline void stack_reserve(lua_State *L, int slots) {
  if (!lua_checkstack(L, slots)) luaL_error(L, "out of memory for Lua's stack");
}

/* Opens Alea's library, after Lua's own. Leaves the function that loads a private module of stdlib/ on the stack. */
void alea_open(lua_State *L);
int luaopen_alea(lua_State *L);
