/* Turns one operator P, R, S or T into a Query, the same that a solve_ function would fill in, and solves it. Its
 * operands are evaluated first, to sets of states. Until and its relatives, recurrence and the reward operators are
 * objectives of their own; any other path formula goes to path_formula.c. */
#include <inttypes.h>

#include "check/checker.h"
#include "model/copy_annotations.h"
#include "solve/dispatch.h"

/* A query, and the sets that it borrows. */
typedef struct {
  Query query;
  Bitset set, avoid, condition, opponent;
} OwnedQuery;

static void owned_query_free(OwnedQuery *owned) {
  bitset_free(&owned->set);
  bitset_free(&owned->avoid);
  bitset_free(&owned->condition);
  bitset_free(&owned->opponent);
}

AleaStatus operand_states(Checker *checker, const Expr *expr, Bitset *states, Context *ctx) {
  if (checker->subject == checker->model || checker->subject == checker->edges)
    return evaluate_set(checker, expr, states, ctx);
  SCOPED(bitset_free) Bitset own = {0};
  TRY(evaluate_set(checker, expr, &own, ctx));
  TRY(bitset_init(states, model_size(checker->subject), false, ctx));
  lift_state_set(checker->subject, &own, states);
  return ALEA_OK;
}

static AleaStatus operand_set(Checker *checker, const Expr *path, uint32_t i, bool negated, Bitset *states,
                              Context *ctx) {
  TRY(operand_states(checker, operand(path, i), states, ctx));
  if (negated) bitset_invert(states);
  return ALEA_OK;
}

AleaStatus path_steps(const Expr *path, uint64_t *delay, uint64_t *horizon, Context *ctx) {
  const Detail *bound = path->detail;
  if (!bound) return ALEA_OK;
  int64_t low = bound->low ? bound->low->value : 0, high = bound->high ? bound->high->value : INT64_MAX;
  if (low < 0 || high < 0)
    return FAIL_AT(path->place, ALEA_BAD_INPUT, "a time bound cannot be negative, but this is %" PRId64,
                   low < 0 ? low : high);
  *delay = (uint64_t)low + (bound->low && bound->strict);
  if (bound->high && (high -= bound->strict) < low)
    return FAIL_AT(path->place, ALEA_BAD_INPUT, "no step lies within these time bounds");
  if (bound->high) *horizon = (uint64_t)(high - low);
  return ALEA_OK;
}

static bool is_recurrence(const Expr *path) {
  if ((path->kind != EXPR_GLOBALLY && path->kind != EXPR_FINALLY) || path->detail) return false;
  const Expr *inner = operand(path, 0);
  return inner->kind == (path->kind == EXPR_GLOBALLY ? EXPR_FINALLY : EXPR_GLOBALLY) && !inner->detail &&
         operand(inner, 0)->type == TYPE_BOOL;
}

static bool is_eventually(const Expr *path) {
  return path->kind == EXPR_FINALLY && !path->detail && operand(path, 0)->type == TYPE_BOOL;
}

/* Whether the operator is an objective that is solved on the model itself, without a product. */
static bool needs_no_automaton(const Expr *op) {
  const Expr *path = operand(op, 0);
  if (op->kind != EXPR_PROBABILITY)
    return path->kind == EXPR_AVERAGE || path->kind == EXPR_CUMULATIVE || path->kind == EXPR_INSTANT ||
           is_eventually(path);
  while (path->kind == EXPR_NOT) path = operand(path, 0);
  if (path->type == TYPE_BOOL || is_recurrence(path)) return true;
  return path->kind >= EXPR_NEXT && operand(path, 0)->type == TYPE_BOOL &&
         operand(path, path->operands.count - 1)->type == TYPE_BOOL;
}

static AleaStatus find_reward(const Model *model, const Expr *op, const Reward **reward, Context *ctx) {
  *reward = NULL;
  if (op->kind != EXPR_REWARD) return ALEA_OK;
  if (op->name) {
    AleaStatus status = model_find_reward(model, op->name, reward, ctx);
    if (status != ALEA_OK) place_prefix(op->place, ctx);
    return status;
  }
  int64_t number = op->detail->reward_index ? op->detail->reward_index->value : 1;
  if (model->rewards.count == 0) return FAIL_AT(op->place, ALEA_BAD_INPUT, "the model has no rewards; T counts steps");
  if (number < 1 || (uint64_t)number > model->rewards.count)
    return FAIL_AT(op->place, ALEA_BAD_INPUT, "there is no reward number %" PRId64 "; the model has %zu", number,
                   model->rewards.count);
  *reward = &model->rewards.items[number - 1];
  return ALEA_OK;
}

