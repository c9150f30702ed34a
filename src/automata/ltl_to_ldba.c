/* A state before the jump is the unfolded obligation. After it, or as soon as no R or W is left inside a U or M, the
 * obligation is also checked: it holds exactly if it still does, at infinitely many steps, with every R and W taken as
 * true (Sickert and Esparza 2020), and what is left then is fulfilled in finite time. A state awaits one such
 * fulfilment at a time: of that rest, and then of each G F that is a conjunct. Finishing a round accepts. */
#include "automata/ltl_to_ldba.h"

#include <string.h>

#include "automata/ldba_jump.h"

typedef struct {
  BDD unfolded, awaited;
  uint32_t recurrences; /* a list of F formulas, or NONE before the jump */
  uint32_t turn;        /* 0 for the rest, i + 1 for the i-th recurrence */
} State;

typedef struct {
  Generator base;
  Unfolding unfolding;
  Interner lists;
  Indices formulas, list;
  Interner guessed; /* obligations whose jumps are known */
  Indices first_jump, jumps;
} Translation;

static void destroy(Generator *self) {
  Translation *translation = (Translation *)self;
  unfolding_free(&translation->unfolding);
  interner_free(&translation->lists);
  interner_free(&translation->guessed);
  free(translation->formulas.items);
  free(translation->list.items);
  free(translation->first_jump.items);
  free(translation->jumps.items);
}

static AleaStatus number_state(Translation *translation, State state, uint32_t *number, Context *ctx) {
  Generator *base = &translation->base;
  uint32_t known = interner_count(&base->states);
  TRY(ltl_check(&translation->unfolding.ltl));
  TRY(generator_state(base, &state, sizeof state, number, ctx));
  if (*number < known) return ALEA_OK;
  diagram_hold(&translation->unfolding.kept, state.unfolded);
  diagram_hold(&translation->unfolding.kept, state.awaited);
  if (state.unfolded == DIAGRAM_TRUE && state.awaited == DIAGRAM_TRUE && state.recurrences == 0)
    base->accepting_sink = *number;
  return ALEA_OK;
}

static AleaStatus depends_on(Translation *translation, BDD obligation, uint32_t traits, bool *found, Context *ctx) {
  TRY(obligation_formulas(&translation->unfolding, obligation, &translation->formulas, ctx));
  *found = false;
  for (size_t i = 0; i < translation->formulas.count; i++)
    *found |= ltl_has(&translation->unfolding.ltl, translation->formulas.items[i], traits);
  return ALEA_OK;
}

static Formula assume_greatest(void *ltl, Formula f) {
  return ltl_has(ltl, f, HAS_GREATEST) ? LTL_TRUE : f;
}

/* Starts a round. Without a U or M there is nothing to await: a failure shows in the obligation itself. */
static AleaStatus start_round(Translation *translation, BDD obligation, State *state, Context *ctx) {
  Unfolding *unfolding = &translation->unfolding;
  bool has_least;
  TRY(depends_on(translation, obligation, HAS_LEAST, &has_least, ctx));
  BDD rest = has_least ? obligation_rewrite(unfolding, obligation, assume_greatest, &unfolding->ltl) : DIAGRAM_TRUE;
  state->awaited = unfolding_step(unfolding, rest, false);
  state->turn = 0;
  return ALEA_OK;
}

static AleaStatus start_checking(Translation *translation, BDD obligation, uint32_t *number, Context *ctx) {
  Unfolding *unfolding = &translation->unfolding;
  Indices *list = &translation->list, *formulas = &translation->formulas;
  TRY(obligation_formulas(unfolding, obligation, formulas, ctx));
  list->count = 0;
  RESERVE(*list, formulas->count);
  for (size_t i = 0; i < formulas->count; i++) {
    LtlNode node = ltl_node(&unfolding->ltl, formulas->items[i]);
    BDD conjunct = obligation_of(unfolding, formulas->items[i]);
    if (node.kind != LTL_RELEASE || node.left != LTL_FALSE || !ltl_has(&unfolding->ltl, node.right, IS_EVENTUAL) ||
        ltl_has(&unfolding->ltl, node.right, HAS_GREATEST) || !diagram_implies(obligation, conjunct))
      continue;
    list->items[list->count++] = node.right;
    obligation = diagram_apply(&unfolding->scratch, DIAGRAM_RESTRICT, obligation, conjunct);
  }
  sort_indices(list->items, list->count);
  State state = {unfolding_step(unfolding, obligation, false)};
  TRY(interner_add(&translation->lists, (Key){0, list->items, list->count * sizeof(Formula)}, &state.recurrences, ctx));
  TRY(start_round(translation, obligation, &state, ctx));
  return number_state(translation, state, number, ctx);
}

static AleaStatus enter(Translation *translation, BDD obligation, uint32_t *number, bool *must_guess, Context *ctx) {
  TRY(depends_on(translation, obligation, HAS_GREATEST_IN_LEAST, must_guess, ctx));
  if (!*must_guess) return start_checking(translation, obligation, number, ctx);
  State state = {unfolding_step(&translation->unfolding, obligation, true), DIAGRAM_TRUE, NONE};
  return number_state(translation, state, number, ctx);
}

