/* Binds graph analysis: SCCs, maximal end components, attractors, almost-sure regions and bisimulation. It also binds
 * the recurrent classes and the stationary distribution of a chain. */
#include "binding.h"
#include "graph/almost_sure.h"
#include "graph/minimize.h"
#include "graph/parity_game.h"
#include "solve/stationary.h"

DEFINE_CLASS(SCRATCH_COMPONENTS, "alea.components", EndComponents, mec_free);
DEFINE_CLASS(STATIONARY, "alea.stationary", Stationary, stationary_free);

static void push_partition(lua_State *L, Partition *partition) {
  lua_createtable(L, (int)partition_count(partition), 0);
  for (uint32_t part = 0; part < partition_count(partition); part++) {
    uint32_t *members = partition_members(partition, part), size = partition_size(partition, part);
    sort_indices(members, size);
    lua_createtable(L, (int)size, 0);
    for (uint32_t i = 0; i < size; i++) {
      lua_pushinteger(L, members[i] + 1);
      lua_rawseti(L, -2, i + 1);
    }
    lua_rawseti(L, -2, part + 1);
  }
}

/* (model, within) -> lists of states */
static int sccs(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  const Bitset *within = set_optional(L, 2, model);
  EndComponents *found = object_scratch(L, &SCRATCH_COMPONENTS);
  CALL(scc_decompose(&model->rows, NULL, within, &found->parts, ctx));
  push_partition(L, &found->parts);
  return 1;
}

/* (model, within) -> lists of states */
static int mecs(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  const Bitset *within = set_optional(L, 2, model);
  EndComponents *found = object_scratch(L, &SCRATCH_COMPONENTS);
  CALL(mec_find_all(&model->rows, within, found, ctx));
  push_partition(L, &found->parts);
  return 1;
}

/* The player who wants to reach the region is Odd, since all priorities are 0. */
static AleaStatus grow_in_game(const Model *model, const Graph *graph, const Bitset *avoid, bool maximise,
                               Bitset *region, Context *ctx) {
  SCOPED(bitset_free) Bitset even = {0}, lost = {0};
  OWNED uint32_t *choice = NULL;
  TRY_POINTER(choice = memory_duplicate(model->rows.first_choice, region->size, sizeof *choice));
  TRY((maximise ? bitset_copy : bitset_complement)(&even, &model->opponent, ctx));
  TRY(avoid ? bitset_copy(&lost, avoid, ctx) : bitset_init(&lost, region->size, false, ctx));
  bitset_subtract(&lost, region);
  return parity_game_solve(&(ParityGame){graph, &model->numbers, &even}, PLAYER_ODD, region, &lost, choice, ctx);
}

static AleaStatus grow_region(const Model *model, const Bitset *avoid, bool maximise, bool surely, Bitset *region,
                              Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset choices = {0}, existential = {0}, avoiding = {0}, avoiding_surely = {0};
  TRY(choices_outside(&model->rows, region, &choices, ctx));
  if (avoid) choices_drop_states(&model->rows, avoid, &choices);
  TRY(graph_init(&graph, &model->rows, &choices, ctx));
  if (surely && model->opponent.words) return grow_in_game(model, &graph, avoid, maximise, region, ctx);
  if (surely && maximise) return almost_sure_some(&graph, &choices, region, ctx);
  if (surely) return almost_sure_all(&graph, &choices, region, &avoiding, &avoiding_surely, ctx);
  TRY(bitset_init(&existential, model_size(model), false, ctx));
  if (model->opponent.words) bitset_unite(&existential, &model->opponent);
  if (maximise) bitset_invert(&existential);
  return attract_all(&graph, &choices, &existential, region, ctx);
}

/* (model, set, avoid, maximise, almost surely) -> set */
static int region(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  const Bitset *set = object_check(L, 2, &STATE_SET), *avoid = set_optional(L, 3, model);
  bool maximise = lua_toboolean(L, 4), surely = lua_toboolean(L, 5);
  Bitset *grown = object_new(L, &STATE_SET);
  CALL(bitset_copy(grown, set, ctx));
  CALL(grow_region(model, avoid, maximise, surely, grown, ctx));
  return 1;
}

typedef struct {
  Bitset labels, rewards;
  uint32_t *merged_into;
} Merging;

static void merging_free(Merging *merging) {
  bitset_free(&merging->labels);
  bitset_free(&merging->rewards);
  free(merging->merged_into);
}

DEFINE_CLASS(MERGING, "alea.merging", Merging, merging_free);

static bool has_key(lua_State *L, int table, const char *key) {
  return lua_isnil(L, table) || flag_field(L, table, key);
}

/* (model, the names of labels or nil, of rewards or nil, keep actions, timeout) -> model, packed states from 0 */
static int minimize(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  lua_settop(L, 5);
  context_set_timeout(ctx, luaL_optnumber(L, 5, 0));
  Merging *merging = object_scratch(L, &MERGING);
  CALL(bitset_init(&merging->labels, (uint32_t)model->labels.count, false, ctx));
  CALL(bitset_init(&merging->rewards, (uint32_t)model->rewards.count, false, ctx));
  for (uint32_t i = 0; i < model->labels.count; i++)
    if (has_key(L, 2, model->labels.items[i].name)) bitset_add(&merging->labels, i);
  for (uint32_t i = 0; i < model->rewards.count; i++)
    if (has_key(L, 3, model->rewards.items[i].name)) bitset_add(&merging->rewards, i);
  Preserved preserved = {&merging->labels, &merging->rewards, lua_toboolean(L, 4)};
  Model **result = object_new(L, &MODEL);
  CALL(model_minimize(model, &preserved, result, &merging->merged_into, ctx));
  object_weigh(L, model_bytes(*result));
  lua_pushlstring(L, (const char *)merging->merged_into, model_size(model) * sizeof *merging->merged_into);
  return 2;
}

/* (chain, options) -> distribution, its classes as lists of states */
static int stationary(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, 1);
  SolveOptions options = options_read(L, 2, ctx);
  Stationary *found = object_new(L, &STATIONARY);
  CALL(stationary_solve(model, &options, found, ctx));
  object_weigh(L, numbers_bytes(&found->shares.fractions));
  push_partition(L, &found->occupation.classes.parts);
  return 2;
}

/* (distribution, of a class, number, exact) -> { value, lower, upper, exact }; after the classes comes the time */
static int stationary_value(lua_State *L) {
  const Stationary *found = object_check(L, 1, &STATIONARY);
  const Values *values = lua_toboolean(L, 2) ? &found->absorption : &found->shares;
  lua_Integer number = luaL_checkinteger(L, 3);
  bool exact = lua_toboolean(L, 4);
  luaL_argcheck(L, number >= 1 && number <= values->count, 3, "out of range");
  Quantity *quantity = quantity_scratch(L);
  values_get(values, (uint32_t)number - 1, quantity);
  quantity_push(L, quantity, exact);
  return 1;
}

const luaL_Reg GRAPH_FUNCTIONS[] = {{"sccs", sccs},
                                    {"mecs", mecs},
                                    {"region", region},
                                    {"minimize", minimize},
                                    {"stationary", stationary},
                                    {"stationary_value", stationary_value},
                                    {NULL, NULL}};
