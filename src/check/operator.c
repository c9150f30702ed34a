/* P, R, S and T: from a path formula to a Question, and from its values to the truth of a threshold. */
#include <inttypes.h>
#include <string.h>

#include "check/checker.h"
#include "formats/prism/players.h"
#include "model/copy_annotations.h"
#include "model/edges.h"
#include "solve/conditional.h"
#include "solve/partial/pomdp.h"
#include "solve/partial_expectation.h"

AleaStatus operand_states(Checker *checker, const Expr *expr, Bitset *states, Context *ctx) {
  if (checker->subject == checker->model || checker->subject == checker->edges)
    return evaluate_set(checker, expr, states, ctx);
  SCOPED(bitset_free) Bitset own = {0};
  TRY(evaluate_set(checker, expr, &own, ctx));
  TRY(bitset_init(states, model_size(checker->subject), false, ctx));
  derive_set(checker->subject, &own, states);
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

/* Each of F, G, W and R is an until, or the negation of one. */
static AleaStatus pose_until(Checker *checker, const Expr *path, bool negated, Question *question, Context *ctx) {
  bool dual = path->kind != EXPR_FINALLY && path->kind != EXPR_UNTIL, binary = path->operands.count == 2;
  SCOPED(bitset_free) Bitset left = {0}, right = {0};
  TRY(binary ? operand_set(checker, path, 0, dual, &left, ctx) : bitset_init(&left, question->stop.size, true, ctx));
  TRY(operand_set(checker, path, binary, dual, &right, ctx));
  if (path->kind == EXPR_WEAK_UNTIL) { /* a W b is !((a & !b) U (!a & !b)) */
    SCOPED(bitset_free) Bitset waiting = {0};
    TRY(bitset_copy(&waiting, &right, ctx));
    bitset_intersect(&right, &left);
    bitset_subtract(&waiting, &left);
    SWAP(left, waiting);
  }
  negated ^= dual;
  TRY(path_steps(path, &question->delay, &question->horizon, ctx));
  TRY(bitset_complement(&question->delay_stop, &left, ctx));
  question_stop_in(question, &question->delay_stop);
  question_stop_in(question, &right);
  question->objective = negated ? OBJECTIVE_SAFETY : OBJECTIVE_REACH;
  question->delay_payoff = negated ? NUMBER_ONE : NUMBER_ZERO;
  if (negated) bitset_invert(&right);
  return question_pay_in(question, &right, ctx);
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

/* Whether the query is one of the basic questions, which the model answers by itself. */
static bool needs_no_automaton(const Expr *query) {
  const Expr *path = operand(query, 0);
  if (query->kind != EXPR_PROBABILITY)
    return path->kind == EXPR_AVERAGE || path->kind == EXPR_CUMULATIVE || path->kind == EXPR_INSTANT ||
           is_eventually(path);
  while (path->kind == EXPR_NOT) path = operand(path, 0);
  if (path->type == TYPE_BOOL || is_recurrence(path)) return true;
  return path->kind >= EXPR_NEXT && operand(path, 0)->type == TYPE_BOOL &&
         operand(path, path->operands.count - 1)->type == TYPE_BOOL;
}

static AleaStatus pose_probability(Checker *checker, const Expr *path, Question *question, Context *ctx) {
  bool negated = false;
  for (; path->kind == EXPR_NOT; path = operand(path, 0)) negated = !negated;
  if (is_recurrence(path)) {
    question->objective = (path->kind == EXPR_GLOBALLY) != negated ? OBJECTIVE_BUCHI : OBJECTIVE_PERSISTENCE;
    return operand_set(checker, operand(path, 0), 0, negated, &question->recurring, ctx);
  }
  if (path->kind >= EXPR_FINALLY && path->kind <= EXPR_RELEASE)
    return pose_until(checker, path, negated, question, ctx);
  SCOPED(bitset_free) Bitset winning = {0};
  question->horizon = path->kind == EXPR_NEXT;

  TRY(path->kind == EXPR_NEXT ? operand_set(checker, path, 0, false, &winning, ctx)
                              : operand_states(checker, path, &winning, ctx));
  if (negated) bitset_invert(&winning);
  return question_pay_in(question, &winning, ctx);
}

static AleaStatus find_reward(const Model *model, const Expr *query, const Reward **reward, Context *ctx) {
  *reward = NULL;
  if (query->kind != EXPR_REWARD) return ALEA_OK;
  if (query->name) {
    AleaStatus status = model_find_reward(model, query->name, reward, ctx);
    if (status != ALEA_OK) place_prefix(query->place, ctx);
    return status;
  }
  int64_t number = query->detail->reward_index ? query->detail->reward_index->value : 1;
  if (model->rewards.count == 0)
    return FAIL_AT(query->place, ALEA_BAD_INPUT, "the model has no rewards; T counts steps");
  if (number < 1 || (uint64_t)number > model->rewards.count)
    return FAIL_AT(query->place, ALEA_BAD_INPUT, "there is no reward number %" PRId64 "; the model has %zu", number,
                   model->rewards.count);
  *reward = &model->rewards.items[number - 1];
  return ALEA_OK;
}

/* A discount of 0 leaves the first step, and one of 1 the plain sum. */
static AleaStatus pose_discount(const Checker *checker, const Expr *discount, Question *question, Context *ctx) {
  mpq_srcptr factor = numbers_exact(&checker->numbers, (uint32_t)discount->value);
  if (mpq_sgn(factor) < 0 || mpq_cmp_ui(factor, 1, 1) > 0)
    return FAIL_AT(discount->place, ALEA_BAD_INPUT, "a discount lies between 0 and 1, but this is %g",
                   mpq_get_d(factor));
  if (mpq_sgn(factor) == 0 && question->horizon > 1) question->horizon = 1;
  if (mpq_sgn(factor) == 0 || discount->value == NUMBER_ONE) return ALEA_OK;
  question->objective = OBJECTIVE_DISCOUNTED;
  return numbers_intern(&question->amounts, factor, &question->discount, ctx);
}

static AleaStatus pose_reward(Checker *checker, const Expr *query, const Reward *reward, Question *question,
                              Context *ctx) {
  const Expr *path = operand(query, 0);
  const Numbers *numbers = &checker->subject->numbers;
  question->objective = path->kind == EXPR_AVERAGE ? OBJECTIVE_MEAN_PAYOFF : OBJECTIVE_TOTAL;
  if (path->kind == EXPR_AVERAGE) {
    if (path->operands.count == 0) return question_set_reward(question, reward, numbers, ctx);
    SCOPED(bitset_free) Bitset states = {0};
    TRY(operand_set(checker, path, 0, false, &states, ctx));
    return question_count_steps_in(question, &states, ctx);
  }
  if (path->kind == EXPR_INSTANT || path->kind == EXPR_CUMULATIVE) {
    TRY(path_steps(path, &question->delay, &question->horizon, ctx));
    if (query->detail->discount) TRY(pose_discount(checker, query->detail->discount, question, ctx));
    if (path->kind == EXPR_CUMULATIVE) return question_set_reward(question, reward, numbers, ctx);
    SWAP(question->horizon, question->delay);
    return question_set_instant(question, reward, numbers, ctx);
  }
  if (query->detail->miss == MISS_IS_INFINITE) question->objective = OBJECTIVE_REACH_REWARD;
  TRY(operand_set(checker, path, 0, false, &question->stop, ctx));
  return question_set_reward(question, reward, numbers, ctx);
}

/* Whether a threshold needs only some strategy of those who act together. With one player, that is so if the coalition
 * has that player. */
static AleaStatus find_quantifier(const Model *model, const Expr *query, bool *is_existential, Context *ctx) {
  const Names *coalition = query->detail->coalition;
  *is_existential = model->kind == MODEL_GAME && (coalition || !model->player);
  if (model->kind == MODEL_GAME || !coalition) return ALEA_OK;
  EACH_ITEM (member, *coalition)
    if (strcmp(member->text, "*") != 0 && strcmp(member->text, "1") != 0)
      return FAIL_AT(member->place, ALEA_BAD_INPUT,
                     "there is no player %s, since the model is of the kind %s; <<*>> stands for its controller",
                     member->text, model_kind_name(model->kind));
  *is_existential = (coalition->count > 0) != query->detail->is_against;
  return ALEA_OK;
}

/* A threshold without min or max must hold under every strategy, or under some of a coalition's. */
static AleaStatus find_direction(const Checker *checker, const Expr *query, bool *maximise, Context *ctx) {
  const Detail *detail = query->detail;
  bool is_game = checker->model->kind == MODEL_GAME, is_existential;
  TRY(find_quantifier(checker->model, query, &is_existential, ctx));
  *maximise = detail->optimum ? detail->optimum > 0
                              : !detail->threshold || (detail->relation <= EXPR_LESS_EQUAL) != is_existential;
  if (detail->optimum || detail->threshold || checker->model->kind == MODEL_CHAIN) return ALEA_OK;
  bool is_share = query->kind == EXPR_TIME && operand(query, 0)->kind == EXPR_AVERAGE;
  char letter = "PRTS"[query->kind - EXPR_PROBABILITY + is_share];
  return FAIL_AT(query->place, ALEA_BAD_INPUT, "the value depends on the strategy in %s; ask for %cmin=? or %cmax=?",
                 is_game                               ? "a game"
                 : checker->model->kind == MODEL_POMDP ? "a pomdp"
                                                       : "an mdp",
                 letter, letter);
}

/* Bounds of a probability meet at 0 or 1 exactly when that is its value, so these thresholds need no numbers. */
static bool is_qualitative(const Expr *query) {
  const Expr *threshold = query->detail->threshold;
  return query->kind == EXPR_PROBABILITY && threshold && threshold->value <= NUMBER_ONE &&
         operand(query, 0)->kind != EXPR_CONDITIONAL;
}

static AleaStatus require_hidden_form(const Expr *query, Context *ctx) {
  const Expr *path = operand(query, 0);
  bool is_until = query->kind == EXPR_PROBABILITY && path->kind >= EXPR_FINALLY && path->kind <= EXPR_RELEASE;
  if (is_until && !query->detail->is_about_paths && !path->needs_solver && !is_recurrence(path) &&
      needs_no_automaton(query) && !(path->detail && path->detail->low))
    return ALEA_OK;
  return FAIL_AT(query->place, ALEA_UNSUPPORTED,
                 "on a pomdp, a property is one P with F, G, U, W or R between sets of states; underlying(m) makes the "
                 "states visible");
}

static AleaStatus solve_conditional(Checker *checker, const Expr *query, const Reward *reward,
                                    const SolveOptions *options, Result *result, Context *ctx) {
  const Expr *both = operand(query, 0);
  ModelKind kind = checker->subject->kind;
  SCOPED(bitset_free) Bitset condition = {0};
  if (kind == MODEL_GAME || (kind != MODEL_CHAIN && query->kind != EXPR_PROBABILITY))
    return FAIL_AT(both->place, ALEA_UNSUPPORTED, "conditional %s are not supported in %s",
                   query->kind == EXPR_PROBABILITY ? "probabilities" : "rewards",
                   kind == MODEL_GAME ? "a game" : "an mdp");
  if (!is_eventually(operand(both, 0)) || !is_eventually(operand(both, 1)))
    return FAIL_AT(both->place, ALEA_UNSUPPORTED, "only the form F a || F b, without time bounds, is supported %s",
                   query->kind == EXPR_PROBABILITY ? "in an mdp" : "for rewards");
  TRY(operand_set(checker, operand(both, 0), 0, false, &result->question.stop, ctx));
  TRY(operand_set(checker, operand(both, 1), 0, false, &condition, ctx));
  if (query->kind != EXPR_PROBABILITY)
    TRY(question_set_reward(&result->question, reward, &checker->subject->numbers, ctx));
  AleaStatus status = (query->kind == EXPR_PROBABILITY ? solve_conditional_probability
                                                       : solve_conditional_reward)(result, &condition, options, ctx);
  if (status == ALEA_BAD_INPUT) place_prefix(both->place, ctx);
  return status;
}

/* Fairness is about what happens in the end, so it changes nothing that has a horizon or a discount. */
static AleaStatus decide_fairness(const Checker *checker, const Expr *query, bool *matters, Context *ctx) {
  const Expr *path = operand(query, 0);
  while (path->kind == EXPR_NOT) path = operand(path, 0);
  bool is_finite = path->type == TYPE_BOOL || path->kind == EXPR_NEXT || (path->detail && path->detail->high);
  bool is_discounted = query->detail->discount && query->detail->discount->value != NUMBER_ONE;
  *matters &= checker->subject->kind != MODEL_CHAIN && !query->detail->is_about_paths &&
              !((is_finite || is_discounted) && needs_no_automaton(query));
  if (!*matters ||
      (query->kind == EXPR_PROBABILITY && path->kind != EXPR_CONDITIONAL && checker->subject->kind == MODEL_MDP))
    return ALEA_OK;
  return FAIL_AT(query->place, ALEA_UNSUPPORTED,
                 "fairness is supported for the probability of a path formula in an mdp");
}

AleaStatus pose_and_solve(Checker *checker, const Expr *query, SolveOptions options, Result **result, Context *ctx) {
  const Expr *path = operand(query, 0);
  Model *model = checker->subject;
  bool maximise, is_hidden = model->kind == MODEL_POMDP;
  const Reward *reward;
  if (checker->model->kind == MODEL_POMDP) TRY(require_hidden_form(query, ctx));
  TRY(find_direction(checker, query, &maximise, ctx));
  TRY(find_reward(model, query, &reward, ctx));
  TRY(decide_fairness(checker, query, &options.fair, ctx));
  if (query->detail->discount && path->kind != EXPR_CUMULATIVE)
    return FAIL_AT(query->place, ALEA_UNSUPPORTED, "a discount is supported with C and C<=k");
  if (path->kind != EXPR_CONDITIONAL && (options.fair || !needs_no_automaton(query)))
    return solve_path(checker, query, reward, maximise, &options, result, ctx);
  TRY(result_new(model, OBJECTIVE_REACH, maximise, result, ctx));
  Question *question = &(*result)->question;
  TRY(players_oppose(model, query, &question->opponent, ctx));
  if (path->kind == EXPR_CONDITIONAL) return solve_conditional(checker, query, reward, &options, *result, ctx);
  TRY(query->kind == EXPR_PROBABILITY ? pose_probability(checker, path, question, ctx)
                                      : pose_reward(checker, query, reward, question, ctx));
  if (query->detail->miss == MISS_IS_ZERO) return solve_partial_expectation(*result, &options, ctx);
  if (is_hidden) context_set_timeout(ctx, ctx->timeout);
  if (is_hidden)
    return solve_pomdp(*result, &(PomdpOptions){options, DEFAULT_PARTIAL_LIMIT, DEFAULT_POMDP_ROUNDS}, ctx);
  options.qualitative_only &= !question->delay;
  return solve(*result, &options, ctx);
}

/* An attempt at more precision that runs out of time still has the bounds of the one before. */
static AleaStatus conclude(Checker *checker, Result *result, AleaStatus status, Context *ctx) {
  if (checker->model->kind == MODEL_POMDP || checker->model->initial_is_set || result->reduced ||
      checker->subject != checker->model)
    return status;
  result_reach(result, checker->reached);
  if (status == ALEA_OK) result_reach_values(result, &result->values);
  checker->reached = result->reached;
  return result_conclude(result, status, ctx);
}

static bool wants_only_initial(const Checker *checker, const Bitset *wanted) {
  if (!wanted || !checker->options.initial_only) return false;
  EACH_MEMBER (state, wanted)
    if (!bitset_has(&checker->initial, state)) return false;
  return true;
}

static AleaStatus solve_query(Checker *checker, const Expr *query, const Bitset *wanted, Result **result,
                              Context *ctx) {
  Verdict *verdict = checker->verdict;
  for (size_t i = 0; i < checker->solved.count; i++) {
    *result = verdict->parts.items[i];
    if (checker->solved.items[i] == query) return ALEA_OK;
  }
  bool at_start = checker->at_start;
  SCOPED(result_release) Result *posed = NULL;
  SolveOptions options = checker->options;
  Model *outer = checker->subject;
  bool is_about_paths = query->detail->is_about_paths, shows_path = is_about_paths && query == checker->root;
  if (is_about_paths && !checker->edges) TRY(model_of_edges(checker->model, &checker->edges, ctx));
  options.without_strategy &= !shows_path;
  options.initial_only = !shows_path && wants_only_initial(checker, wanted);
  options.qualitative_only = is_qualitative(query) && options.without_strategy;
  checker->nesting++;
  checker->at_start = false;
  checker->subject = is_about_paths ? checker->edges : checker->model;
  AleaStatus status = pose_and_solve(checker, query, options, &posed, ctx);
  if (posed && query == checker->root) status = conclude(checker, posed, status, ctx);
  checker->subject = outer;
  TRY(status);
  checker->at_start = at_start;
  checker->nesting--;
  if (checker->nesting == 0) verdict->main = checker->outermost_count++ || is_about_paths ? NULL : posed;
  RESERVE(checker->solved, 1);
  PUSH(verdict->parts, posed);
  checker->solved.items[checker->solved.count++] = options.initial_only ? NULL : query;
  *result = result_retain(posed);
  return ALEA_OK;
}

static AleaStatus apply_threshold(Checker *checker, const Expr *query, const Bitset *wanted, const Values **values,
                                  Context *ctx) {
  const Values *numbers = *values;
  ExprKind relation = query->detail->relation;
  Values *truths;
  QUANTITY(threshold);
  QUANTITY(own);
  quantity_set_exact(&threshold, numbers_exact(&checker->numbers, (uint32_t)query->detail->threshold->value));
  TRY(checker_new_values(checker, numbers->count, &truths, ctx));
  *values = truths;
  for (uint32_t state = 0; state < numbers->count; state++) {
    if (numbers->count > 1 && !bitset_allows(wanted, state)) continue;
    TRY(context_tick(ctx, 16));
    values_get(numbers, state, &own);
    if (is_qualitative(query) && checker->model->kind != MODEL_POMDP && own.bounds.lower < 1 && own.bounds.upper > 0) {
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
  const Values *chances;
  TRY(checker_evaluate(checker, quotient, wanted, values, ctx));
  if (checker->root->kind != EXPR_PROBABILITY || operand(checker->root, 0) != both) return ALEA_OK;
  TRY(checker_evaluate(checker, divisor, NULL, &chances, ctx));
  uint32_t hopeless = 0, count = bitset_count(&checker->initial);
  EACH_MEMBER (state, &checker->initial) hopeless += chances->bounds[value_index(chances, state)].upper == 0;
  if (hopeless < (checker->model->initial_is_set ? 1 : count)) return ALEA_OK;
  return FAIL_AT(both->place, ALEA_BAD_INPUT, "the condition has probability 0, so nothing can be conditioned on it");
}

static AleaStatus evaluate_operator(Checker *checker, const Expr *query, const Bitset *wanted, const Values **values,
                                    Context *ctx) {
  const Expr *path = operand(query, 0);
  bool is_conditional = path->kind == EXPR_CONDITIONAL && query->kind == EXPR_PROBABILITY;
  if (is_conditional && checker->model->kind == MODEL_CHAIN)
    return evaluate_quotient(checker, path, wanted, values, ctx);
  if (is_conditional && (query != checker->root || checker->model->initial_is_set))
    return FAIL_AT(path->place, ALEA_UNSUPPORTED,
                   "with choices, a conditional probability is supported as a whole property, from one initial state");
  Result *result;
  TRY(solve_query(checker, query, wanted, &result, ctx));
  *values = &result->values;
  if (!checker->at_start && !is_conditional) return ALEA_OK;
  QUANTITY(mean);
  result_at_start(result, &mean);
  return checker_single_value(checker, &mean, values, ctx);
}

AleaStatus evaluate_query(Checker *checker, const Expr *query, const Bitset *wanted, const Values **values,
                          Context *ctx) {
  const Expr *threshold = query->detail->threshold;
  if (threshold && query->kind == EXPR_PROBABILITY) {
    Interval bounds = numbers_bounds(&checker->numbers, (uint32_t)threshold->value);
    if (bounds.lower < 0 || bounds.upper > 1)
      return FAIL_AT(threshold->place, ALEA_BAD_INPUT, "a probability lies between 0 and 1, but this threshold is %g",
                     bounds.lower);
  }
  TRY(evaluate_operator(checker, query, wanted, values, ctx));
  return threshold ? apply_threshold(checker, query, wanted, values, ctx) : ALEA_OK;
}
