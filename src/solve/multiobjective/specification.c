/* A constraint gets its forms when it is added. A decision gathers the forms of the selected constraints, in their
 * order, and hands them to column generation. */
#include "solve/multiobjective/specification.h"

#include "solve/multiobjective/column_generation.h"
#include "solve/multiobjective/steady_state.h"

void reward_sum_free(RewardSum *sum) {
  free(sum->summands.items);
}

AleaStatus reward_sum_add(Flows *flows, RewardSum *sum, uint32_t factor, const RewardSum *other, Context *ctx) {
  uint32_t weight;
  EACH_ITEM (summand, other->summands) {
    TRY(numbers_combine(&flows->numbers, NUMBER_PRODUCT, summand->weight, factor, &weight, ctx));
    PUSH(sum->summands, (Summand){summand->reward, weight});
  }
  TRY(numbers_combine(&flows->numbers, NUMBER_PRODUCT, other->probability, factor, &weight, ctx));
  return numbers_combine(&flows->numbers, NUMBER_SUM, sum->probability, weight, &sum->probability, ctx);
}

AleaStatus reward_sum_form(Flows *flows, const RewardSum *sum, int sign, uint32_t constant, Relation relation,
                           uint32_t *form, Context *ctx) {
  SCOPED(reward_sum_free) RewardSum scaled = {0};
  uint32_t factor, weight;
  TRY(numbers_from_integer(&flows->numbers, sign, &factor, ctx));
  TRY(reward_sum_add(flows, &scaled, factor, sum, ctx));
  if (numbers_sign(&flows->numbers, scaled.probability) < 0) {
    TRY(flows_signed(flows, -1, scaled.probability, &weight, ctx));
    TRY(numbers_combine(&flows->numbers, NUMBER_SUM, constant, scaled.probability, &constant, ctx));
    PUSH(scaled.summands, (Summand){REWARD_COMPLEMENT, weight});
  } else if (scaled.probability != NUMBER_ZERO) {
    PUSH(scaled.summands, (Summand){REWARD_FORMULA, scaled.probability});
  }
  EACH_ITEM (summand, scaled.summands) TRY(flows_add_summand(flows, *summand, ctx));
  return flows_add_form(flows, constant, relation, form, ctx);
}

AleaStatus specification_init(Specification *spec, Flows *flows, Context *ctx) {
  spec->flows = flows;
  return flows_add_indicator(flows, &flows->components.inner, false, &spec->steps, ctx);
}

void specification_free(Specification *spec) {
  EACH_ITEM (constraint, spec->constraints) {
    reward_sum_free(&constraint->sum);
    free(constraint->forms.items);
  }
  free(spec->constraints.items);
  free(spec->accepting.items);
  bitset_free(&spec->almost_sure);
}

/* The form sign * (sum - bound). */
static AleaStatus add_bound(Flows *flows, SteadyConstraint *constraint, int sign, uint32_t bound, Relation relation,
                            Context *ctx) {
  uint32_t constant, form;
  TRY(flows_signed(flows, -sign, bound, &constant, ctx));
  TRY(reward_sum_form(flows, &constraint->sum, sign, constant, relation, &form, ctx));
  PUSH(constraint->forms, form);
  return ALEA_OK;
}

AleaStatus specification_add_interval(Specification *spec, const RewardSum *sum, uint32_t low, uint32_t high,
                                      bool is_proportion, Context *ctx) {
  PUSH(spec->constraints, (SteadyConstraint){CONSTRAINT_INTERVAL, .low = low, .high = high});
  SteadyConstraint *added = &spec->constraints.items[spec->constraints.count - 1];
  TRY(reward_sum_add(spec->flows, &added->sum, NUMBER_ONE, sum, ctx));
  if (is_proportion && low == NUMBER_ZERO) low = NONE;
  if (is_proportion && high == NUMBER_ONE) high = NONE;
  added->has_low_form = low != NONE;
  if (low != NONE) TRY(add_bound(spec->flows, added, 1, low, low == high ? RELATION_EQUAL : RELATION_AT_LEAST, ctx));
  return high == NONE || high == low ? ALEA_OK : add_bound(spec->flows, added, -1, high, RELATION_AT_LEAST, ctx);
}

AleaStatus specification_frequency_forms(const Specification *spec, uint32_t frequency, Indices *forms, Context *ctx) {
  uint32_t negated, form;
  TRY(flows_signed(spec->flows, -1, frequency, &negated, ctx));
  EACH_ITEM (component, spec->accepting) {
    TRY(flows_add_summand(spec->flows, (Summand){component->marks, NUMBER_ONE}, ctx));
    TRY(flows_add_summand(spec->flows, (Summand){component->steps, negated}, ctx));
    TRY(flows_add_form(spec->flows, NUMBER_ZERO, RELATION_AT_LEAST, &form, ctx));
    PUSH(*forms, form);
  }
  return ALEA_OK;
}

