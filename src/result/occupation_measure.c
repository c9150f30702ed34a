/* The induced chain is unfolded breadth first over state, memory and phase. Each average is a ratio of sums over the
 * visits, with the bounds chosen by sign so that it encloses the true value. */
#include "result/occupation_measure.h"

#include <string.h>

#include "model/builder.h"

void occupation_free(Occupation *occupation) {
  model_release(&occupation->chain);
  mec_free(&occupation->classes);
  bitset_free(&occupation->references);
  for (int side = 0; side < 2; side++) {
    fractions_free(&occupation->visits[side]);
    fractions_free(&occupation->entering[side]);
    fractions_free(&occupation->cycle[side]);
  }
  free(occupation->origin.items);
  free(occupation->first_step.items);
  free(occupation->steps.items);
  free(occupation->has_attractor_phase.items);
  *occupation = (Occupation){0};
}

typedef struct {
  uint32_t state, memory;
  uint32_t phase; /* NONE outside a schedule */
} Position;

typedef struct {
  const Strategy *strategy;
  uint32_t mix;
  Occupation *occupation;
  Builder builder;
  NumberImport probabilities;
  Interner positions;
  Moves moves, next_moves;
} Unfolder;

static void unfolder_free(Unfolder *unfolder) {
  builder_free(&unfolder->builder);
  number_import_free(&unfolder->probabilities);
  interner_free(&unfolder->positions);
  free(unfolder->moves.items);
  free(unfolder->next_moves.items);
}

static AleaStatus add_target(Unfolder *unfolder, Position to, uint32_t weight, uint32_t probability, Context *ctx) {
  uint32_t target;
  TRY(numbers_combine(unfolder->probabilities.to, NUMBER_PRODUCT, weight, probability, &probability, ctx));
  TRY(interner_add(&unfolder->positions, (Key){0, &to, sizeof to}, &target, ctx));
  return builder_add(&unfolder->builder, target, probability, ctx);
}

static AleaStatus add_transition(Unfolder *unfolder, Position to, uint32_t weight, uint32_t probability, Context *ctx) {
  const Strategy *strategy = unfolder->strategy;
  Numbers *numbers = unfolder->probabilities.to;
  const Schedule *schedule = NULL;
  TRY(number_import(&unfolder->probabilities, probability, &probability, ctx));
  if (strategy->kind == STRATEGY_TIME_SHARING && to.phase == NONE)
    TRY(strategy_listed_moves(strategy, to.state, to.memory, &unfolder->next_moves, &schedule, ctx));
  if (!schedule) return add_target(unfolder, to, weight, probability, ctx);
  TRY(numbers_combine(numbers, NUMBER_PRODUCT, weight, probability, &probability, ctx));
  for (to.phase = 0; to.phase < schedule->phases; to.phase++) {
    TRY(numbers_intern(numbers, schedule_share(strategy, schedule, unfolder->mix % schedule->mixes, to.phase), &weight,
                       ctx));
    if (weight != NUMBER_ZERO) TRY(add_target(unfolder, to, weight, probability, ctx));
  }
  return ALEA_OK;
}

static AleaStatus expand(Unfolder *unfolder, Position from, Context *ctx) {
  const Strategy *strategy = unfolder->strategy;
  Occupation *occupation = unfolder->occupation;
  Moves *moves = &unfolder->moves;
  const Schedule *schedule;
  FRACTION(scratch);
  TRY(strategy_listed_moves(strategy, from.state, from.memory, moves, &schedule, ctx));
  if (schedule) moves->items[0] = moves->items[from.phase], moves->count = 1;
  for (const Move *move = moves->items; move < moves->items + moves->count; move++) {
    uint32_t weight = NUMBER_ONE;
    if (moves->count > 1)
      TRY(numbers_intern(unfolder->probabilities.to, strategy_move_weight(strategy, move, moves->count, scratch),
                         &weight, ctx));
    PUSH(occupation->steps, (Step){move->choice, weight});
    EACH_TRANSITION (t, &strategy->model->rows, move->choice)
      TRY(add_transition(unfolder, (Position){t->target, (uint32_t)move->memory, from.phase}, weight, t->probability,
                         ctx));
  }
  PUSH(occupation->origin, from.state);
  PUSH(occupation->has_attractor_phase, schedule && schedule->has_attractor_phase);
  PUSH(occupation->first_step, (uint32_t)occupation->steps.count);
  TRY(builder_end_choice(&unfolder->builder, ABSENT_ID, ctx));
  return builder_end_state(&unfolder->builder, ctx);
}

