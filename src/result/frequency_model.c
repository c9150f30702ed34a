/* The stationary distribution of a class is found in fractions, by the elimination of Grassmann, Taksar and Heyman
 * (1985). Classes with the same shares of observations form a group. */
#include "result/frequency_model.h"

#include "graph/attractor.h"
#include "graph/scc.h"
#include "model/builder.h"
#include "model/observations.h"

enum { LARGEST_CLASS = 150, MOST_WORK = 1 << 24 };

typedef struct {
  uint32_t state, target;
} Jump;

typedef struct {
  const Model *pomdp;
  const Bitset *goal;
  Numbers numbers;
  Interner groups;
  Interner copies;     /* pairs of state and group */
  VECTOR(Jump) *jumps; /* by action, and sorted by state in the end; a target is a state of the extension, or NONE */
  uint32_t actions, *place;
  double work;
  bool tells_apart;
} Extension;

static void extension_free(Extension *extension) {
  numbers_free(&extension->numbers);
  interner_free(&extension->groups);
  interner_free(&extension->copies);
  for (uint32_t action = 0; extension->jumps && action < extension->actions; action++)
    free(extension->jumps[action].items);
  free(extension->jumps);
  free(extension->place);
}

/* Turns the matrix of a class into its stationary distribution, up to a factor, in the first row. */
static AleaStatus eliminate(mpq_t *matrix, size_t size, Context *ctx) {
  FRACTION(sum);
  FRACTION(scratch);
  for (size_t k = size; k-- > 1;) {
    mpq_set_ui(sum, 0, 1);
    for (size_t j = 0; j < k; j++) mpq_add(sum, sum, matrix[k * size + j]);
    for (size_t i = 0; i < k; i++) {
      mpq_div(matrix[i * size + k], matrix[i * size + k], sum);
      for (size_t j = 0; j < k && mpq_sgn(matrix[i * size + k]); j++)
        rational_add_product(matrix[i * size + j], matrix[i * size + k], matrix[k * size + j], scratch);
      TRY(context_tick(ctx, k * rational_work(sum)));
    }
  }
  mpq_set_ui(matrix[0], 1, 1);
  for (size_t k = 1; k < size; k++)
    for (size_t i = 1; i < k; i++) rational_add_product(matrix[k], matrix[i], matrix[i * size + k], scratch);
  return ALEA_OK;
}

static AleaStatus find_group(Extension *extension, uint32_t action, const uint32_t *members, uint32_t size,
                             uint32_t *group, Context *ctx) {
  const Model *pomdp = extension->pomdp;
  SCOPED(fractions_free) Fractions matrix = {0};
  OWNED Indices seen = {0}, key = {0};
  FRACTION(total);
  FRACTION(share);
  TRY(fractions_init(&matrix, (size_t)size * size, ctx));
  for (uint32_t i = 0; i < size; i++) {
    EACH_TRANSITION (t, &pomdp->rows, action_choice(&pomdp->rows, members[i], action))
      mpq_set(matrix.items[(size_t)i * size + extension->place[t->target]],
              numbers_exact(&pomdp->numbers, t->probability));
    PUSH(seen, model_observation(pomdp, members[i]));
  }
  TRY(eliminate(matrix.items, size, ctx));
  for (uint32_t i = 0; i < size; i++) mpq_add(total, total, matrix.items[i]);
  sort_indices(seen.items, seen.count);
  for (uint32_t next = 0, id; next < seen.count; next++) {
    if (next && seen.items[next] == seen.items[next - 1]) continue;
    mpq_set_ui(share, 0, 1);
    for (uint32_t i = 0; i < size; i++)
      if (model_observation(pomdp, members[i]) == seen.items[next]) mpq_add(share, share, matrix.items[i]);
    mpq_div(share, share, total);
    TRY(numbers_intern(&extension->numbers, share, &id, ctx));
    PUSH(key, seen.items[next]);
    PUSH(key, id);
  }
  extension->tells_apart |= key.count > 2;
  return interner_add(&extension->groups, (Key){0, key.items, key.count * sizeof *key.items}, group, ctx);
}

/* Every state that can reach the class gets a jump to each of its states. */
static AleaStatus add_class(Extension *extension, uint32_t action, const Graph *graph, const uint32_t *members,
                            uint32_t size, Context *ctx) {
  SCOPED(bitset_free) Bitset sources = {0};
  uint32_t states = model_size(extension->pomdp), group = NONE;
  bool is_goal = bitset_has(extension->goal, members[0]);
  TRY(bitset_init(&sources, states, false, ctx));
  for (uint32_t i = 0; i < size; i++) extension->place[members[i]] = i;
  if (!is_goal && size <= LARGEST_CLASS) TRY(find_group(extension, action, members, size, &group, ctx));
  bitset_add(&sources, members[0]);
  TRY(attract_some(graph, NULL, &sources, ctx));
  extension->work += states / 16.0 + (double)bitset_count(&sources) * (group == NONE ? 1 : size);
  for (uint32_t i = 0; i < (group == NONE ? 1 : size) && extension->work <= MOST_WORK; i++) {
    uint32_t target = is_goal ? members[i] : NONE;
    if (group != NONE)
      TRY(interner_add(&extension->copies, (Key){0, (uint32_t[]){members[i], group}, 2 * sizeof group}, &target, ctx));
    EACH_MEMBER (state, &sources)
      PUSH(extension->jumps[action], (Jump){state, group == NONE ? target : states + target});
  }
  return ALEA_OK;
}

