/* Converts between Lua values and the core's scalars, records, numbers and options. A state that is a record stays the
 * same Lua table for as long as Lua holds it, so it can serve as a key. */
#include <string.h>

#include "binding.h"

void scalar_push(lua_State *L, Scalar scalar) {
  switch (scalar.kind) {
  case SCALAR_ABSENT: lua_pushnil(L); break;
  case SCALAR_BOOLEAN: lua_pushboolean(L, scalar.integer != 0); break;
  case SCALAR_INTEGER: lua_pushinteger(L, scalar.integer); break;
  case SCALAR_REAL: lua_pushnumber(L, scalar.real); break;
  case SCALAR_STRING: lua_pushlstring(L, scalar.text, scalar.length); break;
  }
}

bool record_read(lua_State *L, int index, Record *record) {
  record->count = 1;
  record->fields[0].name = (Scalar){0};
  if (!lua_istable(L, index)) return scalar_read(L, index, &record->fields[0].value);
  index = lua_absindex(L, index);
  record->count = 0;
  for (lua_pushnil(L); lua_next(L, index); lua_pop(L, 1)) {
    Field *field = &record->fields[record->count];
    if (record->count++ < MAX_FIELDS && scalar_read(L, -2, &field->name) && scalar_read(L, -1, &field->value)) continue;
    lua_pop(L, 2);
    return false;
  }
  return record->count > 0;
}

/* The same for any order of the fields. */
static lua_Integer record_hash(const Record *record) {
  uint64_t sum = 0;
  for (const Field *field = record->fields; field < record->fields + record->count; field++) {
    Key name = scalar_key(&field->name), value = scalar_key(&field->value);
    uint64_t hash = hash_bytes(hash_bytes(name.kind, name.bytes, name.length) + value.kind, value.bytes, value.length);
    sum += hash_mix(hash, hash >> 32);
  }
  return (lua_Integer)(sum >> 1);
}

/* Whether the table on top of the stack is still that record, since its holder may have changed it. */
static bool is_table_of(lua_State *L, const Record *record) {
  uint32_t count = 0;
  for (lua_pushnil(L); lua_next(L, -2); lua_pop(L, 1)) count++;
  bool is_same = count == record->count;
  for (uint32_t i = 0; is_same && i < count; i++, lua_pop(L, 2)) {
    scalar_push(L, record->fields[i].name);
    lua_rawget(L, -2);
    scalar_push(L, record->fields[i].value);
    is_same = lua_rawequal(L, -1, -2) && lua_isinteger(L, -1) == lua_isinteger(L, -2);
  }
  return is_same;
}

static void set_fields(lua_State *L, const Record *record) {
  for (uint32_t i = 0; i < record->count; i++) {
    scalar_push(L, record->fields[i].name);
    scalar_push(L, record->fields[i].value);
    lua_rawset(L, -3);
  }
}

/* Pushes the table of the records that Lua holds, by their hash. Its entry `false` is their metatable. */
static void push_held_records(lua_State *L) {
  static const char KEY = 0;
  if (lua_rawgetp(L, LUA_REGISTRYINDEX, &KEY) == LUA_TTABLE) return;
  lua_pop(L, 1);
  lua_newtable(L);
  lua_pushboolean(L, false);
  luaL_getmetatable(L, "alea.state");
  lua_rawset(L, -3);
  lua_newtable(L);
  set_text(L, "__mode", "v");
  lua_setmetatable(L, -2);
  lua_pushvalue(L, -1);
  lua_rawsetp(L, LUA_REGISTRYINDEX, &KEY);
}

