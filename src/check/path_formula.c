/* Solves an operator whose path formula needs an automaton. As in the checking of PCTL* (Baier and Katoen 2008),
 * each maximal state subformula is evaluated first and becomes an atomic proposition, which leaves an LTL formula. A
 * proposition is named by its set of states, so equal sets share one. */
#include "check/checker.h"
#include "solve/omega.h"

typedef struct {
  Checker *checker;
  Ltl ltl;
  VECTOR(Bitset) sets; /* by atom */
  bool counts_steps;
} Converter;

static void converter_free(Converter *converter) {
  ltl_free(&converter->ltl);
  for (size_t i = 0; i < converter->sets.count; i++) bitset_free(&converter->sets.items[i]);
  free(converter->sets.items);
}

static AleaStatus add_atom(Converter *converter, Bitset *states, Formula *f, Context *ctx) {
  *f = ltl_atom(&converter->ltl, (const char *)states->words, ((size_t)states->size + 63) / 64 * sizeof *states->words);
  if (interner_count(&converter->ltl.atoms) == converter->sets.count) return ltl_check(&converter->ltl);
  PUSH(converter->sets, (Bitset){0});
  SWAP(converter->sets.items[converter->sets.count - 1], *states);
  return ALEA_OK;
}

static AleaStatus convert(Converter *converter, const Expr *expr, bool negated, Formula *f, Context *ctx);

/* For a reward, PRISM makes X take its step even if the operand is a tautology, by adding an atom that always holds. */
static AleaStatus convert_next(Converter *converter, const Expr *expr, bool negated, Formula *f, Context *ctx) {
  SCOPED(bitset_free) Bitset all = {0};
  Formula step = LTL_TRUE;
  TRY(convert(converter, operand(expr, 0), negated, f, ctx));
  if (converter->counts_steps) {
    TRY(bitset_init(&all, model_size(converter->checker->subject), true, ctx));
    TRY(add_atom(converter, &all, &step, ctx));
  }
  *f = ltl_next(&converter->ltl, 1, ltl_binary(&converter->ltl, LTL_AND, step, *f));
  return ALEA_OK;
}

static AleaStatus convert_bounded(Converter *converter, const Expr *expr, Formula left, Formula right, Formula *f,
                                  Context *ctx) {
  Ltl *ltl = &converter->ltl;
  uint64_t delay = 0, horizon = UNBOUNDED;
  TRY(path_steps(expr, &delay, &horizon, ctx));
  if (converter->counts_steps)
    return FAIL_AT(expr->place, ALEA_UNSUPPORTED, "time bounds are not supported inside R and T");
  if (delay > MAX_LTL_STEPS || (horizon != UNBOUNDED && delay + horizon > MAX_LTL_STEPS))
    return FAIL_AT(expr->place, ALEA_LIMIT, "a time bound within a larger path formula may be at most %d",
                   MAX_LTL_STEPS);
  bool dual = expr->kind != EXPR_FINALLY && expr->kind != EXPR_UNTIL;
  if (dual) left = ltl_not(ltl, left), right = ltl_not(ltl, right);
  if (expr->kind == EXPR_WEAK_UNTIL) {
    Formula waiting = ltl_binary(ltl, LTL_AND, ltl_not(ltl, left), right);
    right = ltl_binary(ltl, LTL_AND, left, right);
    left = waiting;
  }
  *f = ltl_until_within(ltl, left, right, (uint32_t)delay, horizon == UNBOUNDED ? NONE : (uint32_t)(delay + horizon));
  if (dual) *f = ltl_not(ltl, *f);
  return ALEA_OK;
}

static AleaStatus convert_temporal(Converter *converter, const Expr *expr, bool negated, Formula *f, Context *ctx) {
  static const LtlKind kinds[] = {LTL_UNTIL, LTL_RELEASE, LTL_UNTIL, LTL_WEAK_UNTIL, LTL_RELEASE};
  bool pushed = negated && !expr->detail;
  Formula left = (expr->kind == EXPR_FINALLY) != pushed ? LTL_TRUE : LTL_FALSE, right;
  if (expr->operands.count == 2) TRY(convert(converter, operand(expr, 0), pushed, &left, ctx));
  TRY(convert(converter, operand(expr, expr->operands.count - 1), pushed, &right, ctx));
  if (expr->detail)
    TRY(convert_bounded(converter, expr, left, right, f, ctx));
  else
    *f = ltl_binary(&converter->ltl, (LtlKind)(kinds[expr->kind - EXPR_FINALLY] ^ pushed), left, right);
  if (negated && !pushed) *f = ltl_not(&converter->ltl, *f);
  return ALEA_OK;
}

