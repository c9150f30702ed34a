/* Builds the model of a .pomdp file. The rows of O are resolved first, since rewards are averaged over them. */
#include "formats/cassandra_tables.h"

#include "model/sensor.h"
#include "model/state_space_builder.h"

typedef struct {
  PomdpTables *tables;
  Model *model;
  uint32_t size, actions;
  uint32_t *sorted[2]; /* states and actions: the file's number of each of the model's */
  uint32_t *place;     /* the model's number of each of the file's states */
  uint32_t *met_in;    /* by column: the last row that had it */
  uint32_t row_count;
  Builder observed; /* one choice for each row of O, in the order of a sensor but without the nameless action */
  Indices candidates, amounts;
} Assembler;

static void assembler_free(Assembler *assembler) {
  builder_free(&assembler->observed);
  void *blocks[] = {assembler->sorted[0], assembler->sorted[1],        assembler->place,
                    assembler->met_in,    assembler->candidates.items, assembler->amounts.items};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

static int by_name(const void *a, const void *b, void *names) {
  return scalar_compare(scalar_table_get(names, *(const uint32_t *)a + 1),
                        scalar_table_get(names, *(const uint32_t *)b + 1));
}

static int by_target(const void *a, const void *b) {
  uint32_t left = ((const Transition *)a)->target, right = ((const Transition *)b)->target;
  return (left > right) - (left < right);
}

static AleaStatus name_states_and_actions(Assembler *assembler, Context *ctx) {
  SCOPED(space_builder_free) SpaceBuilder names = {0};
  const PomdpTables *tables = assembler->tables;
  Record record;
  for (NameList list = NAMES_OF_STATES; list <= NAMES_OF_ACTIONS; list++) {
    NEW(assembler->sorted[list], tables_count(tables, list));
    for (uint32_t i = 0; i < tables_count(tables, list); i++) assembler->sorted[list][i] = i;
    qsort_r(assembler->sorted[list], tables_count(tables, list), sizeof(uint32_t), by_name, &tables->file->names[list]);
  }
  NEW(assembler->place, assembler->size);
  for (uint32_t state = 0; state < assembler->size; state++) {
    uint32_t own = assembler->sorted[NAMES_OF_STATES][state];
    record.count = 1;
    record.fields[0] = (Field){{0}, tables_name(tables, NAMES_OF_STATES, own)};
    TRY(space_builder_add(&names, &record, &assembler->place[own], ctx));
  }
  for (uint32_t action = 0, id; action < assembler->actions; action++)
    TRY(scalar_table_add(&assembler->model->actions,
                         tables_name(tables, NAMES_OF_ACTIONS, assembler->sorted[NAMES_OF_ACTIONS][action]), &id, ctx));
  return space_builder_finish(&names, true, &assembler->model->space, ctx);
}

static Transitions open_choice(const Builder *builder) {
  size_t start = builder->first_transition.items[builder_choice(builder)];
  return (Transitions){builder->transitions.items + start, builder->transitions.count - start};
}

/* Adds a row of T or O as a choice. The action and the state are the model's. */
static AleaStatus add_row(Assembler *assembler, Builder *builder, uint32_t action, uint32_t state, Context *ctx) {
  const PomdpTables *tables = assembler->tables;
  bool is_observed = builder == &assembler->observed;
  const ProbabilityTable *table = is_observed ? &tables->observations : &tables->transitions;
  uint32_t own_action = assembler->sorted[NAMES_OF_ACTIONS][action], own = assembler->sorted[NAMES_OF_STATES][state],
           sum;
  assembler->row_count++;
  RESERVE(builder->transitions, 1);
  for (uint32_t at = table->newest[(size_t)own_action * assembler->size + own]; at != NONE;) {
    Assignment assignment = table->assignments.items[at];
    at = assignment.earlier;
    if (assembler->met_in[assignment.column] == assembler->row_count) continue;
    assembler->met_in[assignment.column] = assembler->row_count;
    if (assignment.probability != NUMBER_ZERO)
      TRY(builder_add(builder, is_observed ? assignment.column + 1 : assembler->place[assignment.column],
                      assignment.probability, ctx));
  }
  Transitions row = open_choice(builder);
  qsort(row.items, row.count, sizeof *row.items, by_target);
  TRY(builder_rescale(builder, &sum, ctx));
  if (!sum_is_nearly_one(&assembler->model->numbers, sum))
    return FAIL(ALEA_BAD_INPUT, "%s: the probabilities of %s: %s : %s sum to %.10g, not 1", tables->path,
                is_observed ? "O" : "T", scalar_phrase(tables_name(tables, NAMES_OF_ACTIONS, own_action)).text,
                scalar_phrase(tables_name(tables, NAMES_OF_STATES, own)).text,
                rational_nearest(numbers_exact(&assembler->model->numbers, sum)));
  TRY(builder_reserve(builder, 1, 0, ctx));
  builder_end_distinct_choice(builder, action + 1);
  return context_tick(ctx, 8 * row.count);
}

static Transitions observed_row(const Assembler *assembler, uint32_t action, uint32_t state) {
  const uint32_t *first = assembler->observed.first_transition.items + (size_t)action * assembler->size + state;
  return (Transitions){assembler->observed.transitions.items + first[0], first[1] - first[0]};
}

/* The entries of R for an action and a state, in the file's order. Returns whether one names an observation. */
static AleaStatus find_candidates(Assembler *assembler, uint32_t action, uint32_t state, bool *is_observing,
                                  Context *ctx) {
  const PomdpTables *tables = assembler->tables;
  assembler->candidates.count = 0;
  for (int stars = 0; stars < 4; stars++) {
    uint32_t pair[] = {stars & 1 ? NONE : assembler->sorted[NAMES_OF_ACTIONS][action],
                       stars & 2 ? NONE : assembler->sorted[NAMES_OF_STATES][state]};
    uint32_t key = interner_find(&tables->reward_keys, (Key){0, pair, sizeof pair});
    for (uint32_t at = key == NONE ? NONE : tables->newest_reward.items[key]; at != NONE;
         at = tables->rewards.items[at].earlier) {
      PUSH(assembler->candidates, at);
      *is_observing |= tables->rewards.items[at].observation != NONE;
    }
  }
  if (assembler->candidates.count) sort_indices(assembler->candidates.items, assembler->candidates.count);
  return context_tick(ctx, 8 * assembler->candidates.count);
}

static uint32_t amount_of(const Assembler *assembler, uint32_t successor, uint32_t observation) {
  for (size_t i = assembler->candidates.count; i-- > 0;) {
    RewardEntry entry = assembler->tables->rewards.items[assembler->candidates.items[i]];
    if ((entry.successor == NONE || assembler->place[entry.successor] == successor) &&
        (entry.observation == NONE || entry.observation + 1 == observation))
      return entry.amount;
  }
  return NUMBER_ZERO;
}

static AleaStatus add_reward(Assembler *assembler, uint32_t action, uint32_t state, Context *ctx) {
  const Builder *builder = &assembler->tables->builder;
  const uint32_t *first = builder->first_transition.items + builder_choice(builder) - 1;
  Numbers *numbers = &assembler->model->numbers;
  bool is_observing = false;
  PUSH(assembler->amounts, NUMBER_ZERO);
  TRY(find_candidates(assembler, action, state, &is_observing, ctx));
  if (assembler->candidates.count == 0) return ALEA_OK;
  FRACTION(sum);
  FRACTION(weight);
  for (const Transition *t = builder->transitions.items + first[0]; t < builder->transitions.items + first[1]; t++) {
    Transitions row =
        is_observing ? observed_row(assembler, action, t->target) : (Transitions){&(Transition){0, NUMBER_ONE}, 1};
    EACH_ITEM (seen, row) {
      mpq_mul(weight, numbers_exact(numbers, t->probability), numbers_exact(numbers, seen->probability));
      rational_add_product(sum, weight, numbers_exact(numbers, amount_of(assembler, t->target, seen->target)), weight);
      TRY(context_tick(ctx, FRACTION_WORK + assembler->candidates.count));
    }
  }
  return numbers_intern(numbers, sum, &assembler->amounts.items[assembler->amounts.count - 1], ctx);
}

static AleaStatus add_start(Assembler *assembler, Context *ctx) {
  Builder *builder = &assembler->tables->builder;
  uint32_t sum;
  EACH_ITEM (entry, assembler->tables->start)
    TRY(builder_add(builder, assembler->place[entry->target], entry->probability, ctx));
  TRY(builder_rescale(builder, &sum, ctx));
  if (sum_is_nearly_one(&assembler->model->numbers, sum)) return builder_end_initial(builder, ctx);
  return FAIL(ALEA_BAD_INPUT, "%s: the probabilities of the start sum to %.10g, not 1", assembler->tables->path,
              rational_nearest(numbers_exact(&assembler->model->numbers, sum)));
}

static bool has_fixed_observations(const Assembler *assembler) {
  const Transitions *initial = &assembler->model->initial;
  if (assembler->observed.transitions.count > (size_t)assembler->actions * assembler->size) return false;
  const Transition *seen = assembler->observed.transitions.items;
  for (size_t row = assembler->size; row < assembler->observed.transitions.count; row++)
    if (seen[row].target != seen[row - assembler->size].target) return false;
  EACH_ITEM (start, *initial)
    if (seen[start->target].target != seen[initial->items[0].target].target) return false;
  return true;
}

static AleaStatus add_observations(Assembler *assembler, Context *ctx) {
  Model *model = assembler->model;
  if (has_fixed_observations(assembler)) {
    NEW(model->observation, assembler->size);
    for (uint32_t state = 0; state < assembler->size; state++) {
      uint32_t seen = observed_row(assembler, 0, state).items->target;
      TRY(scalar_table_add(&model->observations, tables_name(assembler->tables, NAMES_OF_OBSERVATIONS, seen - 1),
                           &model->observation[state], ctx));
    }
    return ALEA_OK;
  }
  TRY(interner_copy(&model->observations, &assembler->tables->file->names[NAMES_OF_OBSERVATIONS], ctx));
  TRY(sensor_begin(model, true, ctx));
  for (uint32_t id = ABSENT_ID; id <= assembler->actions; id++) {
    for (uint32_t state = 0; state < assembler->size; state++) {
      Transitions row = id == ABSENT_ID ? (Transitions){0} : observed_row(assembler, id - 1, state);
      EACH_ITEM (entry, row) TRY(sensor_add(model->sensor, *entry, ctx));
      TRY(sensor_end_row(model->sensor, ctx));
    }
  }
  return sensor_finish(model, ctx);
}

AleaStatus tables_build(PomdpTables *tables, Context *ctx) {
  Builder *builder = &tables->builder;
  uint32_t size = tables_count(tables, NAMES_OF_STATES), observations = tables_count(tables, NAMES_OF_OBSERVATIONS);
  SCOPED(assembler_free) Assembler assembler = {tables, builder->model, size, tables_count(tables, NAMES_OF_ACTIONS)};
  Reward *reward;
  NEW(assembler.met_in, size > observations ? size : observations);
  TRY(name_states_and_actions(&assembler, ctx));
  TRY(builder_init_beside(&assembler.observed, builder, ctx));
  for (uint32_t action = 0; action < assembler.actions; action++)
    for (uint32_t state = 0; state < size; state++) TRY(add_row(&assembler, &assembler.observed, action, state, ctx));
  TRY(add_start(&assembler, ctx));
  for (uint32_t state = 0; state < size; state++) {
    for (uint32_t action = 0; action < assembler.actions; action++)
      TRY(add_row(&assembler, builder, action, state, ctx) ?: add_reward(&assembler, action, state, ctx));
    TRY(builder_end_state(builder, ctx));
  }
  builder_finish(builder);
  TRY(model_add_reward(builder->model, tables->is_cost ? "cost" : "reward", &reward, ctx));
  SWAP(reward->of_choice, assembler.amounts.items);
  TRY(add_observations(&assembler, ctx));
  tables->file->model = model_retain(builder->model);
  return ALEA_OK;
}