bool record_push(lua_State *L, const Record *record) {
  if (record->count == 1 && record->fields[0].name.kind == SCALAR_ABSENT) {
    scalar_push(L, record->fields[0].value);
    return false;
  }
  lua_Integer hash = record_hash(record);
  push_held_records(L);
  bool is_held = lua_rawgeti(L, -1, hash) == LUA_TTABLE && is_table_of(L, record);
  if (!is_held) {
    lua_pop(L, 1);
    lua_createtable(L, 0, (int)record->count);
    set_fields(L, record);
    lua_pushboolean(L, false);
    lua_rawget(L, -3);
    lua_setmetatable(L, -2);
    lua_pushvalue(L, -1);
    lua_rawseti(L, -3, hash);
  }
  lua_remove(L, -2);
  return is_held;
}

void record_restore(lua_State *L, const Record *record) {
  if (is_table_of(L, record)) return;
  for (lua_pushnil(L); lua_next(L, -2); lua_rawset(L, -4)) {
    lua_copy(L, -2, -1);
    lua_pushnil(L);
  }
  set_fields(L, record);
}

bool fraction_read(lua_State *L, int index, mpq_ptr number) {
  size_t length;
  if (lua_isinteger(L, index)) {
    mpq_set_si(number, lua_tointeger(L, index), 1);
  } else if (lua_type(L, index) == LUA_TNUMBER) {
    if (!isfinite(lua_tonumber(L, index))) return false;
    rational_from_double(number, lua_tonumber(L, index));
  } else if (lua_type(L, index) == LUA_TSTRING) {
    const char *text = lua_tolstring(L, index, &length);
    return rational_parse(number, text, length);
  } else {
    mpq_srcptr rational = luaL_testudata(L, index, RATIONAL.name);
    if (!rational) return false;
    mpq_set(number, rational);
  }
  return true;
}

bool number_read(lua_State *L, int index, Numbers *numbers, uint32_t *id) {
  Context *ctx = binding_context();
  if (lua_isinteger(L, index)) {
    CALL(numbers_from_integer(numbers, lua_tointeger(L, index), id, ctx));
  } else if (lua_type(L, index) == LUA_TNUMBER) {
    if (!isfinite(lua_tonumber(L, index))) return false;
    CALL(numbers_from_double(numbers, lua_tonumber(L, index), id, ctx));
  } else {
    mpq_t number;
    mpq_init(number);
    bool is_number = fraction_read(L, index, number);
    AleaStatus status = is_number ? numbers_intern(numbers, number, id, ctx) : ALEA_OK;
    mpq_clear(number);
    CALL(status);
    return is_number;
  }
  return true;
}

const char *text_check(lua_State *L, int index) {
  size_t length;
  const char *text = luaL_checklstring(L, index, &length);
  if (strlen(text) < length)
    binding_fail(L, "a name or an expression cannot hold a zero byte, as this one does after '%.100s'", text);
  return text;
}

Phrase value_phrase(lua_State *L, int index) {
  Phrase phrase = {0};
  Scalar scalar;
  mpq_srcptr rational = luaL_testudata(L, index, RATIONAL.name);
  if (rational)
    phrase_append(&phrase, "%g", mpq_get_d(rational));
  else if (lua_type(L, index) == LUA_TSTRING)
    phrase_append(&phrase, "'%s'", lua_tostring(L, index));
  else if (scalar_read(L, index, &scalar))
    phrase = scalar_phrase(scalar);
  else if (lua_type(L, index) == LUA_TNUMBER || lua_isnoneornil(L, index))
    phrase_append(&phrase, "%s", lua_isnoneornil(L, index) ? "nil" : "nan");
  else
    phrase_append(&phrase, "a %s", luaL_typename(L, index));
  return phrase;
}

uint32_t state_check(lua_State *L, int index, const Model *model) {
  lua_Integer number = luaL_checkinteger(L, index);
  luaL_argcheck(L, number >= 1 && number <= model_size(model), index, "no such state");
  return (uint32_t)number - 1;
}

uint32_t choice_check(lua_State *L, int index, const Model *model, uint32_t state) {
  lua_Integer number = luaL_checkinteger(L, index);
  luaL_argcheck(L, number >= 1 && number <= rows_choices_at(&model->rows, state), index, "no such choice");
  return model->rows.first_choice[state] + (uint32_t)number - 1;
}