static AleaStatus require_pomdp_form(const Expr *op, Context *ctx) {
  const Expr *path = operand(op, 0);
  bool is_until = op->kind == EXPR_PROBABILITY && path->kind >= EXPR_FINALLY && path->kind <= EXPR_RELEASE;
  bool is_sum = op->kind != EXPR_PROBABILITY && path->kind != EXPR_AVERAGE && op->detail->miss != MISS_IS_ZERO;
  if ((is_until || is_sum) && !op->detail->is_about_paths && !path->needs_solver && !is_recurrence(path) &&
      needs_no_automaton(op) && !(path->detail && path->detail->low && path->kind != EXPR_INSTANT))
    return ALEA_OK;
  return FAIL_AT(
      op->place, ALEA_UNSUPPORTED,
      "on a pomdp, a property is one P with F, G, U, W or R between sets of states, or one R with F, C or I; "
      "underlying(m) makes the states visible");
}

/* Fairness constrains only infinite behaviour, so it changes nothing that has a horizon or a discount. */
static AleaStatus decide_fairness(const Checker *checker, const Expr *op, bool *matters, Context *ctx) {
  const Expr *path = operand(op, 0);
  while (path->kind == EXPR_NOT) path = operand(path, 0);
  bool is_finite = path->type == TYPE_BOOL || path->kind == EXPR_NEXT || (path->detail && path->detail->high);
  bool is_discounted = op->detail->discount && op->detail->discount->value != NUMBER_ONE;
  *matters &= model_traits(checker->subject)->has_choices && !op->detail->is_about_paths &&
              !((is_finite || is_discounted) && needs_no_automaton(op));
  if (!*matters || (op->kind == EXPR_PROBABILITY && path->kind != EXPR_CONDITIONAL &&
                    model_traits(checker->subject)->shows_state && !model_traits(checker->subject)->has_players))
    return ALEA_OK;
  return FAIL_AT(op->place, ALEA_UNSUPPORTED, "fairness is supported for the probability of a path formula in an mdp");
}

/* Each of F, G, W and R is an until, or the negation of one. */
static AleaStatus set_until(Checker *checker, const Expr *path, bool negated, OwnedQuery *owned, Context *ctx) {
  bool dual = path->kind != EXPR_FINALLY && path->kind != EXPR_UNTIL, binary = path->operands.count == 2;
  Bitset *left = &owned->avoid, *right = &owned->set;
  TRY(binary ? operand_set(checker, path, 0, dual, left, ctx)
             : bitset_init(left, model_size(checker->subject), true, ctx));
  TRY(operand_set(checker, path, binary, dual, right, ctx));
  if (path->kind == EXPR_WEAK_UNTIL) { /* a W b is !((a & !b) U (!a & !b)) */
    SCOPED(bitset_free) Bitset waiting = {0};
    TRY(bitset_copy(&waiting, right, ctx));
    bitset_intersect(right, left);
    bitset_subtract(&waiting, left);
    SWAP(*left, waiting);
  }
  bitset_invert(left);
  if (negated != dual) bitset_invert(right);
  owned->query.objective = negated != dual ? OBJECTIVE_SAFETY : OBJECTIVE_REACH;
  return path_steps(path, &owned->query.delay, &owned->query.horizon, ctx);
}

static AleaStatus set_probability(Checker *checker, const Expr *path, OwnedQuery *owned, Context *ctx) {
  Query *query = &owned->query;
  bool negated = false;
  for (; path->kind == EXPR_NOT; path = operand(path, 0)) negated = !negated;
  if (is_recurrence(path)) {
    query->objective = (path->kind == EXPR_GLOBALLY) != negated ? OBJECTIVE_BUCHI : OBJECTIVE_PERSISTENCE;
    return operand_set(checker, operand(path, 0), 0, negated, &owned->set, ctx);
  }
  if (path->kind >= EXPR_FINALLY && path->kind <= EXPR_RELEASE) return set_until(checker, path, negated, owned, ctx);
  query->objective = OBJECTIVE_REACH;
  query->is_instant = true;
  query->horizon = path->kind == EXPR_NEXT;
  TRY(operand_states(checker, path->kind == EXPR_NEXT ? operand(path, 0) : path, &owned->set, ctx));
  if (negated) bitset_invert(&owned->set);
  return ALEA_OK;
}

static AleaStatus set_discount(const Checker *checker, const Expr *discount, Query *query, Context *ctx) {
  query->objective = OBJECTIVE_DISCOUNTED;
  query->discount = numbers_exact(&checker->numbers, (uint32_t)discount->value);
  if (mpq_sgn(query->discount) >= 0 && mpq_cmp_ui(query->discount, 1, 1) <= 0) return ALEA_OK;
  return FAIL_AT(discount->place, ALEA_BAD_INPUT, "a discount lies between 0 and 1, but this is %g",
                 mpq_get_d(query->discount));
}