static int compare_jumps(const void *a, const void *b) {
  const Jump *left = a, *right = b;
  if (left->state != right->state) return left->state < right->state ? -1 : 1;
  return (left->target > right->target) - (left->target < right->target);
}

static AleaStatus add_action(Extension *extension, uint32_t action, Context *ctx) {
  const Rows *rows = &extension->pomdp->rows;
  SCOPED(bitset_free) Bitset choices = {0};
  SCOPED(partition_free) Partition components = {0};
  SCOPED(graph_free) Graph graph = {0};
  OWNED uint32_t *component = NULL;
  NEW(component, rows->state_count);
  TRY(bitset_init(&choices, rows->choice_count, false, ctx));
  for (uint32_t state = 0; state < rows->state_count; state++)
    if (!bitset_has(extension->goal, state)) bitset_add(&choices, action_choice(rows, state, action));
  TRY(scc_decompose(rows, &choices, NULL, &components, ctx) ?: graph_init(&graph, rows, &choices, ctx));
  for (uint32_t part = 0; part < partition_count(&components) && extension->work <= MOST_WORK; part++) {
    const uint32_t *members = partition_members(&components, part), size = partition_size(&components, part);
    bool is_closed = true;
    for (uint32_t i = 0; i < size; i++) component[members[i]] = part + 1;
    for (uint32_t i = 0; i < size && !bitset_has(extension->goal, members[i]); i++)
      EACH_TRANSITION (t, rows, action_choice(rows, members[i], action)) is_closed &= component[t->target] == part + 1;
    if (is_closed) TRY(add_class(extension, action, &graph, members, size, ctx));
  }
  if (extension->jumps[action].count)
    qsort(extension->jumps[action].items, extension->jumps[action].count, sizeof(Jump), compare_jumps);
  return ALEA_OK;
}

/* Only which jumps are possible matters, so they are equally likely. */
static AleaStatus add_jumps(const Extension *extension, uint32_t state, uint32_t action, Builder *builder,
                            Context *ctx) {
  const Jump *jumps = extension->jumps[action].items;
  size_t first = 0, end = extension->jumps[action].count;
  uint32_t trap = model_size(extension->pomdp) + interner_count(&extension->copies), share = NUMBER_ONE;
  while (first < end) {
    size_t middle = first + (end - first) / 2;
    if (jumps[middle].state < state)
      first = middle + 1;
    else
      end = middle;
  }
  while (end < extension->jumps[action].count && jumps[end].state == state) end++;
  TRY(numbers_divide(&builder->model->numbers, &share, end - first, ctx));
  for (; first < end; first++)
    TRY(builder_add(builder, jumps[first].target == NONE ? trap : jumps[first].target, share, ctx));
  return builder_end_choice(builder, ABSENT_ID, ctx);
}

static AleaStatus build(const Extension *extension, Builder *builder, Context *ctx) {
  const Model *pomdp = extension->pomdp;
  uint32_t states = model_size(pomdp), trap = states + interner_count(&extension->copies);
  TRY(builder_init(builder, MODEL_POMDP, ctx));
  Model *model = builder->model;
  TRY(numbers_copy(&model->numbers, &pomdp->numbers, ctx));
  EACH_ITEM (initial, pomdp->initial) PUSH(model->initial, *initial);
  NEW(model->observation, (size_t)trap + 1);
  for (uint32_t state = 0; state < trap; state++) {
    uint32_t pair[] = {state, NONE};
    if (state >= states) memcpy(pair, interner_key(&extension->copies, state - states).bytes, sizeof pair);
    int64_t looks = (int64_t)(pair[1] + 1) << 31 | model_observation(pomdp, pair[0]);
    TRY(scalar_table_add(&model->observations, scalar_integer(looks), &model->observation[state], ctx));
    if (!state_is_absorbing(pomdp, pair[0])) {
      EACH_CHOICE (choice, &pomdp->rows, pair[0])
        TRY(builder_copy_choice(builder, &pomdp->rows, choice, ABSENT_ID, ctx));
      for (uint32_t action = 0; action < rows_choices_at(&pomdp->rows, pair[0]); action++)
        TRY(add_jumps(extension, pair[0], action, builder, ctx));
    }
    TRY(builder_end_state(builder, ctx));
  }
  TRY(scalar_table_add(&model->observations, scalar_integer(-1), &model->observation[trap], ctx));
  TRY(builder_end_state(builder, ctx));
  builder_finish(builder);
  return model_number_states(model, "state", ctx);
}

AleaStatus frequency_model(const Model *pomdp, const Bitset *goal, Model **extended, Bitset *extended_goal,
                           Context *ctx) {
  SCOPED(extension_free) Extension extension = {pomdp, goal};
  SCOPED(builder_free) Builder builder = {0};
  for (uint32_t state = 0; state < model_size(pomdp); state++)
    if (rows_choices_at(&pomdp->rows, state) > extension.actions)
      extension.actions = rows_choices_at(&pomdp->rows, state);
  NEW(extension.jumps, extension.actions);
  NEW(extension.place, model_size(pomdp));
  TRY(numbers_init(&extension.numbers, ctx));
  for (uint32_t action = 0; action < extension.actions && extension.work <= MOST_WORK; action++)
    TRY(add_action(&extension, action, ctx));
  if (extension.work > MOST_WORK || !extension.tells_apart) return ALEA_OK;
  TRY(build(&extension, &builder, ctx));
  TRY(bitset_init(extended_goal, model_size(builder.model), false, ctx));
  EACH_MEMBER (state, goal) bitset_add(extended_goal, state);
  *extended = model_retain(builder.model);
  return ALEA_OK;
}
