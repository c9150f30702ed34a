/* A property is resolved against the model, evaluated, and reduced to an answer for the initial states. If the
 * bounds leave that open, the whole property is evaluated again more precisely, and at last exactly. */
#include "check/check.h"

#include <string.h>

#include "check/checker.h"
#include "expr/scope.h"
#include "formats/prism/syntax.h"
#include "model/observations.h"

static const double REFINED_PRECISION = 1e-12;

void verdict_init(Verdict *verdict) {
  *verdict = (Verdict){0};
  quantity_init(&verdict->answer);
  quantity_init(&verdict->highest);
}

void verdict_free(Verdict *verdict) {
  for (size_t i = 0; i < verdict->parts.count; i++) result_release(&verdict->parts.items[i]);
  for (size_t i = 0; i < verdict->owned.count; i++) {
    values_free(verdict->owned.items[i]);
    free(verdict->owned.items[i]);
  }
  free(verdict->parts.items);
  free(verdict->owned.items);
  free(verdict->printed.items);
  free(verdict->path.states.items);
  quantity_free(&verdict->answer);
  quantity_free(&verdict->highest);
}

static void checker_free(Checker *checker) {
  model_release(&checker->edges);
  arena_free(&checker->arena);
  numbers_free(&checker->numbers);
  bitset_free(&checker->initial);
  free(checker->solved.items);
}

typedef struct {
  Scope scope;
  const Model *model;
  const Definitions *definitions;
  const Expr *expr;
} Resolution;

static void resolve_task(ArenaTask *task, void *data) {
  Resolution *resolution = data;
  Scope *scope = &resolution->scope;
  scope->task = task;
  scope_add_model(scope, resolution->model);
  scope_add_definitions(scope, resolution->definitions);
  scope_add_given(scope, resolution->definitions);
  resolution->expr = scope->bare_labels ? scope_resolve_as(scope, resolution->expr, NULL, TYPE_BOOL, "a set of states")
                                        : scope_resolve(scope, resolution->expr, NULL);
}

static AleaStatus resolve(Checker *checker, const Definitions *definitions, bool bare_labels, const Expr **expr,
                          Context *ctx) {
  TRY(numbers_init(&checker->numbers, ctx));
  Resolution resolution = {
      {.numbers = &checker->numbers, .bare_labels = bare_labels}, checker->model, definitions, *expr};
  AleaStatus status = task_run(&checker->arena, resolve_task, &resolution, ctx);
  scope_free(&resolution.scope);
  *expr = resolution.expr;
  return status;
}

static AleaStatus answer_with_range(Verdict *verdict, const Bitset *states, Context *ctx) {
  TRY(fold_values(verdict->values, states, EXPR_MIN, &verdict->answer, ctx));
  return fold_values(verdict->values, states, EXPR_MAX, &verdict->highest, ctx);
}

static AleaStatus answer_range_filter(Checker *checker, const Expr *filter, Context *ctx) {
  SCOPED(bitset_free) Bitset states = {0};
  TRY(evaluate_set(checker, operand(filter, 1), &states, ctx));
  if (bitset_is_empty(&states))
    return FAIL_AT(filter->place, ALEA_BAD_INPUT,
                   "the filter 'range' needs at least one state, but its condition holds in 0");
  TRY(checker_evaluate(checker, operand(filter, 0), NULL, &checker->verdict->values, ctx));
  checker->verdict->is_range = true;
  return answer_with_range(checker->verdict, &states, ctx);
}

/* As in PRISM, a Boolean must hold in every initial state, and a number gives their range if it varies. Under an
 * initial distribution, a number is its mean. */
static AleaStatus answer(Checker *checker, const Expr *expr, Context *ctx) {
  Verdict *verdict = checker->verdict;
  const Model *model = checker->model;
  if (expr->kind == EXPR_FILTER && expr->value == FILTER_RANGE) return answer_range_filter(checker, expr, ctx);
  TRY(checker_evaluate(checker, expr, checker->options.initial_only ? &checker->initial : NULL, &verdict->values, ctx));
  const Values *values = verdict->values;
  bool has_distribution = model->initial.count > 1 && !model->initial_is_set && model_traits(model)->shows_state;
  if (has_distribution) {
    size_t printed = verdict->printed.count;
    checker->at_start = true;
    TRY(checker_evaluate(checker, expr, NULL, &values, ctx));
    verdict->printed.count = printed;
  }
  if (verdict->type == TYPE_BOOL || values->count == 1 || model->initial.count == 1)
    return fold_values(values, &checker->initial, verdict->type == TYPE_BOOL ? EXPR_AND : EXPR_MIN, &verdict->answer,
                       ctx);
  if (has_distribution) {
    values_at_start(values, model, &verdict->answer);
    return ALEA_OK;
  }
  TRY(answer_with_range(verdict, &checker->initial, ctx));
  const Quantity *low = &verdict->answer, *high = &verdict->highest;
  verdict->is_range =
      low->is_exact && high->is_exact ? !mpq_equal(low->exact, high->exact) : low->bounds.upper < high->bounds.lower;
  if (!verdict->is_range) quantity_join(&verdict->answer, high);
  return ALEA_OK;
}

