/* Every subset of the R and W subformulas that lie inside a U or M is tried, and the obligation is rewritten under that
 * guess. A result that implies another is dropped. */
#include "automata/ldba_jump.h"

#include <string.h>

enum { MOST_COMPARED = 300 };

/* Where a subformula was met. */
enum { IN_RECURRING = 1, IN_LEAST = 2, CONTEXTS = 4 };

typedef struct {
  Ltl *ltl;
  uint32_t count;    /* of the formulas that existed at the start */
  uint8_t *contexts; /* by formula: a bit for each combination that it was met in */
  uint8_t *is_guessed;
  Formula *rewritten; /* by formula, then by whether it is in a U or M */
  Indices candidates;
} Guesser;

static void guesser_free(Guesser *guesser) {
  free(guesser->contexts);
  free(guesser->is_guessed);
  free(guesser->rewritten);
  free(guesser->candidates.items);
}

static void survey(Guesser *guesser, Formula f, uint32_t context) {
  LtlNode node = ltl_node(guesser->ltl, f);
  if (ltl_is_suspendable(guesser->ltl, f)) context |= IN_RECURRING;
  if (guesser->contexts[f] >> context & 1) return;
  guesser->contexts[f] |= (uint8_t)(1U << context);
  context |= ltl_is_greatest(node.kind) ? IN_RECURRING : ltl_is_least(node.kind) ? IN_LEAST : 0;
  if (node.kind >= LTL_AND) survey(guesser, node.left, context);
  if (ltl_is_binary(node.kind)) survey(guesser, node.right, context);
}

static bool was_met(const Guesser *guesser, Formula f, uint32_t in) {
  for (uint32_t context = 0; context < CONTEXTS; context++)
    if (context & in && guesser->contexts[f] >> context & 1) return true;
  return false;
}

static AleaStatus survey_all(Guesser *guesser, const Unfolding *unfolding, BDD obligation, Context *ctx) {
  OWNED Indices formulas = {0};
  TRY(obligation_formulas(unfolding, obligation, &formulas, ctx));
  memset(guesser->contexts, 0, guesser->count);
  for (size_t i = 0; i < formulas.count; i++) survey(guesser, formulas.items[i], 0);
  return ALEA_OK;
}

/* A U or M that nothing spawns again is fulfilled in time, so the jump can wait for that. */
static Formula drop_transient(void *data, Formula f) {
  const Guesser *guesser = data;
  LtlNode node = ltl_node(guesser->ltl, f);
  Formula core = node.kind == LTL_NEXT ? node.left : f;
  return ltl_is_least(ltl_node(guesser->ltl, core).kind) && !was_met(guesser, core, IN_RECURRING) ? LTL_FALSE : f;
}

/* A guessed formula is true. Inside a U or M, any other R or W is one that ends. */
static Formula apply_guess(Guesser *guesser, Formula f, bool in_least) {
  Ltl *ltl = guesser->ltl;
  if (!ltl_has(ltl, f, HAS_GREATEST)) return f;
  if (guesser->is_guessed[f]) return LTL_TRUE;
  Formula *known = &guesser->rewritten[2 * (size_t)f + in_least];
  if (*known != NONE) return *known;
  LtlNode node = ltl_node(ltl, f);
  bool inside = in_least || ltl_is_least(node.kind);
  Formula left = apply_guess(guesser, node.left, inside);
  if (node.kind == LTL_NEXT) return *known = ltl_next(ltl, node.right, left);
  if (in_least && ltl_is_greatest(node.kind)) node.kind = node.kind == LTL_RELEASE ? LTL_STRONG_RELEASE : LTL_UNTIL;
  return *known = ltl_binary(ltl, node.kind, left, apply_guess(guesser, node.right, inside));
}

static Formula rewrite_top(void *data, Formula f) {
  return apply_guess(data, f, false);
}

/* Always a R b is G b, and always a W b is G (a | b). */
static Formula always(Guesser *guesser, Formula f) {
  LtlNode node = ltl_node(guesser->ltl, f);
  Formula body = apply_guess(guesser, node.right, false);
  if (node.kind == LTL_WEAK_UNTIL)
    body = ltl_binary(guesser->ltl, LTL_OR, apply_guess(guesser, node.left, false), body);
  return ltl_globally(guesser->ltl, body);
}

