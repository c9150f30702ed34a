/* The search goes in batches. Threads expand batches side by side, and take turns to number the successors and write
 * the rows. They do so in the order of the states, so the numbering is that of one breadth-first search. */
#include "explore/explore.h"

#include <inttypes.h>
#include <string.h>

#include "base/file.h"
#include "base/threads.h"
#include "explore/batch.h"
#include "explore/initial_states.h"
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
  const Network *network;
  _Alignas(CACHE_LINE) Builder builder; /* written in turn, while other threads read the network */
  Batch *batches[MOST_WORKERS];
  uint32_t taken; /* the states before this one have gone into a batch */
  uint32_t limit; /* on the states; exploration is given up past it */
  Indices targets, deadlocks, owners;
  Amounts *amounts; /* by reward */
  Context *ctx;
  AleaStatus status;
} Explorer;

static void explorer_free(Explorer *explorer) {
  for (int i = 0; i < MOST_WORKERS && explorer->batches[i]; i++) {
    batch_free(explorer->batches[i]);
    free(explorer->batches[i]);
  }
  if (explorer->amounts) amounts_free(explorer->amounts, explorer->network->rewards.count);
  free(explorer->targets.items);
  free(explorer->deadlocks.items);
  free(explorer->owners.items);
  builder_free(&explorer->builder);
  *explorer = (Explorer){0};
}

static AleaStatus import_amounts(Batch *batch, const Indices *from, Indices *to, Context *ctx) {
  if (from->count) RESERVE(*to, from->count);
  for (size_t i = 0; i < from->count; i++)
    TRY(number_import(&batch->import, from->items[i], &to->items[to->count++], ctx));
  return ALEA_OK;
}

static AleaStatus write_rows(Explorer *explorer, Batch *batch, Context *ctx) {
  const Expander *expander = &batch->expander;
  const uint32_t *targets = explorer->targets.items, *probabilities = expander->outcomes.probabilities.items;
  Builder *builder = &explorer->builder;
  bool has_observations = model_traits(builder->model)->has_observations;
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
        TRY(builder_end_choice(builder, has_observations ? end.action : end.name, ctx));
      else
        builder_end_distinct_choice(builder, has_observations ? end.action : end.name);
    }
    TRY(builder_end_state(builder, ctx));
  }
  return ALEA_OK;
}

static bool is_past_limit(const Explorer *explorer) {
  return explorer->builder.model->space->count > explorer->limit;
}

static AleaStatus number_targets(Explorer *explorer, const Batch *batch, size_t outcomes, Context *ctx) {
  RESERVE(explorer->targets, outcomes);
  return space_intern(explorer->builder.model->space, batch->expander.outcomes.bits.items, outcomes,
                      explorer->targets.items, ctx);
}

/* An error counts only if the states before it stay within the limit. Otherwise it would depend on where the batches
 * end, and so on the threads. */
static AleaStatus report_failure(Explorer *explorer, const Batch *batch, Context *ctx) {
  uint32_t choices = batch->state_ends.count ? batch->state_ends.items[batch->state_ends.count - 1] : 0;
  if (batch->status == ALEA_BAD_INPUT && choices) {
    TRY(number_targets(explorer, batch, batch->expander.choices.items[choices - 1].end, ctx));
    if (is_past_limit(explorer)) return ALEA_OK;
  }
  return FAIL(batch->status, "%s", batch->ctx.message);
}

