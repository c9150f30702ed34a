/* Each round solves for the oldest vertex of the weight polytope that has no bound yet. The optimum there either
 * becomes a new point, which cuts the vertex off, or its upper bound closes the vertex. */
#include "solve/multiobjective/pareto.h"

#include "solve/multiobjective/columns.h"
#include "solve/multiobjective/weight_polytope.h"

typedef struct {
  Specification *spec;
  const ParetoObjectives *objectives;
  mpq_srcptr epsilon;
  SolveOptions options;
  Indices forms;           /* by objective */
  WeightPolytope polytope; /* the tag of a closed vertex is its round */
  ParetoEntries rounds;    /* the point that each has found */
  Indices round_of_point;
} Search;

void pareto_objectives_free(ParetoObjectives *objectives) {
  EACH_ITEM (objective, *objectives) reward_sum_free(&objective->sum);
  free(objectives->items);
}

static void entries_free(ParetoEntries *entries) {
  EACH_ITEM (entry, *entries) {
    fractions_free(&entry->vector);
    decision_free(&entry->decision);
  }
  free(entries->items);
}

void pareto_front_free(ParetoFront *front) {
  decision_free(&front->feasibility);
  entries_free(&front->corners);
  entries_free(&front->weights);
}

static void search_free(Search *search) {
  free(search->forms.items);
  polytope_free(&search->polytope);
  entries_free(&search->rounds);
  free(search->round_of_point.items);
}

/* The precision is relative, and must be fine enough that bounds of that width can close a vertex. */
static AleaStatus start(Search *search, Context *ctx) {
  Flows *flows = search->spec->flows;
  FRACTION(limit);
  FRACTION(term);
  mpq_set_ui(limit, 1, 1);
  EACH_ITEM (objective, *search->objectives) {
    uint32_t form;
    TRY(reward_sum_form(flows, &objective->sum, objective->sign, NUMBER_ZERO, RELATION_AT_LEAST, &form, ctx));
    PUSH(search->forms, form);
    mpq_mul_2exp(term, flows_number(flows, flows->forms.items[form].scale), 1);
    mpq_add(limit, limit, term);
  }
  mpq_div(term, search->epsilon, limit);
  mpq_div_2exp(term, term, 2);
  search->options.precision = fmax(fmin(search->options.precision, rational_nearest(term)), 1e-12);
  return polytope_init(&search->polytope, (uint32_t)search->forms.count, limit, ctx);
}

static PolytopeVertex *first_open_vertex(const WeightPolytope *polytope) {
  EACH_ITEM (vertex, polytope->vertices)
    if (vertex_is_on_graph(vertex) && vertex->tag == NONE) return vertex;
  return NULL;
}

static AleaStatus weighted_form(const Search *search, const PolytopeVertex *vertex, uint32_t *form, Context *ctx) {
  Flows *flows = search->spec->flows;
  SCOPED(reward_sum_free) RewardSum sum = {0};
  for (size_t i = 0; i < search->objectives->count; i++) {
    const ParetoObjective *objective = &search->objectives->items[i];
    uint32_t weight;
    TRY(numbers_intern(&flows->numbers, vertex->coordinates.items[i], &weight, ctx));
    TRY(flows_signed(flows, objective->sign, weight, &weight, ctx));
    TRY(reward_sum_add(flows, &sum, weight, &objective->sum, ctx));
  }
  return reward_sum_form(flows, &sum, 1, NUMBER_ZERO, RELATION_AT_LEAST, form, ctx);
}

/* The point has the lower bound of each objective, so it is achievable for certain. */
static AleaStatus optimise_at(const Search *search, const PolytopeVertex *vertex, ParetoEntry *round, Context *ctx) {
  ENCLOSURE(average);
  uint32_t objective;
  TRY(weighted_form(search, vertex, &objective, ctx));
  TRY(specification_decide(search->spec, (Selection){0}, objective, &search->options, &round->decision, ctx));
  TRY(fractions_init(&round->vector, search->forms.count, ctx));
  const ConvexCombination *best = &decision_best(&round->decision)->combination;
  for (size_t i = 0; i < search->forms.count; i++) {
    TRY(combination_average(search->spec->flows, best, search->forms.items[i], &average, ctx));
    mpq_set(round->vector.items[i], average.side[0]);
  }
  return ALEA_OK;
}

static void gap_at(const Search *search, const PolytopeVertex *vertex, const ParetoEntry *round, mpq_ptr gap) {
  mpq_sub(gap, flows_number(search->spec->flows, round->decision.upper), vertex_height(vertex));
}

static AleaStatus run_round(Search *search, PolytopeVertex *vertex, Context *ctx) {
  uint32_t number = (uint32_t)search->rounds.count;
  FRACTION(slack);
  FRACTION(gap);
  PUSH(search->rounds, (ParetoEntry){0});
  ParetoEntry *round = &search->rounds.items[number];
  TRY(optimise_at(search, vertex, round, ctx));
  TRY(vertex_slack(vertex, &round->vector, slack, ctx));
  gap_at(search, vertex, round, gap);
  if (number > 0 && (mpq_sgn(slack) >= 0 || mpq_cmp(gap, search->epsilon) <= 0)) {
    vertex->tag = number;
    return ALEA_OK;
  }
  PUSH(search->round_of_point, number);
  return polytope_add_point(&search->polytope, &round->vector, ctx);
}

static AleaStatus move_entry(ParetoEntry *entry, ParetoEntries *entries, Context *ctx) {
  PUSH(*entries, *entry);
  *entry = (ParetoEntry){0};
  return ALEA_OK;
}

static AleaStatus collect(Search *search, ParetoFront *front, Context *ctx) {
  OWNED Indices extreme = {0};
  FRACTION(widest);
  FRACTION(gap);
  TRY(polytope_extreme_points(&search->polytope, &extreme, ctx));
  EACH_ITEM (point, extreme)
    TRY(move_entry(&search->rounds.items[search->round_of_point.items[*point]], &front->corners, ctx));
  EACH_ITEM (vertex, search->polytope.vertices) {
    if (vertex->tag == NONE) continue;
    ParetoEntry *round = &search->rounds.items[vertex->tag];
    gap_at(search, vertex, round, gap);
    if (mpq_cmp(gap, widest) > 0) mpq_swap(gap, widest);
    for (size_t i = 0; i < round->vector.count; i++) mpq_set(round->vector.items[i], vertex->coordinates.items[i]);
    TRY(move_entry(round, &front->weights, ctx));
  }
  front->precision = search->options.precision;
  return numbers_intern(&search->spec->flows->numbers, widest, &front->gap, ctx);
}

AleaStatus pareto_solve(Specification *spec, const ParetoObjectives *objectives, mpq_srcptr epsilon,
                        const SolveOptions *options, ParetoFront *front, Context *ctx) {
  SCOPED(search_free) Search search = {spec, objectives, epsilon, *options};
  TRY(specification_decide(spec, (Selection){0}, NONE, options, &front->feasibility, ctx));
  if (!decision_best(&front->feasibility)->is_feasible) return ALEA_OK;
  TRY(start(&search, ctx));
  for (PolytopeVertex *vertex; (vertex = first_open_vertex(&search.polytope));) TRY(run_round(&search, vertex, ctx));
  return collect(&search, front, ctx);
}
