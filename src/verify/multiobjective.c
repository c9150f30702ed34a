/* Each strategy's chain is made again, so that only its expected visits come from the solver, and those are checked
 * against the flow equations. All sums are in fractions. */
#include "verify/multiobjective.h"

#include <string.h>

#include "verify/verify.h"

#define SAME_ITEMS(a, b) ((a).count == (b).count && memcmp((a).items, (b).items, (a).count * sizeof *(a).items) == 0)

static bool same_chain(const Model *chain, const Model *made) {
  const Rows *rows = &chain->rows;
  uint32_t size = model_size(made);
  bool same =
      rows->state_count == size && rows->choice_count == size && SAME_ITEMS(chain->initial, made->initial) &&
      memcmp(rows->first_transition, made->rows.first_transition, (size + 1UL) * sizeof(uint32_t)) == 0 &&
      memcmp(rows->transitions, made->rows.transitions, rows_transition_count(rows) * sizeof(Transition)) == 0 &&
      numbers_count(&chain->numbers) >= numbers_count(&made->numbers);
  for (uint32_t id = 0; same && id < numbers_count(&made->numbers); id++)
    same = mpq_equal(numbers_exact(&chain->numbers, id), numbers_exact(&made->numbers, id));
  return same;
}

static bool same_classes(const Occupation *occupation, const Occupation *made) {
  bool same = SAME_ITEMS(occupation->classes.parts.first, made->classes.parts.first) &&
              SAME_ITEMS(occupation->classes.parts.members, made->classes.parts.members);
  for (uint32_t state = 0; same && state < model_size(made->chain); state++)
    same = mec_of(&occupation->classes, state) == mec_of(&made->classes, state);
  return same;
}

static bool same_fractions(const Fractions *a, const Fractions *b) {
  bool same = a->count == b->count;
  for (size_t i = 0; same && i < a->count; i++) same = mpq_equal(a->items[i], b->items[i]);
  return same;
}

static AleaStatus verify_weights(const Occupation *made, Context *ctx) {
  const Numbers *numbers = &made->chain->numbers;
  FRACTION(total);
  for (uint32_t state = 0; state < model_size(made->chain); state++) {
    bool are_positive = true;
    mpq_set_ui(total, 0, 1);
    EACH_STEP (step, made, state) {
      are_positive &= numbers_sign(numbers, step->weight) > 0;
      mpq_add(total, total, numbers_exact(numbers, step->weight));
    }
    if (!are_positive || mpq_cmp_ui(total, 1, 1) != 0)
      return FAIL(ALEA_REFUTED, "the probabilities of a strategy's moves are not a distribution");
    TRY(context_tick(ctx, FRACTION_WORK));
  }
  return ALEA_OK;
}

/* The averages are read from these sums, and not from the visits alone. */
static AleaStatus verify_sums(const Occupation *occupation, Occupation *made, Context *ctx) {
  memcpy(made->visits, occupation->visits, sizeof made->visits); /* on loan */
  AleaStatus status = occupation_sum(made, ctx);
  memset(made->visits, 0, sizeof made->visits);
  TRY(status);
  for (int side = 0; side < 2; side++)
    if (!same_fractions(&occupation->entering[side], &made->entering[side]) ||
        !same_fractions(&occupation->cycle[side], &made->cycle[side]))
      return FAIL(ALEA_REFUTED, "the weights of the recurrent classes do not follow from the expected visits");
  return ALEA_OK;
}

