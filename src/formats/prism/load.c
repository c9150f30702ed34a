/* Breadth-first exploration in batches: expand some states, look all their successors up, then write the rows. */
#include "formats/prism/load.h"

#include <inttypes.h>

#include "base/file.h"
#include "formats/prism/players.h"
#include "model/builder.h"
#include "model/hidden.h"

enum { BATCH_OUTCOMES = 2048 };

typedef struct {
  Indices of_state, of_choice;
} Amounts;

typedef struct {
  Arena arena;
  Plan plan;
  Builder builder;
  Expander expander;
  Indices state_ends; /* of the batch, in the expander's choices */
  Indices targets, deadlocks, owners;
  Amounts *amounts; /* by reward */
} Loader;

static void loader_free(Loader *loader) {
  for (uint32_t i = 0; loader->amounts && i < loader->plan.rewards.count; i++) {
    free(loader->amounts[i].of_state.items);
    free(loader->amounts[i].of_choice.items);
  }
  free(loader->amounts);
  free(loader->state_ends.items);
  free(loader->targets.items);
  free(loader->deadlocks.items);
  free(loader->owners.items);
  expander_free(&loader->expander);
  builder_free(&loader->builder);
  scope_free(&loader->plan.scope);
  arena_free(&loader->arena);
}

static AleaStatus sum_items(const RewardPlan *reward, uint32_t action, const Machine *machine, uint32_t *sum,
                            Context *ctx) {
  *sum = NUMBER_ZERO;
  EACH_ITEM (item, reward->items) {
    int64_t holds = false, value;
    if (item->action == action) TRY(code_run(item->guard, machine, &holds, ctx));
    if (!holds) continue;
    TRY(code_run(item->value, machine, &value, ctx));
    TRY(numbers_combine(machine->numbers, NUMBER_SUM, *sum, (uint32_t)value, sum, ctx));
  }
  return ALEA_OK;
}

static AleaStatus divide(Numbers *numbers, uint32_t *id, size_t count, Context *ctx) {
  uint32_t divisor;
  TRY(numbers_from_integer(numbers, (int64_t)count, &divisor, ctx));
  return numbers_combine(numbers, NUMBER_QUOTIENT, *id, divisor, id, ctx);
}

/* A chain takes each of its enabled choices with equal probability, so it earns their mean. */
static AleaStatus add_choice_rewards(Loader *loader, const RewardPlan *reward, size_t first, Indices *out,
                                     Context *ctx) {
  const Expander *expander = &loader->expander;
  Numbers *numbers = expander->machine.numbers;
  size_t count = expander->choices.count - first;
  bool merged = count == 0 || loader->builder.model->kind == MODEL_CHAIN;
  uint32_t action = NONE, amount = NUMBER_ZERO, total = NUMBER_ZERO;
  for (size_t i = first; i < expander->choices.count; i++) {
    if (expander->choices.items[i].action != action)
      TRY(sum_items(reward, action = expander->choices.items[i].action, &expander->machine, &amount, ctx));
    if (merged)
      TRY(numbers_combine(numbers, NUMBER_SUM, total, amount, &total, ctx));
    else
      PUSH(*out, amount);
  }
  if (merged && count > 1) TRY(divide(numbers, &total, count, ctx));
  if (merged) PUSH(*out, total);
  return ALEA_OK;
}

static AleaStatus merge_choices(Expander *expander, size_t first, Context *ctx) {
  ChoiceEnd *choices = expander->choices.items;
  size_t count = expander->choices.count - first;
  Indices *probabilities = &expander->outcomes.probabilities;
  for (size_t i = first ? choices[first - 1].end : 0; i < probabilities->count; i++)
    TRY(divide(expander->machine.numbers, &probabilities->items[i], count, ctx));
  choices[first] = (ChoiceEnd){(uint32_t)probabilities->count, ABSENT_ID, ABSENT_ID};
  expander->choices.count = first + 1;
  return ALEA_OK;
}

