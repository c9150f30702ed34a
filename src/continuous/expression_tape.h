/* A function of the state, recorded as a tape of arithmetic instructions so that it can be evaluated on intervals. The
 * tape is a tree of blocks, each of which ends in a comparison or in the outputs. A run follows both sides of a
 * comparison that the intervals leave open, and joins the outputs, so the result encloses the function on the whole
 * cell. A branch is recorded only once some cell needs it.
 *
 * The first registers hold the coordinates, and each instruction along a path writes the next one. */
#pragma once

#include "base/memory.h"
#include "continuous/affine_form.h"

enum { MOST_COMPARISONS = 200, MOST_FORM_OUTPUTS = 2 * MOST_FORM_AXES };

typedef struct {
  Operation operation;
  uint32_t left, right;
  double constant;
} Instruction;

typedef enum { ENDS_IN_OUTPUTS, ENDS_IN_LESS, ENDS_IN_AT_MOST } Ending;

typedef struct {
  uint32_t first, end; /* instructions */
  Ending ending;
  uint32_t operands; /* where its outputs, or the two sides of its comparison, start */
  uint32_t next[2];  /* if the comparison fails, and if it holds; NONE until recorded */
  uint32_t parent;
  uint32_t base; /* its first register */
} CodeBlock;

typedef struct {
  uint32_t inputs, outputs;
  VECTOR(Instruction) code;
  VECTOR(CodeBlock) blocks;
  Indices operands;
  VECTOR(CellValue) registers;
  VECTOR(AffineForm) forms; /* by register */
  /* The branch that a run has missed. */
  uint32_t open_block;
  bool open_side;
} Tape;

void tape_free(Tape *tape);

/* Closes a block over the instructions and operands that were pushed since the last, as the branch that was missed. */
AleaStatus tape_add_block(Tape *tape, Ending ending, Context *ctx);

/* Follows every path that some point of the cell may take. Sets `is_whole` to false if one is not recorded yet. */
AleaStatus tape_run(Tape *tape, const CellValue *cell, CellValue *outputs, bool *is_whole, Context *ctx);

/* Is called for each block on those paths, when its registers have been computed. */
typedef void BlockVisitor(void *data, const Tape *tape, const CodeBlock *block);

AleaStatus tape_visit(Tape *tape, const CellValue *cell, CellValue *outputs, bool *is_whole, BlockVisitor *visit,
                      void *data, Context *ctx);

/* The same in affine arithmetic, for at most MOST_FORM_OUTPUTS outputs. Nothing is known if a path is not recorded. */
AleaStatus tape_run_forms(Tape *tape, const CellValue *cell, const AffineForm *inputs, AffineForm *outputs,
                          Context *ctx);
