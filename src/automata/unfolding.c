/* Each subformula's variable and unfolding are computed once. Unfolding an obligation, reading a letter and rewriting
 * are all substitutions for the variables of a BDD. */
#include "automata/unfolding.h"

enum { UNKNOWN = -1 };

static AleaStatus grow_facts(Unfolding *unfolding, Context *ctx) {
  while (unfolding->facts.count < unfolding->ltl.nodes.count)
    PUSH(unfolding->facts, (FormulaFacts){NONE, UNKNOWN, {UNKNOWN, UNKNOWN}});
  return ALEA_OK;
}

/* The pointer lasts until another formula is made. After a failure it is that of `false`. */
static FormulaFacts *facts_of(Unfolding *unfolding, Formula f) {
  if (unfolding->ltl.status == ALEA_OK) unfolding->ltl.status = grow_facts(unfolding, unfolding->ltl.ctx);
  return &unfolding->facts.items[f < unfolding->facts.count ? f : LTL_FALSE];
}

static AleaStatus add_variable(Unfolding *unfolding, Formula f, uint32_t atom, Context *ctx) {
  if (unfolding->formula_of.count == MAX_VARIABLES)
    return FAIL(ALEA_LIMIT, "an automaton may track at most %d atoms and subformulas", MAX_VARIABLES);
  PUSH(unfolding->atom_of, atom);
  PUSH(unfolding->formula_of, f);
  return ALEA_OK;
}

/* After a failure it is a constant, since any other variable might be of the wrong kind. */
static BDD ensure_literal(Unfolding *unfolding, uint32_t *variable, Formula f, uint32_t atom, bool positive) {
  Ltl *ltl = &unfolding->ltl;
  if (*variable == NONE && ltl->status == ALEA_OK) {
    ltl->status = add_variable(unfolding, f, atom, ltl->ctx);
    if (ltl->status == ALEA_OK) *variable = (uint32_t)unfolding->formula_of.count - 1;
  }
  return *variable == NONE ? DIAGRAM_FALSE : diagram_literal(*variable, positive);
}

static BDD letter_literal(Unfolding *unfolding, LtlNode node) {
  return ensure_literal(unfolding, &unfolding->letter_of[node.left], NONE, node.left, node.kind == LTL_ATOM);
}

/* !a and X !a share the variables of a and X a. */
static BDD formula_literal(Unfolding *unfolding, Formula f) {
  LtlNode node = ltl_node(&unfolding->ltl, f);
  bool negative = (node.kind == LTL_NEXT ? ltl_node(&unfolding->ltl, node.left).kind : node.kind) == LTL_NOT_ATOM;
  if (negative) f = ltl_not(&unfolding->ltl, f);
  return ensure_literal(unfolding, &facts_of(unfolding, f)->variable, f, NONE, !negative);
}

/* Variables that belong together must be close in the order, or a conjunction of many parts is exponential. */
static void reserve_variables(Unfolding *unfolding, Formula f) {
  LtlNode node = ltl_node(&unfolding->ltl, f);
  if (facts_of(unfolding, f)->is_reserved || f <= LTL_TRUE) return;
  facts_of(unfolding, f)->is_reserved = true;
  if (node.kind <= LTL_NOT_ATOM) letter_literal(unfolding, node);
  /* Later steps first: the obligations that F[0..n] leaves then share their nodes. */
  if (node.kind == LTL_AND || node.kind == LTL_OR) SWAP(node.left, node.right);
  if (node.kind >= LTL_AND) reserve_variables(unfolding, node.left);
  if (node.kind == LTL_NEXT) formula_literal(unfolding, ltl_next(&unfolding->ltl, node.right - 1, node.left));
  if (node.kind > LTL_OR) formula_literal(unfolding, f);
  if (ltl_is_binary(node.kind)) reserve_variables(unfolding, node.right);
}

AleaStatus unfolding_init(Unfolding *unfolding, const Ltl *ltl, Formula root, Context *ctx) {
  TRY(ltl_copy(&unfolding->ltl, ltl, ctx));
  TRY(grow_facts(unfolding, ctx));
  NEW_NONE(unfolding->letter_of, interner_count(&ltl->atoms));
  unfolding->obligation_set = DIAGRAM_TRUE;
  reserve_variables(unfolding, root);
  return ltl_check(&unfolding->ltl);
}

void unfolding_free(Unfolding *unfolding) {
  ltl_free(&unfolding->ltl);
  diagrams_free(&unfolding->kept);
  diagrams_free(&unfolding->scratch);
  free(unfolding->facts.items);
  free(unfolding->formula_of.items);
  free(unfolding->atom_of.items);
  free(unfolding->letter_of);
}

void unfolding_begin(Unfolding *unfolding, Context *ctx) {
  unfolding->ltl.ctx = ctx;
  diagrams_clear(&unfolding->scratch);
}

static BDD combine(Unfolding *unfolding, bool conjunction, BDD f, BDD g) {
  return (conjunction ? diagram_and : diagram_or)(&unfolding->kept, f, g);
}

