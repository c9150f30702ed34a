/* A support is interned as its observation and a bit for each live state with that observation. The recurrent states
 * are the bottom strongly connected components of the action's graph on the support. */
#include "graph/belief_support.h"

#include <string.h>

#include "graph/almost_sure.h"

AleaStatus classes_init(const Model *model, const Bitset *live, Partition *classes, uint32_t **index, Context *ctx) {
  uint32_t count = model_observation_count(model);
  NEW(classes->first.items, (size_t)count + 1);
  NEW(classes->members.items, live->size);
  NEW(*index, live->size);
  uint32_t *first = classes->first.items;
  classes->first.count = (size_t)count + 1;
  EACH_MEMBER (state, live) (*index)[state] = first[model_observation(model, state) + 1]++;
  for (uint32_t seen = 0; seen < count; seen++) first[seen + 1] += first[seen];
  EACH_MEMBER (state, live) partition_members(classes, model_observation(model, state))[(*index)[state]] = state;
  return ALEA_OK;
}

AleaStatus supports_init(Supports *supports, const Model *model, const Bitset *live, const Bitset *lost, Context *ctx) {
  uint32_t size = model_size(model);
  supports_free(supports);
  supports->model = model;
  TRY(live ? bitset_copy(&supports->live, live, ctx) : bitset_init(&supports->live, size, true, ctx));
  TRY(lost ? bitset_copy(&supports->lost, lost, ctx) : bitset_init(&supports->lost, size, false, ctx));
  TRY(bitset_init(&supports->marked, size, false, ctx));
  TRY(bitset_init(&supports->choices, model->rows.choice_count, false, ctx));
  TRY(scc_search_init(&supports->search, size, ctx));
  return classes_init(model, &supports->live, &supports->classes, &supports->index, ctx);
}

void supports_free(Supports *supports) {
  bitset_free(&supports->live);
  bitset_free(&supports->lost);
  partition_free(&supports->classes);
  free(supports->index);
  interner_free(&supports->table);
  free(supports->key.items);
  free(supports->members.items);
  free(supports->targets.items);
  bitset_free(&supports->marked);
  bitset_free(&supports->choices);
  scc_search_free(&supports->search);
  partition_free(&supports->components);
  *supports = (Supports){0};
}

void step_free(SupportStep *step) {
  free(step->outcomes.items);
}

/* The table's bytes are not aligned. */
static uint64_t word_of(Key key, size_t word) {
  uint64_t bits;
  memcpy(&bits, (const char *)key.bytes + word * sizeof bits, sizeof bits);
  return bits;
}

uint32_t supports_observation(const Supports *supports, uint32_t support) {
  return (uint32_t)word_of(interner_key(&supports->table, support), 0);
}

AleaStatus supports_members(const Supports *supports, uint32_t support, Indices *members, Context *ctx) {
  Key key = interner_key(&supports->table, support);
  const uint32_t *alike = partition_members(&supports->classes, (uint32_t)word_of(key, 0));
  members->count = 0;
  for (size_t word = 1; word < key.length / sizeof(uint64_t); word++)
    for (uint64_t bits = word_of(key, word); bits; bits &= bits - 1)
      PUSH(*members, alike[64 * (word - 1) + (size_t)__builtin_ctzll(bits)]);
  return context_tick(ctx, key.length / 8 + members->count);
}

AleaStatus supports_add(Supports *supports, const uint32_t *states, size_t count, uint32_t *support, Context *ctx) {
  uint32_t seen = model_observation(supports->model, states[0]);
  size_t words = 1 + ((size_t)partition_size(&supports->classes, seen) + 63) / 64;
  RESERVE(supports->key, words);
  uint64_t *key = memset(supports->key.items, 0, words * sizeof(uint64_t));
  key[0] = seen;
  for (size_t i = 0; i < count; i++) bitset_add(&(Bitset){key + 1}, supports->index[states[i]]);
  return interner_add(&supports->table, (Key){0, key, words * sizeof *key}, support, ctx);
}

uint32_t supports_action_count(const Supports *supports, const Indices *members) {
  uint32_t count = 1;
  for (size_t i = 0; i < members->count && count == 1; i++)
    count = rows_choices_at(&supports->model->rows, members->items[i]);
  return count;
}

static AleaStatus note_target(Supports *supports, uint32_t target, SupportStep *step, Context *ctx) {
  step->may_lose |= bitset_has(&supports->lost, target);
  if (!bitset_has(&supports->live, target) || bitset_has(&supports->marked, target)) return ALEA_OK;
  bitset_add(&supports->marked, target);
  PUSH(supports->targets,
       supports->classes.first.items[model_observation(supports->model, target)] + supports->index[target]);
  return ALEA_OK;
}

