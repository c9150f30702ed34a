/* The search widens the combination to the largest support that the constraints allow, since that connects whatever can
 * be connected. If it still needs unbounded memory, the search starts again with tighter constraints: each class of a
 * divided component in turn is kept alone, or the events stop counting on the classes without a mark. */
#include "solve/multiobjective/finite_memory.h"

#include "solve/multiobjective/column_generation.h"

enum { MOST_SEARCHES = 256 };

/* With bounds, a smaller gain of support may be nothing but their width. */
static const double LEAST_BOUNDED_WIDENING = 1e-6;

typedef struct {
  Flows *flows;
  const Recurrence *recurrence;
  const SolveOptions *options;
  uint32_t searches;
} SupportSearch;

typedef struct {
  EndComponents classes;
  Bitset unmarked;              /* the choices of the classes that accept without a mark */
  Bitset unbounded;             /* the components that need unbounded memory */
  uint32_t divided;             /* one such component with several classes, or NONE */
  Indices stricter_constraints; /* in which events do not count on `unmarked` */
} SupportAnalysis;

static void analysis_free(SupportAnalysis *analysis) {
  mec_free(&analysis->classes);
  bitset_free(&analysis->unmarked);
  bitset_free(&analysis->unbounded);
  free(analysis->stricter_constraints.items);
}

static AleaStatus exclude_from_event(Flows *flows, const Bitset *unmarked, Summand *summand, Context *ctx) {
  OWNED uint32_t *amounts = NULL;
  NEW(amounts, unmarked->size);
  EACH_MEMBER (choice, &flows->components.inner)
    if (!bitset_has(unmarked, choice)) amounts[choice] = flows_amount(flows, summand->reward, choice);
  return flows_add_reward(flows, &amounts, true, &summand->reward, ctx);
}

static AleaStatus exclude_from_events(Flows *flows, const Bitset *unmarked, uint32_t *form, Context *ctx) {
  AffineForm old = flows->forms.items[*form];
  bool has_event = false;
  EACH_SUMMAND (summand, flows, *form) has_event |= flows->rewards.items[summand->reward].is_event;
  for (uint32_t i = old.first; has_event && i < old.end; i++) {
    Summand summand = flows->summands.items[i];
    if (flows->rewards.items[summand.reward].is_event) TRY(exclude_from_event(flows, unmarked, &summand, ctx));
    TRY(flows_add_summand(flows, summand, ctx));
  }
  return has_event ? flows_add_form(flows, old.constant, old.relation, form, ctx) : ALEA_OK;
}

/* A missing mark does no harm if the constraints hold without those runs. */
static AleaStatus analyse_marks(Flows *flows, const Indices *constraints, const ConvexCombination *combination,
                                SupportAnalysis *analysis, Context *ctx) {
  SCOPED(bitset_free) Bitset marked = {0};
  ENCLOSURE(average);
  bool hold = true;
  TRY(bitset_init(&marked, partition_count(&analysis->classes.parts), false, ctx));
  TRY(bitset_init(&analysis->unmarked, flows->marks.size, false, ctx));
  EACH_MEMBER (choice, &analysis->classes.inner)
    if (bitset_has(&flows->marks, choice))
      bitset_add(&marked, mec_of(&analysis->classes, graph_owner(&flows->graph, choice)));
  EACH_MEMBER (choice, &analysis->classes.inner)
    if (bitset_has(&flows->accepting, flows_part_of(flows, choice)) &&
        !bitset_has(&marked, mec_of(&analysis->classes, graph_owner(&flows->graph, choice))))
      bitset_add(&analysis->unmarked, choice);
  for (size_t i = 0; i < constraints->count && !bitset_is_empty(&analysis->unmarked); i++) {
    uint32_t form = constraints->items[i];
    TRY(exclude_from_events(flows, &analysis->unmarked, &form, ctx));
    PUSH(analysis->stricter_constraints, form);
    if (form == constraints->items[i]) continue;
    TRY(combination_average(flows, combination, form, &average, ctx));
    hold &= mpq_sgn(average.side[1]) >= 0;
  }
  EACH_MEMBER (choice, &analysis->unmarked)
    if (!hold) bitset_add(&analysis->unbounded, flows_part_of(flows, choice));
  return ALEA_OK;
}

