/* The search widens the blend to the largest support that the demands allow, since that connects whatever can be
 * connected. If a flaw remains, no solution can mend it: the events stop counting on the classes without a mark, or one
 * class of a divided component is kept in turn, and the search starts again. */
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
} Mender;

typedef struct {
  EndComponents classes;
  Bitset unmarked;          /* the choices of the classes that accept without a mark */
  Bitset flawed;            /* components */
  uint32_t divided;         /* one such component with several classes, or NONE */
  Indices stricter_demands; /* in which events do not count on `unmarked` */
} Diagnosis;

static void diagnosis_free(Diagnosis *diagnosis) {
  mec_free(&diagnosis->classes);
  bitset_free(&diagnosis->unmarked);
  bitset_free(&diagnosis->flawed);
  free(diagnosis->stricter_demands.items);
}

static AleaStatus discount_event(Flows *flows, const Bitset *unmarked, Summand *summand, Context *ctx) {
  OWNED uint32_t *amounts = NULL;
  NEW(amounts, unmarked->size);
  EACH_MEMBER (choice, &flows->components.inner)
    if (!bitset_has(unmarked, choice)) amounts[choice] = flows_amount(flows, summand->measure, choice);
  return flows_add_measure(flows, &amounts, true, &summand->measure, ctx);
}

static AleaStatus discount_events(Flows *flows, const Bitset *unmarked, uint32_t *form, Context *ctx) {
  Form old = flows->forms.items[*form];
  bool has_event = false;
  EACH_SUMMAND (summand, flows, *form) has_event |= flows->measures.items[summand->measure].is_event;
  for (uint32_t i = old.first; has_event && i < old.end; i++) {
    Summand summand = flows->summands.items[i];
    if (flows->measures.items[summand.measure].is_event) TRY(discount_event(flows, unmarked, &summand, ctx));
    TRY(flows_add_summand(flows, summand, ctx));
  }
  return has_event ? flows_add_form(flows, old.constant, old.relation, form, ctx) : ALEA_OK;
}

/* A missing mark is no flaw if the demands hold without those runs. */
static AleaStatus diagnose_marks(Flows *flows, const Indices *demands, const Blend *blend, Diagnosis *diagnosis,
                                 Context *ctx) {
  SCOPED(bitset_free) Bitset marked = {0};
  ENCLOSURE(average);
  bool hold = true;
  TRY(bitset_init(&marked, partition_count(&diagnosis->classes.parts), false, ctx));
  TRY(bitset_init(&diagnosis->unmarked, flows->marks.size, false, ctx));
  EACH_MEMBER (choice, &diagnosis->classes.inner)
    if (bitset_has(&flows->marks, choice))
      bitset_add(&marked, mec_of(&diagnosis->classes, graph_owner(&flows->graph, choice)));
  EACH_MEMBER (choice, &diagnosis->classes.inner)
    if (bitset_has(&flows->accepting, flows_part_of(flows, choice)) &&
        !bitset_has(&marked, mec_of(&diagnosis->classes, graph_owner(&flows->graph, choice))))
      bitset_add(&diagnosis->unmarked, choice);
  for (size_t i = 0; i < demands->count && !bitset_is_empty(&diagnosis->unmarked); i++) {
    uint32_t form = demands->items[i];
    TRY(discount_events(flows, &diagnosis->unmarked, &form, ctx));
    PUSH(diagnosis->stricter_demands, form);
    if (form == demands->items[i]) continue;
    TRY(blend_average(flows, blend, form, &average, ctx));
    hold &= mpq_sgn(average.side[1]) >= 0;
  }
  EACH_MEMBER (choice, &diagnosis->unmarked)
    if (!hold) bitset_add(&diagnosis->flawed, flows_part_of(flows, choice));
  return ALEA_OK;
}

static AleaStatus diagnose(const Mender *mender, const Indices *demands, const Blend *blend, Diagnosis *diagnosis,
                           Context *ctx) {
  Flows *flows = mender->flows;
  SCOPED(bitset_free) Bitset support = {0}, seen = {0};
  TRY(blend_support(flows, blend, &support, ctx));
  TRY(mec_decompose(&flows->graph, &support, &diagnosis->classes, ctx));
  TRY(bitset_init(&seen, flows->accepting.size, false, ctx));
  TRY(bitset_init(&diagnosis->flawed, seen.size, false, ctx));
  diagnosis->divided = NONE;
  diagnosis->stricter_demands.count = 0;
  for (uint32_t i = 0; i < partition_count(&diagnosis->classes.parts); i++) {
    uint32_t part = mec_of(&flows->components, partition_members(&diagnosis->classes.parts, i)[0]);
    if (bitset_has(&seen, part) && bitset_has(mender->recurrence->uniform, part))
      bitset_add(&diagnosis->flawed, diagnosis->divided = part);
    bitset_add(&seen, part);
  }
  return diagnose_marks(flows, demands, blend, diagnosis, ctx);
}

static AleaStatus form_of_choices(Flows *flows, const Bitset *choices, int sign, uint32_t *form, Context *ctx) {
  Summand summand;
  TRY(flows_add_indicator(flows, choices, false, &summand.measure, ctx));
  TRY(numbers_from_integer(&flows->numbers, sign, &summand.weight, ctx));
  TRY(flows_add_summand(flows, summand, ctx));
  return flows_add_form(flows, NUMBER_ZERO, RELATION_AT_LEAST, form, ctx);
}

