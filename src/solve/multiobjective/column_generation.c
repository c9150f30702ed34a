/* A run first maximises the margin by which the constraints hold, as phase one of the simplex method does, and then the
 * objective. It is repeated with more accurate columns until the answer is proved. */
#include "solve/multiobjective/column_generation.h"

#include "solve/multiobjective/dependent_constraints.h"
#include "solve/multiobjective/flow_lp.h"
#include "solve/solve.h"

enum { EXACT_STATES = 64, FLOW_LP_CHOICES = 1000, MOST_BOUNDED_EQUALITIES = 10 };

/* LEAST_GAIN is relative to the Lagrangian's largest reward: it is what an inexact column must gain, and the finest
 * pricing that doubles allow. ROUGH_MARGIN is the margin at which estimates count as meeting a strict constraint. */
static const double LEAST_GAIN = 1e-13, ROUGH_MARGIN = 1e-7;

typedef enum { PROGRESS_GOING, PROGRESS_DONE, PROGRESS_REFUTED, PROGRESS_STALLED } Progress;

typedef struct {
  Master *master;
  Feasibility *feasibility;
  const SolveOptions *options;
  bool wants_fractions;
  double signed_scale; /* of the objective */
  Progress progress;
} Search;

static AleaStatus add_form(const Flows *flows, uint32_t form, mpq_srcptr dual, Fractions *factors, Context *ctx) {
  FRACTION(scratch);
  EACH_SUMMAND (summand, flows, form)
    rational_add_product(factors->items[summand->reward], dual, flows_number(flows, summand->weight), scratch);
  rational_add_product(factors->items[flows->rewards.count], dual,
                       flows_number(flows, flows->forms.items[form].constant), scratch);
  return context_tick(ctx, FRACTION_WORK);
}

/* `factors` are by reward, and then the constant. */
static AleaStatus pose_reward(const Flows *flows, const Fractions *factors, Question *question, Context *ctx) {
  Numbers *amounts = &question->amounts;
  SCOPED(number_import_free) NumberImport import = {0};
  uint32_t factor, amount;
  TRY(number_import_init(&import, &flows->numbers, amounts, ctx));
  NEW(question->reward, flows->model->rows.choice_count);
  TRY(numbers_intern(amounts, factors->items[flows->rewards.count], &amount, ctx));
  EACH_MEMBER (choice, &flows->components.inner) question->reward[choice] = amount;
  for (uint32_t reward = 0; reward < flows->rewards.count; reward++) {
    if (mpq_sgn(factors->items[reward]) == 0) continue;
    TRY(numbers_intern(amounts, factors->items[reward], &factor, ctx));
    EACH_MEMBER (choice, &flows->components.inner) {
      TRY(number_import(&import, flows_amount(flows, reward, choice), &amount, ctx));
      TRY(numbers_combine(amounts, NUMBER_PRODUCT, factor, amount, &amount, ctx));
      TRY(numbers_combine(amounts, NUMBER_SUM, question->reward[choice], amount, &question->reward[choice], ctx));
    }
  }
  return ALEA_OK;
}

static AleaStatus pose_lagrangian(const Master *master, const Indices *duals, Result **result, Context *ctx) {
  const Flows *flows = master->flows;
  SCOPED(fractions_free) Fractions factors = {0};
  TRY(fractions_init(&factors, flows->rewards.count + 1, ctx));
  if (master->goal == GOAL_OBJECTIVE)
    TRY(add_form(flows, master->objective, flows_number(flows, NUMBER_ONE), &factors, ctx));
  for (size_t i = 0; i < duals->count; i++)
    TRY(add_form(flows, master->constraints->items[i], flows_number(flows, duals->items[i]), &factors, ctx));
  TRY(result_new(flows->model, OBJECTIVE_MEAN_PAYOFF, true, result, ctx));
  (*result)->is_inner = true;
  return pose_reward(flows, &factors, &(*result)->question, ctx);
}

static double largest_reward(const Question *question) {
  double largest = 0;
  for (uint32_t choice = 0; choice < question->model->rows.choice_count; choice++)
    largest = fmax(largest, fabs(numbers_bounds(&question->amounts, question->reward[choice]).upper));
  return fmin(largest, 1e300);
}

static bool refutes(const Master *master, const Indices *duals, mpq_srcptr bound) {
  bool is_strict = false;
  for (size_t i = 0; i < duals->count; i++)
    is_strict |= duals->items[i] != NUMBER_ZERO &&
                 master->flows->forms.items[master->constraints->items[i]].relation == RELATION_ABOVE;
  return mpq_sgn(bound) < is_strict;
}

