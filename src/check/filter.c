/* Evaluates PRISM's filters, which combine the values of a property over a set of states: min, max, sum, forall,
 * argmin and the others. They are combined in interval arithmetic, so the result encloses the true one. */
#include "check/checker.h"

AleaStatus fold_values(const Values *values, const Bitset *states, ExprKind kind, Quantity *result, Context *ctx) {
  QUANTITY(other);
  bool first = true;
  result->bounds = (Interval){kind == EXPR_AND, kind == EXPR_AND};
  result->is_exact = false;
  EACH_MEMBER (state, states) {
    TRY(context_tick(ctx, 16));
    values_get(values, value_index(values, state), first ? result : &other);
    if (!first) quantity_apply(kind, result, &other);
    first = false;
  }
  return ALEA_OK;
}

static AleaStatus find_extremes(Checker *checker, const Values *values, const Bitset *states, ExprKind kind,
                                const Values **out, Context *ctx) {
  QUANTITY(extreme);
  QUANTITY(own);
  Values *attains;
  uint32_t candidates = 0, last = 0;
  TRY(fold_values(values, states, kind, &extreme, ctx));
  TRY(checker_new_values(checker, states->size, &attains, ctx));
  EACH_MEMBER (state, states) {
    values_get(values, value_index(values, state), &own);
    quantity_apply(EXPR_EQUAL, &own, &extreme);
    attains->bounds[state] = own.bounds;
    candidates += own.bounds.upper == 1;
    if (own.bounds.upper == 1) last = state;
  }
  if (candidates == 1) attains->bounds[last].lower = 1;
  *out = attains;
  return ALEA_OK;
}

static AleaStatus print_values(Checker *checker, const Expr *filter, const Values *values, const Bitset *states,
                               Context *ctx) {
  Text *printed = &checker->verdict->printed;
  QUANTITY(own);
  EACH_MEMBER (state, states) {
    values_get(values, value_index(values, state), &own);
    bool is_bool = filter->type == TYPE_BOOL;
    if (is_bool && own.bounds.lower != own.bounds.upper) return checker_undecided(checker, filter->place, ctx);
    if (filter->value == FILTER_PRINT && own.bounds.lower == 0 && own.bounds.upper == 0) continue;
    Phrase name = model_state_phrase(checker->model, state), shown = {0};
    if (is_bool)
      phrase_append(&shown, "%s", own.bounds.lower == 1 ? "true" : "false");
    else
      phrase_append(&shown, "%.7g", quantity_estimate(&own));
    TRY(text_append(printed, ctx, "%s: %s\n", name.text, shown.text));
  }
  return ALEA_OK;
}

static void divide_by_count(Quantity *sum, uint32_t count) {
  QUANTITY(share);
  mpq_set_ui(share.exact, 1, count);
  quantity_set_exact(&share, share.exact);
  quantity_apply(EXPR_PRODUCT, sum, &share);
}

static AleaStatus summarise(const Checker *checker, Filter filter, const Values *values, const Bitset *states,
                            Quantity *result, Context *ctx) {
  static const ExprKind combined_by[] = {
      [FILTER_MIN] = EXPR_MIN,   [FILTER_MAX] = EXPR_MAX,    [FILTER_SUM] = EXPR_SUM,  [FILTER_AVG] = EXPR_SUM,
      [FILTER_COUNT] = EXPR_SUM, [FILTER_FORALL] = EXPR_AND, [FILTER_EXISTS] = EXPR_OR};
  if (filter == FILTER_FIRST || filter == FILTER_STATE) {
    uint32_t first = bitset_next(states, 0);
    EACH_MEMBER (state, states)
      if (space_compare(checker->model->space, state, first) < 0) first = state;
    values_get(values, value_index(values, first), result);
    return ALEA_OK;
  }
  TRY(fold_values(values, states, combined_by[filter], result, ctx));
  if (filter == FILTER_AVG) divide_by_count(result, bitset_count(states));
  return ALEA_OK;
}

static AleaStatus check_states(const Expr *filter, uint32_t count, Context *ctx) {
  Filter kind = (Filter)filter->value;
  if (kind == FILTER_RANGE)
    return FAIL_AT(filter->place, ALEA_BAD_INPUT, "a range is two numbers, so it cannot be part of a larger property");
  bool needs_some = kind == FILTER_MIN || kind == FILTER_MAX || kind == FILTER_AVG || kind == FILTER_FIRST;
  if (kind == FILTER_STATE ? count == 1 : count > 0 || !needs_some) return ALEA_OK;
  return FAIL_AT(filter->place, ALEA_BAD_INPUT, "the filter '%s' needs %s one state, but its condition holds in %u",
                 filter->name, kind == FILTER_STATE ? "exactly" : "at least", count);
}

static AleaStatus apply_filter(Checker *checker, const Expr *filter, const Values **out, Context *ctx) {
  Filter kind = (Filter)filter->value;
  SCOPED(bitset_free) Bitset states = {0};
  const Values *values;
  TRY(evaluate_set(checker, operand(filter, 1), &states, ctx));
  TRY(check_states(filter, bitset_count(&states), ctx));
  bool prints = kind == FILTER_PRINT || kind == FILTER_PRINTALL;
  TRY(checker_evaluate(checker, operand(filter, 0), prints ? NULL : &states, &values, ctx));
  if (prints) {
    *out = values;
    return print_values(checker, filter, values, &states, ctx);
  }
  if (kind == FILTER_ARGMIN || kind == FILTER_ARGMAX)
    return find_extremes(checker, values, &states, kind == FILTER_ARGMIN ? EXPR_MIN : EXPR_MAX, out, ctx);
  QUANTITY(result);
  TRY(summarise(checker, kind, values, &states, &result, ctx));
  return checker_single_value(checker, &result, out, ctx);
}

AleaStatus evaluate_filter(Checker *checker, const Expr *filter, const Values **values, Context *ctx) {
  bool at_start = checker->at_start;
  checker->at_start = false;
  TRY(apply_filter(checker, filter, values, ctx));
  checker->at_start = at_start;
  return ALEA_OK;
}
