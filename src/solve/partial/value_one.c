#include "solve/partial/value_one.h"

#include "partial/knowledge_graph.h"
#include "partial/markov_monoid.h"
#include "partial/word.h"
#include "result/belief_bounds.h"
#include "solve/partial/pomdp.h"

enum { FEW_WORDS = 64, MORE_WORDS = 4096, BOUNDING_ROUNDS = 3, QUICK_SHARE = 16 };

typedef struct {
  LimitResult *limit;
  uint32_t most;
  Bitset doomed;
} Inquiry;

static void inquiry_free(Inquiry *inquiry) {
  bitset_free(&inquiry->doomed);
}

#define NOTE(text, ...) (text_append(text, ctx, __VA_ARGS__) ?: text_append(text, ctx, "\n"))

/* Each procedure is tried with the doomed states as one sink, which is smaller, and as they are, which is the textbook.
 */
typedef AleaStatus Procedure(Inquiry *inquiry, bool merges_doomed, Context *ctx);

static AleaStatus conclude(Inquiry *inquiry, Argument argument, bool merges_doomed) {
  inquiry->limit->argument = argument;
  inquiry->limit->merges_doomed = merges_doomed;
  return ALEA_OK;
}

static AleaStatus note_limit(Inquiry *inquiry, const char *what, const char *noun, Context *ctx) {
  return NOTE(&inquiry->limit->obstacles, "%s ran into the limit of %s.", what, phrase_count(inquiry->most, noun).text);
}

static AleaStatus try_sharp_path(Inquiry *inquiry, bool merges_doomed, Context *ctx) {
  LimitResult *limit = inquiry->limit;
  SCOPED(knowledge_free) Knowledge knowledge = {0};
  bool is_found;
  TRY(limit_supports(limit, merges_doomed, &knowledge.supports, ctx));
  TRY(knowledge_find_path(&knowledge, &limit->goal, inquiry->most, &is_found, &limit->word, ctx));
  TRY(NOTE(&limit->steps, "Among %s, %s ♯-path leads into the accepting states.",
           phrase_count(supports_count(&knowledge.supports), "support").text, is_found ? "a" : "no"));
  if (is_found) return conclude(inquiry, BY_SHARP_PATH, merges_doomed);
  return knowledge_is_complete(&knowledge) ? ALEA_OK : note_limit(inquiry, "The search for a ♯-path", "support", ctx);
}

static AleaStatus try_knowledge_game(Inquiry *inquiry, bool merges_doomed, Context *ctx) {
  LimitResult *limit = inquiry->limit;
  SCOPED(knowledge_free) Knowledge knowledge = {.without_risk = true};
  bool is_sure = false, is_won = false;
  TRY(limit_supports(limit, merges_doomed, &knowledge.supports, ctx));
  for (uint64_t batch = 1024; !is_won && (batch == 1024 || !knowledge_is_complete(&knowledge)); batch *= 8) {
    TRY(knowledge_explore(&knowledge, batch < inquiry->most ? (uint32_t)batch : inquiry->most, ctx));
    TRY(knowledge_solve(&knowledge, GOAL_ALMOST_SURE, &is_sure, &limit->tactics, ctx));
    is_won = is_sure;
    if (batch < inquiry->most && !knowledge_is_complete(&knowledge)) continue;
    if (!is_sure) TRY(knowledge_solve(&knowledge, GOAL_LIMIT_SURE, &is_won, &limit->tactics, ctx));
    break;
  }
  TRY(NOTE(&limit->steps, "On %s, %s strategy reaches the goal almost surely.",
           phrase_count(knowledge_expanded(&knowledge), "support").text, is_sure ? "a" : "no"));
  if (!is_sure)
    TRY(NOTE(&limit->steps, "With iterated actions, the verifier %s the knowledge game.",
             is_won ? "wins" : "does not win"));
  if (!is_won)
    return knowledge_is_complete(&knowledge) ? ALEA_OK : note_limit(inquiry, "The knowledge game", "support", ctx);
  SWAP(limit->supports, knowledge.supports);
  return conclude(inquiry, is_sure ? BY_ALMOST_SURE : BY_KNOWLEDGE_GAME, merges_doomed);
}