static AleaStatus write_batch(Explorer *explorer, Batch *batch, Context *ctx) {
  if (batch->count == 0 || is_past_limit(explorer)) return ALEA_OK;
  if (batch->status != ALEA_OK) return report_failure(explorer, batch, ctx);
  TRY(number_import_extend(&batch->import, ctx));
  for (size_t i = 0; i < batch->deadlocks.count; i++)
    PUSH(explorer->deadlocks, builder_state(&explorer->builder) + batch->deadlocks.items[i]);
  for (size_t i = 0; i < batch->owners.count; i++) PUSH(explorer->owners, batch->owners.items[i]);
  for (uint32_t i = 0; i < explorer->network->rewards.count; i++) {
    TRY(import_amounts(batch, &batch->amounts[i].of_state, &explorer->amounts[i].of_state, ctx));
    TRY(import_amounts(batch, &batch->amounts[i].of_choice, &explorer->amounts[i].of_choice, ctx));
  }
  explorer->builder.model->unexpanded += batch->unexpanded;
  TRY(number_targets(explorer, batch, batch->expander.outcomes.probabilities.count, ctx));
  TRY(write_rows(explorer, batch, ctx));
  batch->count = 0;
  return ALEA_OK;
}

static uint32_t waiting_states(const Explorer *explorer) {
  return is_past_limit(explorer) ? 0 : explorer->builder.model->space->count - explorer->taken;
}

/* Takes at most `most` states, and fewer if states have had many outcomes so far. */
static AleaStatus fill_batch(Explorer *explorer, Batch *batch, uint32_t most, Context *ctx) {
  const StateSpace *space = explorer->builder.model->space;
  size_t written = builder_state(&explorer->builder);
  size_t count = 1 + BATCH_OUTCOMES * written / (explorer->builder.transitions.count + 1);
  if (count > most) count = most;
  if (count > written + 1) count = written + 1;
  RESERVE(batch->bits, count * space->words);
  memcpy(batch->bits.items, space_bits(space, explorer->taken), count * space->words * sizeof(uint64_t));
  batch->count = (uint32_t)count;
  explorer->taken += batch->count;
  return ALEA_OK;
}

/* Each thread allocates its own, which keeps their working memory in different cache lines. */
static AleaStatus need_batch(Explorer *explorer, int worker, Context *ctx) {
  if (explorer->batches[worker]) return ALEA_OK;
  NEW(explorer->batches[worker], 1);
  return batch_init(explorer->batches[worker], explorer->network, &explorer->builder.model->numbers, ctx);
}

static bool swap_batch(void *data, int worker, bool is_last) {
  Explorer *explorer = data;
  if (explorer->status == ALEA_OK) explorer->status = need_batch(explorer, worker, explorer->ctx);
  Batch *batch = explorer->batches[worker];
  if (explorer->status == ALEA_OK) explorer->status = write_batch(explorer, batch, explorer->ctx);
  if (explorer->status != ALEA_OK || is_last || waiting_states(explorer) < NARROW_FRONTIER) return false;
  explorer->status = fill_batch(explorer, batch, waiting_states(explorer) / 2, explorer->ctx);
  return explorer->status == ALEA_OK;
}

static void expand_batch(void *data, int worker) {
  batch_expand(((Explorer *)data)->batches[worker]);
}

static AleaStatus explore(Explorer *explorer, Context *ctx) {
  TRY(need_batch(explorer, 0, ctx));
  while (waiting_states(explorer)) {
    if (threads_count() > 1 && waiting_states(explorer) >= WIDE_FRONTIER &&
        explorer->builder.transitions.count >= PARALLEL_FROM) {
      threads_relay(&(Relay){swap_batch, expand_batch, explorer}, MOST_WORKERS);
      TRY(explorer->status);
      continue;
    }
    TRY(fill_batch(explorer, explorer->batches[0], waiting_states(explorer), ctx));
    batch_expand(explorer->batches[0]);
    TRY(write_batch(explorer, explorer->batches[0], ctx));
  }
  return ALEA_OK;
}

/* Numbers, columns and actions keep their ids, so the network's code runs on the model's states. */
static AleaStatus copy_tables(const Network *network, Model *model, Context *ctx) {
  TRY(numbers_copy(&model->numbers, &network->numbers, ctx));
  TRY(space_new(&model->space, ctx));
  EACH_ITEM (column, network->space->columns)
    TRY(space_add_column(model->space, scalar_table_get(&network->space->scalars, column->name), column->kind,
                         column->low, column->high, ctx));
  for (uint32_t i = 0, id; i < interner_count(&network->actions); i++)
    TRY(scalar_table_add(&model->actions, scalar_table_get(&network->actions, i), &id, ctx));
  return ALEA_OK;
}

