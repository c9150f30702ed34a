/* The filter tries the last constraint first. The nearest value of a sum is an optimum under the other constraints,
 * and the nearest frequency is found by bisection. */
#include "solve/multiobjective/conflict.h"

enum { BISECTIONS = 24 };

typedef struct {
  Specification *spec;
  const SolveOptions *options;
  Conflict *conflict;
  Bitset kept; /* constraints */
} Filter;

static void filter_free(Filter *filter) {
  bitset_free(&filter->kept);
}

void conflict_free(Conflict *conflict) {
  EACH_ITEM (decision, conflict->decisions) decision_free(decision);
  free(conflict->decisions.items);
  free(conflict->members.items);
}

/* Decides the kept constraints together with `forms`. `decision` is valid until the next call. */
static AleaStatus decide(Filter *filter, const Indices *forms, uint32_t objective, const Decision **decision,
                         Context *ctx) {
  Conflict *conflict = filter->conflict;
  PUSH(conflict->decisions, (Decision){0});
  Decision *added = &conflict->decisions.items[conflict->decisions.count - 1];
  *decision = added;
  return specification_decide(filter->spec, (Selection){&filter->kept, forms}, objective, filter->options, added, ctx);
}

/* Maximises sign * sum. The values of unichain strategies may lie on both sides of an interval and miss it, so for an
 * interval with two ends, a form keeps sign * sum from passing `limit`. */
static AleaStatus approach_bound(Filter *filter, const SteadyConstraint *constraint, int sign, uint32_t limit,
                                 const Decision **decision, Context *ctx) {
  Flows *flows = filter->spec->flows;
  uint32_t form, objective;
  Indices forms = {&form, constraint->low != NONE && constraint->high != NONE};
  if (forms.count) TRY(reward_sum_form(flows, &constraint->sum, -sign, limit, RELATION_AT_LEAST, &form, ctx));
  TRY(reward_sum_form(flows, &constraint->sum, sign, NUMBER_ZERO, RELATION_AT_LEAST, &objective, ctx));
  return decide(filter, &forms, objective, decision, ctx);
}

static AleaStatus nearest_value(Filter *filter, const SteadyConstraint *constraint, ConflictMember *member,
                                Context *ctx) {
  Flows *flows = filter->spec->flows;
  uint32_t least_miss = NONE;
  for (int sign = 1; sign >= -1; sign -= 2) {
    uint32_t bound = sign > 0 ? constraint->low : constraint->high, limit, miss;
    const Decision *decision;
    if (bound == NONE) continue;
    TRY(flows_signed(flows, sign, bound, &limit, ctx));
    TRY(approach_bound(filter, constraint, sign, limit, &decision, ctx));
    if (!decision_best(decision)->is_feasible) continue;
    TRY(numbers_combine(&flows->numbers, NUMBER_DIFFERENCE, limit, decision->lower, &miss, ctx));
    if (least_miss != NONE && numbers_compare(&flows->numbers, least_miss, miss) <= 0) continue;
    least_miss = miss;
    TRY(flows_signed(flows, sign, sign > 0 ? decision->lower : decision->upper, &member->lower, ctx));
    TRY(flows_signed(flows, sign, sign > 0 ? decision->upper : decision->lower, &member->upper, ctx));
  }
  return ALEA_OK;
}

/* The least frequency over the components is not linear in the flows, but each threshold on it is. */
static AleaStatus nearest_frequency(Filter *filter, const SteadyConstraint *constraint, ConflictMember *member,
                                    Context *ctx) {
  Numbers *numbers = &filter->spec->flows->numbers;
  member->lower = NUMBER_ZERO;
  member->upper = constraint->low;
  for (int i = 0; i < BISECTIONS; i++) {
    OWNED Indices forms = {0};
    const Decision *decision;
    uint32_t middle;
    TRY(numbers_combine(numbers, NUMBER_SUM, member->lower, member->upper, &middle, ctx));
    TRY(numbers_divide(numbers, &middle, 2, ctx));
    TRY(specification_frequency_forms(filter->spec, middle, &forms, ctx));
    TRY(decide(filter, &forms, NONE, &decision, ctx));
    *(decision_best(decision)->is_feasible ? &member->lower : &member->upper) = middle;
  }
  return ALEA_OK;
}

AleaStatus conflict_find(Specification *spec, const SolveOptions *options, Conflict *conflict, Context *ctx) {
  SCOPED(filter_free) Filter filter = {spec, options, conflict};
  TRY(bitset_init(&filter.kept, (uint32_t)spec->constraints.count, true, ctx));
  for (uint32_t i = filter.kept.size; i-- > 0;) {
    const Decision *decision;
    bitset_remove(&filter.kept, i);
    TRY(decide(&filter, NULL, NONE, &decision, ctx));
    if (decision_best(decision)->is_feasible) bitset_add(&filter.kept, i);
  }
  EACH_MEMBER (i, &filter.kept) {
    const SteadyConstraint *constraint = &spec->constraints.items[i];
    ConflictMember member = {i, NONE, NONE};
    bitset_remove(&filter.kept, i);
    if (constraint->kind == CONSTRAINT_INTERVAL) TRY(nearest_value(&filter, constraint, &member, ctx));
    if (constraint->kind == CONSTRAINT_COMPONENT_FREQUENCY) TRY(nearest_frequency(&filter, constraint, &member, ctx));
    bitset_add(&filter.kept, i);
    PUSH(conflict->members, member);
  }
  return ALEA_OK;
}
