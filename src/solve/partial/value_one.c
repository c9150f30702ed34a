/* PROCEDURES lists the procedures in the order in which they are tried. One that runs out of time or room notes that as
 * an obstacle, and the next one takes over. */
#include "solve/partial/value_one.h"

#include "partial/knowledge_graph.h"
#include "partial/markov_monoid.h"
#include "partial/word.h"
#include "result/belief_bounds.h"
#include "result/frequency_model.h"
#include "solve/partial/pomdp.h"

enum { FEW_WORDS = 64, MORE_WORDS = 4096, BOUNDING_ROUNDS = 3, QUICK_SHARE = 16 };

typedef struct {
  ValueOneResult *answer;
  uint32_t limit;
  Bitset losing;
} ValueOneSolver;

static void solver_free(ValueOneSolver *solver) {
  bitset_free(&solver->losing);
}

#define NOTE(text, ...) (text_append(text, ctx, __VA_ARGS__) ?: text_append(text, ctx, "\n"))

/* With `merges_losing` the states outside Prob1E become one sink, which makes the problem smaller. The tests for
 * ♯-acyclicity and leaks are also run without that, as they are published. */
typedef AleaStatus Procedure(ValueOneSolver *solver, bool merges_losing, Context *ctx);

static AleaStatus conclude(ValueOneSolver *solver, Argument argument, bool merges_losing) {
  solver->answer->argument = argument;
  solver->answer->merges_losing = merges_losing;
  return ALEA_OK;
}

static AleaStatus note_limit(ValueOneSolver *solver, const char *what, const char *noun, Context *ctx) {
  return NOTE(&solver->answer->obstacles, "%s ran into the limit of %s.", what, phrase_count(solver->limit, noun).text);
}

static AleaStatus try_sharp_path(ValueOneSolver *solver, bool merges_losing, Context *ctx) {
  ValueOneResult *answer = solver->answer;
  SCOPED(knowledge_free) KnowledgeGraph knowledge = {0};
  bool is_found;
  TRY(value_one_supports(answer, merges_losing, &knowledge.supports, ctx));
  TRY(knowledge_find_path(&knowledge, &answer->goal, solver->limit, &is_found, &answer->word, ctx));
  TRY(NOTE(&answer->steps, "Among %s, %s ♯-path leads into the accepting states.",
           phrase_count(supports_count(&knowledge.supports), "support").text, is_found ? "a" : "no"));
  if (is_found) return conclude(solver, BY_SHARP_PATH, merges_losing);
  return knowledge_is_complete(&knowledge) ? ALEA_OK : note_limit(solver, "The search for a ♯-path", "support", ctx);
}

static AleaStatus try_knowledge_game(ValueOneSolver *solver, bool merges_losing, Context *ctx) {
  ValueOneResult *answer = solver->answer;
  SCOPED(knowledge_free) KnowledgeGraph knowledge = {.only_safe_moves = true};
  bool is_sure = false, is_won = false;
  TRY(value_one_supports(answer, merges_losing, &knowledge.supports, ctx));
  for (uint64_t batch = 1024; !is_won && (batch == 1024 || !knowledge_is_complete(&knowledge)); batch *= 8) {
    TRY(knowledge_explore(&knowledge, batch < solver->limit ? (uint32_t)batch : solver->limit, ctx));
    TRY(knowledge_solve(&knowledge, GOAL_ALMOST_SURE, &is_sure, &answer->moves, ctx));
    is_won = is_sure;
    if (batch < solver->limit && !knowledge_is_complete(&knowledge)) continue;
    if (!is_sure) TRY(knowledge_solve(&knowledge, GOAL_LIMIT_SURE, &is_won, &answer->moves, ctx));
    break;
  }
  TRY(NOTE(&answer->steps, "On %s, %s strategy reaches the goal almost surely.",
           phrase_count(knowledge_expanded(&knowledge), "support").text, is_sure ? "a" : "no"));
  if (!is_sure)
    TRY(NOTE(&answer->steps, "With iterated actions, the verifier %s the knowledge game.",
             is_won ? "wins" : "does not win"));
  if (!is_won)
    return knowledge_is_complete(&knowledge) ? ALEA_OK : note_limit(solver, "The knowledge game", "support", ctx);
  SWAP(answer->supports, knowledge.supports);
  return conclude(solver, is_sure ? BY_ALMOST_SURE : BY_KNOWLEDGE_GAME, merges_losing);
}

