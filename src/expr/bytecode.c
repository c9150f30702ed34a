/* The machine has an accumulator, and a stack for left operands. The forms that are common in real models, such as
 * x=3, x+1 and min(x+1, N), have instructions of their own; most others go through operation_apply. */
#include "expr/bytecode.h"

#include <string.h>

enum { SHALLOW = 32 };

typedef enum {
  OP_END,
  OP_DEEP, /* comes first if more than SHALLOW operands may be on the stack */
  OP_CONSTANT,
  OP_VARIABLE, /* plus `value` */
  OP_IN_RANGE, /* whether the variable's bits, less `value`, are at most `span` */
  OP_IN_SET,
  OP_NOT,
  OP_PUSH,
  OP_JUMP,
  OP_JUMP_IF_FALSE,
  OP_JUMP_IF_TRUE,
  OP_AT_MOST,  /* min with `value` */
  OP_AT_LEAST, /* max with `value` */
  OP_ADD,
  OP_EQUAL,
  OP_LESS,
  OP_APPLY_UNARY,
  OP_APPLY_BINARY
} Opcode;

struct Instruction {
  Opcode opcode;
  uint32_t word, shift, mask;
  int64_t value; /* for a jump, where to */
  uint64_t span;
  const Expr *origin;
};

typedef struct {
  ArenaTask *task;
  const StateSpace *space;
  LIST(Instruction) code;
} Compiler;

/* Offsets and bounds below this size cannot overflow next to a variable, whose range is of 32 bits. */
static bool is_small_literal(const Expr *expr) {
  return expr->kind == EXPR_LITERAL && expr->type != TYPE_REAL && expr->value > INT32_MIN && expr->value < INT32_MAX;
}

static uint32_t emit(Compiler *compiler, Opcode opcode, int64_t value, const Expr *origin) {
  APPEND(compiler->task, compiler->code, (Instruction){.opcode = opcode, .value = value, .origin = origin});
  return compiler->code.count - 1;
}

static const Column *column_of(const Compiler *compiler, const Expr *variable) {
  return &compiler->space->columns.items[variable->value];
}

static void emit_read(Compiler *compiler, Opcode opcode, const Column *column, int64_t value, uint64_t span) {
  APPEND(compiler->task, compiler->code,
         (Instruction){opcode, column->word, column->shift, (uint32_t)column->mask, value, span});
}

static bool is_small_variable(const Compiler *compiler, const Expr *expr) {
  return expr->kind == EXPR_VARIABLE && column_of(compiler, expr)->low >= INT32_MIN &&
         column_of(compiler, expr)->low <= INT32_MAX;
}

static void emit_range_test(Compiler *compiler, const Expr *expr) {
  const Column *column = column_of(compiler, operand(expr, 0));
  int64_t bound = operand(expr, 1)->value - column->low, far = INT64_C(1) << 40, low = bound, high = bound;
  if (expr->kind == EXPR_LESS || expr->kind == EXPR_LESS_EQUAL) low = -far;
  if (expr->kind == EXPR_GREATER || expr->kind == EXPR_GREATER_EQUAL) high = far;
  low += expr->kind == EXPR_GREATER;
  high -= expr->kind == EXPR_LESS;
  emit_read(compiler, OP_IN_RANGE, column, low, (uint64_t)(high - low));
  if (expr->kind == EXPR_NOT_EQUAL) emit(compiler, OP_NOT, 0, expr);
}

static void compile(Compiler *compiler, const Expr *expr);

/* Pending jumps are chained through their targets. */
static void patch_jumps(Compiler *compiler, int64_t last) {
  while (last >= 0) {
    Instruction *jump = &compiler->code.items[last];
    last = jump->value;
    jump->value = compiler->code.count;
  }
}

