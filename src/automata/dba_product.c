/* Translates a Boolean combination of formulas into the product of their deterministic Büchi automata (DBAs). Part i
 * has the mark i, and stands in the acceptance as Inf(i), or as Fin(i) if it was made for the negation of its formula.
 * The acceptance has the Boolean structure of the formula, so the product is deterministic and accepts the same
 * words. */
#include "automata/ltl_to_ldba.h"

typedef struct {
  Generator base;
  uint32_t count;
  Generator *parts[MAX_MARKS];
  Edges edges;
  uint8_t *values; /* by term */
} Combination;

static void destroy(Generator *self) {
  Combination *combination = (Combination *)self;
  for (uint32_t i = 0; i < combination->count; i++) generator_free(&combination->parts[i]);
  free(combination->edges.items);
  free(combination->values);
}

/* A part that has rejected is in the state NONE. Once the parts that are decided make the whole true, all others are
 * dropped, and the state repeats marks that accept. */
typedef struct {
  Marks final_marks;
  uint32_t is_final;
  uint32_t of[MAX_MARKS];
} State;

static AleaStatus number_state(Combination *combination, const State *state, uint32_t *number, Context *ctx) {
  size_t size = offsetof(State, of) + combination->count * sizeof *state->of;
  return generator_state(&combination->base, state, size, number, ctx);
}

static AleaStatus step(Generator *self, uint32_t number, Reading *reading, Edges *edges, Context *ctx) {
  Combination *combination = (Combination *)self;
  State state;
  generator_read_state(self, number, &state);
  Edge edge = {number, false, state.final_marks};
  Marks possible = 0, certain = 0;
  for (uint32_t i = 0; i < combination->count && !state.is_final; i++) {
    if (state.of[i] == NONE) continue;
    TRY(generator_step(combination->parts[i], state.of[i], reading, &combination->edges, ctx));
    state.of[i] = combination->edges.count ? combination->edges.items[0].target : NONE;
    if (state.of[i] == NONE) continue;
    possible |= mark_bit(i);
    if (state.of[i] == combination->parts[i]->accepting_sink) certain |= mark_bit(i);
    if (combination->edges.items[0].marks) edge.marks |= mark_bit(i);
  }
  if (!state.is_final) {
    if (!acceptance_holds(&self->acceptance, possible, certain, combination->values)) return ALEA_OK;
    bool accepted = acceptance_holds(&self->acceptance, certain, possible, combination->values);
    if (accepted && self->accepting_sink == NONE)
      TRY(number_state(combination, &(State){certain, true}, &self->accepting_sink, ctx));
    edge.target = self->accepting_sink;
    if (!accepted) TRY(number_state(combination, &state, &edge.target, ctx));
  }
  PUSH(*edges, edge);
  return ALEA_OK;
}

static bool is_part(const Ltl *ltl, Formula f) {
  return !ltl_has(ltl, f, HAS_GREATEST_IN_LEAST) || !ltl_has(ltl, f, HAS_LEAST_IN_GREATEST);
}

/* Stops counting beyond MAX_MARKS, which is also the answer if it does not split. */
static uint32_t count_parts(const Ltl *ltl, Formula f, uint32_t count) {
  LtlNode node = ltl_node(ltl, f);
  if (count > MAX_MARKS || is_part(ltl, f)) return count + 1;
  if (node.kind != LTL_AND && node.kind != LTL_OR) return MAX_MARKS + 1;
  return count_parts(ltl, node.right, count_parts(ltl, node.left, count));
}

static AleaStatus add_parts(Combination *combination, Ltl *ltl, Formula f, Context *ctx) {
  Acceptance *acceptance = &combination->base.acceptance;
  LtlNode node = ltl_node(ltl, f);
  if (!is_part(ltl, f)) {
    TRY(add_parts(combination, ltl, node.left, ctx));
    uint32_t left = acceptance_root(acceptance);
    TRY(add_parts(combination, ltl, node.right, ctx));
    uint32_t right = acceptance_root(acceptance);
    PUSH(*acceptance, (Term){node.kind == LTL_AND ? TERM_AND : TERM_OR, left, right});
    return ALEA_OK;
  }
  bool negated = ltl_has(ltl, f, HAS_GREATEST_IN_LEAST);
  if (negated) f = ltl_not(ltl, f);
  TRY(ltl_check(ltl));
  PUSH(*acceptance, (Term){negated ? TERM_FIN : TERM_INF, combination->count});
  return translate_to_buchi(ltl, f, combination->base.limit, &combination->parts[combination->count++], ctx);
}

AleaStatus ltl_translate(Ltl *ltl, Formula f, uint32_t limit, Generator **generator, Context *ctx) {
  if (!ltl_has(ltl, f, HAS_GREATEST_IN_LEAST) || count_parts(ltl, f, 0) > MAX_MARKS)
    return translate_to_buchi(ltl, f, limit, generator, ctx);
  TRY(generator_new(sizeof(Combination), interner_count(&ltl->atoms), limit, generator, ctx));
  Combination *combination = (Combination *)*generator;
  combination->base.step = step;
  combination->base.destroy = destroy;
  TRY(add_parts(combination, ltl, f, ctx));
  NEW(combination->values, combination->base.acceptance.count);
  State start = {0};
  for (uint32_t i = 0; i < combination->count; i++) start.of[i] = combination->parts[i]->initial;
  return number_state(combination, &start, &combination->base.initial, ctx);
}