/* Every run is cut in the end, so visits that fall short of their inflow are a lower bound, and the other way round. */
static AleaStatus verify_side(const Occupation *occupation, int side, Context *ctx) {
  const Model *chain = occupation->chain;
  mpq_t *visits = occupation->visits[side].items;
  SCOPED(fractions_free) Fractions inflow = {0};
  FRACTION(scratch);
  TRY(occupation_sources(occupation, &inflow, ctx));
  for (uint32_t state = 0; state < model_size(chain); state++) {
    EACH_TRANSITION (t, &chain->rows, state)
      if (!occupation_cuts(occupation, state, t->target))
        rational_add_product(inflow.items[t->target], visits[state], numbers_exact(&chain->numbers, t->probability),
                             scratch);
    TRY(context_tick(ctx, rational_work(visits[state])));
  }
  for (uint32_t state = 0; state < model_size(chain); state++) {
    int order = mpq_cmp(visits[state], inflow.items[state]);
    if ((side ? order < 0 : order > 0) || mpq_sgn(visits[state]) != mpq_sgn(occupation->visits[!side].items[state]))
      return FAIL(ALEA_REFUTED, "the expected visits of a chain are not bounded by their flow equations");
  }
  return ALEA_OK;
}

AleaStatus verify_occupation(const Strategy *strategy, uint32_t mix, const Occupation *occupation, Context *ctx) {
  SCOPED(occupation_free) Occupation made = {0};
  SCOPED(bitset_free) Bitset referenced = {0};
  uint32_t size = occupation->references.size;
  if (!occupation->chain || model_size(occupation->chain) != size || occupation->visits[0].count != size ||
      occupation->visits[1].count != size)
    return FAIL(ALEA_REFUTED, "a strategy has not been evaluated");
  TRY(occupation_unfold(strategy, mix, &made, ctx));
  TRY(verify_weights(&made, ctx));
  if (!same_chain(occupation->chain, made.chain) || !SAME_ITEMS(occupation->origin, made.origin) ||
      !SAME_ITEMS(occupation->first_step, made.first_step) || !SAME_ITEMS(occupation->steps, made.steps) ||
      !SAME_ITEMS(occupation->has_attractor_phase, made.has_attractor_phase))
    return FAIL(ALEA_REFUTED, "the chain that was evaluated is not the strategy's");
  TRY(mec_find_all(&made.chain->rows, NULL, &made.classes, ctx));
  if (!same_classes(occupation, &made)) return FAIL(ALEA_REFUTED, "the recurrent classes are not those of the chain");
  TRY(bitset_init(&referenced, occupation_classes(occupation) + 1, false, ctx));
  EACH_MEMBER (state, &occupation->references) bitset_add(&referenced, occupation_group(occupation, state));
  bitset_remove(&referenced, occupation_classes(occupation));
  if (bitset_count(&referenced) != occupation_classes(occupation) ||
      bitset_count(&occupation->references) != occupation_classes(occupation))
    return FAIL(ALEA_REFUTED, "a recurrent class does not have exactly one reference state");
  TRY(verify_side(occupation, 0, ctx));
  TRY(verify_side(occupation, 1, ctx));
  return verify_sums(occupation, &made, ctx);
}

static AleaStatus verify_column(const Flows *flows, uint32_t column, Context *ctx) {
  const Strategy *strategy = column < flows->columns.count ? flows->columns.items[column].strategy : NULL;
  OWNED Moves moves = {0};
  bool holds = strategy && strategy->model == flows->model && strategy->memory == 1;
  for (uint32_t state = 0; holds && state < model_size(flows->model); state++) {
    TRY(strategy_moves(strategy, state, 0, &moves, ctx));
    EACH_ITEM (move, moves) holds &= flows_offers(flows, state, move->choice) && move->memory == 0;
  }
  if (!holds) return FAIL(ALEA_REFUTED, "a part of a blend is not a memoryless strategy of the model");
  return verify_occupation(strategy, 0, &flows->columns.items[column].occupation, ctx);
}

static AleaStatus witness_average(const Flows *flows, const ConvexCombination *combination, uint32_t form,
                                  Enclosure *sum, Context *ctx) {
  ENCLOSURE(term);
  for (const CombinationTerm *part = combination->items; part < combination->items + combination->count; part++) {
    TRY(flows_form_average(flows, &flows->columns.items[part->column].occupation, form, false, &term, ctx));
    enclosure_add_product(sum, flows_number(flows, part->weight), term.side[0], term.side[1]);
  }
  return ALEA_OK;
}