static AleaStatus expand(Loader *loader, uint32_t state, Context *ctx) {
  Expander *expander = &loader->expander;
  size_t first = expander->choices.count;
  TRY(expander_add(expander, space_bits(loader->builder.model->space, state), ctx));
  for (uint32_t i = 0; i < loader->plan.rewards.count; i++) {
    const RewardPlan *reward = &loader->plan.rewards.items[i];
    if (reward->on_choices) TRY(add_choice_rewards(loader, reward, first, &loader->amounts[i].of_choice, ctx));
    if (!reward->on_states) continue;
    uint32_t amount;
    TRY(sum_items(reward, NONE, &expander->machine, &amount, ctx));
    PUSH(loader->amounts[i].of_state, amount);
  }
  if (loader->plan.player) {
    PUSH(loader->owners, 0);
    TRY(players_find_owner(expander, first, &loader->owners.items[state], ctx));
  }
  if (expander->choices.count == first) PUSH(loader->deadlocks, state);
  if (expander->choices.count > first + 1 && loader->builder.model->kind == MODEL_CHAIN)
    TRY(merge_choices(expander, first, ctx));
  PUSH(loader->state_ends, (uint32_t)expander->choices.count);
  return ALEA_OK;
}

static AleaStatus write_batch(Loader *loader, Context *ctx) {
  Expander *expander = &loader->expander;
  Outcomes *outcomes = &expander->outcomes;
  Builder *builder = &loader->builder;
  RESERVE(loader->targets, outcomes->probabilities.count);
  TRY(space_intern(builder->model->space, outcomes->bits.items, outcomes->probabilities.count, loader->targets.items,
                   ctx));
  uint32_t choice = 0, outcome = 0;
  for (size_t i = 0; i < loader->state_ends.count; i++) {
    for (; choice < loader->state_ends.items[i]; choice++) {
      for (; outcome < expander->choices.items[choice].end; outcome++)
        TRY(builder_add(builder, loader->targets.items[outcome], outcomes->probabilities.items[outcome], ctx));
      const ChoiceEnd *end = &expander->choices.items[choice];
      TRY(builder_end_choice(builder, builder->model->kind == MODEL_POMDP ? end->action : end->name, ctx));
    }
    TRY(builder_end_state(builder, ctx));
  }
  loader->state_ends.count = expander->choices.count = outcomes->bits.count = outcomes->probabilities.count = 0;
  return ALEA_OK;
}

static AleaStatus explore(Loader *loader, Context *ctx) {
  Model *model = loader->builder.model;
  uint32_t weight = NUMBER_ONE;
  TRY(plan_add_initial_states(&loader->plan, ctx));
  TRY(divide(&model->numbers, &weight, model->space->count, ctx));
  for (uint32_t state = 0; state < model->space->count; state++) PUSH(model->initial, (Transition){state, weight});
  model->initial_is_set = model->initial.count > 1;
  for (uint32_t state = 0; state < model->space->count;) {
    while (state < model->space->count && loader->expander.outcomes.probabilities.count < BATCH_OUTCOMES)
      TRY(expand(loader, state++, ctx));
    TRY(write_batch(loader, ctx));
  }
  builder_finish(&loader->builder);
  hash_free(&model->space->index);
  return ALEA_OK;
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
    TRY(atoms_add(&model->observations, atom_string(name.items), &model->observation[state], ctx));
    EACH_CHOICE (choice, &model->rows, state)
      for (uint32_t earlier = model->rows.first_choice[state]; earlier < choice; earlier++)
        if (model->action[earlier] == model->action[choice])
          return FAIL(ALEA_BAD_INPUT,
                      "pomdp: state %s has two choices with the action [%s], which a controller cannot tell apart",
                      model_state_phrase(model, state).text, model_action_phrase(model, state, earlier).text);
  }
  return hidden_typical_states(model, &typical, ctx);
}

AleaStatus prism_build(Program *program, const Program *properties, Model **model, Context *ctx) {
  SCOPED(loader_free) Loader loader = {0};
  TRY(builder_init(&loader.builder, program->kind, ctx));
  Model *built = loader.builder.model;
  loader.plan = (Plan){program, properties, built};
  TRY(front_run(&loader.arena, plan_compile, &loader.plan, ctx));
  TRY(expander_init(&loader.expander, &loader.plan, ctx));
  NEW(loader.amounts, loader.plan.rewards.count);
  TRY(explore(&loader, ctx));
  TRY(annotate(&loader, built, ctx));
  if (built->kind == MODEL_POMDP) TRY(observe(&loader.plan, built, ctx));
  built->source = &program->source;
  built->source->references++;
  *model = model_retain(built);
  return ALEA_OK;
}