AleaStatus occupation_unfold(const Strategy *strategy, uint32_t mix, Occupation *occupation, Context *ctx) {
  const Model *model = strategy->model;
  SCOPED(unfolder_free) Unfolder unfolder = {strategy, mix, occupation};
  occupation_free(occupation);
  TRY(builder_init(&unfolder.builder, MODEL_CHAIN, ctx));
  TRY(number_import_init(&unfolder.probabilities, &model->numbers, &unfolder.builder.model->numbers, ctx));
  for (const Transition *t = model->initial.items; t < model->initial.items + model->initial.count; t++)
    TRY(add_transition(&unfolder, (Position){t->target, 0, NONE}, NUMBER_ONE, t->probability, ctx));
  TRY(builder_end_initial(&unfolder.builder, ctx));
  PUSH(occupation->first_step, 0);
  for (uint32_t state = 0; state < interner_count(&unfolder.positions); state++) {
    Position position;
    memcpy(&position, interner_key(&unfolder.positions, state).bytes, sizeof position);
    TRY(expand(&unfolder, position, ctx));
  }
  builder_finish(&unfolder.builder);
  occupation->chain = model_retain(unfolder.builder.model);
  return ALEA_OK;
}

AleaStatus occupation_sources(const Occupation *occupation, Fractions *sources, Context *ctx) {
  const Model *chain = occupation->chain;
  TRY(fractions_init(sources, model_size(chain), ctx));
  EACH_MEMBER (state, &occupation->references) mpq_set_ui(sources->items[state], 1, 1);
  for (const Transition *t = chain->initial.items; t < chain->initial.items + chain->initial.count; t++)
    if (mec_of(&occupation->classes, t->target) == NONE)
      mpq_add(sources->items[t->target], sources->items[t->target], numbers_exact(&chain->numbers, t->probability));
  return ALEA_OK;
}

static AleaStatus sum_side(Occupation *occupation, int side, Context *ctx) {
  const Model *chain = occupation->chain;
  uint32_t transient = occupation_classes(occupation), reached = 0;
  FRACTION(scratch);
  TRY(fractions_init(&occupation->entering[side], (size_t)transient + 1, ctx));
  TRY(fractions_init(&occupation->cycle[side], (size_t)transient + 1, ctx));
  mpq_t *entering = occupation->entering[side].items, *cycle = occupation->cycle[side].items;
  for (const Transition *t = chain->initial.items; t < chain->initial.items + chain->initial.count; t++) {
    uint32_t group = occupation_group(occupation, t->target);
    mpq_add(entering[group], entering[group], numbers_exact(&chain->numbers, t->probability));
  }
  for (uint32_t state = 0; state < model_size(chain); state++) {
    mpq_srcptr visits = occupation->visits[side].items[state];
    uint32_t group = occupation_group(occupation, state);
    mpq_add(cycle[group], cycle[group], visits);
    EACH_TRANSITION (t, &chain->rows, state)
      if (group == transient && occupation_group(occupation, t->target) != transient)
        rational_add_product(entering[occupation_group(occupation, t->target)], visits,
                             numbers_exact(&chain->numbers, t->probability), scratch);
    TRY(context_tick(ctx, rational_work(visits)));
  }
  for (uint32_t part = 0; part < transient; part++) reached += mpq_sgn(entering[part]) > 0;
  for (uint32_t part = 0; part < transient; part++)
    if (mpq_cmp_ui(entering[part], 1, 1) > 0 || (reached == 1 && mpq_sgn(entering[part]) > 0))
      mpq_set_ui(entering[part], 1, 1);
  return ALEA_OK;
}

