/* Breadth-first exploration in batches. Threads expand batches side by side, and take turns to number the successors
 * and write the rows. They do so in the order of the states, so the model is the same for any number of threads. */
#include "explore/explore.h"

#include <inttypes.h>
#include <string.h>

#include "base/file.h"
#include "base/threads.h"
#include "explore/batch.h"
#include "model/builder.h"
#include "model/observations.h"

enum {
  BATCH_OUTCOMES = 4096,
  MOST_WORKERS = 4,         /* more would only wait for their turn */
  PARALLEL_FROM = 50000,    /* transitions */
  WIDE_FRONTIER = 256,      /* states that wait; with fewer, threads do not start */
  NARROW_FRONTIER = 16,     /* and with fewer than this, they stop */
  BUILT_WHOLE_UP_TO = 50000 /* states */
};

typedef struct {
  Arena arena;
  Plan plan;
  _Alignas(CACHE_LINE) Builder builder; /* written in turn, while other threads read the plan */
  Batch *batches[MOST_WORKERS];
  uint32_t taken; /* the states before this one have gone into a batch */
  uint32_t limit; /* on the states; exploration is given up past it */
  Indices targets, deadlocks, owners;
  Amounts *amounts; /* by reward */
  Context *ctx;
  AleaStatus status;
} Loader;

static void loader_free(Loader *loader) {
  for (int i = 0; i < MOST_WORKERS && loader->batches[i]; i++) {
    batch_free(loader->batches[i]);
    free(loader->batches[i]);
  }
  amounts_free(loader->amounts, loader->plan.rewards.count);
  free(loader->targets.items);
  free(loader->deadlocks.items);
  free(loader->owners.items);
  builder_free(&loader->builder);
  scope_free(&loader->plan.scope);
  arena_free(&loader->arena);
  *loader = (Loader){0};
}

static AleaStatus import_amounts(Batch *batch, const Indices *from, Indices *to, Context *ctx) {
  if (from->count) RESERVE(*to, from->count);
  for (size_t i = 0; i < from->count; i++)
    TRY(number_import(&batch->import, from->items[i], &to->items[to->count++], ctx));
  return ALEA_OK;
}

static AleaStatus write_rows(Loader *loader, Batch *batch, Context *ctx) {
  const Expander *expander = &batch->expander;
  const uint32_t *targets = loader->targets.items, *probabilities = expander->outcomes.probabilities.items;
  Builder *builder = &loader->builder;
  bool is_hidden = model_traits(builder->model)->has_observations;
  TRY(builder_reserve(builder, expander->choices.count + batch->count,
                      expander->outcomes.probabilities.count + batch->count, ctx));
  for (uint32_t state = 0, choice = 0, outcome = 0; state < batch->count; state++) {
    for (; choice < batch->state_ends.items[state]; choice++) {
      ChoiceEnd end = expander->choices.items[choice];
      Transition *out = builder->transitions.items + builder->transitions.count;
      builder->transitions.count += end.end - outcome;
      for (; outcome < end.end; outcome++, out++) {
        out->target = targets[outcome];
        TRY(number_import(&batch->import, probabilities[outcome], &out->probability, ctx));
      }
      if (end.may_repeat)
        TRY(builder_end_choice(builder, is_hidden ? end.action : end.name, ctx));
      else
        builder_end_distinct_choice(builder, is_hidden ? end.action : end.name);
    }
    TRY(builder_end_state(builder, ctx));
  }
  return ALEA_OK;
}

static bool is_past_limit(const Loader *loader) {
  return loader->builder.model->space->count > loader->limit;
}

static AleaStatus number_targets(Loader *loader, const Batch *batch, size_t outcomes, Context *ctx) {
  RESERVE(loader->targets, outcomes);
  return space_intern(loader->builder.model->space, batch->expander.outcomes.bits.items, outcomes,
                      loader->targets.items, ctx);
}

/* A faulty state counts only if those before it stay within the limit, since threads move the ends of the batches. */
static AleaStatus report_failure(Loader *loader, const Batch *batch, Context *ctx) {
  uint32_t choices = batch->state_ends.count ? batch->state_ends.items[batch->state_ends.count - 1] : 0;
  if (batch->status == ALEA_BAD_INPUT && choices) {
    TRY(number_targets(loader, batch, batch->expander.choices.items[choices - 1].end, ctx));
    if (is_past_limit(loader)) return ALEA_OK;
  }
  return FAIL(batch->status, "%s", batch->ctx.message);
}

