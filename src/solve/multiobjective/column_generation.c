#include "solve/multiobjective/column_generation.h"

#include "solve/multiobjective/dependent_constraints.h"
#include "solve/multiobjective/flow_lp.h"
#include "solve/solve.h"

enum { EXACT_STATES = 64, WHOLE_PROGRAM_CHOICES = 1000, MOST_BOUNDED_EQUALITIES = 10 };

/* Relative to the priced reward: what an inexact column must gain, and the finest pricing that doubles allow. */
static const double LEAST_GAIN = 1e-13, ROUGH_MARGIN = 1e-7;

typedef enum { PROGRESS_GOING, PROGRESS_DONE, PROGRESS_REFUTED, PROGRESS_STALLED } Progress;

typedef struct {
  Master *master;
  Ruling *ruling;
  const SolveOptions *options;
  bool wants_fractions;
  double signed_scale; /* of the objective */
  Progress progress;
} Search;

static AleaStatus add_form(const Flows *flows, uint32_t form, mpq_srcptr price, Fractions *factors, Context *ctx) {
  FRACTION(scratch);
  EACH_SUMMAND (summand, flows, form)
    rational_add_product(factors->items[summand->measure], price, flows_number(flows, summand->weight), scratch);
  rational_add_product(factors->items[flows->measures.count], price,
                       flows_number(flows, flows->forms.items[form].constant), scratch);
  return context_tick(ctx, FRACTION_WORK);
}

/* `factors` are by measure, and then the constant. */
static AleaStatus pose_reward(const Flows *flows, const Fractions *factors, Question *question, Context *ctx) {
  Numbers *amounts = &question->amounts;
  SCOPED(number_import_free) NumberImport import = {0};
  uint32_t factor, amount;
  TRY(number_import_init(&import, &flows->numbers, amounts, ctx));
  NEW(question->reward, flows->model->rows.choice_count);
  TRY(numbers_intern(amounts, factors->items[flows->measures.count], &amount, ctx));
  EACH_MEMBER (choice, &flows->components.inner) question->reward[choice] = amount;
  for (uint32_t measure = 0; measure < flows->measures.count; measure++) {
    if (mpq_sgn(factors->items[measure]) == 0) continue;
    TRY(numbers_intern(amounts, factors->items[measure], &factor, ctx));
    EACH_MEMBER (choice, &flows->components.inner) {
      TRY(number_import(&import, flows_amount(flows, measure, choice), &amount, ctx));
      TRY(numbers_combine(amounts, NUMBER_PRODUCT, factor, amount, &amount, ctx));
      TRY(numbers_combine(amounts, NUMBER_SUM, question->reward[choice], amount, &question->reward[choice], ctx));
    }
  }
  return ALEA_OK;
}

