/* Checks a certificate that Even wins parity with a positive average almost surely. This is the checker of lemma 5.25
 * in Oualhadj 2012, without its attractors and their order. The certificate has nested subgames, which messages and
 * files call zones.
 *
 * In each subgame, and in the whole region, leave out the states of the top priority, and let Even follow her attractor
 * strategy or the mean-payoff strategy of any subgame further in. Every end component of that must lie in one inner
 * subgame. So a run either stays in one in the end, or meets the top priority again and again, with a bounded expected
 * wait. Under each mean-payoff strategy, the bias must show a positive average in every end component. */
#include "graph/mec.h"
#include "model/restrict.h"
#include "verify/verify.h"

static const uint32_t WHOLE_REGION = NONE - 1;

typedef struct {
  const Question *question;
  const Certificate *certificate;
  const Rows *rows;
  Graph graph;
  uint32_t *depth;         /* by subgame, from 1; 0 if it is outside the region */
  uint32_t *outer, *inner; /* by state: its subgames at this depth and the next, or NONE */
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

#define EACH_MEAN_PAYOFF_MOVE(mean_payoff, certificate, subgame)                                                       \
  for (const MeanPayoffMove *mean_payoff =                                                                             \
           (certificate)->mean_payoff_moves.items + (certificate)->subgames.items[subgame].first;                      \
       mean_payoff < (certificate)->mean_payoff_moves.items + (certificate)->subgames.items[subgame].end;              \
       mean_payoff++)

static bool is_own_choice(const Rows *rows, uint32_t state, uint32_t choice) {
  return choice >= rows->first_choice[state] && choice < rows->first_choice[state + 1];
}

/* Even is the maximiser. An attractor choice from another state would hide every end component in this one. */
static AleaStatus check_states(const Checker *checker, const Bitset *region, Context *ctx) {
  const Certificate *certificate = checker->certificate;
  for (uint32_t state = 0; state < checker->rows->state_count; state++) {
    bool is_even = bitset_has(&certificate->even, state);
    if (is_even != (question_is_opponent(checker->question, state) != checker->question->maximise))
      return refute(checker, state, "the state is the other player's", ctx);
    if (is_even && bitset_has(region, state) && !is_own_choice(checker->rows, state, certificate->attractor[state]))
      return refute(checker, state, "it heads by a choice of another state", ctx);
  }
  return ALEA_OK;
}

/* The strategy finds a state in a subgame by binary search. */
static AleaStatus check_subgames(const Certificate *certificate, const Rows *rows, Context *ctx) {
  bool holds = true;
  for (uint32_t number = 0; holds && number < certificate->subgames.count; number++) {
    const Subgame *subgame = &certificate->subgames.items[number];
    uint32_t least = 0;
    holds = subgame->first <= subgame->end && subgame->end <= certificate->mean_payoff_moves.count &&
            (subgame->parent == NONE || (subgame->parent > number && subgame->parent < certificate->subgames.count));
    for (uint32_t i = subgame->first; holds && i < subgame->end; i++) {
      MeanPayoffMove mean_payoff = certificate->mean_payoff_moves.items[i];
      holds = mean_payoff.state >= least && mean_payoff.state < rows->state_count &&
              mean_payoff.choice < rows->choice_count &&
              (!bitset_has(&certificate->even, mean_payoff.state) ||
               is_own_choice(rows, mean_payoff.state, mean_payoff.choice)) &&
              mean_payoff.bias < numbers_count(&certificate->biases);
      least = mean_payoff.state + 1;
    }
  }
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "a zone of the certificate is malformed");
}

static AleaStatus find_inner_subgames(Checker *checker, uint32_t depth, Context *ctx) {
  const Certificate *certificate = checker->certificate;
  for (uint32_t state = 0; state < checker->rows->state_count; state++) checker->inner[state] = NONE;
  for (uint32_t number = 0; number < certificate->subgames.count; number++) {
    const Subgame *subgame = &certificate->subgames.items[number];
    if (checker->depth[number] != depth + 1) continue;
    EACH_MEAN_PAYOFF_MOVE (mean_payoff, certificate, number) {
      uint32_t state = mean_payoff->state;
      if (checker->inner[state] != NONE || checker->outer[state] != (depth ? subgame->parent : WHOLE_REGION))
        return refute(checker, state, "the zones are not nested", ctx);
      if (subgame->top % 2 || checker->question->model->priority[state] > subgame->top)
        return refute(checker, state, "its zone does not have an even highest priority", ctx);
      checker->inner[state] = number;
    }
  }
  return ALEA_OK;
}

/* The strategy looks up a state's innermost subgame, so that must be the one that is checked. */
static AleaStatus check_innermost(const Checker *checker, uint32_t depth, Context *ctx) {
  for (uint32_t state = 0; state < checker->rows->state_count; state++)
    if (checker->outer[state] != NONE && checker->inner[state] == NONE &&
        checker->certificate->innermost[state] != (depth ? checker->outer[state] : NONE))
      return refute(checker, state, "the strategy takes another zone for the innermost", ctx);
  return ALEA_OK;
}

