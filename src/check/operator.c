/* Evaluates the operators P, R, S and T in every state. Each is solved once as a query, and a threshold compares its
 * bounds, so a state whose bounds straddle the threshold stays undecided and makes the checker refine. */
#include "check/checker.h"
#include "model/edges.h"

/* Bounds of a probability meet at 0 or 1 exactly when that is its value, so these thresholds need no numbers. */
static bool is_qualitative(const Expr *op) {
  const Expr *threshold = op->detail->threshold;
  return op->kind == EXPR_PROBABILITY && threshold && threshold->value <= NUMBER_ONE &&
         operand(op, 0)->kind != EXPR_CONDITIONAL;
}

/* An attempt at more precision that runs out of time still has the bounds of the one before. */
static AleaStatus record_root_bounds(Checker *checker, Result *result, AleaStatus status, Context *ctx) {
  if (checker->model->initial_is_set || result->witness.kind == WITNESS_BELIEFS ||
      result->witness.kind == WITNESS_MEMORY_PRODUCT || checker->subject != checker->model)
    return status;
  result_narrow_bounds(result, checker->reached);
  if (status == ALEA_OK) result_narrow_to_values(result, &result->values);
  checker->reached = result->reached;
  return result_conclude(result, status, ctx);
}

static bool wants_only_initial(const Checker *checker, const Bitset *wanted) {
  if (!wanted || !checker->options.initial_only) return false;
  EACH_MEMBER (state, wanted)
    if (!bitset_has(&checker->initial, state)) return false;
  return true;
}

static AleaStatus solve_once(Checker *checker, const Expr *op, const Bitset *wanted, Result **result, Context *ctx) {
  Verdict *verdict = checker->verdict;
  for (size_t i = 0; i < checker->solved.count; i++) {
    *result = verdict->parts.items[i];
    if (checker->solved.items[i] == op) return ALEA_OK;
  }
  bool at_start = checker->at_start;
  SCOPED(result_release) Result *solved = NULL;
  SolveOptions options = checker->options;
  Model *outer = checker->subject;
  bool is_about_paths = op->detail->is_about_paths, shows_path = is_about_paths && op == checker->root;
  if (is_about_paths && !checker->edges) TRY(model_of_edges(checker->model, &checker->edges, ctx));
  options.without_strategy &= !shows_path;
  options.initial_only = !shows_path && wants_only_initial(checker, wanted);
  options.qualitative_only = is_qualitative(op) && options.without_strategy;
  checker->nesting++;
  checker->at_start = false;
  checker->subject = is_about_paths ? checker->edges : checker->model;
  AleaStatus status = solve_operator(checker, op, options, &solved, ctx);
  if (solved && op == checker->root) status = record_root_bounds(checker, solved, status, ctx);
  checker->subject = outer;
  TRY(status);
  checker->at_start = at_start;
  checker->nesting--;
  if (checker->nesting == 0) verdict->main = checker->outermost_count++ || is_about_paths ? NULL : solved;
  RESERVE(checker->solved, 1);
  PUSH(verdict->parts, solved);
  checker->solved.items[checker->solved.count++] = options.initial_only ? NULL : op;
  *result = result_retain(solved);
  return ALEA_OK;
}

static AleaStatus apply_threshold(Checker *checker, const Expr *op, const Bitset *wanted, const Values **values,
                                  Context *ctx) {
  const Values *numbers = *values;
  ExprKind relation = op->detail->relation;
  Values *truths;
  QUANTITY(threshold);
  QUANTITY(own);
  quantity_set_exact(&threshold, numbers_exact(&checker->numbers, (uint32_t)op->detail->threshold->value));
  TRY(checker_new_values(checker, numbers->count, &truths, ctx));
  *values = truths;
  for (uint32_t state = 0; state < numbers->count; state++) {
    if (numbers->count > 1 && !bitset_allows(wanted, state)) continue;
    TRY(context_tick(ctx, 16));
    values_get(numbers, state, &own);
    if (is_qualitative(op) && model_traits(checker->model)->shows_state && own.bounds.lower < 1 &&
        own.bounds.upper > 0) {
      own.bounds = (Interval){0.25, 0.75};
      own.is_exact = false;
    }
    quantity_apply(relation, &own, &threshold);
    truths->bounds[state] = own.bounds;
  }
  return ALEA_OK;
}

/* On a chain, the probability of both divided by that of the condition. */
static AleaStatus evaluate_quotient(Checker *checker, const Expr *both, const Bitset *wanted, const Values **values,
                                    Context *ctx) {
  const Expr *quotient = operand(both, 2), *divisor = operand(operand(quotient, 1), 0);
  const Values *probabilities;
  TRY(checker_evaluate(checker, quotient, wanted, values, ctx));
  if (checker->root->kind != EXPR_PROBABILITY || operand(checker->root, 0) != both) return ALEA_OK;
  TRY(checker_evaluate(checker, divisor, NULL, &probabilities, ctx));
  uint32_t impossible = 0, count = bitset_count(&checker->initial);
  EACH_MEMBER (state, &checker->initial)
    impossible += probabilities->bounds[value_index(probabilities, state)].upper == 0;
  if (impossible < (checker->model->initial_is_set ? 1 : count)) return ALEA_OK;
  return FAIL_AT(both->place, ALEA_BAD_INPUT, "the condition has probability 0, so nothing can be conditioned on it");
}

static AleaStatus evaluate_value(Checker *checker, const Expr *op, const Bitset *wanted, const Values **values,
                                 Context *ctx) {
  const Expr *path = operand(op, 0);
  bool is_conditional = path->kind == EXPR_CONDITIONAL && op->kind == EXPR_PROBABILITY;
  if (is_conditional && !model_traits(checker->model)->has_choices)
    return evaluate_quotient(checker, path, wanted, values, ctx);
  if (is_conditional && (op != checker->root || checker->model->initial_is_set))
    return FAIL_AT(path->place, ALEA_UNSUPPORTED,
                   "with choices, a conditional probability is supported as a whole property, from one initial state");
  Result *result;
  TRY(solve_once(checker, op, wanted, &result, ctx));
  *values = &result->values;
  if (!checker->at_start && !is_conditional) return ALEA_OK;
  QUANTITY(mean);
  result_at_start(result, &mean);
  return checker_single_value(checker, &mean, values, ctx);
}

AleaStatus evaluate_operator(Checker *checker, const Expr *op, const Bitset *wanted, const Values **values,
                             Context *ctx) {
  const Expr *threshold = op->detail->threshold;
  if (threshold && op->kind == EXPR_PROBABILITY) {
    Interval bounds = numbers_bounds(&checker->numbers, (uint32_t)threshold->value);
    if (bounds.lower < 0 || bounds.upper > 1)
      return FAIL_AT(threshold->place, ALEA_BAD_INPUT, "a probability lies between 0 and 1, but this threshold is %g",
                     bounds.lower);
  }
  TRY(evaluate_value(checker, op, wanted, values, ctx));
  return threshold ? apply_threshold(checker, op, wanted, values, ctx) : ALEA_OK;
}