static AleaStatus analyse(const SupportSearch *search, const Indices *constraints, const ConvexCombination *combination,
                          SupportAnalysis *analysis, Context *ctx) {
  Flows *flows = search->flows;
  SCOPED(bitset_free) Bitset support = {0}, seen = {0};
  TRY(combination_support(flows, combination, &support, ctx));
  TRY(mec_decompose(&flows->graph, &support, &analysis->classes, ctx));
  TRY(bitset_init(&seen, flows->accepting.size, false, ctx));
  TRY(bitset_init(&analysis->unbounded, seen.size, false, ctx));
  analysis->divided = NONE;
  analysis->stricter_constraints.count = 0;
  for (uint32_t i = 0; i < partition_count(&analysis->classes.parts); i++) {
    uint32_t part = mec_of(&flows->components, partition_members(&analysis->classes.parts, i)[0]);
    if (bitset_has(&seen, part) && bitset_has(search->recurrence->uniform, part))
      bitset_add(&analysis->unbounded, analysis->divided = part);
    bitset_add(&seen, part);
  }
  return analyse_marks(flows, constraints, combination, analysis, ctx);
}

static AleaStatus form_of_choices(Flows *flows, const Bitset *choices, int sign, uint32_t *form, Context *ctx) {
  Summand summand;
  TRY(flows_add_indicator(flows, choices, false, &summand.reward, ctx));
  TRY(numbers_from_integer(&flows->numbers, sign, &summand.weight, ctx));
  TRY(flows_add_summand(flows, summand, ctx));
  return flows_add_form(flows, NUMBER_ZERO, RELATION_AT_LEAST, form, ctx);
}

static Master master_for(const SupportSearch *search, const Indices *constraints, uint32_t objective) {
  Accuracy accuracy = search->recurrence->accuracy;
  return (Master){search->flows, constraints, objective, accuracy, NONE, accuracy != ACCURACY_EXACT, true};
}

/* The old combination keeps a share, so a strict constraint stays strict. */
static AleaStatus widen(SupportSearch *search, const Indices *constraints, const SupportAnalysis *analysis,
                        ConvexCombination *combination, bool *grew, Context *ctx) {
  SCOPED(bitset_free) Bitset unused = {0};
  FRACTION(share);
  uint32_t objective;
  TRY(bitset_complement(&unused, &analysis->classes.inner, ctx));
  TRY(form_of_choices(search->flows, &unused, 1, &objective, ctx));
  SCOPED(master_free) Master master = master_for(search, constraints, objective);
  TRY(flows_search(&master, search->options, grew, ctx));
  *grew = *grew && (master.is_optimistic ? mpq_get_d(master_value(&master)) > LEAST_BOUNDED_WIDENING
                                         : mpq_sgn(master_value(&master)) > 0);
  mpq_set_ui(share, 1, ++search->searches + 1);
  return *grew ? combination_mix(search->flows, combination, &master.combination, share, ctx) : ALEA_OK;
}

static AleaStatus search_finite(SupportSearch *search, const Indices *constraints, ConvexCombination *combination,
                                bool *is_finite, Context *ctx);

static AleaStatus start_again(SupportSearch *search, const Indices *constraints, ConvexCombination *combination,
                              bool *is_finite, Context *ctx) {
  SCOPED(master_free) Master master = master_for(search, constraints, NONE);
  bool found = false;
  if (search->searches++ < MOST_SEARCHES) TRY(flows_search(&master, search->options, &found, ctx));
  if (!found) return ALEA_OK;
  TRY(combination_copy(combination, &master.combination, ctx));
  return search_finite(search, constraints, combination, is_finite, ctx);
}