/* The targets are noted by their places among all classes, so sorting groups them by observation. */
static AleaStatus split_targets(Supports *supports, SupportStep *step, Context *ctx) {
  uint32_t *targets = supports->targets.items;
  size_t count = supports->targets.count;
  supports->targets.count = 0;
  if (count > 1 && supports->model->observation) sort_indices(targets, count);
  for (size_t i = 0; i < count; i++)
    bitset_remove(&supports->marked, targets[i] = supports->classes.members.items[targets[i]]);
  for (size_t first = 0, end = 0; first < count; first = end) {
    while (end < count &&
           model_observation(supports->model, targets[end]) == model_observation(supports->model, targets[first]))
      end++;
    PUSH(step->outcomes, NONE);
    TRY(supports_add(supports, targets + first, end - first, &step->outcomes.items[step->outcomes.count - 1], ctx));
  }
  return ALEA_OK;
}

static void step_clear(SupportStep *step) {
  *step = (SupportStep){step->outcomes, .recurrent = NONE};
  step->outcomes.count = 0;
}

AleaStatus supports_start(Supports *supports, SupportStep *step, Context *ctx) {
  const Transitions *initial = &supports->model->initial;
  step_clear(step);
  for (size_t i = 0; i < initial->count; i++) TRY(note_target(supports, initial->items[i].target, step, ctx));
  return split_targets(supports, step, ctx);
}

static AleaStatus find_recurrent(Supports *supports, uint32_t action, SupportStep *step, Context *ctx) {
  const Rows *rows = &supports->model->rows;
  const Indices *members = &supports->members;
  const Partition *parts = &supports->components;
  Indices *recurrent = &supports->targets;
  for (size_t i = 0; i < members->count; i++)
    bitset_add(&supports->choices, action_choice(rows, members->items[i], action));
  TRY(scc_search_run(&supports->search, rows, &supports->choices, members, &supports->components, ctx));
  for (uint32_t part = 0; part < partition_count(parts); part++) {
    const uint32_t *states = partition_members(parts, part), size = partition_size(parts, part);
    bool is_closed = true;
    for (uint32_t i = 0; i < size; i++) bitset_add(&supports->marked, states[i]);
    for (uint32_t i = 0; i < size; i++)
      is_closed &= rows_stays_in(rows, action_choice(rows, states[i], action), &supports->marked);
    for (uint32_t i = 0; i < size; i++) {
      bitset_remove(&supports->marked, states[i]);
      bitset_remove(&supports->choices, action_choice(rows, states[i], action));
      if (is_closed) PUSH(*recurrent, states[i]);
    }
  }
  size_t count = recurrent->count;
  recurrent->count = 0;
  return count ? supports_add(supports, recurrent->items, count, &step->recurrent, ctx) : ALEA_OK;
}

AleaStatus supports_step(Supports *supports, uint32_t support, uint32_t action, SupportStep *step, Context *ctx) {
  const Rows *rows = &supports->model->rows;
  step_clear(step);
  TRY(supports_members(supports, support, &supports->members, ctx));
  for (size_t i = 0; i < supports->members.count; i++)
    EACH_TRANSITION (t, rows, action_choice(rows, supports->members.items[i], action))
      TRY(note_target(supports, t->target, step, ctx));
  TRY(split_targets(supports, step, ctx));
  for (size_t i = 0; !supports->without_sharp && i < step->outcomes.count; i++)
    step->is_stable |= step->outcomes.items[i] == support;
  return step->is_stable ? find_recurrent(supports, action, step, ctx) : ALEA_OK;
}

void step_iterate(SupportStep *step, uint32_t support) {
  size_t kept = 0;
  for (size_t i = 0; i < step->outcomes.count; i++) {
    uint32_t outcome = step->outcomes.items[i] == support ? step->recurrent : step->outcomes.items[i];
    if (outcome != NONE) step->outcomes.items[kept++] = outcome;
  }
  step->outcomes.count = kept;
}

AleaStatus find_losing_states(const Model *model, const Bitset *goal, const Bitset *avoid, Bitset *losing,
                              Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset choices = {0};
  TRY(choices_outside(&model->rows, goal, &choices, ctx));
  if (avoid) choices_drop_states(&model->rows, avoid, &choices);
  TRY(graph_init(&graph, &model->rows, &choices, ctx));
  TRY(bitset_copy(losing, goal, ctx));
  TRY(almost_sure_some(&graph, &choices, losing, ctx));
  bitset_invert(losing);
  return ALEA_OK;
}