const Bitset *set_optional(lua_State *L, int index, const Model *model) {
  if (lua_isnoneornil(L, index)) return NULL;
  const Bitset *set = object_check(L, index, &STATE_SET);
  luaL_argcheck(L, set->size == model_size(model), index, "a set of another model");
  return set;
}

void reward_optional(lua_State *L, int index, const Model *model, const Reward **reward, const Numbers **numbers) {
  Context *ctx = binding_context();
  *reward = NULL;
  *numbers = &model->numbers;
  if (lua_type(L, index) == LUA_TSTRING) {
    CALL(model_find_reward(model, text_check(L, index), reward, ctx));
  } else if (!lua_isnoneornil(L, index)) {
    const LooseReward *loose = object_check(L, index, &REWARD);
    *reward = &loose->reward;
    *numbers = &loose->numbers;
  }
}

const Bitset *set_field(lua_State *L, int table, const char *field, const Model *model) {
  lua_getfield(L, table, field);
  return set_optional(L, lua_gettop(L), model);
}

double number_field(lua_State *L, int table, const char *field) {
  lua_getfield(L, table, field);
  double number = lua_tonumber(L, -1);
  lua_pop(L, 1);
  return number;
}

lua_Integer integer_field(lua_State *L, int table, const char *field) {
  lua_getfield(L, table, field);
  lua_Integer integer = lua_tointeger(L, -1);
  lua_pop(L, 1);
  return integer;
}

bool flag_field(lua_State *L, int table, const char *field) {
  lua_getfield(L, table, field);
  bool flag = lua_toboolean(L, -1);
  lua_pop(L, 1);
  return flag;
}

SolveOptions options_read(lua_State *L, int index, Context *ctx) {
  static const char *const methods[] = {"auto", "value_iteration", "policy_iteration", "linear_programming", NULL};
  SolveOptions options = {.exact = flag_field(L, index, "exact")};
  options.without_strategy = options.initial_only = flag_field(L, index, "answer_only");
  options.fair = flag_field(L, index, "fair");
  lua_getfield(L, index, "method");
  options.method = (Method)luaL_checkoption(L, -1, "auto", methods);
  lua_getfield(L, index, "precision");
  options.precision = luaL_optnumber(L, -1, 1e-6);
  lua_getfield(L, index, "timeout");
  context_set_timeout(ctx, luaL_optnumber(L, -1, 0));
  lua_getfield(L, index, "automaton_limit");
  options.automaton_limit = (uint32_t)luaL_optinteger(L, -1, DEFAULT_AUTOMATON_LIMIT);
  lua_pop(L, 4);
  return options;
}

DEFINE_CLASS(SCRATCH_QUANTITY, "alea.quantity", Quantity, quantity_free);

Quantity *quantity_scratch(lua_State *L) {
  Quantity *quantity = object_scratch(L, &SCRATCH_QUANTITY);
  quantity_init(quantity);
  return quantity;
}

void quantity_push(lua_State *L, const Quantity *quantity, bool exact) {
  Interval bounds = quantity->bounds;
  lua_createtable(L, 0, 4);
  set_number(L, "value", quantity_estimate(quantity));
  set_number(L, "lower", bounds.lower);
  set_number(L, "upper", bounds.upper);
  if (!exact || (!quantity->is_exact && bounds.lower != bounds.upper)) return;
  if (interval_is_infinite(bounds)) {
    lua_pushnumber(L, bounds.lower);
  } else {
    fraction_push(L, quantity->exact);
    if (!quantity->is_exact) mpq_set_d(lua_touserdata(L, -1), bounds.lower);
  }
  lua_setfield(L, -2, "exact");
}

void estimate_push(lua_State *L, const Estimate *estimate) {
  lua_newtable(L);
  set_number(L, "value", estimate->value);
  set_number(L, "lower", estimate->lower);
  set_number(L, "upper", estimate->upper);
  set_integer(L, "undecided", estimate->undecided);
}