/* Keeps the choices that stay in their state's subgame, and finds their end components. */
static AleaStatus find_staying(const Checker *checker, Bitset *choices, EndComponents *components, Context *ctx) {
  EACH_MEMBER (choice, choices) {
    uint32_t subgame = checker->outer[graph_owner(&checker->graph, choice)];
    EACH_TRANSITION (t, checker->rows, choice)
      if (subgame == NONE || checker->outer[t->target] != subgame) bitset_remove(choices, choice);
  }
  return mec_decompose(&checker->graph, choices, components, ctx);
}

static AleaStatus check_attractor(const Checker *checker, uint32_t depth, Context *ctx) {
  const Certificate *certificate = checker->certificate;
  SCOPED(bitset_free) Bitset choices = {0};
  SCOPED(mec_free) EndComponents components = {0};
  TRY(choices_fixing(checker->rows, &certificate->even, certificate->attractor, &choices, ctx));
  for (uint32_t subgame = 0; subgame < certificate->subgames.count; subgame++) {
    if (checker->depth[subgame] <= depth) continue;
    EACH_MEAN_PAYOFF_MOVE (mean_payoff, certificate, subgame) bitset_add(&choices, mean_payoff->choice);
  }
  for (uint32_t state = 0; depth && state < checker->rows->state_count; state++) {
    uint32_t subgame = checker->outer[state];
    if (subgame == NONE || checker->inner[state] != NONE) continue;
    EACH_CHOICE (choice, checker->rows, state)
      if (checker->question->model->priority[state] == certificate->subgames.items[subgame].top)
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

static AleaStatus check_mean_payoff(const Checker *checker, uint32_t depth, Context *ctx) {
  const Certificate *certificate = checker->certificate;
  const Question *question = checker->question;
  SCOPED(bitset_free) Bitset choices = {0};
  SCOPED(mec_free) EndComponents components = {0};
  OWNED uint32_t *bias = NULL;
  FRACTION(q_value);
  FRACTION(scratch);
  NEW(bias, checker->rows->state_count);
  TRY(choices_outside(checker->rows, &certificate->even, &choices, ctx));
  for (uint32_t subgame = 0; subgame < certificate->subgames.count; subgame++) {
    if (checker->depth[subgame] != depth) continue;
    EACH_MEAN_PAYOFF_MOVE (mean_payoff, certificate, subgame)
      bitset_add(&choices, mean_payoff->choice), bias[mean_payoff->state] = mean_payoff->bias;
  }
  TRY(find_staying(checker, &choices, &components, ctx));
  EACH_MEMBER (choice, &components.inner) {
    uint32_t state = graph_owner(&checker->graph, choice);
    mpq_set(q_value, numbers_exact(&question->amounts, question->averaged[choice]));
    EACH_TRANSITION (t, checker->rows, choice)
      rational_add_product(q_value, numbers_exact(&question->model->numbers, t->probability),
                           numbers_exact(&certificate->biases, bias[t->target]), scratch);
    if (mpq_cmp(q_value, numbers_exact(&certificate->biases, bias[state])) <= 0)
      return refute(checker, state, "the bias does not show an average above the threshold", ctx);
    TRY(context_tick(ctx, rational_work(q_value)));
  }
  return ALEA_OK;
}

AleaStatus verify_certificate(const Question *question, const Certificate *certificate, const Bitset *region,
                              Context *ctx) {
  SCOPED(checker_free) Checker checker = {question, certificate, &question->model->rows};
  uint32_t deepest = 0;
  TRY(model_require_priorities(question->model, ctx));
  TRY(check_states(&checker, region, ctx));
  TRY(check_subgames(certificate, checker.rows, ctx));
  TRY(graph_init(&checker.graph, checker.rows, NULL, ctx));
  NEW(checker.depth, certificate->subgames.count);
  NEW_NONE(checker.outer, region->size);
  NEW(checker.inner, region->size);
  for (size_t number = certificate->subgames.count; number-- > 0;) {
    const Subgame *subgame = &certificate->subgames.items[number];
    EACH_MEAN_PAYOFF_MOVE (mean_payoff, certificate, number)
      if (bitset_has(region, mean_payoff->state)) checker.depth[number] = 1;
    if (checker.depth[number] && subgame->parent != NONE) checker.depth[number] += checker.depth[subgame->parent];
    if (checker.depth[number] > deepest) deepest = checker.depth[number];
  }
  EACH_MEMBER (state, region) checker.outer[state] = WHOLE_REGION;
  for (uint32_t depth = 0; depth <= deepest; depth++) {
    TRY(find_inner_subgames(&checker, depth, ctx));
    TRY(check_attractor(&checker, depth, ctx));
    if (depth) TRY(check_mean_payoff(&checker, depth, ctx));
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
  TRY(check_subgames(certificate, rows, ctx));
  TRY(certificate_support(certificate, rows, &support, ctx));
  EACH_MEMBER (state, &certificate->almost_sure)
    EACH_CHOICE (choice, rows, state)
      if (bitset_has(&support, choice) && !rows_stays_in(rows, choice, &certificate->almost_sure))
        return refute(&(Checker){question}, state, "the run can leave the region from there", ctx);
  return verify_certificate(&posed, certificate, &certificate->almost_sure, ctx);
}