/* a <=> b is a ? b : !b. */
static AleaStatus convert_choice(Converter *converter, const Expr *expr, bool negated, Formula *f, Context *ctx) {
  Ltl *ltl = &converter->ltl;
  uint32_t count = expr->operands.count;
  TRY(convert(converter, operand(expr, count - 1), negated != (expr->kind == EXPR_EQUAL), f, ctx));
  for (uint32_t i = count / 2 * 2; i >= 2; i -= 2) {
    Formula holds, fails, value;
    TRY(convert(converter, operand(expr, i - 2), false, &holds, ctx));
    TRY(convert(converter, operand(expr, i - 2), true, &fails, ctx));
    TRY(convert(converter, operand(expr, i - 1), negated, &value, ctx));
    value = ltl_binary(ltl, LTL_AND, holds, value);
    *f = ltl_binary(ltl, LTL_OR, value, ltl_binary(ltl, LTL_AND, fails, *f));
  }
  return ALEA_OK;
}

static AleaStatus convert(Converter *converter, const Expr *expr, bool negated, Formula *f, Context *ctx) {
  TRY(ltl_check(&converter->ltl));
  if (expr->kind == EXPR_NOT) return convert(converter, operand(expr, 0), !negated, f, ctx);
  if (expr->kind == EXPR_LITERAL) {
    *f = expr->value != negated ? LTL_TRUE : LTL_FALSE;
  } else if (expr->type == TYPE_BOOL) {
    SCOPED(bitset_free) Bitset states = {0};
    TRY(operand_states(converter->checker, expr, &states, ctx));
    TRY(add_atom(converter, &states, f, ctx));
    if (negated) *f = ltl_not(&converter->ltl, *f);
  } else if (expr->kind == EXPR_AND || expr->kind == EXPR_OR) {
    OWNED Formula *parts = NULL;
    NEW(parts, expr->operands.count);
    for (uint32_t i = 0; i < expr->operands.count; i++)
      TRY(convert(converter, operand(expr, i), negated, &parts[i], ctx));
    *f = ltl_join(&converter->ltl, (expr->kind == EXPR_AND) != negated ? LTL_AND : LTL_OR, parts, expr->operands.count);
  } else {
    return (expr->kind == EXPR_NEXT  ? convert_next
            : expr->kind > EXPR_NEXT ? convert_temporal
                                     : convert_choice)(converter, expr, negated, f, ctx);
  }
  return ALEA_OK;
}

AleaStatus solve_path(Checker *checker, const Expr *op, Query query, const SolveOptions *options, Result **result,
                      Context *ctx) {
  bool is_cost = op->kind != EXPR_PROBABILITY;
  SCOPED(converter_free) Converter converter = {checker, .counts_steps = is_cost};
  SCOPED(event_free) Event event = {0};
  TRY(ltl_init(&converter.ltl, ctx));
  TRY(convert(&converter, operand(op, 0), false, &converter.ltl.root, ctx));
  TRY(ltl_check(&converter.ltl));
  if (is_cost && ltl_has(&converter.ltl, converter.ltl.root, HAS_GREATEST))
    return FAIL_AT(operand(op, 0)->place, ALEA_BAD_INPUT,
                   "a reward is collected until the formula is satisfied, so it must be co-safe: X, F and U, with "
                   "negations on state formulas only");
  TRY(event_init(&event, (Language){&converter.ltl}, !query.maximise && !is_cost, options->automaton_limit, ctx));
  for (size_t i = 0; i < converter.sets.count; i++) PUSH(event.propositions, (Proposition){&converter.sets.items[i]});
  SCOPED(bitset_free) Bitset fair = {0};
  if (options->fair) TRY(bitset_init(&fair, model_size(checker->subject), true, ctx));
  query.objective = is_cost ? OBJECTIVE_COSAFE_REWARD : OBJECTIVE_LTL;
  query.events = (QueryEvents){{&event, 1}, options->fair ? &fair : NULL};
  return query_solve(&query, options, result, ctx);
}
