/* Builds a model's rows from a table of states or a `next` function. Keys are sorted before they are used, because the
 * order of a Lua table differs from run to run. A state's choices wait in a draft while `next` runs for the
 * following state; by then the places of its successors in the hash table have reached the cache.
 *
 * A small model gets its fractions at once. When those have become many, rows of doubles are deferred instead. */
#include <stdarg.h>
#include <string.h>

#include "binding.h"
#include "model/builder.h"
#include "model/state_space_builder.h"

typedef struct {
  Scalar key;
  int value;        /* where it lies on the stack, or 0 */
  uint32_t arrival; /* its place before sorting */
  double real;      /* otherwise the value, if that is a float; 0 if it must be looked up */
} Entry;

typedef struct {
  Entry *items;
  size_t count, capacity;
  Indices last_order; /* the arrivals of the last list that had to be sorted */
} Entries;

static void entries_free(Entries *entries) {
  free(entries->items);
  free(entries->last_order.items);
}

enum { FEW_ENTRIES = 16 };

/* Rows are deferred once the model has this many fractions. Long rows are also deferred once they have had this many
 * entries in all, since their sums are not cached. */
enum { MANY_FRACTIONS = 2048, LONG_ROW = 9, MANY_LONG_ENTRIES = 1 << 14 };

typedef struct {
  Builder builder;
  Builder draft;          /* its targets are tickets, unless the states are listed */
  VECTOR(double) doubles; /* in order, for the transitions of the draft whose probability is NONE */
  size_t long_entries;
  bool defers; /* the open choice */
  SpaceBuilder names;
  bool listed; /* all states are known beforehand */
  Entries states, actions, successors;
  uint32_t state; /* NONE while `init` is read */
  Scalar action;
  Record record;
  int held; /* where on the stack the argument of `next` is, if Lua held that table before; or 0 */
} Building;

static void building_free(Building *building) {
  builder_free(&building->builder);
  builder_free(&building->draft);
  free(building->doubles.items);
  space_builder_free(&building->names);
  entries_free(&building->states);
  entries_free(&building->actions);
  entries_free(&building->successors);
}

DEFINE_CLASS(BUILDING, "alea.building", Building, building_free);

enum { ARGUMENT_KIND = 1, ARGUMENT_SOURCE, ARGUMENT_INIT };

