/* Checks an answer to the value 1 problem. The arguments on belief supports are here, and those on Boolean matrices are
 * in value_one_words.c. Every step between supports is computed again from the model, so only the word, the moves or
 * the ranks come from the solver.
 *
 * A ♯-path must end within the accepting states. A strategy on supports must never risk a losing state, and the goal
 * must stay reachable from everywhere under it. For ♯-acyclicity the supports must be closed and sorted topologically,
 * and the knowledge game on them must be lost. For a relaxation, some initial state must lie outside its Prob1E. */
#include <string.h>

#include "graph/attractor.h"
#include "model/builder.h"
#include "result/belief_bounds.h"
#include "result/frequency_model.h"
#include "verify/verify.h"

typedef struct {
  const ValueOneResult *answer;
  Supports supports; /* a copy with the same numbers */
  SupportStep step;
  Indices members;
  Interner nodes;
  Builder builder;
} Checker;

static void checker_free(Checker *checker) {
  supports_free(&checker->supports);
  step_free(&checker->step);
  free(checker->members.items);
  interner_free(&checker->nodes);
  builder_free(&checker->builder);
}

static AleaStatus copy_supports(Checker *checker, Context *ctx) {
  const ValueOneResult *answer = checker->answer;
  TRY(value_one_supports(answer, answer->merges_losing, &checker->supports, ctx));
  TRY(interner_copy(&checker->supports.table, &answer->supports.table, ctx));
  return supports_start(&checker->supports, &checker->step, ctx);
}

static AleaStatus check_sharp_path(Checker *checker, Context *ctx) {
  const ValueOneResult *answer = checker->answer;
  SupportStep *step = &checker->step;
  for (const WordItem *item = answer->word.items;
       item && item < answer->word.items + answer->word.count && !step->may_lose; item++) {
    uint32_t support = step->outcomes.items[0];
    if (item->letter >= model_letter_count(answer->model) || item->span || (item->times != SHARP && item->times != 1))
      return FAIL(ALEA_REFUTED, "the witness is not made of letters and their iterations");
    TRY(supports_step(&checker->supports, support, item->letter, step, ctx));
    if (item->times == SHARP && !step->may_lose && !step->is_stable)
      return FAIL(ALEA_REFUTED, "the witness iterates a letter that changes the support");
    if (item->times == SHARP) step_iterate(step, support);
  }
  if (step->may_lose) return FAIL(ALEA_REFUTED, "the witness risks a state from which acceptance is not sure");
  TRY(supports_members(&checker->supports, step->outcomes.items[0], &checker->members, ctx));
  for (size_t i = 0; i < checker->members.count; i++)
    if (!bitset_has(&answer->goal, checker->members.items[i]))
      return FAIL(ALEA_REFUTED, "the witness may end in state %s",
                  model_state_phrase(answer->model, checker->members.items[i]).text);
  return ALEA_OK;
}

/* A node is a state with a support, in which a move is to be drawn, or a state with a move that is under way. Node 0 is
 * the goal. */
static AleaStatus lead_to(Checker *checker, uint32_t state, uint32_t where, bool is_move, Context *ctx) {
  uint32_t key[] = {state, where, is_move}, node = 0;
  if (state != NONE) TRY(interner_add(&checker->nodes, (Key){0, key, sizeof key}, &node, ctx));
  TRY(builder_add(&checker->builder, node, NUMBER_ONE, ctx));
  return builder_end_choice(&checker->builder, ABSENT_ID, ctx);
}

/* `iterated` is the number of the move if it is an iteration, and else NONE. */
static AleaStatus follow(Checker *checker, uint32_t target, uint32_t iterated, Context *ctx) {
  const Supports *supports = &checker->supports;
  const SupportStep *step = &checker->step;
  if (step->may_lose) return FAIL(ALEA_REFUTED, "the strategy risks a state from which the goal is not sure");
  for (size_t i = 0; bitset_has(&supports->live, target) && i < step->outcomes.count; i++) {
    uint32_t outcome = step->outcomes.items[i];
    if (supports_observation(supports, outcome) != model_observation(supports->model, target)) continue;
    bool goes_on = iterated != NONE && outcome == checker->answer->moves.items[iterated].support;
    return lead_to(checker, target, goes_on ? iterated : outcome, goes_on, ctx);
  }
  return lead_to(checker, NONE, 0, false, ctx);
}

static AleaStatus expand_move(Checker *checker, uint32_t state, uint32_t number, Context *ctx) {
  const Rows *rows = &checker->answer->model->rows;
  SupportMove move = checker->answer->moves.items[number];
  EACH_TRANSITION (t, rows, action_choice(rows, state, move.action))
    TRY(follow(checker, t->target, move.is_sharp ? number : NONE, ctx));
  uint32_t recurrent = checker->step.recurrent;
  if (!move.is_sharp || recurrent == NONE) return ALEA_OK;
  if (checker->answer->argument == BY_ALMOST_SURE) return FAIL(ALEA_REFUTED, "an iteration is not sure to end well");
  TRY(supports_members(&checker->supports, recurrent, &checker->members, ctx));
  for (size_t i = 0; i < checker->members.count; i++)
    if (checker->members.items[i] == state) TRY(lead_to(checker, state, recurrent, false, ctx));
  return ALEA_OK;
}