static AleaStatus write_batch(Loader *loader, Batch *batch, Context *ctx) {
  if (batch->count == 0 || is_past_limit(loader)) return ALEA_OK;
  if (batch->status != ALEA_OK) return report_failure(loader, batch, ctx);
  TRY(number_import_extend(&batch->import, ctx));
  for (size_t i = 0; i < batch->deadlocks.count; i++)
    PUSH(loader->deadlocks, builder_state(&loader->builder) + batch->deadlocks.items[i]);
  for (size_t i = 0; i < batch->owners.count; i++) PUSH(loader->owners, batch->owners.items[i]);
  for (uint32_t i = 0; i < loader->plan.rewards.count; i++) {
    TRY(import_amounts(batch, &batch->amounts[i].of_state, &loader->amounts[i].of_state, ctx));
    TRY(import_amounts(batch, &batch->amounts[i].of_choice, &loader->amounts[i].of_choice, ctx));
  }
  loader->builder.model->unexpanded += batch->unexpanded;
  TRY(number_targets(loader, batch, batch->expander.outcomes.probabilities.count, ctx));
  TRY(write_rows(loader, batch, ctx));
  batch->count = 0;
  return ALEA_OK;
}

static uint32_t waiting_states(const Loader *loader) {
  return is_past_limit(loader) ? 0 : loader->builder.model->space->count - loader->taken;
}

/* Takes at most `most` states, and fewer if states have had many outcomes so far. */
static AleaStatus fill_batch(Loader *loader, Batch *batch, uint32_t most, Context *ctx) {
  const StateSpace *space = loader->builder.model->space;
  size_t written = builder_state(&loader->builder);
  size_t count = 1 + BATCH_OUTCOMES * written / (loader->builder.transitions.count + 1);
  if (count > most) count = most;
  if (count > written + 1) count = written + 1;
  RESERVE(batch->bits, count * space->words);
  memcpy(batch->bits.items, space_bits(space, loader->taken), count * space->words * sizeof(uint64_t));
  batch->count = (uint32_t)count;
  loader->taken += batch->count;
  return ALEA_OK;
}

/* Each thread allocates its own, which keeps their working memory in different cache lines. */
static AleaStatus need_batch(Loader *loader, int worker, Context *ctx) {
  if (loader->batches[worker]) return ALEA_OK;
  NEW(loader->batches[worker], 1);
  return batch_init(loader->batches[worker], &loader->plan, ctx);
}

static bool swap_batch(void *data, int worker, bool is_last) {
  Loader *loader = data;
  if (loader->status == ALEA_OK) loader->status = need_batch(loader, worker, loader->ctx);
  Batch *batch = loader->batches[worker];
  if (loader->status == ALEA_OK) loader->status = write_batch(loader, batch, loader->ctx);
  if (loader->status != ALEA_OK || is_last || waiting_states(loader) < NARROW_FRONTIER) return false;
  loader->status = fill_batch(loader, batch, waiting_states(loader) / 2, loader->ctx);
  return loader->status == ALEA_OK;
}

static void expand_batch(void *data, int worker) {
  batch_expand(((Loader *)data)->batches[worker]);
}

static AleaStatus explore(Loader *loader, Context *ctx) {
  TRY(need_batch(loader, 0, ctx));
  while (waiting_states(loader)) {
    if (threads_count() > 1 && waiting_states(loader) >= WIDE_FRONTIER &&
        loader->builder.transitions.count >= PARALLEL_FROM) {
      threads_relay(&(Relay){swap_batch, expand_batch, loader}, MOST_WORKERS);
      TRY(loader->status);
      continue;
    }
    TRY(fill_batch(loader, loader->batches[0], waiting_states(loader), ctx));
    batch_expand(loader->batches[0]);
    TRY(write_batch(loader, loader->batches[0], ctx));
  }
  return ALEA_OK;
}

static AleaStatus loader_init(Loader *loader, const Program *program, const Program *properties, Context *ctx) {
  TRY(builder_init(&loader->builder, program->kind, ctx));
  Model *model = loader->builder.model;
  uint32_t weight = NUMBER_ONE;
  loader->builder.omits_actions = properties && !MODEL_KINDS[program->kind].has_observations;
  loader->plan = (Plan){program, properties, model};
  loader->limit = NONE;
  loader->ctx = ctx;
  TRY(front_run(&loader->arena, plan_compile, &loader->plan, ctx));
  NEW(loader->amounts, loader->plan.rewards.count);
  TRY(plan_add_initial_states(&loader->plan, ctx));
  TRY(numbers_divide(&model->numbers, &weight, model->space->count, ctx));
  for (uint32_t state = 0; state < model->space->count; state++) PUSH(model->initial, (Transition){state, weight});
  model->initial_is_set = model->initial.count > 1;
  return ALEA_OK;
}