static AleaStatus keep_each_class(SupportSearch *search, const Indices *constraints, const SupportAnalysis *analysis,
                                  ConvexCombination *combination, bool *is_finite, Context *ctx) {
  Flows *flows = search->flows;
  SCOPED(bitset_free) Bitset others = {0};
  OWNED Indices narrower = {0};
  for (size_t i = 0; i < constraints->count; i++) PUSH(narrower, constraints->items[i]);
  PUSH(narrower, NONE);
  for (uint32_t kept = 0; kept < partition_count(&analysis->classes.parts) && !*is_finite; kept++) {
    if (mec_of(&flows->components, partition_members(&analysis->classes.parts, kept)[0]) != analysis->divided) continue;
    TRY(bitset_init(&others, flows->marks.size, false, ctx));
    EACH_MEMBER (choice, &analysis->classes.inner)
      if (flows_part_of(flows, choice) == analysis->divided &&
          mec_of(&analysis->classes, graph_owner(&flows->graph, choice)) != kept)
        bitset_add(&others, choice);
    TRY(form_of_choices(flows, &others, -1, &narrower.items[constraints->count], ctx));
    TRY(start_again(search, &narrower, combination, is_finite, ctx));
  }
  return ALEA_OK;
}

/* MOST_SEARCHES bounds the depth of the recursion. */
static AleaStatus search_finite(SupportSearch *search, const Indices *constraints, ConvexCombination *combination,
                                bool *is_finite, Context *ctx) {
  SCOPED(analysis_free) SupportAnalysis analysis = {0};
  for (bool grew = true; grew;) {
    TRY(analyse(search, constraints, combination, &analysis, ctx));
    *is_finite = bitset_is_empty(&analysis.unbounded);
    if (*is_finite || search->searches >= MOST_SEARCHES) return ALEA_OK;
    TRY(widen(search, constraints, &analysis, combination, &grew, ctx));
  }
  if (analysis.divided != NONE) return keep_each_class(search, constraints, &analysis, combination, is_finite, ctx);
  return start_again(search, &analysis.stricter_constraints, combination, is_finite, ctx);
}

AleaStatus combination_add_randomised(Flows *flows, const Bitset *parts, mpq_srcptr share, const SolveOptions *options,
                                      ConvexCombination *combination, Context *ctx) {
  OWNED ConvexCombination randomised = {0};
  for (size_t i = 0; i < combination->count; i++) {
    TRY(column_add_randomised(flows, combination->items[i].column, parts, options, ctx));
    PUSH(randomised, (CombinationTerm){(uint32_t)flows->columns.count - 1, combination->items[i].weight});
  }
  return combination_mix(flows, combination, &randomised, share, ctx);
}

AleaStatus combination_find_unbounded(Flows *flows, const Recurrence *recurrence, const SolveOptions *options,
                                      ConvexCombination *combination, Bitset *unbounded, Context *ctx) {
  SupportSearch search = {flows, recurrence, options};
  SCOPED(analysis_free) SupportAnalysis analysis = {0};
  OWNED ConvexCombination other = {0};
  FRACTION(nothing);
  bool is_finite = false;
  TRY(analyse(&search, recurrence->constraints, combination, &analysis, ctx));
  if (recurrence->may_search && !bitset_is_empty(&analysis.unbounded)) {
    TRY(combination_copy(&other, combination, ctx));
    TRY(combination_add_randomised(flows, &analysis.unbounded, nothing, options, &other,
                                   ctx)); /* for the search to choose from */
    TRY(search_finite(&search, recurrence->constraints, &other, &is_finite, ctx));
  }
  if (!is_finite) return bitset_copy(unbounded, &analysis.unbounded, ctx);
  SWAP(*combination, other);
  return bitset_init(unbounded, analysis.unbounded.size, false, ctx);
}
