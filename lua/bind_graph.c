/* Components, end components and attractors. */
#include "binding.h"
#include "graph/almost_sure.h"

DEFINE_CLASS(SCRATCH_COMPONENTS, "alea.components", EndComponents, mec_free);

static int compare_states(const void *a, const void *b) {
  uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
  return (left > right) - (left < right);
}

static void push_partition(lua_State *L, Partition *partition) {
  lua_createtable(L, (int)partition_count(partition), 0);
  for (uint32_t part = 0; part < partition_count(partition); part++) {
    uint32_t *members = partition_members(partition, part), size = partition_size(partition, part);
    qsort(members, size, sizeof *members, compare_states);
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

static AleaStatus find_mecs(const Rows *rows, const Bitset *within, EndComponents *found, Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset choices = {0};
  TRY(bitset_init(&choices, rows->choice_count, true, ctx));
  if (within) choices_confine(rows, within, &choices);
  TRY(graph_init(&graph, rows, &choices, ctx));
  return mec_decompose(&graph, &choices, found, ctx);
}

/* (model, within) -> lists of states */
static int mecs(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  const Bitset *within = set_optional(L, 2, model);
  EndComponents *found = object_scratch(L, &SCRATCH_COMPONENTS);
  CALL(find_mecs(&model->rows, within, found, ctx));
  push_partition(L, &found->parts);
  return 1;
}

static AleaStatus grow_region(const Model *model, const Bitset *avoid, bool maximise, bool surely, Bitset *region,
                              Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset choices = {0}, helpful = {0}, avoiding = {0}, havens = {0};
  TRY(choices_outside(&model->rows, region, &choices, ctx));
  if (avoid) choices_drop_states(&model->rows, avoid, &choices);
  TRY(graph_init(&graph, &model->rows, &choices, ctx));
  if (surely && maximise) return almost_sure_some(&graph, &choices, region, ctx);
  if (surely) return almost_sure_all(&graph, &choices, region, &avoiding, &havens, ctx);
  TRY(bitset_init(&helpful, model_size(model), false, ctx));
  if (model->opponent.words) bitset_unite(&helpful, &model->opponent);
  if (maximise) bitset_invert(&helpful);
  return attract_all(&graph, &choices, &helpful, region, ctx);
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

const luaL_Reg GRAPH_FUNCTIONS[] = {{"sccs", sccs}, {"mecs", mecs}, {"region", region}, {NULL, NULL}};