/* Arithmetic can cancel the leading digits of its operands, so the precision is checked again at the end. */
static bool is_precise(const Verdict *verdict, Interval bounds, double precision, bool is_exact_pass) {
  if (verdict->type != TYPE_REAL) return bounds.lower == bounds.upper || (is_exact_pass && bounds.lower > 0x1p53);
  if (is_exact_pass) return bounds.lower > -INFINITY || bounds.upper < INFINITY;
  const Result *main = verdict->main && verdict->values == &verdict->main->values ? verdict->main : NULL;
  return interval_gap(bounds,
                      main ? question_signed_scale(&(result_omega(main) ? main->witness.omega->inner : main)->question)
                           : 0) <= precision;
}

static AleaStatus attempt(Checker *checker, const Expr *expr, double precision, bool everywhere, Context *ctx) {
  Verdict *verdict = checker->verdict;
  bool exact = checker->options.exact;
  verdict_free(verdict);
  verdict_init(verdict);
  verdict->type = expr->type;
  checker->solved.count = checker->nesting = checker->outermost_count = 0;
  checker->undecided = checker->at_start = false;
  TRY(answer(checker, expr, ctx));
  bool precise = (verdict->answer.is_exact || is_precise(verdict, verdict->answer.bounds, precision, exact)) &&
                 (!verdict->is_range || is_precise(verdict, verdict->highest.bounds, precision, exact));
  for (uint32_t i = 0; everywhere && !exact && precise && i < verdict->values->count; i++)
    precise = is_precise(verdict, verdict->values->bounds[i], precision, false);
  return precise ? ALEA_OK : checker_undecided(checker, expr->place, ctx);
}

/* A filter of one state asks about the controller that knows it starts there. Its strategy is not one for the model. */
static AleaStatus answer_from_state(Checker *checker, const Expr *filter, Context *ctx) {
  SCOPED(model_release) Model *moved = NULL;
  Model *model = checker->model;
  bitset_free(&checker->initial);
  TRY(evaluate_set(checker, operand(filter, 1), &checker->initial, ctx));
  if (bitset_count(&checker->initial) != 1)
    return FAIL_AT(filter->place, ALEA_BAD_INPUT,
                   "the filter 'state' needs exactly one state, but its condition holds in %u",
                   bitset_count(&checker->initial));
  TRY(pomdp_starting_in(model, bitset_next(&checker->initial, 0), &moved, ctx));
  checker->model = checker->subject = moved;
  AleaStatus status = answer(checker, operand(filter, 0), ctx);
  checker->model = checker->subject = model;
  checker->verdict->main = NULL;
  return status;
}

/* On a POMDP there is one value, for the start, and its bounds need not meet. */
static AleaStatus check_pomdp(Checker *checker, const Expr *expr, Context *ctx) {
  Verdict *verdict = checker->verdict;
  bool is_filter = expr->kind == EXPR_FILTER && expr->value == FILTER_STATE && !operand(expr, 1)->needs_solver;
  const Expr *op = is_filter ? operand(expr, 0) : expr;
  if (op->kind < EXPR_PROBABILITY || op->kind > EXPR_TIME)
    return FAIL_AT(expr->place, ALEA_UNSUPPORTED,
                   "on a pomdp, a property is a single operator P or R, perhaps in a filter 'state'");
  verdict->type = expr->type;
  TRY((is_filter ? answer_from_state : answer)(checker, expr, ctx));
  if (verdict->type != TYPE_BOOL || verdict->answer.bounds.lower == verdict->answer.bounds.upper) return ALEA_OK;
  Interval bounds = verdict->parts.items[0]->values.bounds[0];
  return FAIL_AT(expr->place, ALEA_LIMIT,
                 "the threshold lies within the bounds [%.9g, %.9g]; a longer timeout may tighten them", bounds.lower,
                 bounds.upper);
}