/* The verifier must lose on this very graph, since an earlier search may have run into a limit. */
static AleaStatus try_acyclicity(Inquiry *inquiry, bool merges_doomed, Context *ctx) {
  LimitResult *limit = inquiry->limit;
  SCOPED(knowledge_free) Knowledge knowledge = {.with_subsets = true};
  OWNED Tactics cycle = {0};
  Phrase shown = {0};
  bool is_won;
  TRY(limit_supports(limit, merges_doomed, &knowledge.supports, ctx));
  TRY(knowledge_find_cycle(&knowledge, inquiry->most, &cycle, &limit->rank, ctx));
  if (cycle.count || !knowledge_is_complete(&knowledge)) {
    if (merges_doomed) return ALEA_OK;
    TRY(knowledge_cycle_phrase(&knowledge.supports, &cycle, &shown, ctx));
    return cycle.count ? NOTE(&limit->obstacles, "It is not ♯-acyclic: %s.", shown.text)
                       : note_limit(inquiry, "The test for ♯-acyclicity", "support", ctx);
  }
  TRY(acyclic_game_is_won(limit, &knowledge.supports, &is_won, ctx));
  if (is_won) return ALEA_OK;
  TRY(NOTE(&limit->steps, "The reachable supports and their subsets, %s in all, have no cycle but loops.",
           phrase_count(supports_count(&knowledge.supports), "support").text));
  SWAP(limit->supports, knowledge.supports);
  return conclude(inquiry, BY_ACYCLICITY, merges_doomed);
}

static AleaStatus relations_of(const Inquiry *inquiry, bool merges_doomed, Relations *relations, Context *ctx) {
  const LimitResult *limit = inquiry->limit;
  return relations_init(relations, limit->model, &limit->goal, merges_doomed ? &inquiry->doomed : NULL, true, ctx);
}

static AleaStatus try_preimages(Inquiry *inquiry, bool merges_doomed, Context *ctx) {
  LimitResult *limit = inquiry->limit;
  SCOPED(relations_free) Relations relations = {0};
  Preimages outcome;
  TRY(relations_of(inquiry, merges_doomed, &relations, ctx));
  TRY(preimages_seal(&relations, inquiry->most, &outcome, &limit->family, &limit->rank, ctx));
  if (outcome != PREIMAGES_SEALED) return ALEA_OK;
  TRY(NOTE(&limit->steps, "Words lead surely to acceptance from %s, and chance enters none of those on a cycle.",
           phrase_count(interner_count(&limit->family), "set").text));
  return conclude(inquiry, BY_PREIMAGES, merges_doomed);
}

static AleaStatus try_iterated_words(Inquiry *inquiry, bool merges_doomed, Context *ctx) {
  for (uint32_t words = FEW_WORDS; words <= MORE_WORDS && words <= inquiry->most; words *= 8) {
    SCOPED(monoid_free) Monoid monoid = {0};
    bool is_found;
    TRY(relations_of(inquiry, merges_doomed, &monoid.relations, ctx));
    TRY(monoid_guess_witness(&monoid, words, inquiry->most / QUICK_SHARE + 1, &is_found, &inquiry->limit->word, ctx));
    if (!is_found) continue;
    TRY(NOTE(&inquiry->limit->steps, "Iterating short words does lead there."));
    return conclude(inquiry, BY_LIMIT_WORD, merges_doomed);
  }
  return ALEA_OK;
}

static AleaStatus note_leak(Inquiry *inquiry, const Monoid *monoid, Context *ctx) {
  const Model *model = inquiry->limit->model;
  const uint32_t *states = monoid->relations.states.items;
  OWNED Word word = {0};
  TRY(monoid_word(monoid, monoid->leak, &word, ctx));
  return NOTE(&inquiry->limit->obstacles, "It is not leaktight: under %s, a vanishing probability leaks from %s to %s.",
              word_phrase(model, &word).text, model_state_phrase(model, states[monoid->leak_ends[0]]).text,
              model_state_phrase(model, states[monoid->leak_ends[1]]).text);
}

static AleaStatus try_monoid(Inquiry *inquiry, bool merges_doomed, Context *ctx) {
  LimitResult *limit = inquiry->limit;
  SCOPED(monoid_free) Monoid monoid = {.is_extended = true, .stops_at_witness = true};
  TRY(relations_of(inquiry, merges_doomed, &monoid.relations, ctx));
  TRY(monoid_build(&monoid, inquiry->most, ctx));
  Phrase size = phrase_count(monoid.derivations.count, "limit word");
  if (monoid.witness != NONE) {
    TRY(monoid_word(&monoid, monoid.witness, &limit->word, ctx));
    TRY(NOTE(&limit->steps, "Among the first %s of the Markov monoid, one accepts.", size.text));
    return conclude(inquiry, BY_LIMIT_WORD, merges_doomed);
  }
  if (monoid.is_complete && monoid.leak == NONE) {
    SWAP(limit->family, monoid.elements);
    SWAP(limit->generators, monoid.generators);
    TRY(NOTE(&limit->steps, "The extended Markov monoid has %s; none accepts, and none leaks.", size.text));
    return conclude(inquiry, BY_MONOID, merges_doomed);
  }
  if (merges_doomed) return ALEA_OK;
  if (monoid.leak != NONE) TRY(note_leak(inquiry, &monoid, ctx));
  return monoid.is_complete ? NOTE(&limit->steps, "None of the %s of the extended Markov monoid accepts.", size.text)
                            : note_limit(inquiry, "The Markov monoid", "limit word", ctx);
}