static AleaStatus explorer_init(Explorer *explorer, const Network *network, bool omits_actions, uint32_t limit,
                                Context *ctx) {
  *explorer = (Explorer){.network = network, .limit = limit, .ctx = ctx};
  TRY(builder_init(&explorer->builder, network->kind, ctx));
  Model *model = explorer->builder.model;
  uint32_t weight = NUMBER_ONE;
  explorer->builder.omits_actions = omits_actions && !model_traits(model)->has_observations;
  NEW(explorer->amounts, network->rewards.count);
  TRY(copy_tables(network, model, ctx));
  TRY(initial_states_add(network, model, ctx));
  TRY(numbers_divide(&model->numbers, &weight, model->space->count, ctx));
  for (uint32_t state = 0; state < model->space->count; state++) PUSH(model->initial, (Transition){state, weight});
  model->initial_is_set = model->initial.count > 1;
  return ALEA_OK;
}

static AleaStatus annotate(Explorer *explorer, Model *model, Context *ctx) {
  Bitset *states;
  EACH_ITEM (label, explorer->network->labels) {
    TRY(model_add_label(model, label->name, &states, ctx));
    TRY(code_select(label->holds, &model->numbers, model->space, states, ctx));
  }
  TRY(model_add_label(model, "deadlock", &states, ctx));
  for (size_t i = 0; i < explorer->deadlocks.count; i++) bitset_add(states, explorer->deadlocks.items[i]);
  for (uint32_t i = 0; i < explorer->network->rewards.count; i++) {
    Reward *reward;
    TRY(model_add_reward(model, explorer->network->rewards.items[i].name, &reward, ctx));
    SWAP(reward->of_state, explorer->amounts[i].of_state.items);
    SWAP(reward->of_choice, explorer->amounts[i].of_choice.items);
  }
  if (!explorer->network->players.count) return ALEA_OK;
  SWAP(model->player, explorer->owners.items);
  TRY(model_oppose_first_player(model, ctx));
  EACH_ITEM (player, explorer->network->players) TRY(model_add_player(model, player->text, ctx));
  return ALEA_OK;
}

static AleaStatus name_observation(const Network *network, const Machine *machine, Text *name, Context *ctx) {
  name->count = 0;
  TRY(text_append(name, ctx, "%s", network->observables.count ? "" : "nothing"));
  EACH_ITEM (observable, network->observables) {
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
static AleaStatus observe(const Network *network, Model *model, Context *ctx) {
  OWNED Text name = {0};
  OWNED uint32_t *typical = NULL;
  NEW(model->observation, model_size(model));
  for (uint32_t state = 0; state < model_size(model); state++) {
    TRY(name_observation(network, &(Machine){&model->numbers, model->space, space_bits(model->space, state), state},
                         &name, ctx));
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

/* A small model is built whole, so that its size and its errors do not depend on the terminal states. */
AleaStatus network_explore(const Network *network, bool omits_actions, Model **model, Context *ctx) {
  Network whole = *network;
  whole.terminal = NULL;
  SCOPED(explorer_free) Explorer explorer = {0};
  TRY(explorer_init(&explorer, &whole, omits_actions, network->terminal ? BUILT_WHOLE_UP_TO : NONE, ctx));
  TRY(explore(&explorer, ctx));
  if (is_past_limit(&explorer)) {
    explorer_free(&explorer);
    TRY(explorer_init(&explorer, network, omits_actions, NONE, ctx));
    TRY(explore(&explorer, ctx));
  }
  Model *built = explorer.builder.model;
  builder_finish(&explorer.builder);
  space_drop_index(built->space);
  TRY(annotate(&explorer, built, ctx));
  if (model_traits(built)->has_observations) TRY(observe(network, built, ctx));
  *model = model_retain(built);
  return ALEA_OK;
}