/* Keeps the dual values if they refute the constraints or lower the bound on the objective. */
static AleaStatus learn_bound(Search *search, Indices *duals, Result *lagrangian, Context *ctx) {
  Feasibility *feasibility = search->feasibility;
  FRACTION(bound);
  FRACTION(scratch);
  values_side_at_start(&lagrangian->values, lagrangian->question.model, true, bound);
  if (search->master->goal != GOAL_OBJECTIVE) {
    if (!refutes(search->master, duals, bound)) return ALEA_OK;
    search->progress = PROGRESS_REFUTED;
  } else {
    if (feasibility->lagrangian && mpq_cmp(bound, values_side(&feasibility->optimum, 0, true, scratch)) >= 0)
      return ALEA_OK;
    TRY(values_set_side(&feasibility->optimum, 0, true, bound, ctx));
  }
  SWAP(feasibility->duals, *duals);
  result_release(&feasibility->lagrangian);
  feasibility->lagrangian = result_retain(lagrangian);
  return ALEA_OK;
}

/* Solves for the master's dual values within an absolute `tolerance`, and appends the column that this gives. */
static AleaStatus solve_pricing_problem(Search *search, double tolerance, double *largest, Context *ctx) {
  Master *master = search->master;
  Flows *flows = master->flows;
  bool is_exact = master->accuracy == ACCURACY_EXACT;
  SCOPED(result_release) Result *lagrangian = NULL;
  OWNED Indices duals = {0};
  FRACTION(rounded);
  for (size_t i = 0; i < master->constraints->count; i++) {
    mpq_set(rounded, master->duals.items[i]);
    if (!is_exact) rational_shorten(rounded);
    PUSH(duals, NUMBER_ZERO);
    TRY(numbers_intern(&flows->numbers, rounded, &duals.items[i], ctx));
  }
  TRY(identities_fix_dual_signs(flows, search->feasibility, &duals, ctx));
  TRY(pose_lagrangian(master, &duals, &lagrangian, ctx));
  *largest = largest_reward(&lagrangian->question);
  SolveOptions options = {.exact = is_exact, .precision = fmin(fmax(tolerance / *largest, LEAST_GAIN), 1e-3)};
  if (is_exact) options.precision = 1e-9;
  TRY(solve(lagrangian, &options, ctx));
  flows->stats.sweeps += lagrangian->stats.sweeps;
  flows->stats.policies += lagrangian->stats.policies;
  TRY(learn_bound(search, &duals, lagrangian, ctx));
  return column_add(flows, lagrangian->strategy->choice, master->accuracy, search->options, ctx);
}

static AleaStatus improve(Search *search, double tolerance, Context *ctx) {
  Master *master = search->master;
  Flows *flows = master->flows;
  double largest;
  bool gains;
  columns_free_estimates(flows);
  TRY(solve_pricing_problem(search, tolerance, &largest, ctx));
  TRY(master_gains_by_last(master, master->accuracy == ACCURACY_EXACT ? 0 : LEAST_GAIN * largest, &gains, ctx));
  if (gains) return ALEA_OK;
  column_free(&flows->columns.items[--flows->columns.count]);
  if (search->progress == PROGRESS_GOING) search->progress = PROGRESS_STALLED;
  return ALEA_OK;
}

static AleaStatus reach_margin(Search *search, MasterGoal goal, Context *ctx) {
  Master *master = search->master;
  master->goal = goal;
  search->progress = PROGRESS_GOING;
  while (search->progress == PROGRESS_GOING) {
    TRY(master_solve(master, ctx));
    if (!master->is_solved) return search->progress = PROGRESS_STALLED, ALEA_OK;
    double margin = mpq_get_d(master_value(master));
    bool is_enough = mpq_sgn(master_value(master)) >= (goal == GOAL_STRICT_MARGIN);
    if (goal == GOAL_STRICT_MARGIN && master->accuracy == ACCURACY_ROUGH) is_enough = margin > ROUGH_MARGIN;
    if (is_enough) return search->progress = PROGRESS_DONE, ALEA_OK;
    TRY(improve(search, fabs(margin) / 4, ctx));
  }
  return ALEA_OK;
}