static AleaStatus verify_witness(const Flows *flows, const Feasibility *feasibility, size_t orthant, Context *ctx) {
  const ConvexCombination *combination = &feasibility->witnesses.items[orthant];
  FRACTION(total);
  FRACTION(scratch);
  for (const CombinationTerm *part = combination->items; part < combination->items + combination->count; part++) {
    TRY(verify_column(flows, part->column, ctx));
    if (numbers_sign(&flows->numbers, part->weight) > 0) mpq_add(total, total, flows_number(flows, part->weight));
    if (numbers_sign(&flows->numbers, part->weight) < 0) return FAIL(ALEA_REFUTED, "a blend has a negative weight");
  }
  if (mpq_cmp_ui(total, 1, 1) != 0) return FAIL(ALEA_REFUTED, "the weights of a blend do not sum to 1");
  size_t sides = 1;
  for (size_t i = 0; i < feasibility->constraints.count; i++) {
    uint32_t constraint = feasibility->constraints.items[i];
    Relation relation = feasibility_relation(flows, feasibility, i);
    if (relation == RELATION_IMPLIED) continue;
    ENCLOSURE(average);
    TRY(witness_average(flows, combination, constraint, &average, ctx));
    bool meets = flows_meets(flows, constraint, &average, scratch);
    if (relation == RELATION_EQUAL && feasibility->accuracy == ACCURACY_EXACT) {
      /* An identity makes an equality of an inequality, which flows_meets does not know. */
      meets &= mpq_sgn(average.side[1]) <= 0;
    } else if (relation == RELATION_EQUAL) {
      meets = orthant & sides ? mpq_sgn(average.side[1]) <= 0 : mpq_sgn(average.side[0]) >= 0;
      sides *= 2;
    }
    if (!meets || sides > feasibility->witnesses.count)
      return FAIL(ALEA_REFUTED, "nothing shows that the constraints can be met");
  }
  if (feasibility->objective == NONE) return ALEA_OK;
  ENCLOSURE(attained);
  TRY(witness_average(flows, combination, feasibility->objective, &attained, ctx));
  if (mpq_cmp(attained.side[0], values_side(&feasibility->optimum, 0, false, scratch)) >= 0) return ALEA_OK;
  return FAIL(ALEA_REFUTED, "no strategy is shown to attain the bound on the optimum");
}

static void add_form_value(const Flows *flows, uint32_t form, uint32_t dual, uint32_t choice, mpq_ptr sum) {
  if (dual == NUMBER_ZERO) return;
  FRACTION(earned);
  flows_form_at(flows, form, choice, earned);
  rational_add_product(sum, flows_number(flows, dual), earned, earned);
}

static bool is_mean_payoff(const Flows *flows, const Result *lagrangian) {
  const Question *question = &lagrangian->question;
  return question->model == flows->model && question->objective == OBJECTIVE_MEAN_PAYOFF && question->maximise &&
         question->reward && !question_is_game(question) && bitset_is_empty(&question->stop) &&
         question->discount == NUMBER_ONE && question->horizon == UNBOUNDED && !question->delay &&
         result_is_plain(lagrangian);
}