static AleaStatus try_bounds(Inquiry *inquiry, bool merges_doomed, Context *ctx) {
  LimitResult *limit = inquiry->limit;
  SCOPED(result_release) Result *bounds = NULL;
  TRY(limit_pose_reaching(limit, &bounds, ctx));
  TRY(solve_pomdp(bounds, &(PomdpOptions){{METHOD_AUTO, 1e-6}, inquiry->most, BOUNDING_ROUNDS, true}, ctx));
  SWAP(limit->bounds, bounds);
  ctx->deadline = 0;
  if (!relaxation_falls_short(limit->bounds->witness.relaxation)) return ALEA_OK;
  TRY(text_append(&limit->steps, ctx, "%s", limit->bounds->steps.items));
  return conclude(inquiry, BY_RELAXATION, merges_doomed);
}

static const struct {
  Procedure *run;
  bool merges_doomed;
  ModelKind kind; /* MODEL_MDP for both */
  Procedures group;
} PROCEDURES[] = {{try_sharp_path, true, MODEL_PAUTOMATON, PROCEDURES_ON_SUPPORTS},
                  {try_knowledge_game, true, MODEL_POMDP, PROCEDURES_ON_SUPPORTS},
                  {try_preimages, true, MODEL_PAUTOMATON, PROCEDURES_ALL},
                  {try_acyclicity, true, MODEL_MDP, PROCEDURES_ON_SUPPORTS},
                  {try_acyclicity, false, MODEL_MDP, PROCEDURES_ON_SUPPORTS},
                  {try_iterated_words, true, MODEL_PAUTOMATON, PROCEDURES_ALL},
                  {try_monoid, true, MODEL_PAUTOMATON, PROCEDURES_MONOID},
                  {try_monoid, false, MODEL_PAUTOMATON, PROCEDURES_MONOID},
                  {try_bounds, true, MODEL_MDP, PROCEDURES_ALL}};

/* Under a deadline each procedure but the last gets a third of the time that is left. */
static AleaStatus attempt(Inquiry *inquiry, size_t number, Context *ctx) {
  LimitResult *limit = inquiry->limit;
  double deadline = ctx->deadline, now = clock_seconds();
  if (deadline > now && number + 1 < COUNT_OF(PROCEDURES)) ctx->deadline = now + (deadline - now) / 3;
  limit->word.count = limit->rank.count = 0;
  AleaStatus status = PROCEDURES[number].run(inquiry, PROCEDURES[number].merges_doomed, ctx);
  Context failed = *ctx;
  ctx->deadline = 0;
  if (status == ALEA_TIMEOUT) status = NOTE(&limit->obstacles, "A procedure ran out of time.");
  if (status == ALEA_LIMIT) status = NOTE(&limit->obstacles, "A procedure gave up: %s.", failed.message);
  ctx->deadline = deadline;
  return status;
}

AleaStatus value_one(LimitResult *limit, Procedures procedures, uint32_t most, Context *ctx) {
  SCOPED(inquiry_free) Inquiry inquiry = {limit, most};
  const Model *model = limit->model;
  double deadline = ctx->deadline;
  ctx->deadline = 0; /* the first step takes linear time */
  limit->argument = BY_NOTHING;
  TRY(find_doomed(model, &limit->goal, NULL, &inquiry.doomed, ctx));
  for (size_t i = 0; procedures == PROCEDURES_ALL && i < model->initial.count; i++)
    if (bitset_has(&inquiry.doomed, model->initial.items[i].target)) limit->argument = BY_OBSERVED_MODEL;
  if (procedures == PROCEDURES_ALL)
    TRY(NOTE(&limit->steps, "A controller that saw the state %s get there almost surely.",
             limit->argument == BY_NOTHING ? "could" : "could not"));
  ctx->deadline = deadline;
  for (size_t i = 0; i < COUNT_OF(PROCEDURES) && limit->argument == BY_NOTHING; i++) {
    bool fits = PROCEDURES[i].kind == MODEL_MDP || PROCEDURES[i].kind == model->kind;
    bool has_twin = i + 1 < COUNT_OF(PROCEDURES) && PROCEDURES[i].run == PROCEDURES[i + 1].run;
    bool is_repeat = has_twin && bitset_is_empty(&inquiry.doomed);
    if (fits && !is_repeat && (procedures == PROCEDURES_ALL || procedures == PROCEDURES[i].group))
      TRY(attempt(&inquiry, i, ctx));
  }
  return ALEA_OK;
}