AleaStatus occupation_sum(Occupation *occupation, Context *ctx) {
  TRY(sum_side(occupation, 0, ctx));
  return sum_side(occupation, 1, ctx);
}

/* A mean lies between the least and the greatest of its terms. */
static void widen(Enclosure *range, bool is_first, mpq_srcptr lower, mpq_srcptr upper) {
  if (is_first || mpq_cmp(lower, range->side[0]) < 0) mpq_set(range->side[0], lower);
  if (is_first || mpq_cmp(upper, range->side[1]) > 0) mpq_set(range->side[1], upper);
}

static void clamp(Enclosure *mean, const Enclosure *range) {
  for (int side = 0; side < 2; side++) {
    if (mpq_cmp(mean->side[side], range->side[0]) < 0) mpq_set(mean->side[side], range->side[0]);
    if (mpq_cmp(mean->side[side], range->side[1]) > 0) mpq_set(mean->side[side], range->side[1]);
  }
}

static mpq_srcptr amount_in(const Occupation *occupation, uint32_t state, const Numbers *numbers,
                            const uint32_t *amounts, mpq_ptr sum) {
  const Step *first = &occupation->steps.items[occupation->first_step.items[state]];
  if (first->weight == NUMBER_ONE) return numbers_exact(numbers, amounts[first->choice]);
  FRACTION(scratch);
  mpq_set_ui(sum, 0, 1);
  EACH_STEP (step, occupation, state)
    rational_add_product(sum, numbers_exact(&occupation->chain->numbers, step->weight),
                         numbers_exact(numbers, amounts[step->choice]), scratch);
  return sum;
}

static AleaStatus class_average(const Occupation *occupation, uint32_t part, const Numbers *numbers,
                                const uint32_t *amounts, Enclosure *mean, Context *ctx) {
  const Partition *parts = &occupation->classes.parts;
  ENCLOSURE(sum);
  ENCLOSURE(range);
  FRACTION(scratch);
  for (uint32_t i = 0; i < partition_size(parts, part); i++) {
    uint32_t state = partition_members(parts, part)[i];
    mpq_srcptr amount = amount_in(occupation, state, numbers, amounts, scratch);
    widen(&range, i == 0, amount, amount);
    if (mpq_sgn(amount) == 0) continue;
    enclosure_add_product(&sum, amount, occupation->visits[0].items[state], occupation->visits[1].items[state]);
    TRY(context_tick(ctx, rational_work(sum.side[0])));
  }
  enclosure_set(mean, range.side[0], range.side[1]);
  for (int side = 0; side < 2; side++) {
    mpq_srcptr length = occupation->cycle[side == (mpq_sgn(sum.side[side]) < 0)].items[part];
    if (mpq_sgn(length) > 0) mpq_div(mean->side[side], sum.side[side], length);
  }
  clamp(mean, &range);
  return ALEA_OK;
}

AleaStatus occupation_average(const Occupation *occupation, const Numbers *numbers, const uint32_t *amounts,
                              const Bitset *counted, Enclosure *average, Context *ctx) {
  ENCLOSURE(sum);
  ENCLOSURE(range);
  for (uint32_t part = 0; part < occupation_classes(occupation); part++) {
    ENCLOSURE(mean);
    FRACTION(scratch);
    if (bitset_allows(counted, part)) TRY(class_average(occupation, part, numbers, amounts, &mean, ctx));
    widen(&range, part == 0, mean.side[0], mean.side[1]);
    for (int side = 0; side < 2; side++)
      rational_add_product(sum.side[side], mean.side[side],
                           occupation->entering[side != (mpq_sgn(mean.side[side]) < 0)].items[part], scratch);
  }
  clamp(&sum, &range);
  enclosure_set(average, sum.side[0], sum.side[1]);
  return ALEA_OK;
}