/* The knowledge game is solved again on this graph, since an earlier search may have lost it only by running into a
 * limit. */
static AleaStatus try_acyclicity(ValueOneSolver *solver, bool merges_losing, Context *ctx) {
  ValueOneResult *answer = solver->answer;
  SCOPED(knowledge_free) KnowledgeGraph knowledge = {.with_subsets = true};
  OWNED SupportMoves cycle = {0};
  Phrase shown = {0};
  bool is_won;
  TRY(value_one_supports(answer, merges_losing, &knowledge.supports, ctx));
  TRY(knowledge_find_cycle(&knowledge, solver->limit, &cycle, &answer->rank, ctx));
  if (cycle.count || !knowledge_is_complete(&knowledge)) {
    if (merges_losing) return ALEA_OK;
    TRY(knowledge_cycle_phrase(&knowledge.supports, &cycle, &shown, ctx));
    return cycle.count ? NOTE(&answer->obstacles, "It is not ♯-acyclic: %s.", shown.text)
                       : note_limit(solver, "The test for ♯-acyclicity", "support", ctx);
  }
  TRY(acyclic_game_is_won(answer, &knowledge.supports, &is_won, ctx));
  if (is_won) return ALEA_OK;
  TRY(NOTE(&answer->steps, "The reachable supports and their subsets, %s in all, have no cycle but loops.",
           phrase_count(supports_count(&knowledge.supports), "support").text));
  SWAP(answer->supports, knowledge.supports);
  return conclude(solver, BY_ACYCLICITY, merges_losing);
}

static AleaStatus try_frequencies(ValueOneSolver *solver, bool merges_losing, Context *ctx) {
  ValueOneResult *answer = solver->answer;
  SCOPED(value_one_result_free) ValueOneResult extended = {0};
  SCOPED(knowledge_free) KnowledgeGraph knowledge = {.only_safe_moves = true};
  bool is_won;
  TRY(frequency_model(answer->model, &answer->goal, &extended.model, &extended.goal, ctx));
  if (!extended.model) return ALEA_OK;
  TRY(value_one_supports(&extended, merges_losing, &knowledge.supports, ctx));
  knowledge.supports.without_sharp = true;
  TRY(knowledge_explore(&knowledge, solver->limit, ctx));
  TRY(knowledge_solve(&knowledge, GOAL_ALMOST_SURE, &is_won, &answer->moves, ctx));
  TRY(NOTE(&answer->steps,
           "If repeating an action showed the long-run shares of the observations, %s strategy would reach the goal "
           "almost surely.",
           is_won ? "a" : "still no"));
  if (!is_won) return ALEA_OK;
  SWAP(answer->supports, knowledge.supports);
  SWAP(answer->extended, extended.model);
  return conclude(solver, BY_FREQUENCIES, merges_losing);
}

static AleaStatus relations_of(const ValueOneSolver *solver, bool merges_losing, Relations *relations, Context *ctx) {
  const ValueOneResult *answer = solver->answer;
  return relations_init(relations, answer->model, &answer->goal, merges_losing ? &solver->losing : NULL, true, ctx);
}

