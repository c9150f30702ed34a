/* A run is a depth-first search of the tree. A block writes only registers beyond those of its ancestors, so one array
 * of registers serves all paths. */
#include "continuous/expression_tape.h"

#include <math.h>
#include <string.h>

void tape_free(Tape *tape) {
  free(tape->code.items);
  free(tape->blocks.items);
  free(tape->operands.items);
  free(tape->registers.items);
  free(tape->forms.items);
}

AleaStatus tape_add_block(Tape *tape, Ending ending, Context *ctx) {
  size_t count = tape->blocks.count, operands = ending == ENDS_IN_OUTPUTS ? tape->outputs : 2;
  CodeBlock block = {count ? tape->blocks.items[count - 1].end : 0,
                     (uint32_t)tape->code.count,
                     ending,
                     (uint32_t)(tape->operands.count - operands),
                     {NONE, NONE},
                     count ? tape->open_block : NONE,
                     tape->inputs};
  if (count) {
    const CodeBlock *parent = &tape->blocks.items[block.parent];
    block.base = parent->base + parent->end - parent->first;
  }
  /* A function that behaves differently when it is called again may refer to registers that this path lacks. */
  bool is_defined = true;
  for (uint32_t i = block.first; i < block.end; i++) {
    const Instruction *step = &tape->code.items[i];
    is_defined &= step->left < block.base + i - block.first && step->right < block.base + i - block.first;
  }
  for (size_t i = 0; i < operands; i++)
    is_defined &= tape->operands.items[block.operands + i] < block.base + block.end - block.first;
  if (!is_defined) return FAIL(ALEA_BAD_INPUT, "it is not repeatable");
  RESERVE(tape->registers, (size_t)block.base + block.end - block.first);
  RESERVE(tape->forms, (size_t)block.base + block.end - block.first);
  PUSH(tape->blocks, block);
  if (count) tape->blocks.items[block.parent].next[tape->open_side] = (uint32_t)count;
  return ALEA_OK;
}

static void run_block(const Tape *tape, const CodeBlock *block) {
  CellValue *registers = tape->registers.items;
  for (uint32_t i = block->first; i < block->end; i++) {
    const Instruction *step = &tape->code.items[i];
    registers[block->base + i - block->first] =
        step->operation == OPERATION_CONSTANT
            ? cell_value_of(step->constant)
            : cell_value_apply(step->operation, &registers[step->left], &registers[step->right]);
  }
}

/* The edge of the box and a constant that is the same double stand for the same fraction. */
static bool are_same_constant(CellValue a, CellValue b) {
  if (a.at != b.at || a.range.lower != b.range.lower || a.range.upper != b.range.upper) return false;
  Interval own = cell_value_of(a.at).range;
  return own.lower == a.range.lower && own.upper == a.range.upper;
}

static void gather_outputs(const Tape *tape, const CodeBlock *block, bool has_centre, CellValue *outputs) {
  for (uint32_t i = 0; i < tape->outputs; i++) {
    const CellValue *own = &tape->registers.items[tape->operands.items[block->operands + i]];
    if (has_centre) outputs[i].at = own->at;
    outputs[i].range.lower = fmin(outputs[i].range.lower, own->range.lower);
    outputs[i].range.upper = fmax(outputs[i].range.upper, own->range.upper);
  }
}

typedef struct {
  uint32_t block;
  bool has_centre;
} Branch;