static AleaStatus set_reward(Checker *checker, const Expr *op, OwnedQuery *owned, Context *ctx) {
  const Expr *path = operand(op, 0);
  Query *query = &owned->query;
  if (path->kind == EXPR_INSTANT || path->kind == EXPR_CUMULATIVE) {
    query->objective = OBJECTIVE_TOTAL;
    query->is_instant = path->kind == EXPR_INSTANT;
    TRY(path_steps(path, &query->delay, &query->horizon, ctx));
    if (query->is_instant) SWAP(query->horizon, query->delay);
    return op->detail->discount ? set_discount(checker, op->detail->discount, query, ctx) : ALEA_OK;
  }
  query->objective = path->kind == EXPR_AVERAGE             ? OBJECTIVE_MEAN_PAYOFF
                     : op->detail->miss == MISS_IS_INFINITE ? OBJECTIVE_REACH_REWARD
                     : op->detail->miss == MISS_IS_ZERO     ? OBJECTIVE_PARTIAL_EXPECTATION
                                                            : OBJECTIVE_TOTAL;
  return path->operands.count ? operand_set(checker, path, 0, false, &owned->set, ctx) : ALEA_OK;
}

static AleaStatus set_conditional(Checker *checker, const Expr *op, OwnedQuery *owned, Context *ctx) {
  const Expr *both = operand(op, 0);
  bool is_probability = op->kind == EXPR_PROBABILITY;
  owned->query.objective = is_probability ? OBJECTIVE_CONDITIONAL_PROBABILITY : OBJECTIVE_CONDITIONAL_REWARD;
  if (!solver_exists(owned->query.objective, checker->subject->kind))
    return FAIL_AT(both->place, ALEA_UNSUPPORTED, "conditional %s are not supported in %s",
                   is_probability ? "probabilities" : "rewards", model_traits(checker->subject)->phrase);
  if (!is_eventually(operand(both, 0)) || !is_eventually(operand(both, 1)))
    return FAIL_AT(both->place, ALEA_UNSUPPORTED, "only the form F a || F b, without time bounds, is supported %s",
                   is_probability ? "in an mdp" : "for rewards");
  TRY(operand_set(checker, operand(both, 0), 0, false, &owned->set, ctx));
  return operand_set(checker, operand(both, 1), 0, false, &owned->condition, ctx);
}

static const Bitset *set_or_null(const Bitset *set) {
  return set->words ? set : NULL;
}

AleaStatus solve_operator(Checker *checker, const Expr *op, SolveOptions options, Result **result, Context *ctx) {
  const Expr *path = operand(op, 0);
  Model *model = checker->subject;
  SCOPED(owned_query_free) OwnedQuery owned = {query_of(model, OBJECTIVE_LTL, true)};
  Query *query = &owned.query;
  bool is_conditional = path->kind == EXPR_CONDITIONAL;
  if (model_traits(checker->model)->has_observations) TRY(require_pomdp_form(op, ctx));
  TRY(coalition_direction(checker->model, op, &query->maximise, ctx));
  TRY(find_reward(model, op, &query->reward.reward, ctx));
  query->reward.numbers = &model->numbers;
  TRY(decide_fairness(checker, op, &options.fair, ctx));
  if (op->detail->discount && path->kind != EXPR_CUMULATIVE)
    return FAIL_AT(op->place, ALEA_UNSUPPORTED, "a discount is supported with C and C<=k");
  TRY(coalition_opponent(model, op, &owned.opponent, ctx));
  query->opponent = set_or_null(&owned.opponent);
  if (!is_conditional && (options.fair || !needs_no_automaton(op)))
    return solve_path(checker, op, *query, &options, result, ctx);
  TRY(is_conditional                 ? set_conditional(checker, op, &owned, ctx)
      : op->kind == EXPR_PROBABILITY ? set_probability(checker, path, &owned, ctx)
                                     : set_reward(checker, op, &owned, ctx));
  query->set = set_or_null(&owned.set);
  query->avoid = set_or_null(&owned.avoid);
  query->condition = set_or_null(&owned.condition);
  if (model_traits(model)->has_observations) context_set_timeout(ctx, ctx->timeout);
  options.qualitative_only &= !query->delay;
  AleaStatus status = query_solve(query, &options, result, ctx);
  if (is_conditional && status == ALEA_BAD_INPUT) place_prefix(path->place, ctx);
  return status;
}