/* Also sets the duality gap, and the gap that the precision allows. */
static bool is_tight(const Search *search, double *gap, double *allowed) {
  const Master *master = search->master;
  FRACTION(scratch);
  *gap = *allowed = INFINITY;
  if (!search->feasibility->lagrangian) return false;
  Interval bounds = {rational_bounds(master_value(master)).lower, search->feasibility->optimum.bounds[0].upper};
  double precision = search->options->precision / (master->accuracy == ACCURACY_ROUGH ? 2 : 1);
  *gap = bounds.upper - bounds.lower;
  *allowed = precision * fmax(search->signed_scale, fmin(fabs(bounds.lower), fabs(bounds.upper)));
  if (mpq_cmp(master_value(master), values_side(&search->feasibility->optimum, 0, true, scratch)) >= 0) return true;
  if (master->accuracy == ACCURACY_EXACT && search->wants_fractions) return false;
  return interval_gap(bounds, search->signed_scale) <= precision;
}

static AleaStatus optimise(Search *search, Context *ctx) {
  Master *master = search->master;
  double gap, allowed;
  master->goal = GOAL_OBJECTIVE;
  search->progress = PROGRESS_GOING;
  for (;;) {
    if (search->progress == PROGRESS_GOING) TRY(master_solve(master, ctx));
    if (!master->is_solved) return search->progress = PROGRESS_STALLED, ALEA_OK;
    if (is_tight(search, &gap, &allowed)) return search->progress = PROGRESS_DONE, ALEA_OK;
    if (search->progress != PROGRESS_GOING) return ALEA_OK;
    TRY(improve(search, fmax(gap, allowed) / 16, ctx));
    /* A coarse pricing may find the best column, and still leave a wide bound. */
    double earlier = gap;
    if (search->progress == PROGRESS_STALLED && !is_tight(search, &gap, &allowed) && gap < earlier / 2)
      search->progress = PROGRESS_GOING;
  }
}

static uint32_t count_constraints(const Master *master, Relation relation) {
  uint32_t count = 0;
  for (size_t i = 0; i < master->constraints->count; i++) count += master_relation(master, i) == relation;
  return count;
}

static AleaStatus run(Search *search, Context *ctx) {
  TRY(reach_margin(search, GOAL_MARGIN, ctx));
  if (search->progress == PROGRESS_DONE && count_constraints(search->master, RELATION_ABOVE))
    TRY(reach_margin(search, GOAL_STRICT_MARGIN, ctx));
  return search->progress == PROGRESS_DONE && search->master->objective != NONE ? optimise(search, ctx) : ALEA_OK;
}

static AleaStatus middle_of(Flows *flows, const ConvexCombination *combination, uint32_t form, mpq_ptr twice,
                            Context *ctx) {
  ENCLOSURE(average);
  TRY(combination_average(flows, combination, form, &average, ctx));
  mpq_add(twice, average.side[0], average.side[1]);
  return ALEA_OK;
}

/* Mixes the witnesses pair by pair, each time so as to hit one equality; that leaves the others on their sides. */
static AleaStatus join_witnesses(Flows *flows, Feasibility *feasibility, Context *ctx) {
  SCOPED(feasibility_free) Feasibility work = {0};
  FRACTION(above);
  FRACTION(below);
  size_t count = feasibility->witnesses.count, stride = 1;
  for (size_t i = 0; i < count; i++) {
    PUSH(work.witnesses, (ConvexCombination){0});
    TRY(combination_copy(&work.witnesses.items[i], &feasibility->witnesses.items[i], ctx));
  }
  ConvexCombination *combinations = work.witnesses.items;
  for (const uint32_t *form = feasibility->constraints.items; stride < count; form++) {
    if (feasibility_relation(flows, feasibility, (size_t)(form - feasibility->constraints.items)) != RELATION_EQUAL)
      continue;
    for (size_t i = 0; i < count; i += 2 * stride) {
      TRY(middle_of(flows, &combinations[i], *form, above, ctx));
      TRY(middle_of(flows, &combinations[i + stride], *form, below, ctx));
      mpq_sub(below, above, below);
      if (mpq_sgn(below)) mpq_div(below, above, below);
      TRY(combination_mix(flows, &combinations[i], &combinations[i + stride], below, ctx));
    }
    stride *= 2;
  }
  return count ? combination_copy(&feasibility->combination, &combinations[0], ctx) : ALEA_OK;
}

static AleaStatus keep_witness(Search *search, Context *ctx) {
  Feasibility *feasibility = search->feasibility;
  const Master *master = search->master;
  FRACTION(scratch);
  PUSH(feasibility->witnesses, (ConvexCombination){0});
  TRY(combination_copy(&feasibility->witnesses.items[feasibility->witnesses.count - 1], &master->combination, ctx));
  if (master->objective == NONE) return ALEA_OK;
  bool is_least = feasibility->witnesses.count == 1 ||
                  mpq_cmp(master_value(master), values_side(&feasibility->optimum, 0, false, scratch)) < 0;
  return is_least ? values_set_side(&feasibility->optimum, 0, false, master_value(master), ctx) : ALEA_OK;
}