static BDD make_guess(Guesser *guesser, Unfolding *unfolding, BDD obligation, uint64_t chosen) {
  const Indices *candidates = &guesser->candidates;
  memset(guesser->rewritten, 0xff, 2 * (size_t)guesser->count * sizeof(Formula));
  for (size_t i = 0; i < candidates->count; i++) guesser->is_guessed[candidates->items[i]] = chosen >> i & 1;
  BDD guess = obligation_rewrite(unfolding, obligation, rewrite_top, guesser);
  for (size_t i = 0; i < candidates->count && guess != DIAGRAM_FALSE; i++)
    if (chosen >> i & 1)
      guess = diagram_and(&unfolding->scratch, guess, obligation_of(unfolding, always(guesser, candidates->items[i])));
  return guess;
}

/* A guess that implies another one adds nothing. */
static AleaStatus add_guess(Obligations *guesses, BDD guess, Context *ctx) {
  bool compare = guesses->count <= MOST_COMPARED;
  for (size_t i = 0; i < guesses->count; i++)
    if (guess == guesses->items[i] || (compare && diagram_implies(guess, guesses->items[i]))) return ALEA_OK;
  size_t kept = 0;
  for (size_t i = 0; i < guesses->count; i++)
    if (!compare || !diagram_implies(guesses->items[i], guess)) guesses->items[kept++] = guesses->items[i];
  guesses->count = kept;
  PUSH(*guesses, guess);
  return ALEA_OK;
}

static AleaStatus add_guesses(Guesser *guesser, Unfolding *unfolding, BDD obligation, uint32_t limit,
                              Obligations *guesses, Context *ctx) {
  Indices *candidates = &guesser->candidates;
  TRY(survey_all(guesser, unfolding, obligation, ctx));
  candidates->count = 0;
  memset(guesser->is_guessed, 0, guesser->count);
  for (Formula f = 0; f < guesser->count; f++)
    if (ltl_is_greatest(ltl_node(guesser->ltl, f).kind) && was_met(guesser, f, IN_LEAST)) PUSH(*candidates, f);
  if (candidates->count >= 32 || UINT64_C(1) << candidates->count > limit)
    return generator_limit_error(limit, "jump", ctx);
  for (uint64_t chosen = 0; chosen < UINT64_C(1) << candidates->count; chosen++) {
    BDD guess = make_guess(guesser, unfolding, obligation, chosen);
    TRY(ltl_check(guesser->ltl));
    TRY(diagrams_check(ctx));
    if (guess != DIAGRAM_FALSE) TRY(add_guess(guesses, guess, ctx));
  }
  return ALEA_OK;
}

AleaStatus guess_obligations(Unfolding *unfolding, BDD obligation, uint32_t limit, Obligations *guesses, Context *ctx) {
  SCOPED(guesser_free) Guesser guesser = {&unfolding->ltl, (uint32_t)unfolding->ltl.nodes.count};
  OWNED Indices formulas = {0};
  NEW(guesser.contexts, guesser.count);
  NEW(guesser.is_guessed, guesser.count);
  NEW(guesser.rewritten, 2 * (size_t)guesser.count);
  TRY(survey_all(&guesser, unfolding, obligation, ctx));
  obligation = obligation_rewrite(unfolding, obligation, drop_transient, &guesser);
  guesses->count = 0;
  /* A disjunct that no prefix affects is guessed for by itself, which spares the combinations with the others. */
  TRY(obligation_formulas(unfolding, obligation, &formulas, ctx));
  for (size_t i = 0; i < formulas.count; i++) {
    BDD disjunct = obligation_of(unfolding, formulas.items[i]);
    if (!ltl_is_suspendable(guesser.ltl, formulas.items[i]) || !diagram_implies(disjunct, obligation)) continue;
    TRY(add_guesses(&guesser, unfolding, disjunct, limit, guesses, ctx));
    obligation =
        diagram_apply(&unfolding->scratch, DIAGRAM_RESTRICT, obligation, diagram_not(&unfolding->scratch, disjunct));
  }
  return add_guesses(&guesser, unfolding, obligation, limit, guesses, ctx);
}