static AleaStatus pose_prices(const Master *master, const Indices *prices, Result **result, Context *ctx) {
  const Flows *flows = master->flows;
  SCOPED(fractions_free) Fractions factors = {0};
  TRY(fractions_init(&factors, flows->measures.count + 1, ctx));
  if (master->aim == AIM_OBJECTIVE)
    TRY(add_form(flows, master->objective, flows_number(flows, NUMBER_ONE), &factors, ctx));
  for (size_t i = 0; i < prices->count; i++)
    TRY(add_form(flows, master->demands->items[i], flows_number(flows, prices->items[i]), &factors, ctx));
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

static bool refutes(const Master *master, const Indices *prices, mpq_srcptr bound) {
  bool is_strict = false;
  for (size_t i = 0; i < prices->count; i++)
    is_strict |= prices->items[i] != NUMBER_ZERO &&
                 master->flows->forms.items[master->demands->items[i]].relation == RELATION_ABOVE;
  return mpq_sgn(bound) < is_strict;
}

/* Keeps the prices if they refute the demands or lower the bound on the objective. */
static AleaStatus learn_bound(Search *search, Indices *prices, Result *priced, Context *ctx) {
  Ruling *ruling = search->ruling;
  FRACTION(bound);
  FRACTION(scratch);
  values_side_at_start(&priced->values, priced->question.model, true, bound);
  if (search->master->aim != AIM_OBJECTIVE) {
    if (!refutes(search->master, prices, bound)) return ALEA_OK;
    search->progress = PROGRESS_REFUTED;
  } else {
    if (ruling->priced && mpq_cmp(bound, values_side(&ruling->optimum, 0, true, scratch)) >= 0) return ALEA_OK;
    TRY(values_set_side(&ruling->optimum, 0, true, bound, ctx));
  }
  SWAP(ruling->prices, *prices);
  result_release(&ruling->priced);
  ruling->priced = result_retain(priced);
  return ALEA_OK;
}

/* Solves for the master's prices within an absolute `tolerance`, and appends the column that this gives. */
static AleaStatus price(Search *search, double tolerance, double *largest, Context *ctx) {
  Master *master = search->master;
  Flows *flows = master->flows;
  bool is_exact = master->accuracy == ACCURACY_EXACT;
  SCOPED(result_release) Result *priced = NULL;
  OWNED Indices prices = {0};
  FRACTION(rounded);
  for (size_t i = 0; i < master->demands->count; i++) {
    mpq_set(rounded, master->prices.items[i]);
    if (!is_exact) rational_shorten(rounded);
    PUSH(prices, NUMBER_ZERO);
    TRY(numbers_intern(&flows->numbers, rounded, &prices.items[i], ctx));
  }
  TRY(identities_mend_prices(flows, search->ruling, &prices, ctx));
  TRY(pose_prices(master, &prices, &priced, ctx));
  *largest = largest_reward(&priced->question);
  SolveOptions options = {.exact = is_exact, .precision = fmin(fmax(tolerance / *largest, LEAST_GAIN), 1e-3)};
  if (is_exact) options.precision = 1e-9;
  TRY(solve(priced, &options, ctx));
  flows->stats.sweeps += priced->stats.sweeps;
  flows->stats.policies += priced->stats.policies;
  TRY(learn_bound(search, &prices, priced, ctx));
  return column_add(flows, priced->strategy->choice, master->accuracy, search->options, ctx);
}

static AleaStatus improve(Search *search, double tolerance, Context *ctx) {
  Master *master = search->master;
  Flows *flows = master->flows;
  double largest;
  bool gains;
  columns_forget(flows);
  TRY(price(search, tolerance, &largest, ctx));
  TRY(master_gains_by_last(master, master->accuracy == ACCURACY_EXACT ? 0 : LEAST_GAIN * largest, &gains, ctx));
  if (gains) return ALEA_OK;
  column_free(&flows->columns.items[--flows->columns.count]);
  if (search->progress == PROGRESS_GOING) search->progress = PROGRESS_STALLED;
  return ALEA_OK;
}

static AleaStatus reach_margin(Search *search, Aim aim, Context *ctx) {
  Master *master = search->master;
  master->aim = aim;
  search->progress = PROGRESS_GOING;
  while (search->progress == PROGRESS_GOING) {
    TRY(master_solve(master, ctx));
    if (!master->is_solved) return search->progress = PROGRESS_STALLED, ALEA_OK;
    double margin = mpq_get_d(master_value(master));
    bool is_enough = mpq_sgn(master_value(master)) >= (aim == AIM_STRICT_MARGIN);
    if (aim == AIM_STRICT_MARGIN && master->accuracy == ACCURACY_ROUGH) is_enough = margin > ROUGH_MARGIN;
    if (is_enough) return search->progress = PROGRESS_DONE, ALEA_OK;
    TRY(improve(search, fabs(margin) / 4, ctx));
  }
  return ALEA_OK;
}

/* What is left between the master's value and the bound, and how much of that may stay. */
static bool is_tight(const Search *search, double *gap, double *allowed) {
  const Master *master = search->master;
  FRACTION(scratch);
  *gap = *allowed = INFINITY;
  if (!search->ruling->priced) return false;
  Interval bounds = {rational_bounds(master_value(master)).lower, search->ruling->optimum.bounds[0].upper};
  double precision = search->options->precision / (master->accuracy == ACCURACY_ROUGH ? 2 : 1);
  *gap = bounds.upper - bounds.lower;
  *allowed = precision * fmax(search->signed_scale, fmin(fabs(bounds.lower), fabs(bounds.upper)));
  if (mpq_cmp(master_value(master), values_side(&search->ruling->optimum, 0, true, scratch)) >= 0) return true;
  if (master->accuracy == ACCURACY_EXACT && search->wants_fractions) return false;
  return interval_gap(bounds, search->signed_scale) <= precision;
}

static AleaStatus optimise(Search *search, Context *ctx) {
  Master *master = search->master;
  double gap, allowed;
  master->aim = AIM_OBJECTIVE;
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

static uint32_t count_demands(const Master *master, Relation relation) {
  uint32_t count = 0;
  for (size_t i = 0; i < master->demands->count; i++) count += master_relation(master, i) == relation;
  return count;
}

static AleaStatus run(Search *search, Context *ctx) {
  TRY(reach_margin(search, AIM_MARGIN, ctx));
  if (search->progress == PROGRESS_DONE && count_demands(search->master, RELATION_ABOVE))
    TRY(reach_margin(search, AIM_STRICT_MARGIN, ctx));
  return search->progress == PROGRESS_DONE && search->master->objective != NONE ? optimise(search, ctx) : ALEA_OK;
}

static AleaStatus middle_of(Flows *flows, const Blend *blend, uint32_t form, mpq_ptr twice, Context *ctx) {
  ENCLOSURE(average);
  TRY(blend_average(flows, blend, form, &average, ctx));
  mpq_add(twice, average.side[0], average.side[1]);
  return ALEA_OK;
}

/* Mixes the witnesses pair by pair, each time so as to hit one equality; that leaves the others on their sides. */
static AleaStatus join_witnesses(Flows *flows, Ruling *ruling, Context *ctx) {
  SCOPED(ruling_free) Ruling work = {0};
  FRACTION(above);
  FRACTION(below);
  size_t count = ruling->witnesses.count, stride = 1;
  for (size_t i = 0; i < count; i++) {
    PUSH(work.witnesses, (Blend){0});
    TRY(blend_copy(&work.witnesses.items[i], &ruling->witnesses.items[i], ctx));
  }
  Blend *blends = work.witnesses.items;
  for (const uint32_t *form = ruling->demands.items; stride < count; form++) {
    if (ruling_relation(flows, ruling, (size_t)(form - ruling->demands.items)) != RELATION_EQUAL) continue;
    for (size_t i = 0; i < count; i += 2 * stride) {
      TRY(middle_of(flows, &blends[i], *form, above, ctx));
      TRY(middle_of(flows, &blends[i + stride], *form, below, ctx));
      mpq_sub(below, above, below);
      if (mpq_sgn(below)) mpq_div(below, above, below);
      TRY(blend_mix(flows, &blends[i], &blends[i + stride], below, ctx));
    }
    stride *= 2;
  }
  return count ? blend_copy(&ruling->blend, &blends[0], ctx) : ALEA_OK;
}

static AleaStatus keep_witness(Search *search, Context *ctx) {
  Ruling *ruling = search->ruling;
  const Master *master = search->master;
  FRACTION(scratch);
  PUSH(ruling->witnesses, (Blend){0});
  TRY(blend_copy(&ruling->witnesses.items[ruling->witnesses.count - 1], &master->blend, ctx));
  if (master->objective == NONE) return ALEA_OK;
  bool is_least = ruling->witnesses.count == 1 ||
                  mpq_cmp(master_value(master), values_side(&ruling->optimum, 0, false, scratch)) < 0;
  return is_least ? values_set_side(&ruling->optimum, 0, false, master_value(master), ctx) : ALEA_OK;
}

static AleaStatus prove(Search *search, Accuracy accuracy, Context *ctx) {
  Master *master = search->master;
  Ruling *ruling = search->ruling;
  ruling->identities.count = 0;
  master->ruling = ruling;
  if (accuracy == ACCURACY_BOUNDED) TRY(identities_find(master->flows, ruling, ctx));
  uint32_t equalities = accuracy == ACCURACY_BOUNDED ? count_demands(master, RELATION_EQUAL) : 0;
  if (equalities > MOST_BOUNDED_EQUALITIES) return ALEA_OK;
  for (size_t i = 0; i < master->blend.count; i++)
    TRY(column_refine(master->flows, master->blend.items[i].column, accuracy, search->options, ctx));
  while (ruling->witnesses.count) memory_release(&ruling->witnesses.items[--ruling->witnesses.count]);
  master->accuracy = ruling->accuracy = accuracy;
  master->is_lenient = false;
  for (uint32_t orthant = 0; orthant < 1U << equalities; orthant++) {
    master->orthant = equalities ? orthant : NONE;
    TRY(run(search, ctx));
    if (search->progress != PROGRESS_DONE) return ALEA_OK;
    TRY(keep_witness(search, ctx));
  }
  ruling->is_feasible = true;
  return join_witnesses(master->flows, ruling, ctx);
}

static AleaStatus start(Search *search, Context *ctx) {
  Master *master = search->master;
  Flows *flows = master->flows;
  Method method = search->options->method;
  bool seeded = false, is_small = flows->model->rows.choice_count <= WHOLE_PROGRAM_CHOICES;
  double largest;
  TRY(fractions_init(&master->prices, master->demands->count + 1, ctx));
  master->aim = master->objective == NONE ? AIM_MARGIN : AIM_OBJECTIVE;
  if (master->objective != NONE) {
    SCOPED(result_release) Result *alone = NULL;
    TRY(pose_prices(master, &(Indices){0}, &alone, ctx));
    search->signed_scale = question_signed_scale(&alone->question);
  }
  if (method == METHOD_LINEAR_PROGRAMMING || (method == METHOD_AUTO && is_small))
    TRY(whole_program_seed(master, search->options, &seeded, ctx));
  if (!seeded && flows->columns.count) return ALEA_OK;
  double scale =
      master->objective == NONE ? 0 : mpq_get_d(flows_number(flows, flows->forms.items[master->objective].scale));
  return price(search, seeded ? search->options->precision * scale / 64 : INFINITY, &largest, ctx);
}

AleaStatus flows_decide(Flows *flows, Ruling *ruling, Accuracy least, const SolveOptions *options, Context *ctx) {
  SCOPED(master_free) Master master = {flows, &ruling->demands, ruling->objective, ACCURACY_ROUGH, NONE, true};
  Search search = {&master, ruling, options, options->exact || model_size(flows->model) <= EXACT_STATES};
  if (search.wants_fractions) least = ACCURACY_EXACT;
  TRY(values_init(&ruling->optimum, 1, ctx));
  TRY(start(&search, ctx));
  TRY(run(&search, ctx));
  if (master.blend.count == 0) PUSH(master.blend, (Ingredient){0, NUMBER_ONE});
  for (Accuracy accuracy = least; accuracy <= ACCURACY_EXACT; accuracy++)
    if (search.progress != PROGRESS_REFUTED && !ruling->is_feasible) TRY(prove(&search, accuracy, ctx));
  columns_forget(flows);
  if (search.progress == PROGRESS_REFUTED || ruling->is_feasible) return ALEA_OK;
  return FAIL(ALEA_LIMIT, "column generation has stalled");
}

AleaStatus flows_search(Master *master, const SolveOptions *options, bool *found, Context *ctx) {
  SCOPED(ruling_free) Ruling ruling = {0};
  Search search = {master, &ruling, options, true};
  if (master->accuracy == ACCURACY_EXACT) {
    TRY(values_init(&ruling.optimum, 1, ctx));
    TRY(run(&search, ctx));
    *found = search.progress == PROGRESS_DONE;
    return ALEA_OK;
  }
  master->aim = master->objective == NONE ? AIM_STRICT_MARGIN : AIM_OBJECTIVE;
  TRY(master_solve(master, ctx));
  *found = master->is_solved && mpq_sgn(master_value(master)) > 0;
  return ALEA_OK;
}