/* With several initial states, E must hold in all and A fails in some. */
static AleaStatus find_path(Checker *checker, Context *ctx) {
  Verdict *verdict = checker->verdict;
  const Expr *root = checker->root;
  if (root->kind != EXPR_PROBABILITY || !root->detail->is_about_paths) return ALEA_OK;
  bool is_witness = root->detail->optimum > 0;
  if ((verdict->answer.bounds.lower == 1) != is_witness) return ALEA_OK;
  const Result *result = verdict->parts.items[verdict->parts.count - 1];
  EACH_MEMBER (state, &checker->initial)
    if ((result->values.bounds[state].lower == 1) == is_witness)
      return lasso_follow(result, state, &verdict->path, ctx);
  return ALEA_OK;
}

AleaStatus check_property(Model *model, const Definitions *properties, const Definition *property,
                          const SolveOptions *options, bool decide_everywhere, Verdict *verdict, Context *ctx) {
  if (property->error) return FAIL(ALEA_BAD_INPUT, "%s", property->error);
  SCOPED(checker_free) Checker checker = {.model = model, .options = *options, .verdict = verdict};
  const Expr *expr = property->value;
  if (model_traits(model)->reads_words)
    return FAIL(ALEA_UNSUPPORTED, "check takes a chain, an mdp or a game, not %s", model_traits(model)->phrase);
  if (model_traits(model)->has_observations)
    ctx->deadline = 0; /* there the timeout is the time for tightening the bounds */
  TRY(resolve(&checker, properties, false, &expr, ctx));
  TRY(model_initial_states(model, &checker.initial, ctx));
  checker.root = expr;
  checker.reached = (Interval){-INFINITY, INFINITY};
  if (model_traits(model)->has_observations) return check_pomdp(&checker, expr, ctx);
  for (int refinements = 0;; refinements++) {
    AleaStatus status = attempt(&checker, expr, options->precision, decide_everywhere, ctx);
    verdict->refinements = refinements;
    if (!checker.undecided || checker.options.exact) return status ?: find_path(&checker, ctx);
    checker.options.exact = checker.options.precision <= REFINED_PRECISION;
    checker.options.precision = checker.options.exact ? options->precision : REFINED_PRECISION;
    checker.options.method = METHOD_AUTO;
  }
}

static const Expr *main_operator(const Expr *expr) {
  if (expr->kind >= EXPR_PROBABILITY && expr->kind <= EXPR_TIME) return expr;
  EACH_ITEM (part, expr->operands)
    if ((*part)->needs_solver) return main_operator(*part);
  return NULL;
}

AleaStatus check_replay(Model *model, const Definitions *properties, const Definition *property, Model *unrolled,
                        const SolveOptions *options, Result **result, Context *ctx) {
  SCOPED(verdict_free) Verdict nested;
  verdict_init(&nested);
  SCOPED(checker_free)
  Checker checker = {model, .subject = unrolled, .options = *options, .verdict = &nested, .nesting = 1};
  const Expr *expr = property->value;
  TRY(resolve(&checker, properties, false, &expr, ctx));
  TRY(model_initial_states(model, &checker.initial, ctx));
  if (!(expr = main_operator(expr)))
    return FAIL(ALEA_BAD_INPUT, "the property has no operator that a strategy could play");
  AleaStatus status = solve_operator(&checker, expr, *options, result, ctx);
  if (!checker.undecided) return status;
  result_release(result);
  checker.options.exact = true;
  checker.solved.count = 0;
  verdict_free(&nested);
  verdict_init(&nested);
  return solve_operator(&checker, expr, *options, result, ctx);
}

AleaStatus check_select(Model *model, const char *expression, Bitset *states, Context *ctx) {
  SCOPED(program_release) Program *program = NULL;
  SCOPED(checker_free) Checker checker = {.model = model};
  Phrase origin = {0};
  phrase_append(&origin, "\"%s\"", expression);
  TRY(program_parse(GRAMMAR_EXPRESSION, origin.text, expression, strlen(expression), &program, ctx));
  const Expr *expr = program->definitions->entries.items[0].value;
  TRY(resolve(&checker, program->definitions, true, &expr, ctx));
  return evaluate_set(&checker, expr, states, ctx);
}
