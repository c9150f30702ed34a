/* Evaluates state formulas and arithmetic in every wanted state. A subformula that needs no solver is compiled and
 * run exactly. The others combine the values of their operands in interval arithmetic, where an undecided Boolean is
 * [0, 1]. */
#include "check/checker.h"

AleaStatus checker_new_values(Checker *checker, uint32_t count, Values **values, Context *ctx) {
  RESERVE(checker->verdict->owned, 1);
  NEW(*values, 1);
  checker->verdict->owned.items[checker->verdict->owned.count++] = *values;
  return values_init(*values, count, ctx);
}

static AleaStatus store(Values *values, uint32_t state, const Quantity *quantity, Context *ctx) {
  values->bounds[state] = quantity->bounds;
  return quantity->is_exact ? values_set_exact(values, state, quantity->exact, ctx) : context_tick(ctx, 16);
}

AleaStatus checker_single_value(Checker *checker, const Quantity *quantity, const Values **values, Context *ctx) {
  Values *single;
  TRY(checker_new_values(checker, 1, &single, ctx));
  *values = single;
  return store(single, 0, quantity, ctx);
}

AleaStatus checker_undecided(Checker *checker, Place place, Context *ctx) {
  checker->undecided = true;
  return FAIL_AT(
      place, ALEA_BAD_INPUT,
      "this has no definite value: it divides by zero, combines infinities, or turns on an irrational number");
}

typedef struct {
  const Expr *expr;
  const StateSpace *space;
  Code code;
} Compilation;

static void compile_task(ArenaTask *task, void *data) {
  Compilation *compilation = data;
  compilation->code = code_compile(task, compilation->expr, compilation->space);
}

static AleaStatus compile(Checker *checker, const Expr *expr, Code *code, Context *ctx) {
  Compilation compilation = {expr, checker->model->space};
  TRY(task_run(&checker->arena, compile_task, &compilation, ctx));
  *code = compilation.code;
  return ALEA_OK;
}

static AleaStatus evaluate_plain(Checker *checker, const Expr *expr, const Bitset *wanted, Values **values,
                                 Context *ctx) {
  const StateSpace *space = checker->model->space;
  Code code;
  FRACTION(whole);
  TRY(compile(checker, expr, &code, ctx));
  TRY(checker_new_values(checker, expr->kind == EXPR_LITERAL ? 1 : space->count, values, ctx));
  for (uint32_t state = 0; state < (*values)->count; state++) {
    if (expr->kind != EXPR_LITERAL && !bitset_allows(wanted, state)) continue;
    int64_t value;
    TRY(code_run(code, &(Machine){&checker->numbers, space, space_bits(space, state), state}, &value, ctx));
    (*values)->bounds[state] = (Interval){(double)value, (double)value};
    if (expr->type == TYPE_BOOL) continue;
    mpq_set_si(whole, value, 1);
    TRY(values_set_exact(*values, state,
                         expr->type == TYPE_INT ? whole : numbers_exact(&checker->numbers, (uint32_t)value), ctx));
  }
  return ALEA_OK;
}

static void choose(const Values *const *operands, uint32_t count, uint32_t state, Quantity *result, Quantity *other) {
  values_get(operands[count - 1], value_index(operands[count - 1], state), result);
  for (uint32_t i = count - 1; i >= 2; i -= 2) {
    Interval condition = operands[i - 2]->bounds[value_index(operands[i - 2], state)];
    if (condition.upper == 0) continue;
    values_get(operands[i - 1], value_index(operands[i - 1], state), condition.lower == 1 ? result : other);
    if (condition.lower == 0) quantity_join(result, other);
  }
}

static AleaStatus remove_where(Bitset *states, const Values *truths, bool truth, Context *ctx) {
  EACH_MEMBER (state, states) {
    Interval holds = truths->bounds[value_index(truths, state)];
    if (holds.lower == truth && holds.upper == truth) bitset_remove(states, state);
  }
  return context_tick(ctx, states->size);
}