AleaStatus specification_add_component_frequency(Specification *spec, uint32_t frequency, Context *ctx) {
  Flows *flows = spec->flows;
  SCOPED(bitset_free) Bitset parts = {0};
  /* The flows' own set of accepting components also has those of the complement. */
  TRY(bitset_init(&parts, flows->accepting.size, false, ctx));
  EACH_MEMBER (choice, &flows->components.inner)
    if (flows_amount(flows, REWARD_FORMULA, choice) != NUMBER_ZERO) bitset_add(&parts, flows_part_of(flows, choice));
  EACH_MEMBER (part, &parts) {
    AcceptingComponent component = {part};
    TRY(flows_restrict_reward(flows, REWARD_MARKS, part, &component.marks, ctx));
    TRY(flows_restrict_reward(flows, spec->steps, part, &component.steps, ctx));
    PUSH(spec->accepting, component);
  }
  PUSH(spec->constraints, (SteadyConstraint){CONSTRAINT_COMPONENT_FREQUENCY, .low = frequency, .high = NONE});
  return specification_frequency_forms(spec, frequency, &spec->constraints.items[spec->constraints.count - 1].forms,
                                       ctx);
}

AleaStatus specification_add_unichain(Specification *spec, Context *ctx) {
  PUSH(spec->constraints, (SteadyConstraint){CONSTRAINT_UNICHAIN, .low = NONE, .high = NONE});
  return ALEA_OK;
}

void decision_free(Decision *decision) {
  EACH_ITEM (program, decision->programs) feasibility_free(program);
  free(decision->programs.items);
  *decision = (Decision){0};
}

static bool requires_unichain(const Specification *spec, Selection selection) {
  for (uint32_t i = 0; i < spec->constraints.count; i++)
    if (bitset_allows(selection.constraints, i) && spec->constraints.items[i].kind == CONSTRAINT_UNICHAIN) return true;
  return false;
}

/* Unless `part` is NONE, the last form says that all steps are taken in that component. */
static AleaStatus gather_forms(const Specification *spec, Selection selection, uint32_t part, Indices *forms,
                               Context *ctx) {
  for (size_t i = 0; selection.forms && i < selection.forms->count; i++) PUSH(*forms, selection.forms->items[i]);
  for (uint32_t i = 0; i < spec->constraints.count; i++) {
    if (!bitset_allows(selection.constraints, i)) continue;
    EACH_ITEM (form, spec->constraints.items[i].forms) PUSH(*forms, *form);
  }
  if (part == NONE) return ALEA_OK;
  uint32_t steps, minus_one, form;
  TRY(flows_restrict_reward(spec->flows, spec->steps, part, &steps, ctx));
  TRY(numbers_from_integer(&spec->flows->numbers, -1, &minus_one, ctx));
  TRY(flows_add_summand(spec->flows, (Summand){steps, NUMBER_ONE}, ctx));
  TRY(flows_add_form(spec->flows, minus_one, RELATION_AT_LEAST, &form, ctx));
  PUSH(*forms, form);
  return ALEA_OK;
}

/* The optimum over several programs is the greatest of theirs, and so are its bounds. */
static AleaStatus raise_bound(Flows *flows, const Feasibility *program, bool upper, uint32_t *bound, Context *ctx) {
  FRACTION(scratch);
  mpq_srcptr own = values_side(&program->optimum, 0, upper, scratch);
  if (*bound != NONE && mpq_cmp(own, flows_number(flows, *bound)) <= 0) return ALEA_OK;
  return numbers_intern(&flows->numbers, own, bound, ctx);
}

static AleaStatus add_program(const Specification *spec, Selection selection, uint32_t objective, uint32_t part,
                              const SolveOptions *options, Decision *decision, Context *ctx) {
  uint32_t number = (uint32_t)decision->programs.count, earlier_lower = decision->lower;
  PUSH(decision->programs, (Feasibility){.objective = objective});
  Feasibility *program = &decision->programs.items[number];
  if (number == 0) decision->component = part;
  TRY(gather_forms(spec, selection, part, &program->constraints, ctx));
  TRY(flows_decide(spec->flows, program, ACCURACY_BOUNDED, options, ctx));
  if (!program->is_feasible) return ALEA_OK;
  if (objective != NONE) {
    TRY(raise_bound(spec->flows, program, false, &decision->lower, ctx));
    TRY(raise_bound(spec->flows, program, true, &decision->upper, ctx));
    if (decision->lower == earlier_lower) return ALEA_OK;
  }
  decision->best = number;
  decision->component = part;
  return ALEA_OK;
}

AleaStatus specification_decide(Specification *spec, Selection selection, uint32_t objective,
                                const SolveOptions *options, Decision *decision, Context *ctx) {
  decision->component = decision->lower = decision->upper = NONE;
  if (!requires_unichain(spec, selection)) return add_program(spec, selection, objective, NONE, options, decision, ctx);
  if (!spec->almost_sure.words) {
    SCOPED(bitset_free) Bitset parts = {0};
    TRY(steady_sure_components(spec->flows, &parts, ctx));
    SWAP(spec->almost_sure, parts);
  }
  /* If there is no such component, the first stands for all in the refutation. */
  if (bitset_is_empty(&spec->almost_sure)) return add_program(spec, selection, objective, 0, options, decision, ctx);
  EACH_MEMBER (part, &spec->almost_sure) {
    TRY(add_program(spec, selection, objective, part, options, decision, ctx));
    if (objective == NONE && decision_best(decision)->is_feasible) break;
  }
  return ALEA_OK;
}