static void compile_junction(Compiler *compiler, const Expr *expr) {
  int64_t jumps = -1;
  for (uint32_t i = 0; i < expr->operands.count; i++) {
    if (i) jumps = emit(compiler, expr->kind == EXPR_OR ? OP_JUMP_IF_TRUE : OP_JUMP_IF_FALSE, jumps, expr);
    compile(compiler, operand(expr, i));
  }
  patch_jumps(compiler, jumps);
}

static void compile_choice(Compiler *compiler, const Expr *expr) {
  int64_t exits = -1;
  for (uint32_t i = 0; i + 1 < expr->operands.count; i += 2) {
    compile(compiler, operand(expr, i));
    uint32_t skip = emit(compiler, OP_JUMP_IF_FALSE, -1, expr);
    compile(compiler, operand(expr, i + 1));
    exits = emit(compiler, OP_JUMP, exits, expr);
    patch_jumps(compiler, skip);
  }
  compile(compiler, operand(expr, expr->operands.count - 1));
  patch_jumps(compiler, exits);
}

static bool compile_shortcut(Compiler *compiler, const Expr *expr) {
  if (expr->operands.count != 2) return false;
  const Expr *left = operand(expr, 0), *right = operand(expr, 1);
  bool extreme = expr->kind == EXPR_MIN || expr->kind == EXPR_MAX;
  if ((extreme || expr->kind == EXPR_SUM) && is_small_literal(left)) SWAP(left, right);
  if (!is_small_literal(right)) return false;
  if (extreme) {
    compile(compiler, left);
    emit(compiler, expr->kind == EXPR_MIN ? OP_AT_MOST : OP_AT_LEAST, right->value, expr);
  } else if (expr->kind == EXPR_SUM && is_small_variable(compiler, left)) {
    emit_read(compiler, OP_VARIABLE, column_of(compiler, left), column_of(compiler, left)->low + right->value, 0);
  } else if (expr->kind >= EXPR_EQUAL && expr->kind <= EXPR_GREATER_EQUAL && is_small_variable(compiler, left)) {
    emit_range_test(compiler, expr);
  } else {
    return false;
  }
  return true;
}

static Opcode binary_opcode(const Expr *expr) {
  if (expr->kind == EXPR_EQUAL) return OP_EQUAL; /* equal fractions have equal ids */
  if (operand(expr, 0)->type == TYPE_REAL) return OP_APPLY_BINARY;
  return expr->kind == EXPR_SUM ? OP_ADD : expr->kind == EXPR_LESS ? OP_LESS : OP_APPLY_BINARY;
}

static void compile_operation(Compiler *compiler, const Expr *expr) {
  if (compile_shortcut(compiler, expr)) return;
  compile(compiler, operand(expr, 0));
  if (expr->operands.count == 1) emit(compiler, expr->kind == EXPR_NOT ? OP_NOT : OP_APPLY_UNARY, 0, expr);
  for (uint32_t i = 1; i < expr->operands.count; i++) {
    emit(compiler, OP_PUSH, 0, expr);
    compile(compiler, operand(expr, i));
    emit(compiler, binary_opcode(expr), 0, expr);
  }
}

static void compile(Compiler *compiler, const Expr *expr) {
  switch (expr->kind) {
  case EXPR_LITERAL: emit(compiler, OP_CONSTANT, expr->value, expr); break;
  case EXPR_VARIABLE:
    emit_read(compiler, OP_VARIABLE, column_of(compiler, expr), column_of(compiler, expr)->low, 0);
    break;
  case EXPR_SET: emit(compiler, OP_IN_SET, 0, expr); break;
  case EXPR_AND:
  case EXPR_OR: compile_junction(compiler, expr); break;
  case EXPR_CHOOSE: compile_choice(compiler, expr); break;
  default: compile_operation(compiler, expr);
  }
}

Code code_compile(ArenaTask *task, const Expr *expr, const StateSpace *space) {
  Compiler compiler = {task, space};
  if (expr->depth > SHALLOW) emit(&compiler, OP_DEEP, 0, expr);
  compile(&compiler, expr);
  emit(&compiler, OP_END, 0, expr);
  return compiler.code.items;
}