static AleaStatus unfold_strategy(Checker *checker, Context *ctx) {
  const ValueOneResult *answer = checker->answer;
  const SupportMoves *moves = &answer->moves;
  uint32_t key[3] = {NONE}, stepped = NONE, node;
  TRY(builder_init(&checker->builder, MODEL_MDP, ctx));
  TRY(interner_add(&checker->nodes, (Key){0, key, sizeof key}, &node, ctx));
  for (size_t i = 0; i < answer->model->initial.count; i++)
    TRY(follow(checker, answer->model->initial.items[i].target, NONE, ctx));
  TRY(builder_end_state(&checker->builder, ctx));
  for (node = 1; node < interner_count(&checker->nodes); node++) {
    memcpy(key, interner_key(&checker->nodes, node).bytes, sizeof key);
    if (key[2] && key[1] != stepped)
      TRY(supports_step(&checker->supports, moves->items[key[1]].support, moves->items[key[1]].action, &checker->step,
                        ctx));
    if (key[2]) TRY(expand_move(checker, key[0], stepped = key[1], ctx));
    for (uint32_t i = key[2] ? NONE : support_moves_from(moves, key[1]);
         i < moves->count && moves->items[i].support == key[1]; i++)
      TRY(lead_to(checker, key[0], i, true, ctx));
    TRY(builder_end_state(&checker->builder, ctx));
  }
  builder_finish(&checker->builder);
  return ALEA_OK;
}

static AleaStatus check_strategy(Checker *checker, Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset reaching = {0};
  TRY(unfold_strategy(checker, ctx));
  TRY(graph_init(&graph, &checker->builder.model->rows, NULL, ctx));
  TRY(bitset_init(&reaching, graph.rows->state_count, false, ctx));
  bitset_add(&reaching, 0);
  TRY(attract_some(&graph, NULL, &reaching, ctx));
  return bitset_count(&reaching) == reaching.size ? ALEA_OK
                                                  : FAIL(ALEA_REFUTED, "under the strategy a run can get stuck");
}

static bool leads_down(const Checker *checker, uint32_t support) {
  const Indices *rank = &checker->answer->rank, *outcomes = &checker->step.outcomes;
  for (size_t i = 0; i < outcomes->count; i++) {
    uint32_t next = outcomes->items[i];
    if (next >= rank->count || (next != support && rank->items[next] >= rank->items[support])) return false;
  }
  return true;
}

/* A key is an observation, and then a bit for each live state that has it. */
static bool is_support(const Supports *supports, uint32_t support) {
  Key key = interner_key(&supports->table, support);
  uint64_t seen, last;
  if (key.length < 2 * sizeof last) return false;
  memcpy(&seen, key.bytes, sizeof seen);
  memcpy(&last, (const char *)key.bytes + key.length - sizeof last, sizeof last);
  if (seen >= partition_count(&supports->classes)) return false;
  size_t size = partition_size(&supports->classes, (uint32_t)seen);
  return key.length == (1 + (size + 63) / 64) * sizeof last && (size % 64 == 0 || last >> size % 64 == 0);
}

/* The game is played in the order of the ranks, so a support that shared its rank would be left out. */
static AleaStatus check_ranks(const Checker *checker, Context *ctx) {
  const Indices *rank = &checker->answer->rank;
  SCOPED(bitset_free) Bitset taken = {0};
  bool holds = rank->count <= supports_count(&checker->supports);
  TRY(bitset_init(&taken, (uint32_t)rank->count, false, ctx));
  for (uint32_t support = 0; holds && support < taken.size; support++) {
    uint32_t own = rank->items[support];
    holds = is_support(&checker->supports, support) && own < taken.size && !bitset_has(&taken, own);
    if (holds) bitset_add(&taken, own);
  }
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "the ranks do not put supports of the model in order");
}

static AleaStatus check_acyclicity(Checker *checker, Context *ctx) {
  Supports *supports = &checker->supports;
  Indices *members = &checker->members;
  bool holds = true, is_won;
  TRY(check_ranks(checker, ctx));
  for (uint32_t support = 0, subset; holds && support < checker->answer->rank.count; support++) {
    TRY(supports_members(supports, support, members, ctx));
    for (uint32_t action = 0; action < supports_action_count(supports, members); action++) {
      TRY(supports_step(supports, support, action, &checker->step, ctx));
      holds &= leads_down(checker, support);
      step_iterate(&checker->step, support);
      holds &= leads_down(checker, support);
    }
    for (size_t i = 0; members->count > 1 && i < members->count; i++) {
      SWAP(members->items[0], members->items[i]);
      TRY(supports_add(supports, members->items + 1, members->count - 1, &subset, ctx));
    }
  }
  if (!holds || supports_count(supports) != checker->answer->rank.count)
    return FAIL(ALEA_REFUTED, "the supports are not closed, or have a cycle");
  TRY(acyclic_game_is_won(checker->answer, supports, &is_won, ctx));
  return is_won ? FAIL(ALEA_REFUTED, "the verifier wins the knowledge game") : ALEA_OK;
}