static Master master_for(const Mender *mender, const Indices *demands, uint32_t objective) {
  Accuracy accuracy = mender->recurrence->accuracy;
  return (Master){mender->flows, demands, objective, accuracy, NONE, accuracy != ACCURACY_EXACT, true};
}

/* The old blend keeps a share, so a strict demand stays strict. */
static AleaStatus widen(Mender *mender, const Indices *demands, const Diagnosis *diagnosis, Blend *blend, bool *grew,
                        Context *ctx) {
  SCOPED(bitset_free) Bitset unused = {0};
  FRACTION(share);
  uint32_t objective;
  TRY(bitset_complement(&unused, &diagnosis->classes.inner, ctx));
  TRY(form_of_choices(mender->flows, &unused, 1, &objective, ctx));
  SCOPED(master_free) Master master = master_for(mender, demands, objective);
  TRY(flows_search(&master, mender->options, grew, ctx));
  *grew = *grew && (master.is_lenient ? mpq_get_d(master_value(&master)) > LEAST_BOUNDED_WIDENING
                                      : mpq_sgn(master_value(&master)) > 0);
  mpq_set_ui(share, 1, ++mender->searches + 1);
  return *grew ? blend_mix(mender->flows, blend, &master.blend, share, ctx) : ALEA_OK;
}

static AleaStatus mend(Mender *mender, const Indices *demands, Blend *blend, bool *mended, Context *ctx);

static AleaStatus start_again(Mender *mender, const Indices *demands, Blend *blend, bool *mended, Context *ctx) {
  SCOPED(master_free) Master master = master_for(mender, demands, NONE);
  bool found = false;
  if (mender->searches++ < MOST_SEARCHES) TRY(flows_search(&master, mender->options, &found, ctx));
  if (!found) return ALEA_OK;
  TRY(blend_copy(blend, &master.blend, ctx));
  return mend(mender, demands, blend, mended, ctx);
}

static AleaStatus keep_each_class(Mender *mender, const Indices *demands, const Diagnosis *diagnosis, Blend *blend,
                                  bool *mended, Context *ctx) {
  Flows *flows = mender->flows;
  SCOPED(bitset_free) Bitset others = {0};
  OWNED Indices narrower = {0};
  for (size_t i = 0; i < demands->count; i++) PUSH(narrower, demands->items[i]);
  PUSH(narrower, NONE);
  for (uint32_t kept = 0; kept < partition_count(&diagnosis->classes.parts) && !*mended; kept++) {
    if (mec_of(&flows->components, partition_members(&diagnosis->classes.parts, kept)[0]) != diagnosis->divided)
      continue;
    TRY(bitset_init(&others, flows->marks.size, false, ctx));
    EACH_MEMBER (choice, &diagnosis->classes.inner)
      if (flows_part_of(flows, choice) == diagnosis->divided &&
          mec_of(&diagnosis->classes, graph_owner(&flows->graph, choice)) != kept)
        bitset_add(&others, choice);
    TRY(form_of_choices(flows, &others, -1, &narrower.items[demands->count], ctx));
    TRY(start_again(mender, &narrower, blend, mended, ctx));
  }
  return ALEA_OK;
}

/* MOST_SEARCHES bounds the depth of the recursion. */
static AleaStatus mend(Mender *mender, const Indices *demands, Blend *blend, bool *mended, Context *ctx) {
  SCOPED(diagnosis_free) Diagnosis diagnosis = {0};
  for (bool grew = true; grew;) {
    TRY(diagnose(mender, demands, blend, &diagnosis, ctx));
    *mended = bitset_is_empty(&diagnosis.flawed);
    if (*mended || mender->searches >= MOST_SEARCHES) return ALEA_OK;
    TRY(widen(mender, demands, &diagnosis, blend, &grew, ctx));
  }
  if (diagnosis.divided != NONE) return keep_each_class(mender, demands, &diagnosis, blend, mended, ctx);
  return start_again(mender, &diagnosis.stricter_demands, blend, mended, ctx);
}

AleaStatus blend_add_roaming(Flows *flows, const Bitset *parts, mpq_srcptr share, const SolveOptions *options,
                             Blend *blend, Context *ctx) {
  OWNED Blend roaming = {0};
  for (size_t i = 0; i < blend->count; i++) {
    TRY(column_add_roaming(flows, blend->items[i].column, parts, options, ctx));
    PUSH(roaming, (Ingredient){(uint32_t)flows->columns.count - 1, blend->items[i].weight});
  }
  return blend_mix(flows, blend, &roaming, share, ctx);
}

AleaStatus blend_find_flaws(Flows *flows, const Recurrence *recurrence, const SolveOptions *options, Blend *blend,
                            Bitset *flawed, Context *ctx) {
  Mender mender = {flows, recurrence, options};
  SCOPED(diagnosis_free) Diagnosis diagnosis = {0};
  OWNED Blend other = {0};
  FRACTION(nothing);
  bool mended = false;
  TRY(diagnose(&mender, recurrence->demands, blend, &diagnosis, ctx));
  if (recurrence->may_search && !bitset_is_empty(&diagnosis.flawed)) {
    TRY(blend_copy(&other, blend, ctx));
    TRY(blend_add_roaming(flows, &diagnosis.flawed, nothing, options, &other, ctx)); /* for the search to choose from */
    TRY(mend(&mender, recurrence->demands, &other, &mended, ctx));
  }
  if (!mended) return bitset_copy(flawed, &diagnosis.flawed, ctx);
  SWAP(*blend, other);
  return bitset_init(flawed, diagnosis.flawed.size, false, ctx);
}