/* An operand of &, | or ?: is left out in the states that earlier ones decide, since it may be undefined there. */
static AleaStatus evaluate_lazily(Checker *checker, const Expr *expr, const Bitset *wanted, const Values **operands,
                                  Context *ctx) {
  SCOPED(bitset_free) Bitset open = {0}, chosen = {0};
  TRY(wanted ? bitset_copy(&open, wanted, ctx) : bitset_init(&open, model_size(checker->model), true, ctx));
  for (uint32_t i = 0; i < expr->operands.count; i++) {
    bool is_case = expr->kind == EXPR_CHOOSE && i % 2 == 1;
    if (is_case) {
      TRY(bitset_copy(&chosen, &open, ctx));
      TRY(remove_where(&chosen, operands[i - 1], false, ctx));
      TRY(remove_where(&open, operands[i - 1], true, ctx));
    }
    TRY(checker_evaluate(checker, operand(expr, i), is_case ? &chosen : &open, &operands[i], ctx));
    if (expr->kind != EXPR_CHOOSE) TRY(remove_where(&open, operands[i], expr->kind == EXPR_OR, ctx));
  }
  return ALEA_OK;
}

static AleaStatus evaluate_operation(Checker *checker, const Expr *expr, const Bitset *wanted, Values **values,
                                     Context *ctx) {
  OWNED const Values **operands = NULL;
  uint32_t count = expr->operands.count, size = 1;
  NEW(operands, count);
  bool is_lazy = expr->kind == EXPR_AND || expr->kind == EXPR_OR || expr->kind == EXPR_CHOOSE;
  if (is_lazy) TRY(evaluate_lazily(checker, expr, wanted, operands, ctx));
  for (uint32_t i = 0; i < count; i++) {
    if (!is_lazy) TRY(checker_evaluate(checker, operand(expr, i), wanted, &operands[i], ctx));
    if (operands[i]->count > size) size = operands[i]->count;
  }
  TRY(checker_new_values(checker, size, values, ctx));
  QUANTITY(result);
  QUANTITY(other);
  for (uint32_t state = 0; state < size; state++) {
    if (size > 1 && !bitset_allows(wanted, state)) continue;
    if (expr->kind == EXPR_CHOOSE) {
      choose(operands, count, state, &result, &other);
    } else {
      values_get(operands[0], value_index(operands[0], state), &result);
      if (count == 1) quantity_apply(expr->kind, &result, &result);
      for (uint32_t i = 1; i < count; i++) {
        values_get(operands[i], value_index(operands[i], state), &other);
        quantity_apply(expr->kind, &result, &other);
      }
    }
    TRY(store(*values, state, &result, ctx));
  }
  return ALEA_OK;
}

AleaStatus checker_evaluate(Checker *checker, const Expr *expr, const Bitset *wanted, const Values **values,
                            Context *ctx) {
  if (expr->kind == EXPR_FILTER) return evaluate_filter(checker, expr, values, ctx);
  if (expr->kind >= EXPR_PROBABILITY) return evaluate_operator(checker, expr, wanted, values, ctx);
  Values *computed;
  TRY((expr->needs_solver ? evaluate_operation : evaluate_plain)(checker, expr, wanted, &computed, ctx));
  *values = computed;
  return ALEA_OK;
}

AleaStatus evaluate_set(Checker *checker, const Expr *expr, Bitset *states, Context *ctx) {
  if (!expr->needs_solver) {
    Code code;
    TRY(compile(checker, expr, &code, ctx));
    return code_select(code, &checker->numbers, checker->model->space, states, ctx);
  }
  const Values *values;
  TRY(checker_evaluate(checker, expr, NULL, &values, ctx));
  TRY(bitset_init(states, model_size(checker->model), false, ctx));
  for (uint32_t state = 0; state < states->size; state++) {
    Interval holds = values->bounds[value_index(values, state)];
    if (holds.lower != holds.upper) return checker_undecided(checker, expr->place, ctx);
    if (holds.lower == 1) bitset_add(states, state);
  }
  return ALEA_OK;
}