/* A strategy that meets the constraints has an average of the Lagrangian that is at least its objective. */
static AleaStatus verify_duals(const Flows *flows, const Feasibility *feasibility, Context *ctx) {
  const Result *lagrangian = feasibility->lagrangian;
  FRACTION(sum);
  FRACTION(scratch);
  if (!lagrangian || !is_mean_payoff(flows, lagrangian) || feasibility->duals.count < feasibility->constraints.count)
    return FAIL(ALEA_REFUTED, "the constraints have no prices");
  TRY(verify(lagrangian, lagrangian->strategy, ctx));
  bool holds = true, is_strict = false;
  EACH_MEMBER (choice, &flows->components.inner) {
    mpq_set_ui(sum, 0, 1);
    if (feasibility->is_feasible) add_form_value(flows, feasibility->objective, NUMBER_ONE, choice, sum);
    for (size_t i = 0; i < feasibility->constraints.count; i++)
      add_form_value(flows, feasibility->constraints.items[i], feasibility->duals.items[i], choice, sum);
    holds &= mpq_equal(sum, numbers_exact(&lagrangian->question.amounts, lagrangian->question.reward[choice])) != 0;
    TRY(context_tick(ctx, feasibility->constraints.count * FRACTION_WORK));
  }
  for (size_t i = 0; i < feasibility->constraints.count; i++) {
    Relation relation = flows->forms.items[feasibility->constraints.items[i]].relation;
    int sign = numbers_sign(&flows->numbers, feasibility->duals.items[i]);
    holds &= sign >= 0 || relation == RELATION_EQUAL;
    is_strict |= sign > 0 && relation == RELATION_ABOVE;
  }
  values_side_at_start(&lagrangian->values, flows->model, true, sum);
  if (!feasibility->is_feasible)
    return holds && mpq_sgn(sum) < is_strict
               ? ALEA_OK
               : FAIL(ALEA_REFUTED, "the prices do not show that the constraints conflict");
  holds &= mpq_cmp(sum, values_side(&feasibility->optimum, 0, true, scratch)) <= 0;
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "the prices do not bound the optimum");
}

static AleaStatus verify_identity(const Flows *flows, const Indices *constraints, const uint32_t *factors,
                                  Context *ctx) {
  FRACTION(sum);
  bool holds = true;
  for (size_t i = 0; i < constraints->count; i++) {
    Relation relation = flows->forms.items[constraints->items[i]].relation;
    int sign = numbers_sign(&flows->numbers, factors[i]);
    holds &= sign == 0 || relation == RELATION_EQUAL || (sign > 0 && relation == RELATION_AT_LEAST);
  }
  EACH_MEMBER (choice, &flows->components.inner) {
    for (size_t i = 0; i < constraints->count; i++)
      add_form_value(flows, constraints->items[i], factors[i], choice, sum);
    holds &= mpq_sgn(sum) == 0;
    TRY(context_tick(ctx, constraints->count * FRACTION_WORK));
  }
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "a constraint does not follow from the others");
}

AleaStatus verify_feasibility(const Flows *flows, const Feasibility *feasibility, Context *ctx) {
  if (feasibility->is_feasible && feasibility->witnesses.count == 0)
    return FAIL(ALEA_REFUTED, "the answer has no witness");
  if (feasibility->identities.count &&
      (!feasibility->constraints.count || feasibility->identities.count % feasibility->constraints.count))
    return FAIL(ALEA_REFUTED, "an identity lacks the factor of a constraint");
  for (size_t row = 0; row < feasibility->identities.count; row += feasibility->constraints.count)
    TRY(verify_identity(flows, &feasibility->constraints, feasibility->identities.items + row, ctx));
  for (size_t i = 0; feasibility->is_feasible && i < feasibility->witnesses.count; i++)
    TRY(verify_witness(flows, feasibility, i, ctx));
  return feasibility->is_feasible && feasibility->objective == NONE ? ALEA_OK : verify_duals(flows, feasibility, ctx);
}

AleaStatus verify_constraints(const Flows *flows, const FlowStrategy *flow_strategy, const Indices *constraints,
                              double delta, double tolerance, Context *ctx) {
  ENCLOSURE(average);
  FRACTION(slack);
  FRACTION(term);
  for (size_t i = 0; i < constraints->count; i++) {
    uint32_t form = constraints->items[i];
    bool is_event = true;
    EACH_SUMMAND (summand, flows, form) is_event &= flows->rewards.items[summand->reward].is_event;
    mpq_set_d(slack, is_event ? 0 : delta);
    mpq_set_d(term, tolerance);
    rational_add_product(slack, term, flows_number(flows, flows->forms.items[form].scale), term);
    EACH_ITEM (occupation, flow_strategy->occupations) {
      TRY(flows_form_average(flows, occupation, form, true, &average, ctx));
      if (!flows_meets(flows, form, &average, slack))
        return FAIL(ALEA_REFUTED, "the strategy misses a constraint or the optimum by %g",
                    fabs(mpq_get_d(average.side[0])));
    }
  }
  return ALEA_OK;
}