BDD obligation_of(Unfolding *unfolding, Formula f) {
  if (f <= LTL_TRUE) return f == LTL_TRUE;
  if (facts_of(unfolding, f)->obligation != UNKNOWN) return facts_of(unfolding, f)->obligation;
  LtlNode node = ltl_node(&unfolding->ltl, f);
  bool is_junction = node.kind == LTL_AND || node.kind == LTL_OR;
  BDD result = is_junction ? obligation_of(unfolding, node.left) : formula_literal(unfolding, f);
  if (is_junction) result = combine(unfolding, node.kind == LTL_AND, result, obligation_of(unfolding, node.right));
  /* b U c implies a U (b U c). Saying so leaves a chain of n such operators n states rather than their subsets. */
  if (!is_junction && ltl_is_binary(node.kind) && ltl_node(&unfolding->ltl, node.right).kind == node.kind &&
      !ltl_is_suspendable(&unfolding->ltl, f))
    result = combine(unfolding, node.kind == LTL_RELEASE || node.kind == LTL_STRONG_RELEASE, result,
                     obligation_of(unfolding, node.right));
  return facts_of(unfolding, f)->obligation = result;
}

static BDD unfold_formula(Unfolding *unfolding, Formula f, bool suspend) {
  if (f <= LTL_TRUE) return f == LTL_TRUE;
  if (facts_of(unfolding, f)->unfolded[suspend] != UNKNOWN) return facts_of(unfolding, f)->unfolded[suspend];
  LtlNode node = ltl_node(&unfolding->ltl, f);
  BDD result;
  if (node.kind <= LTL_NOT_ATOM) {
    result = letter_literal(unfolding, node);
  } else if (node.kind == LTL_NEXT) {
    result = obligation_of(unfolding, ltl_next(&unfolding->ltl, node.right - 1, node.left));
  } else if (suspend && ltl_is_suspendable(&unfolding->ltl, f)) {
    result = obligation_of(unfolding, f);
  } else {
    bool conjunction = node.kind == LTL_AND || node.kind == LTL_RELEASE || node.kind == LTL_STRONG_RELEASE;
    BDD left = unfold_formula(unfolding, node.left, suspend);
    if (node.kind > LTL_OR) left = combine(unfolding, !conjunction, left, obligation_of(unfolding, f));
    result = combine(unfolding, conjunction, left, unfold_formula(unfolding, node.right, suspend));
  }
  return facts_of(unfolding, f)->unfolded[suspend] = result;
}

typedef struct {
  Unfolding *unfolding;
  bool suspend;
  const uint8_t *letter;
  Rewrite *rewrite;
  void *data;
} Pass;

static BDD unfold_variable(void *data, uint32_t variable) {
  const Pass *pass = data;
  return unfold_formula(pass->unfolding, pass->unfolding->formula_of.items[variable], pass->suspend);
}

BDD unfolding_step(Unfolding *unfolding, BDD obligation, bool suspend) {
  return diagram_substitute(&unfolding->scratch, obligation, unfold_variable, &(Pass){unfolding, suspend});
}

static BDD read_variable(void *data, uint32_t variable) {
  const Pass *pass = data;
  uint32_t atom = pass->unfolding->atom_of.items[variable];
  return atom == NONE ? diagram_literal(variable, true) : pass->letter[atom] != 0;
}

static BDD atom_variable(void *data, uint32_t variable) {
  return diagram_literal(((const Unfolding *)data)->atom_of.items[variable], true);
}

static BDD all_obligations(Unfolding *unfolding) {
  if (unfolding->set_size == unfolding->formula_of.count) return unfolding->obligation_set;
  BDD added = DIAGRAM_TRUE;
  for (size_t variable = unfolding->formula_of.count; variable-- > unfolding->set_size;)
    if (unfolding->atom_of.items[variable] == NONE)
      added = diagram_and(&unfolding->scratch, diagram_literal((uint32_t)variable, true), added);
  unfolding->set_size = unfolding->formula_of.count;
  return unfolding->obligation_set = diagram_and(&unfolding->kept, unfolding->obligation_set, added);
}

BDD unfolded_after(Unfolding *unfolding, BDD unfolded, Reading *reading) {
  Diagrams *scratch = &unfolding->scratch;
  BDD rest = diagram_substitute(scratch, unfolded, read_variable, &(Pass){unfolding, .letter = reading->letter});
  if (!reading->diagrams) return rest;
  BDD same = diagram_hold(scratch, diagram_compute(DIAGRAM_ALWAYS_EQUAL, unfolded, rest, all_obligations(unfolding)));
  reading->alike =
      diagram_and(reading->diagrams, reading->alike, diagram_substitute(scratch, same, atom_variable, unfolding));
  return rest;
}

AleaStatus obligation_formulas(const Unfolding *unfolding, BDD obligation, Indices *formulas, Context *ctx) {
  TRY(diagram_support(obligation, formulas, ctx));
  for (size_t i = 0; i < formulas->count; i++) formulas->items[i] = unfolding->formula_of.items[formulas->items[i]];
  return ALEA_OK;
}

static BDD rewrite_variable(void *data, uint32_t variable) {
  const Pass *pass = data;
  return obligation_of(pass->unfolding, pass->rewrite(pass->data, pass->unfolding->formula_of.items[variable]));
}

BDD obligation_rewrite(Unfolding *unfolding, BDD obligation, Rewrite *rewrite, void *data) {
  return diagram_substitute(&unfolding->scratch, obligation, rewrite_variable,
                            &(Pass){unfolding, .rewrite = rewrite, .data = data});
}