/* Checks that some initial state lies outside Prob1E of the fully observed model. */
static AleaStatus check_observed(const Model *model, const Bitset *goal, Context *ctx) {
  SCOPED(bitset_free) Bitset losing = {0}, initial = {0};
  TRY(find_losing_states(model, goal, NULL, &losing, ctx));
  TRY(model_initial_states(model, &initial, ctx));
  bitset_intersect(&initial, &losing);
  return bitset_is_empty(&initial) ? FAIL(ALEA_REFUTED, "with more information the goal is reached almost surely")
                                   : ALEA_OK;
}

/* The bounds must hold for the question as it is posed again here, whichever one the solver had. */
static AleaStatus check_bounds(const ValueOneResult *answer, Context *ctx) {
  SCOPED(result_release) Result *posed = NULL;
  SCOPED(bitset_free) Bitset goal = {0};
  Result bounds = *answer->bounds; /* borrows everything */
  TRY(value_one_pose_reachability(answer, &posed, ctx));
  const Rows *rows = &posed->question.model->rows, *solved = &bounds.question.model->rows;
  if (bounds.witness.kind != WITNESS_BELIEFS || solved->state_count != rows->state_count ||
      solved->choice_count != rows->choice_count)
    return FAIL(ALEA_REFUTED, "the bounds are about another model");
  bounds.question = posed->question;
  TRY(verify_pomdp(&bounds, bounds.strategy, ctx));
  if (answer->argument != BY_RELAXATION) return ALEA_OK;
  const Model *relaxed = bounds.witness.relaxation->solved->question.model;
  TRY(bitset_init(&goal, model_size(relaxed), false, ctx));
  EACH_MEMBER (state, &posed->question.stop) bitset_add(&goal, state);
  return check_observed(relaxed, &goal, ctx);
}

/* The extended model is made again, and the moves must win there almost surely. */
static AleaStatus check_frequencies(const ValueOneResult *answer, Context *ctx) {
  SCOPED(model_release) Model *extended = NULL;
  SCOPED(bitset_free) Bitset goal = {0};
  ValueOneResult claim = *answer; /* borrows everything */
  TRY(frequency_model(answer->model, &answer->goal, &extended, &goal, ctx));
  if (!extended || !answer->extended || model_size(extended) != model_size(answer->extended))
    return FAIL(ALEA_REFUTED, "counting the observations does not tell what the strategy needs");
  claim.model = extended;
  claim.goal = goal;
  claim.argument = BY_ALMOST_SURE;
  return verify_value_one(&claim, ctx);
}

/* Arguments about words hold only for automata, and strategies on supports only for POMDPs. */
static bool argument_fits(const ValueOneResult *answer) {
  switch (answer->argument) {
  case BY_SHARP_PATH:
  case BY_LIMIT_WORD:
  case BY_PREIMAGES:
  case BY_MONOID: return model_traits(answer->model)->reads_words;
  case BY_ALMOST_SURE:
  case BY_FREQUENCIES:
  case BY_KNOWLEDGE_GAME: return model_traits(answer->model)->has_observations;
  default: return true;
  }
}

AleaStatus verify_value_one(const ValueOneResult *answer, Context *ctx) {
  SCOPED(checker_free) Checker checker = {answer};
  if (!argument_fits(answer)) return FAIL(ALEA_REFUTED, "the argument is for another kind of model");
  if (answer->bounds) TRY(check_bounds(answer, ctx));
  switch (answer->argument) {
  case BY_SHARP_PATH: return copy_supports(&checker, ctx) ?: check_sharp_path(&checker, ctx);
  case BY_ALMOST_SURE:
  case BY_KNOWLEDGE_GAME: return copy_supports(&checker, ctx) ?: check_strategy(&checker, ctx);
  case BY_FREQUENCIES: return check_frequencies(answer, ctx);
  case BY_ACYCLICITY: return copy_supports(&checker, ctx) ?: check_acyclicity(&checker, ctx);
  case BY_OBSERVED_MODEL: return check_observed(answer->model, &answer->goal, ctx);
  case BY_RELAXATION: return answer->bounds ? ALEA_OK : FAIL(ALEA_REFUTED, "there is no bound");
  case BY_NOTHING: return ALEA_OK;
  default: return verify_value_one_words(answer, ctx);
  }
}