PRINTF_LIKE(3) _Noreturn static void fail_here(lua_State *L, Building *building, const char *format, ...) {
  char cause[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  if (building->state == NONE) binding_fail(L, "init: %s", cause);
  space_builder_record(&building->names, building->state, &building->record);
  const char *noun = model_traits(building->builder.model)->reads_words ? ", letter " : ", action ";
  binding_fail(L, "state %s%s%s: %s", record_phrase(&building->record).text, building->action.kind ? noun : "",
               scalar_phrase(building->action).text, cause);
}

static int compare_entries(const void *a, const void *b) {
  return scalar_compare(((const Entry *)a)->key, ((const Entry *)b)->key);
}

static AleaStatus add_entry(Entries *entries, Entry entry, Context *ctx) {
  RESERVE(*entries, 1);
  Entry *at = entries->items + entries->count++;
  for (; entry.value && at > entries->items && scalar_compare(at[-1].key, entry.key) > 0; at--) at[0] = at[-1];
  *at = entry;
  return ALEA_OK;
}

static bool is_sorted(const Entry *entries, size_t count) {
  for (size_t i = 1; i < count; i++)
    if (scalar_compare(entries[i - 1].key, entries[i].key) > 0) return false;
  return true;
}

/* Dense rows mostly have the same keys, which Lua then gives in the same order. So the last permutation is tried. */
static AleaStatus sort_entries(Entries *entries, Context *ctx) {
  size_t count = entries->count;
  Indices *order = &entries->last_order;
  if (is_sorted(entries->items, count)) return ALEA_OK;
  if (order->count == count) {
    RESERVE(*entries, count);
    Entry *permuted = entries->items + count;
    for (size_t i = 0; i < count; i++) permuted[i] = entries->items[order->items[i]];
    if (is_sorted(permuted, count)) {
      memcpy(entries->items, permuted, count * sizeof *permuted);
      return ALEA_OK;
    }
  }
  for (size_t i = 0; i < count; i++) entries->items[i].arrival = (uint32_t)i;
  qsort(entries->items, count, sizeof(Entry), compare_entries);
  order->count = 0;
  EACH_ITEM (entry, *entries) PUSH(*order, entry->arrival);
  return ALEA_OK;
}

/* Puts the key on top of the stack into the list at `kept`, which is made when it is first needed. */
static void keep_key(lua_State *L, int kept, lua_Integer position) {
  if (position == 1) {
    lua_newtable(L);
    lua_replace(L, kept);
  }
  lua_pushvalue(L, -1);
  lua_rawseti(L, kept, position);
}

/* Returns false if some key is not a scalar. The first few entries stay on the stack, and so does a list of the other
 * names: scalars point into them, and a weak table or a finaliser may drop them. */
static bool sort_keys(lua_State *L, int table, Entries *entries) {
  Context *ctx = binding_context();
  lua_pushnil(L);
  int kept = lua_gettop(L), top = kept;
  lua_Integer kept_count = 0;
  entries->count = 0;
  for (lua_pushnil(L); lua_next(L, table);) {
    Entry entry = {.value = entries->count < FEW_ENTRIES ? top += 2 : 0};
    if (!scalar_read(L, -2, &entry.key)) return false;
    if (!entry.value && lua_type(L, -1) == LUA_TNUMBER && !lua_isinteger(L, -1)) entry.real = lua_tonumber(L, -1);
    CALL(add_entry(entries, entry, ctx));
    if (entry.value) {
      lua_pushvalue(L, -2);
      continue;
    }
    lua_pop(L, 1);
    if (entry.key.kind == SCALAR_STRING) keep_key(L, kept, ++kept_count);
  }
  if (entries->count > FEW_ENTRIES) CALL(sort_entries(entries, ctx));
  return true;
}

/* The index of the entry's value, which is pushed if need be. */
static int find_value(lua_State *L, int table, Entry entry) {
  if (entry.value) return entry.value;
  if (entry.real != 0) {
    lua_pushnumber(L, entry.real);
  } else {
    scalar_push(L, entry.key);
    lua_rawget(L, table);
  }
  return lua_gettop(L);
}

static void set_plain(Record *record, Scalar name) {
  record->count = 1;
  record->fields[0] = (Field){{0}, name};
}

static const char *const DISTRIBUTION_AS_ACTIONS =
    "; a state of this model maps actions to distributions, as in { go = { a = 0.5, b = 0.5 } }";

static uint32_t number_state(lua_State *L, Building *building) {
  Context *ctx = binding_context();
  uint32_t state = NONE;
  if (!building->listed) CALL(space_builder_announce(&building->names, &building->record, &state, ctx));
  if (state == NONE) state = space_builder_find(&building->names, &building->record);
  if (state != NONE) return state;
  Phrase name = record_phrase(&building->record);
  Nearest nearest = nearest_to(name.text);
  scalar_table_consider(&building->names.scalars, &nearest);
  bool misplaced = building->action.kind && building->record.fields[0].value.kind != SCALAR_STRING;
  fail_here(L, building, "there is no state '%s'%s", name.text,
            nearest.best.length ? nearest_hint(&nearest).text
            : misplaced         ? DISTRIBUTION_AS_ACTIONS
                                : " (an absorbing state is listed as name = {})");
}

static void read_state(lua_State *L, Building *building, int index) {
  if (record_read(L, index, &building->record)) return;
  fail_here(L, building, "a state is a name, a number, or a flat record of up to %d of those; this is %s", MAX_FIELDS,
            lua_istable(L, index) ? "a table that is empty or has other contents" : value_phrase(L, index).text);
}

static void decide_to_defer(Building *building, size_t length) {
  const Numbers *numbers = &building->builder.model->numbers;
  bool is_long = length >= LONG_ROW;
  building->long_entries += is_long ? length : 0;
  building->defers = (numbers_count(numbers) - numbers_deferred_count(numbers) >= MANY_FRACTIONS ||
                      (is_long && building->long_entries >= MANY_LONG_ENTRIES)) &&
                     length <= LONGEST_DEFERRED_ROW && building->state != NONE;
}

static bool is_deferrable(const Building *building, double probability) {
  return building->defers && probability > 0 && probability < 2;
}

static AleaStatus add_double(Building *building, uint32_t target, double probability, Context *ctx) {
  PUSH(building->doubles, probability);
  return builder_add(&building->draft, target, NONE, ctx);
}

/* The doubles of the open choice start at `first`. They stay doubles if they are all of it and surely a distribution.
 * Otherwise they become fractions, which decide. */
static AleaStatus settle_doubles(Building *building, size_t first, bool *is_deferred, Context *ctx) {
  Builder *draft = &building->draft;
  size_t start = draft->first_transition.items[builder_choice(draft)], end = draft->transitions.count;
  double sum = 0;
  for (size_t i = first; i < building->doubles.count; i++) sum += building->doubles.items[i];
  *is_deferred = building->doubles.count - first == end - start && double_sum_is_nearly_one(sum);
  if (*is_deferred) return ALEA_OK;
  for (size_t i = start, next = first; i < end; i++) {
    uint32_t *probability = &draft->transitions.items[i].probability;
    if (*probability == NONE)
      TRY(numbers_from_double(&draft->model->numbers, building->doubles.items[next++], probability, ctx));
  }
  building->doubles.count = first;
  return ALEA_OK;
}

/* Adds the state in `building->record`, with the probability at `index`. */
static void add_outcome(lua_State *L, Building *building, int index) {
  Context *ctx = binding_context();
  Numbers *numbers = &building->builder.model->numbers;
  double given = building->defers && lua_type(L, index) == LUA_TNUMBER ? lua_tonumber(L, index) : 0;
  if (is_deferrable(building, given)) {
    CALL(add_double(building, number_state(L, building), given, ctx));
    return;
  }
  uint32_t probability;
  if (!number_read(L, index, numbers, &probability) || numbers_sign(numbers, probability) < 0) {
    Phrase successor = record_phrase(&building->record);
    bool swapped = building->record.fields[0].value.kind == SCALAR_REAL;
    const char *advice = swapped                  ? "; a pair is { probability, successor }"
                         : !lua_istable(L, index) ? ""
                         : !model_traits(building->builder.model)->has_choices && building->listed
                             ? "; a chain has no actions, an mdp does"
                             : "; a record cannot hold a table, and a distribution cannot hold actions";
    fail_here(L, building, "the probability of %s is %s, which is not a number from 0 to 1%s", successor.text,
              value_phrase(L, index).text, advice);
  }
  if (probability == NUMBER_ZERO && !building->listed) return;
  uint32_t target = number_state(L, building);
  if (probability != NUMBER_ZERO) CALL(builder_add(&building->draft, target, probability, ctx));
}

static void add_pairs(lua_State *L, Building *building, int list) {
  lua_Unsigned length = lua_rawlen(L, list), entries = 0;
  for (lua_pushnil(L); lua_next(L, list); lua_pop(L, 1)) entries++;
  decide_to_defer(building, length);
  for (lua_Unsigned i = 1; i <= length; i++, lua_pop(L, 3)) {
    if (lua_rawgeti(L, list, (lua_Integer)i) != LUA_TTABLE || lua_rawlen(L, -1) != 2 || entries != length)
      fail_here(L, building, "every entry of a list must be { probability, successor }");
    lua_rawgeti(L, -1, 1);
    lua_rawgeti(L, -2, 2);
    read_state(L, building, -1);
    add_outcome(L, building, -2);
  }
}

static void add_map(lua_State *L, Building *building, int map) {
  Context *ctx = binding_context();
  if (!sort_keys(L, map, &building->successors))
    fail_here(L, building, "records cannot be keys; write a list of { probability, successor }");
  decide_to_defer(building, building->successors.count);
  int top = lua_gettop(L);
  for (size_t i = 0; i < building->successors.count; i++) {
    Entry entry = building->successors.items[i];
    set_plain(&building->record, entry.key);
    if (is_deferrable(building, entry.real)) {
      CALL(add_double(building, number_state(L, building), entry.real, ctx));
    } else {
      add_outcome(L, building, find_value(L, map, entry));
      if (!entry.value) lua_settop(L, top);
    }
  }
}

/* In an explored model { x = 1 } may be a record or a distribution. A successor is a record if it has a field that
 * states are known to have; `init` is one unless its numbers are all strictly between 0 and 1 and sum to 1. */
static bool is_record(lua_State *L, Building *building, int table) {
  bool knows_fields = interner_count(&building->names.names) > 1;
  if (building->listed || (building->state != NONE && !knows_fields)) return false;
  if (!record_read(L, table, &building->record)) return false;
  double sum = 0;
  for (uint32_t i = 0; i < building->record.count; i++) {
    Field field = building->record.fields[i];
    if (scalar_table_find(&building->names.names, field.name) != NONE) return true;
    double share = field.value.kind == SCALAR_REAL ? field.value.real : NAN;
    if (field.value.kind == SCALAR_STRING && building->state == NONE) {
      FRACTION(fraction);
      if (rational_parse(fraction, field.value.text, field.value.length)) share = mpq_get_d(fraction);
    }
    sum += share > 0 && share < 1 ? share : NAN;
  }
  return building->state == NONE && !(fabs(sum - 1) < 1e-4);
}

static bool starts_with_table(lua_State *L, int table) {
  bool found = lua_rawgeti(L, table, 1) == LUA_TTABLE;
  lua_pop(L, 1);
  return found;
}

static void add_distribution(lua_State *L, Building *building, int index) {
  Context *ctx = binding_context();
  bool is_table = lua_istable(L, index), is_deferred = false;
  size_t first_double = building->doubles.count;
  if (is_table && starts_with_table(L, index)) {
    add_pairs(L, building, index);
  } else if (is_table && !is_record(L, building, index)) {
    add_map(L, building, index);
  } else {
    if (!is_table) read_state(L, building, index);
    CALL(builder_add(&building->draft, number_state(L, building), NUMBER_ONE, ctx));
    return;
  }
  if (building->defers) CALL(settle_doubles(building, first_double, &is_deferred, ctx));
  if (is_deferred) return;
  const Numbers *numbers = &building->builder.model->numbers;
  uint32_t sum;
  CALL(builder_rescale(&building->draft, &sum, ctx));
  if (!sum_is_nearly_one(numbers, sum))
    fail_here(L, building, "the probabilities sum to %.10g, not 1%s", rational_nearest(numbers_exact(numbers, sum)),
              building->action.kind == SCALAR_INTEGER && lua_rawlen(L, index) == 2 && !starts_with_table(L, index)
                  ? DISTRIBUTION_AS_ACTIONS
                  : "");
}

static bool is_empty_table(lua_State *L, int index) {
  if (!lua_istable(L, index)) return false;
  lua_pushnil(L);
  if (!lua_next(L, index)) return true;
  lua_pop(L, 2);
  return false;
}

/* Some of Alea's objects, such as laws, are empty tables, and would pass for absorbing states. */
static void refuse_object(lua_State *L, Building *building, int table) {
  if (luaL_getmetafield(L, table, "__metatable") == LUA_TNIL) return;
  if (lua_type(L, -1) == LUA_TSTRING && strncmp(lua_tostring(L, -1), "alea.", strlen("alea.")) == 0)
    fail_here(L, building, "expected a table of its moves, not an %s", lua_tostring(L, -1));
  lua_pop(L, 1);
}

/* An explored model would take the probabilities in { a = 0.5, b = 0.5 } for new states. */
static bool is_stray_probability(lua_State *L, Building *building, int index) {
  if (lua_type(L, index) != LUA_TNUMBER || !(lua_tonumber(L, index) > 0 && lua_tonumber(L, index) < 1)) return false;
  space_builder_record(&building->names, building->state, &building->record);
  Field first = building->record.fields[0];
  return first.name.kind != SCALAR_ABSENT || first.value.kind == SCALAR_STRING;
}

static AleaStatus end_draft_choice(Building *building, uint32_t action, Context *ctx) {
  TRY(builder_reserve(&building->draft, 1, 0, ctx));
  builder_end_distinct_choice(&building->draft, action);
  return ALEA_OK;
}

/* Numbers the successors of the draft, and moves it into the model as the next state or the initial distribution. */
static AleaStatus adopt_draft(Building *building, Context *ctx) {
  Builder *draft = &building->draft, *builder = &building->builder;
  const double *doubles = building->doubles.items;
  for (uint32_t choice = 0, at = 0; choice < builder_choice(draft); choice++) {
    uint32_t start = at;
    for (; at < draft->first_transition.items[choice + 1]; at++) {
      Transition t = draft->transitions.items[at];
      if (!building->listed) TRY(space_builder_admit(&building->names, t.target, &t.target, ctx));
      TRY(builder_add(builder, t.target, t.probability, ctx));
    }
    if (draft->transitions.items[start].probability == NONE) {
      TRY(builder_defer_choice(builder, doubles, draft->action.items[choice], ctx));
      doubles += at - start;
    } else if (building->state != NONE) {
      TRY(builder_end_choice(builder, draft->action.items[choice], ctx));
    }
  }
  draft->first_transition.count = 1;
  draft->transitions.count = draft->action.count = building->doubles.count = building->names.announced.count = 0;
  return building->state == NONE ? builder_end_initial(builder, ctx) : builder_end_state(builder, ctx);
}

static void add_actions(lua_State *L, Building *building, int table) {
  Context *ctx = binding_context();
  if (!lua_istable(L, table))
    fail_here(L, building, "expected a table from actions to distributions, not %s", value_phrase(L, table).text);
  if (!sort_keys(L, table, &building->actions)) fail_here(L, building, "an action is a name or a number");
  if (building->actions.count == 0) refuse_object(L, building, table);
  int top = lua_gettop(L);
  for (size_t i = 0; i < building->actions.count; i++) {
    uint32_t action;
    if (i) lua_settop(L, top);
    building->action = building->actions.items[i].key;
    int entry = find_value(L, table, building->actions.items[i]);
    if (!building->listed && is_stray_probability(L, building, entry))
      fail_here(L, building, "%s is not a distribution%s", value_phrase(L, entry).text, DISTRIBUTION_AS_ACTIONS);
    add_distribution(L, building, entry);
    CALL(scalar_table_add(&building->builder.model->actions, building->action, &action, ctx));
    CALL(end_draft_choice(building, action, ctx));
  }
}

/* Raises the error of `next` again. A message gets the state's name, as in states.ask; any other value stays. */
static void raise_with_state(lua_State *L, Building *building, int status) {
  if (status == LUA_ERRRUN && lua_type(L, -1) == LUA_TSTRING && !interrupt_requested()) {
    lua_pushfstring(L, " (in next, at state %s)", record_phrase(&building->record).text);
    lua_concat(L, 2);
  }
  lua_error(L);
}

/* Returns the index of what the source gives for the state. */
static int describe_state(lua_State *L, Building *building) {
  if (building->listed) return find_value(L, ARGUMENT_SOURCE, (Entry){building->states.items[building->state].key});
  space_builder_record(&building->names, building->state, &building->record);
  building->held = record_push(L, &building->record) ? lua_gettop(L) : 0;
  lua_pushvalue(L, ARGUMENT_SOURCE);
  lua_pushvalue(L, -2);
  int status = lua_pcall(L, 1, 1, 0);
  if (status != LUA_OK) raise_with_state(L, building, status);
  if (lua_isnil(L, -1)) fail_here(L, building, "next returned nothing; return {} for an absorbing state");
  return lua_gettop(L);
}

static void draft_state(lua_State *L, Building *building, int index) {
  Context *ctx = binding_context();
  if (model_traits(building->builder.model)->has_choices) {
    add_actions(L, building, index);
  } else if (is_empty_table(L, index)) {
    refuse_object(L, building, index);
  } else {
    add_distribution(L, building, index);
    CALL(end_draft_choice(building, ABSENT_ID, ctx));
  }
}

/* `next` may turn its argument into a successor, but the same table may be a state that the user has kept. */
static void restore_argument(lua_State *L, Building *building) {
  space_builder_record(&building->names, building->state, &building->record);
  lua_settop(L, building->held);
  record_restore(L, &building->record);
}

static void add_states(lua_State *L, Building *building) {
  Context *ctx = binding_context();
  int top = lua_gettop(L);
  for (building->state = 0; building->state < space_builder_count(&building->names); lua_settop(L, top)) {
    building->action = (Scalar){0};
    int index = describe_state(L, building);
    if (builder_state(&building->builder) < building->state) CALL(adopt_draft(building, ctx));
    draft_state(L, building, index);
    if (building->held) restore_argument(L, building);
    if (++building->state == space_builder_count(&building->names)) CALL(adopt_draft(building, ctx));
  }
}

static void list_states(lua_State *L, Building *building) {
  Context *ctx = binding_context();
  if (!sort_keys(L, ARGUMENT_SOURCE, &building->states))
    binding_fail(L, "the keys of `states` are names or numbers; for records, use `next`");
  for (size_t i = 0; i < building->states.count; i++) {
    uint32_t state;
    set_plain(&building->record, building->states.items[i].key);
    CALL(space_builder_add(&building->names, &building->record, &state, ctx));
  }
}

/* (kind, states or next, init) -> model */
static int build(lua_State *L) {
  Context *ctx = binding_context();
  ModelKind kind = kind_check(L, ARGUMENT_KIND);
  lua_settop(L, ARGUMENT_INIT);
  stack_reserve(L, 8 * FEW_ENTRIES + LUA_MINSTACK);
  Building *building = object_scratch(L, &BUILDING);
  building->listed = lua_istable(L, ARGUMENT_SOURCE);
  building->state = NONE;
  CALL(builder_init(&building->builder, kind, ctx));
  CALL(builder_init_beside(&building->draft, &building->builder, ctx));
  if (building->listed) list_states(L, building);
  add_distribution(L, building, ARGUMENT_INIT);
  CALL(end_draft_choice(building, ABSENT_ID, ctx));
  CALL(adopt_draft(building, ctx));
  add_states(L, building);
  builder_finish(&building->builder);
  Model *model = building->builder.model;
  CALL(space_builder_finish(&building->names, true, &model->space, ctx));
  Model **object = object_new(L, &MODEL);
  *object = model_retain(model);
  object_weigh(L, model_bytes(model));
  return 1;
}

const luaL_Reg BUILD_FUNCTIONS[] = {{"build", build}, {NULL, NULL}};