static AleaStatus try_preimages(ValueOneSolver *solver, bool merges_losing, Context *ctx) {
  ValueOneResult *answer = solver->answer;
  SCOPED(relations_free) Relations relations = {0};
  Preimages outcome;
  TRY(relations_of(solver, merges_losing, &relations, ctx));
  TRY(preimages_decide(&relations, solver->limit, &outcome, &answer->family, &answer->rank, ctx));
  if (outcome != PREIMAGES_BELOW_ONE) return ALEA_OK;
  TRY(NOTE(&answer->steps, "Words lead surely to acceptance from %s, and chance enters none of those on a cycle.",
           phrase_count(interner_count(&answer->family), "set").text));
  return conclude(solver, BY_PREIMAGES, merges_losing);
}

static AleaStatus try_iterated_words(ValueOneSolver *solver, bool merges_losing, Context *ctx) {
  for (uint32_t words = FEW_WORDS; words <= MORE_WORDS && words <= solver->limit; words *= 8) {
    SCOPED(monoid_free) Monoid monoid = {0};
    bool is_found;
    TRY(relations_of(solver, merges_losing, &monoid.relations, ctx));
    TRY(monoid_guess_witness(&monoid, words, solver->limit / QUICK_SHARE + 1, &is_found, &solver->answer->word, ctx));
    if (!is_found) continue;
    TRY(NOTE(&solver->answer->steps, "Iterating short words does lead there."));
    return conclude(solver, BY_LIMIT_WORD, merges_losing);
  }
  return ALEA_OK;
}

static AleaStatus note_leak(ValueOneSolver *solver, const Monoid *monoid, Context *ctx) {
  const Model *model = solver->answer->model;
  const uint32_t *states = monoid->relations.states.items;
  OWNED Word word = {0};
  TRY(monoid_word(monoid, monoid->leak, &word, ctx));
  return NOTE(&solver->answer->obstacles, "It is not leaktight: under %s, a vanishing probability leaks from %s to %s.",
              word_phrase(model, &word).text, model_state_phrase(model, states[monoid->leak_ends[0]]).text,
              model_state_phrase(model, states[monoid->leak_ends[1]]).text);
}

static AleaStatus try_monoid(ValueOneSolver *solver, bool merges_losing, Context *ctx) {
  ValueOneResult *answer = solver->answer;
  SCOPED(monoid_free) Monoid monoid = {.is_extended = true, .stops_at_witness = true};
  TRY(relations_of(solver, merges_losing, &monoid.relations, ctx));
  TRY(monoid_build(&monoid, solver->limit, ctx));
  Phrase size = phrase_count(monoid.derivations.count, "limit word");
  if (monoid.witness != NONE) {
    TRY(monoid_word(&monoid, monoid.witness, &answer->word, ctx));
    TRY(NOTE(&answer->steps, "Among the first %s of the Markov monoid, one accepts.", size.text));
    return conclude(solver, BY_LIMIT_WORD, merges_losing);
  }
  if (monoid.is_complete && monoid.leak == NONE) {
    SWAP(answer->family, monoid.elements);
    SWAP(answer->generators, monoid.generators);
    TRY(NOTE(&answer->steps, "The extended Markov monoid has %s; none accepts, and none leaks.", size.text));
    return conclude(solver, BY_MONOID, merges_losing);
  }
  if (merges_losing) return ALEA_OK;
  if (monoid.leak != NONE) TRY(note_leak(solver, &monoid, ctx));
  return monoid.is_complete ? NOTE(&answer->steps, "None of the %s of the extended Markov monoid accepts.", size.text)
                            : note_limit(solver, "The Markov monoid", "limit word", ctx);
}

static AleaStatus try_bounds(ValueOneSolver *solver, bool merges_losing, Context *ctx) {
  ValueOneResult *answer = solver->answer;
  SCOPED(result_release) Result *bounds = NULL;
  TRY(value_one_pose_reachability(answer, &bounds, ctx));
  TRY(solve_pomdp(
      bounds,
      &(PomdpOptions){{METHOD_AUTO, 1e-6, .rounds = ctx->deadline > 0 ? 0 : BOUNDING_ROUNDS}, solver->limit, true},
      ctx));
  SWAP(answer->bounds, bounds);
  ctx->deadline = 0;
  if (!relaxation_excludes_one(answer->bounds->witness.relaxation)) return ALEA_OK;
  TRY(text_append(&answer->steps, ctx, "%s", answer->bounds->steps.items));
  return conclude(solver, BY_RELAXATION, merges_losing);
}

