/* The checker of lemma 5.25 in Oualhadj 2012, without its attractors and their order. In a zone, and in the whole
 * region, leave out the states of the top priority, and let Even take her heading or earn in any zone further in. Every
 * end component of that must lie in one inner zone. So a run either settles in one, or meets the top priority again and
 * again, with a bounded expected wait. And where she earns, the bias must show a positive average in every end
 * component. */
#include "graph/mec.h"
#include "model/restrict.h"
#include "verify/verify.h"

static const uint32_t WHOLE_REGION = NONE - 1;

typedef struct {
  const Question *question;
  const Certificate *certificate;
  const Rows *rows;
  Graph graph;
  uint32_t *depth;         /* by zone, from 1; 0 if it is outside the region */
  uint32_t *outer, *inner; /* by state: its zones at this depth and the next, or NONE */
} Checker;

static void checker_free(Checker *checker) {
  graph_free(&checker->graph);
  free(checker->depth);
  free(checker->outer);
  free(checker->inner);
}

static AleaStatus refute(const Checker *checker, uint32_t state, const char *fault, Context *ctx) {
  return FAIL(ALEA_REFUTED, "the certificate fails in state %s: %s",
              model_state_phrase(checker->question->model, state).text, fault);
}

#define EACH_EARNING(earning, certificate, zone)                                                                       \
  for (const Earning *earning = (certificate)->earnings.items + (certificate)->zones.items[zone].first;                \
       earning < (certificate)->earnings.items + (certificate)->zones.items[zone].end; earning++)

static bool is_own_choice(const Rows *rows, uint32_t state, uint32_t choice) {
  return choice >= rows->first_choice[state] && choice < rows->first_choice[state + 1];
}

/* Even is the maximiser. A heading that was none of her state's choices would hide every end component there. */
static AleaStatus check_states(const Checker *checker, const Bitset *region, Context *ctx) {
  const Certificate *certificate = checker->certificate;
  for (uint32_t state = 0; state < checker->rows->state_count; state++) {
    bool is_even = bitset_has(&certificate->even, state);
    if (is_even != (question_is_opponent(checker->question, state) != checker->question->maximise))
      return refute(checker, state, "the state is the other player's", ctx);
    if (is_even && bitset_has(region, state) && !is_own_choice(checker->rows, state, certificate->heading[state]))
      return refute(checker, state, "it heads by a choice of another state", ctx);
  }
  return ALEA_OK;
}

/* The strategy finds a state in a zone by binary search. */
static AleaStatus check_zones(const Certificate *certificate, const Rows *rows, Context *ctx) {
  bool holds = true;
  for (uint32_t number = 0; holds && number < certificate->zones.count; number++) {
    const Zone *zone = &certificate->zones.items[number];
    uint32_t least = 0;
    holds = zone->first <= zone->end && zone->end <= certificate->earnings.count &&
            (zone->parent == NONE || (zone->parent > number && zone->parent < certificate->zones.count));
    for (uint32_t i = zone->first; holds && i < zone->end; i++) {
      Earning earning = certificate->earnings.items[i];
      holds = earning.state >= least && earning.state < rows->state_count && earning.choice < rows->choice_count &&
              (!bitset_has(&certificate->even, earning.state) || is_own_choice(rows, earning.state, earning.choice)) &&
              earning.bias < numbers_count(&certificate->biases);
      least = earning.state + 1;
    }
  }
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "a zone of the certificate is malformed");
}

static AleaStatus find_inner_zones(Checker *checker, uint32_t depth, Context *ctx) {
  const Certificate *certificate = checker->certificate;
  for (uint32_t state = 0; state < checker->rows->state_count; state++) checker->inner[state] = NONE;
  for (uint32_t number = 0; number < certificate->zones.count; number++) {
    const Zone *zone = &certificate->zones.items[number];
    if (checker->depth[number] != depth + 1) continue;
    EACH_EARNING (earning, certificate, number) {
      uint32_t state = earning->state;
      if (checker->inner[state] != NONE || checker->outer[state] != (depth ? zone->parent : WHOLE_REGION))
        return refute(checker, state, "the zones are not nested", ctx);
      if (zone->top % 2 || checker->question->model->priority[state] > zone->top)
        return refute(checker, state, "its zone does not have an even highest priority", ctx);
      checker->inner[state] = number;
    }
  }
  return ALEA_OK;
}

/* The strategy looks up a state's innermost zone, so that must be the one that is checked. */
static AleaStatus check_innermost(const Checker *checker, uint32_t depth, Context *ctx) {
  for (uint32_t state = 0; state < checker->rows->state_count; state++)
    if (checker->outer[state] != NONE && checker->inner[state] == NONE &&
        checker->certificate->innermost[state] != (depth ? checker->outer[state] : NONE))
      return refute(checker, state, "the strategy takes another zone for the innermost", ctx);
  return ALEA_OK;
}

/* Keeps the choices that stay in their state's zone, and finds their end components. */
static AleaStatus find_staying(const Checker *checker, Bitset *choices, EndComponents *components, Context *ctx) {
  EACH_MEMBER (choice, choices) {
    uint32_t zone = checker->outer[graph_owner(&checker->graph, choice)];
    EACH_TRANSITION (t, checker->rows, choice)
      if (zone == NONE || checker->outer[t->target] != zone) bitset_remove(choices, choice);
  }
  return mec_decompose(&checker->graph, choices, components, ctx);
}