static AleaStatus prove(Search *search, Accuracy accuracy, Context *ctx) {
  Master *master = search->master;
  Feasibility *feasibility = search->feasibility;
  feasibility->identities.count = 0;
  master->feasibility = feasibility;
  if (accuracy == ACCURACY_BOUNDED) TRY(identities_find(master->flows, feasibility, ctx));
  uint32_t equalities = accuracy == ACCURACY_BOUNDED ? count_constraints(master, RELATION_EQUAL) : 0;
  if (equalities > MOST_BOUNDED_EQUALITIES) return ALEA_OK;
  for (size_t i = 0; i < master->combination.count; i++)
    TRY(column_refine(master->flows, master->combination.items[i].column, accuracy, search->options, ctx));
  while (feasibility->witnesses.count) memory_release(&feasibility->witnesses.items[--feasibility->witnesses.count]);
  master->accuracy = feasibility->accuracy = accuracy;
  master->is_optimistic = false;
  for (uint32_t orthant = 0; orthant < 1U << equalities; orthant++) {
    master->orthant = equalities ? orthant : NONE;
    TRY(run(search, ctx));
    if (search->progress != PROGRESS_DONE) return ALEA_OK;
    TRY(keep_witness(search, ctx));
  }
  feasibility->is_feasible = true;
  return join_witnesses(master->flows, feasibility, ctx);
}

static AleaStatus start(Search *search, Context *ctx) {
  Master *master = search->master;
  Flows *flows = master->flows;
  Method method = search->options->method;
  bool seeded = false, is_small = flows->model->rows.choice_count <= FLOW_LP_CHOICES;
  double largest;
  TRY(fractions_init(&master->duals, master->constraints->count + 1, ctx));
  master->goal = master->objective == NONE ? GOAL_MARGIN : GOAL_OBJECTIVE;
  if (master->objective != NONE) {
    SCOPED(result_release) Result *alone = NULL;
    TRY(pose_lagrangian(master, &(Indices){0}, &alone, ctx));
    search->signed_scale = question_signed_scale(&alone->question);
  }
  if (method == METHOD_LINEAR_PROGRAMMING || (method == METHOD_AUTO && is_small))
    TRY(flow_lp_seed(master, search->options, &seeded, ctx));
  if (!seeded && flows->columns.count) return ALEA_OK;
  double scale =
      master->objective == NONE ? 0 : mpq_get_d(flows_number(flows, flows->forms.items[master->objective].scale));
  return solve_pricing_problem(search, seeded ? search->options->precision * scale / 64 : INFINITY, &largest, ctx);
}

AleaStatus flows_decide(Flows *flows, Feasibility *feasibility, Accuracy least, const SolveOptions *options,
                        Context *ctx) {
  SCOPED(master_free)
  Master master = {flows, &feasibility->constraints, feasibility->objective, ACCURACY_ROUGH, NONE, true};
  Search search = {&master, feasibility, options, options->exact || model_size(flows->model) <= EXACT_STATES};
  if (search.wants_fractions) least = ACCURACY_EXACT;
  TRY(values_init(&feasibility->optimum, 1, ctx));
  TRY(start(&search, ctx));
  TRY(run(&search, ctx));
  if (master.combination.count == 0) PUSH(master.combination, (CombinationTerm){0, NUMBER_ONE});
  for (Accuracy accuracy = least; accuracy <= ACCURACY_EXACT; accuracy++)
    if (search.progress != PROGRESS_REFUTED && !feasibility->is_feasible) TRY(prove(&search, accuracy, ctx));
  columns_free_estimates(flows);
  if (search.progress == PROGRESS_REFUTED || feasibility->is_feasible) return ALEA_OK;
  return FAIL(ALEA_LIMIT, "column generation has stalled");
}

AleaStatus flows_search(Master *master, const SolveOptions *options, bool *found, Context *ctx) {
  SCOPED(feasibility_free) Feasibility feasibility = {0};
  Search search = {master, &feasibility, options, true};
  if (master->accuracy == ACCURACY_EXACT) {
    TRY(values_init(&feasibility.optimum, 1, ctx));
    TRY(run(&search, ctx));
    *found = search.progress == PROGRESS_DONE;
    return ALEA_OK;
  }
  master->goal = master->objective == NONE ? GOAL_STRICT_MARGIN : GOAL_OBJECTIVE;
  TRY(master_solve(master, ctx));
  *found = master->is_solved && mpq_sgn(master_value(master)) > 0;
  return ALEA_OK;
}