static const struct {
  Procedure *run;
  bool merges_losing;
  ModelKind kind; /* MODEL_MDP for both */
  Procedures group;
} PROCEDURES[] = {{try_sharp_path, true, MODEL_PAUTOMATON, PROCEDURES_ON_SUPPORTS},
                  {try_knowledge_game, true, MODEL_POMDP, PROCEDURES_ON_SUPPORTS},
                  {try_preimages, true, MODEL_PAUTOMATON, PROCEDURES_ALL},
                  {try_acyclicity, true, MODEL_MDP, PROCEDURES_ON_SUPPORTS},
                  {try_acyclicity, false, MODEL_MDP, PROCEDURES_ON_SUPPORTS},
                  {try_frequencies, true, MODEL_POMDP, PROCEDURES_ALL},
                  {try_iterated_words, true, MODEL_PAUTOMATON, PROCEDURES_ALL},
                  {try_monoid, true, MODEL_PAUTOMATON, PROCEDURES_MONOID},
                  {try_monoid, false, MODEL_PAUTOMATON, PROCEDURES_MONOID},
                  {try_bounds, true, MODEL_MDP, PROCEDURES_ALL}};

/* Under a deadline each procedure but the last gets a third of the time that is left. */
static AleaStatus attempt(ValueOneSolver *solver, size_t number, Context *ctx) {
  ValueOneResult *answer = solver->answer;
  double deadline = ctx->deadline, now = clock_seconds();
  if (deadline > now && number + 1 < COUNT_OF(PROCEDURES)) ctx->deadline = now + (deadline - now) / 3;
  answer->word.count = answer->rank.count = 0;
  AleaStatus status = PROCEDURES[number].run(solver, PROCEDURES[number].merges_losing, ctx);
  Context failed = *ctx;
  ctx->deadline = 0;
  if (status == ALEA_TIMEOUT) status = NOTE(&answer->obstacles, "A procedure ran out of time.");
  if (status == ALEA_LIMIT) status = NOTE(&answer->obstacles, "A procedure gave up: %s.", failed.message);
  ctx->deadline = deadline;
  return status;
}

AleaStatus value_one(ValueOneResult *answer, Procedures procedures, uint32_t limit, Context *ctx) {
  SCOPED(solver_free) ValueOneSolver solver = {answer, limit};
  const Model *model = answer->model;
  double deadline = ctx->deadline;
  ctx->deadline = 0; /* the first step takes linear time */
  answer->argument = BY_NOTHING;
  TRY(find_losing_states(model, &answer->goal, NULL, &solver.losing, ctx));
  for (size_t i = 0; procedures == PROCEDURES_ALL && i < model->initial.count; i++)
    if (bitset_has(&solver.losing, model->initial.items[i].target)) answer->argument = BY_OBSERVED_MODEL;
  if (procedures == PROCEDURES_ALL)
    TRY(NOTE(&answer->steps, "A controller that saw the state %s get there almost surely.",
             answer->argument == BY_NOTHING ? "could" : "could not"));
  ctx->deadline = deadline;
  for (size_t i = 0; i < COUNT_OF(PROCEDURES) && answer->argument == BY_NOTHING; i++) {
    bool fits = PROCEDURES[i].kind == MODEL_MDP || PROCEDURES[i].kind == model->kind;
    bool has_unmerged_form = i + 1 < COUNT_OF(PROCEDURES) && PROCEDURES[i].run == PROCEDURES[i + 1].run;
    bool is_repeat = has_unmerged_form && bitset_is_empty(&solver.losing);
    if (fits && !is_repeat && (procedures == PROCEDURES_ALL || procedures == PROCEDURES[i].group))
      TRY(attempt(&solver, i, ctx));
  }
  return ALEA_OK;
}