__attribute__((noinline)) static AleaStatus apply(const Instruction *at, const Machine *machine, int64_t a, int64_t b,
                                                  int64_t *value, Context *ctx) {
  AleaStatus status = operation_apply(machine->numbers, at->origin, a, b, value, ctx);
  if (status != ALEA_BAD_INPUT) return status;
  Phrase cause = {0};
  phrase_append(&cause, "%s", ctx->message);
  return FAIL_AT(at->origin->place, status, "%s%s%s", cause.text, machine->bits ? " in state " : "",
                 machine->bits ? space_phrase(machine->space, machine->bits).text : "");
}

/* The compiler pairs every pop with a push. */
static inline int64_t pop(const int64_t *stack, uint32_t *depth) {
  if (*depth == 0) __builtin_unreachable();
  return stack[--*depth];
}

ALWAYS_INLINE AleaStatus run(Code code, const Machine *machine, int64_t *stack, int64_t *value, Context *ctx) {
  int64_t result = 0, left, applied;
  uint32_t depth = 0;
  const uint64_t *bits = machine->bits;

  for (const Instruction *at = code;; at++) {
    switch (at->opcode) {
    case OP_END: *value = result; return ALEA_OK;
    case OP_DEEP: break;
    case OP_CONSTANT: result = at->value; break;
    case OP_VARIABLE: result = (int64_t)(bits[at->word] >> at->shift & at->mask) + at->value; break;
    case OP_IN_RANGE: result = (bits[at->word] >> at->shift & at->mask) - (uint64_t)at->value <= at->span; break;
    case OP_IN_SET: result = bitset_has(at->origin->set, machine->state); break;
    case OP_NOT: result = !result; break;
    case OP_PUSH: stack[depth++] = result; break;
    case OP_JUMP: at = code + at->value - 1; break;
    case OP_JUMP_IF_FALSE: at = result ? at : code + at->value - 1; break;
    case OP_JUMP_IF_TRUE: at = result ? code + at->value - 1 : at; break;
    case OP_AT_MOST: result = result < at->value ? result : at->value; break;
    case OP_AT_LEAST: result = result > at->value ? result : at->value; break;
    case OP_EQUAL: result = pop(stack, &depth) == result; break;
    case OP_LESS: result = pop(stack, &depth) < result; break;
    case OP_ADD:
      left = pop(stack, &depth);
      if (__builtin_add_overflow(left, result, &applied)) TRY(apply(at, machine, left, result, &applied, ctx));
      result = applied;
      break;
    case OP_APPLY_UNARY:
    case OP_APPLY_BINARY:
      TRY(apply(at, machine, at->opcode == OP_APPLY_BINARY ? pop(stack, &depth) : result, result, &applied, ctx));
      result = applied;
      break;
    }
  }
}

__attribute__((noinline)) static AleaStatus run_deep(Code code, const Machine *machine, int64_t *value, Context *ctx) {
  int64_t stack[DEEPEST_NESTING];
  return run(code, machine, stack, value, ctx);
}

AleaStatus code_run(Code code, const Machine *machine, int64_t *value, Context *ctx) {
  int64_t stack[SHALLOW];
  return code->opcode == OP_DEEP ? run_deep(code, machine, value, ctx) : run(code, machine, stack, value, ctx);
}

AleaStatus code_select(Code code, Numbers *numbers, const StateSpace *space, Bitset *states, Context *ctx) {
  if (code[0].opcode == OP_IN_SET && code[1].opcode == OP_END) return bitset_copy(states, code->origin->set, ctx);
  TRY(bitset_init(states, space->count, false, ctx));
  for (Machine machine = {numbers, space}; machine.state < space->count; machine.state++) {
    int64_t holds;
    machine.bits = space_bits(space, machine.state);
    TRY(code_run(code, &machine, &holds, ctx));
    TRY(context_tick(ctx, 4));
    if (holds) bitset_add(states, machine.state);
  }
  return ALEA_OK;
}