static AleaStatus add_jumps(Translation *translation, BDD obligation, Edges *edges, Context *ctx) {
  Indices *first = &translation->first_jump;
  uint32_t id, target;
  TRY(interner_add(&translation->guessed, (Key){0, &obligation, sizeof obligation}, &id, ctx));
  if (id + 1 == first->count) {
    OWNED Obligations guesses = {0};
    diagram_hold(&translation->unfolding.kept, obligation);
    TRY(guess_obligations(&translation->unfolding, obligation, translation->base.limit, &guesses, ctx));
    for (size_t i = 0; i < guesses.count; i++) {
      if (unfolding_step(&translation->unfolding, guesses.items[i], false) == DIAGRAM_FALSE) continue;
      TRY(start_checking(translation, guesses.items[i], &target, ctx));
      PUSH(translation->jumps, target);
    }
    PUSH(*first, (uint32_t)translation->jumps.count);
  }
  for (uint32_t i = first->items[id]; i < first->items[id + 1]; i++)
    PUSH(*edges, (Edge){translation->jumps.items[i], true});
  return ALEA_OK;
}

static AleaStatus step_checking(Translation *translation, State state, BDD obligation, Reading *reading, Edges *edges,
                                Context *ctx) {
  Unfolding *unfolding = &translation->unfolding;
  Key list = interner_key(&translation->lists, state.recurrences);
  BDD awaited = unfolded_after(unfolding, state.awaited, reading);
  for (; awaited == DIAGRAM_TRUE && state.turn < list.length / sizeof(Formula); state.turn++) {
    Formula next;
    memcpy(&next, (const char *)list.bytes + state.turn * sizeof next, sizeof next);
    awaited = unfolded_after(unfolding, unfolding_step(unfolding, obligation_of(unfolding, next), false), reading);
  }
  Edge edge = {.marks = awaited == DIAGRAM_TRUE};
  state.unfolded = unfolding_step(unfolding, obligation, false);
  state.awaited = unfolding_step(unfolding, awaited, false);
  if (state.unfolded == DIAGRAM_FALSE || state.awaited == DIAGRAM_FALSE) return ALEA_OK;
  if (state.unfolded == DIAGRAM_TRUE && list.length == 0) obligation = DIAGRAM_TRUE, edge.marks = 1;
  if (edge.marks) TRY(start_round(translation, obligation, &state, ctx));
  /* Awaiting the first recurrence afresh is the same as starting a round with no rest. */
  if (state.turn == 1 && list.length >= sizeof(Formula)) {
    Formula first;
    bool has_least;
    memcpy(&first, list.bytes, sizeof first);
    TRY(depends_on(translation, obligation, HAS_LEAST, &has_least, ctx));
    if (!has_least && awaited == obligation_of(unfolding, first))
      TRY(start_round(translation, obligation, &state, ctx));
  }
  TRY(number_state(translation, state, &edge.target, ctx));
  PUSH(*edges, edge);
  return ALEA_OK;
}

static AleaStatus step(Generator *self, uint32_t number, Reading *reading, Edges *edges, Context *ctx) {
  Translation *translation = (Translation *)self;
  State state;
  generator_read_state(self, number, &state);
  unfolding_begin(&translation->unfolding, ctx);
  BDD obligation = unfolded_after(&translation->unfolding, state.unfolded, reading);
  TRY(ltl_check(&translation->unfolding.ltl));
  if (obligation == DIAGRAM_FALSE) return ALEA_OK;
  if (state.recurrences != NONE) return step_checking(translation, state, obligation, reading, edges, ctx);
  uint32_t target;
  bool must_guess;
  TRY(enter(translation, obligation, &target, &must_guess, ctx));
  PUSH(*edges, (Edge){target});
  return must_guess && reading->with_jumps ? add_jumps(translation, obligation, edges, ctx) : ALEA_OK;
}

AleaStatus translate_to_buchi(const Ltl *ltl, Formula f, uint32_t limit, Generator **generator, Context *ctx) {
  TRY(generator_new(sizeof(Translation), interner_count(&ltl->atoms), limit, generator, ctx));
  Translation *translation = (Translation *)*generator;
  Generator *base = *generator;
  base->step = step;
  base->destroy = destroy;
  uint32_t empty_list;
  bool must_guess;
  TRY(acceptance_extend(&base->acceptance, TERM_INF, 0, TERM_AND, ctx));
  TRY(interner_add(&translation->lists, (Key){0, "", 0}, &empty_list, ctx));
  PUSH(translation->first_jump, 0);
  TRY(unfolding_init(&translation->unfolding, ltl, f, ctx));
  AleaStatus status = enter(translation, obligation_of(&translation->unfolding, f), &base->initial, &must_guess, ctx);
  TRY(diagrams_check(ctx));
  TRY(status);
  base->guessing = must_guess ? GUESSES_BY_JUMPS : GUESSES_NOTHING;
  return ALEA_OK;
}