/* A small model is built whole, so that its size and its errors do not depend on the properties. */
static AleaStatus explore_for(Loader *loader, const Indices *chosen, Context *ctx) {
  const Program *program = loader->plan.program, *properties = loader->plan.properties;
  TRY(plan_settled_states(&loader->plan, &loader->arena, chosen, ctx));
  if (!loader->plan.settled) return explore(loader, ctx);
  loader->plan.settled = NULL;
  loader->limit = BUILT_WHOLE_UP_TO;
  TRY(explore(loader, ctx));
  if (!is_past_limit(loader)) return ALEA_OK;
  loader_free(loader);
  TRY(loader_init(loader, program, properties, ctx));
  TRY(plan_settled_states(&loader->plan, &loader->arena, chosen, ctx));
  return explore(loader, ctx);
}

static AleaStatus annotate(Loader *loader, Model *model, Context *ctx) {
  Bitset *states;
  EACH_ITEM (label, loader->plan.labels) {
    TRY(model_add_label(model, label->name, &states, ctx));
    TRY(code_select(label->holds, &model->numbers, model->space, states, ctx));
  }
  TRY(model_add_label(model, "deadlock", &states, ctx));
  for (size_t i = 0; i < loader->deadlocks.count; i++) bitset_add(states, loader->deadlocks.items[i]);
  for (uint32_t i = 0; i < loader->plan.rewards.count; i++) {
    Reward *reward;
    TRY(model_add_reward(model, loader->plan.rewards.items[i].name, &reward, ctx));
    SWAP(reward->of_state, loader->amounts[i].of_state.items);
    SWAP(reward->of_choice, loader->amounts[i].of_choice.items);
  }
  if (!loader->plan.player) return ALEA_OK;
  SWAP(model->player, loader->owners.items);
  TRY(model_oppose_first_player(model, ctx));
  EACH_ITEM (player, loader->plan.program->players) TRY(model_add_player(model, player->name.text, ctx));
  return ALEA_OK;
}

static AleaStatus name_observation(const Plan *plan, const Machine *machine, Text *name, Context *ctx) {
  name->count = 0;
  TRY(text_append(name, ctx, "%s", plan->observables.count ? "" : "nothing"));
  EACH_ITEM (observable, plan->observables) {
    int64_t value;
    char fraction[sizeof(Phrase)];
    TRY(code_run(observable->value, machine, &value, ctx));
    TRY(text_append(name, ctx, "%s%s=", name->count ? ", " : "", observable->name));
    if (observable->type == TYPE_REAL)
      gmp_snprintf(fraction, sizeof fraction, "%Qd", numbers_exact(machine->numbers, (uint32_t)value));
    TRY(observable->type == TYPE_INT ? text_append(name, ctx, "%" PRId64, value)
                                     : text_append(name, ctx, "%s",
                                                   observable->type == TYPE_REAL ? fraction
                                                   : value                       ? "true"
                                                                                 : "false"));
  }
  return ALEA_OK;
}

/* A controller names its choice by the action, so no state may have one twice. */
static AleaStatus observe(const Plan *plan, Model *model, Context *ctx) {
  OWNED Text name = {0};
  OWNED uint32_t *typical = NULL;
  NEW(model->observation, model_size(model));
  for (uint32_t state = 0; state < model_size(model); state++) {
    TRY(name_observation(plan, &(Machine){&model->numbers, model->space, space_bits(model->space, state), state}, &name,
                         ctx));
    TRY(scalar_table_add(&model->observations, scalar_string(name.items), &model->observation[state], ctx));
    EACH_CHOICE (choice, &model->rows, state)
      for (uint32_t earlier = model->rows.first_choice[state]; earlier < choice; earlier++)
        if (model->action[earlier] == model->action[choice])
          return FAIL(ALEA_BAD_INPUT,
                      "pomdp: state %s has two choices with the action [%s], which a controller cannot tell apart",
                      model_state_phrase(model, state).text, model_action_phrase(model, state, earlier).text);
  }
  return observation_representatives(model, &typical, ctx);
}

AleaStatus prism_build(Program *program, const Program *properties, const Indices *chosen, Model **model,
                       Context *ctx) {
  SCOPED(loader_free) Loader loader = {0};
  TRY(loader_init(&loader, program, properties, ctx));
  TRY(explore_for(&loader, chosen, ctx));
  Model *built = loader.builder.model;
  builder_finish(&loader.builder);
  space_drop_index(built->space);
  TRY(annotate(&loader, built, ctx));
  if (model_traits(built)->has_observations) TRY(observe(&loader.plan, built, ctx));
  built->source = &program->source;
  built->source->references++;
  *model = model_retain(built);
  return ALEA_OK;
}