static AleaStatus check_heading(const Checker *checker, uint32_t depth, Context *ctx) {
  const Certificate *certificate = checker->certificate;
  SCOPED(bitset_free) Bitset choices = {0};
  SCOPED(mec_free) EndComponents components = {0};
  TRY(choices_fixing(checker->rows, &certificate->even, certificate->heading, &choices, ctx));
  for (uint32_t zone = 0; zone < certificate->zones.count; zone++) {
    if (checker->depth[zone] <= depth) continue;
    EACH_EARNING (earning, certificate, zone) bitset_add(&choices, earning->choice);
  }
  for (uint32_t state = 0; depth && state < checker->rows->state_count; state++) {
    uint32_t zone = checker->outer[state];
    if (zone == NONE || checker->inner[state] != NONE) continue;
    EACH_CHOICE (choice, checker->rows, state)
      if (checker->question->model->priority[state] == certificate->zones.items[zone].top)
        bitset_remove(&choices, choice);
  }
  TRY(find_staying(checker, &choices, &components, ctx));
  EACH_MEMBER (choice, &components.inner) {
    uint32_t state = graph_owner(&checker->graph, choice);
    uint32_t first = partition_members(&components.parts, mec_of(&components, state))[0];
    if (checker->inner[state] == NONE || checker->inner[state] != checker->inner[first])
      return refute(checker, state, "the run can circle there without meeting the top priority of a zone", ctx);
  }
  return ALEA_OK;
}

static AleaStatus check_earning(const Checker *checker, uint32_t depth, Context *ctx) {
  const Certificate *certificate = checker->certificate;
  const Question *question = checker->question;
  SCOPED(bitset_free) Bitset choices = {0};
  SCOPED(mec_free) EndComponents components = {0};
  OWNED uint32_t *bias = NULL;
  FRACTION(worth);
  FRACTION(scratch);
  NEW(bias, checker->rows->state_count);
  TRY(choices_outside(checker->rows, &certificate->even, &choices, ctx));
  for (uint32_t zone = 0; zone < certificate->zones.count; zone++) {
    if (checker->depth[zone] != depth) continue;
    EACH_EARNING (earning, certificate, zone)
      bitset_add(&choices, earning->choice), bias[earning->state] = earning->bias;
  }
  TRY(find_staying(checker, &choices, &components, ctx));
  EACH_MEMBER (choice, &components.inner) {
    uint32_t state = graph_owner(&checker->graph, choice);
    mpq_set(worth, numbers_exact(&question->amounts, question->averaged[choice]));
    EACH_TRANSITION (t, checker->rows, choice)
      rational_add_product(worth, numbers_exact(&question->model->numbers, t->probability),
                           numbers_exact(&certificate->biases, bias[t->target]), scratch);
    if (mpq_cmp(worth, numbers_exact(&certificate->biases, bias[state])) <= 0)
      return refute(checker, state, "the bias does not show an average above the threshold", ctx);
    TRY(context_tick(ctx, rational_work(worth)));
  }
  return ALEA_OK;
}

AleaStatus verify_certificate(const Question *question, const Certificate *certificate, const Bitset *region,
                              Context *ctx) {
  SCOPED(checker_free) Checker checker = {question, certificate, &question->model->rows};
  uint32_t deepest = 0;
  TRY(model_require_priorities(question->model, ctx));
  TRY(check_states(&checker, region, ctx));
  TRY(check_zones(certificate, checker.rows, ctx));
  TRY(graph_init(&checker.graph, checker.rows, NULL, ctx));
  NEW(checker.depth, certificate->zones.count);
  NEW_NONE(checker.outer, region->size);
  NEW(checker.inner, region->size);
  for (size_t number = certificate->zones.count; number-- > 0;) {
    const Zone *zone = &certificate->zones.items[number];
    EACH_EARNING (earning, certificate, number)
      if (bitset_has(region, earning->state)) checker.depth[number] = 1;
    if (checker.depth[number] && zone->parent != NONE) checker.depth[number] += checker.depth[zone->parent];
    if (checker.depth[number] > deepest) deepest = checker.depth[number];
  }
  EACH_MEMBER (state, region) checker.outer[state] = WHOLE_REGION;
  for (uint32_t depth = 0; depth <= deepest; depth++) {
    TRY(find_inner_zones(&checker, depth, ctx));
    TRY(check_heading(&checker, depth, ctx));
    if (depth) TRY(check_earning(&checker, depth, ctx));
    TRY(check_innermost(&checker, depth, ctx));
    SWAP(checker.outer, checker.inner);
  }
  return ALEA_OK;
}

AleaStatus verify_almost_sure(const Question *question, const Certificate *certificate, Context *ctx) {
  const Rows *rows = &question->model->rows;
  SCOPED(bitset_free) Bitset support = {0};
  Question posed = *question; /* borrows everything */
  /* The certificate says whose win it shows. */
  posed.maximise = bitset_has(&certificate->even, 0) != question_is_opponent(question, 0);
  TRY(check_zones(certificate, rows, ctx));
  TRY(certificate_support(certificate, rows, &support, ctx));
  EACH_MEMBER (state, &certificate->almost_sure)
    EACH_CHOICE (choice, rows, state)
      if (bitset_has(&support, choice) && !rows_stays_in(rows, choice, &certificate->almost_sure))
        return refute(&(Checker){question}, state, "the run can leave the region from there", ctx);
  return verify_certificate(&posed, certificate, &certificate->almost_sure, ctx);
}