AleaStatus tape_visit(Tape *tape, const CellValue *cell, CellValue *outputs, bool *is_whole, BlockVisitor *visit,
                      void *data, Context *ctx) {
  Branch pending[MOST_COMPARISONS + 2];
  size_t count = 0;
  *is_whole = tape->blocks.count > 0;
  if (!*is_whole) return ALEA_OK;
  memcpy(tape->registers.items, cell, tape->inputs * sizeof *cell);
  for (uint32_t i = 0; i < tape->outputs; i++) outputs[i] = (CellValue){NAN, {INFINITY, -INFINITY}};
  for (pending[count++] = (Branch){0, true}; count;) {
    Branch branch = pending[--count];
    const CodeBlock *block = &tape->blocks.items[branch.block];
    run_block(tape, block);
    if (visit) visit(data, tape, block);
    TRY(context_tick(ctx, (uint64_t)8 * (block->end - block->first + 1)));
    if (block->ending == ENDS_IN_OUTPUTS) {
      gather_outputs(tape, block, branch.has_centre, outputs);
      continue;
    }
    if (count > MOST_COMPARISONS) return FAIL(ALEA_LIMIT, "more than %d comparisons are open", MOST_COMPARISONS);
    const uint32_t *operands = &tape->operands.items[block->operands];
    CellValue left = tape->registers.items[operands[0]], right = tape->registers.items[operands[1]];
    bool is_strict = block->ending == ENDS_IN_LESS, at_centre = is_strict ? left.at < right.at : left.at <= right.at;
    bool may[] = {is_strict ? left.range.upper >= right.range.lower : left.range.upper > right.range.lower,
                  is_strict ? left.range.lower < right.range.upper : left.range.lower <= right.range.upper};
    if (operands[0] == operands[1] || are_same_constant(left, right)) may[false] = is_strict, may[true] = !is_strict;
    may[false] |= left.may_be_nan || right.may_be_nan;
    for (int side = 0; side < 2; side++) {
      bool has_centre = branch.has_centre && side == at_centre;
      if (!may[side] && !has_centre) continue;
      tape->open_block = branch.block;
      tape->open_side = side;
      *is_whole = block->next[side] != NONE;
      if (!*is_whole) return ALEA_OK;
      pending[count++] = (Branch){block->next[side], has_centre};
    }
  }
  return ALEA_OK;
}

AleaStatus tape_run(Tape *tape, const CellValue *cell, CellValue *outputs, bool *is_whole, Context *ctx) {
  return tape_visit(tape, cell, outputs, is_whole, NULL, NULL, ctx);
}

typedef struct {
  AffineForm *outputs;
  bool has_outputs;
} FormRun;

static void run_forms(void *data, const Tape *tape, const CodeBlock *block) {
  FormRun *run = data;
  const CellValue *registers = tape->registers.items;
  AffineForm *forms = tape->forms.items;
  for (uint32_t i = block->first, own = block->base; i < block->end; i++, own++) {
    const Instruction *step = &tape->code.items[i];
    forms[own] = step->operation == OPERATION_CONSTANT
                     ? affine_of_interval(registers[own].range)
                     : affine_apply(step->operation, &forms[step->left], &forms[step->right],
                                    registers[step->left].range, registers[step->right].range, registers[own].range);
  }
  if (block->ending != ENDS_IN_OUTPUTS) return;
  for (uint32_t i = 0; i < tape->outputs; i++) {
    const AffineForm *own = &forms[tape->operands.items[block->operands + i]];
    run->outputs[i] = run->has_outputs ? affine_join(&run->outputs[i], own) : *own;
  }
  run->has_outputs = true;
}

AleaStatus tape_run_forms(Tape *tape, const CellValue *cell, const AffineForm *inputs, AffineForm *outputs,
                          Context *ctx) {
  CellValue ranges[MOST_FORM_OUTPUTS] = {0};
  bool is_whole;
  RESERVE(tape->forms, tape->inputs);
  memcpy(tape->forms.items, inputs, tape->inputs * sizeof *inputs);
  TRY(tape_visit(tape, cell, ranges, &is_whole, run_forms, &(FormRun){outputs}, ctx));
  for (uint32_t i = 0; i < tape->outputs; i++) {
    AffineForm flat = is_whole ? affine_of_interval(ranges[i].range) : (AffineForm){0, INFINITY};
    if (!is_whole || !(outputs[i].radius < flat.radius)) outputs[i] = flat;
  }
  return ALEA_OK;
}
