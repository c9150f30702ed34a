/* An operation that has no exact result in fractions takes its interval in doubles, and so does each comparison. */
#include "continuous/support_grid.h"

/* In cells. An end that is further than this from every line is placed by doubles. */
static const double NEAR = 1e-6;

enum { LONGEST_FRACTION = 64 /* limbs */ };

/* Arrays of fractions hold a lower and an upper end in turn. */
typedef struct {
  const Grid *grid;
  Grid *supports;
  Fractions origins, widths; /* by axis */
  Fractions constants;       /* by instruction */
  Fractions registers, outputs, products;
  bool is_known; /* all registers are bounded */
  bool is_first; /* leaf */
} ExactRun;

static void run_free(ExactRun *run) {
  grid_free_supports(run->supports);
  Fractions *lists[] = {&run->origins, &run->widths, &run->constants, &run->registers, &run->outputs, &run->products};
  for (size_t i = 0; i < COUNT_OF(lists); i++) fractions_free(lists[i]);
}

static void widen_to(mpq_t *range, mpq_srcptr value, bool is_first) {
  if (is_first || mpq_cmp(value, range[0]) < 0) mpq_set(range[0], value);
  if (is_first || mpq_cmp(value, range[1]) > 0) mpq_set(range[1], value);
}

static bool apply_exactly(ExactRun *run, Operation operation, mpq_t *x, mpq_t *y, mpq_t *result) {
  mpq_ptr own = run->products.items[0];
  bool is_square = operation == OPERATION_POWER && !mpq_cmp_ui(y[0], 2, 1) && !mpq_cmp_ui(y[1], 2, 1);
  if (operation == OPERATION_ABS || is_square) {
    for (int end = 0; end < 2; end++) {
      is_square ? mpq_mul(own, x[end], x[end]) : mpq_abs(own, x[end]);
      widen_to(result, own, end == 0);
    }
    if (mpq_sgn(x[0]) != mpq_sgn(x[1])) mpq_set_ui(result[0], 0, 1);
    return true;
  }
  static void (*const ARITHMETIC[])(mpq_ptr, mpq_srcptr, mpq_srcptr) = {[OPERATION_ADD] = mpq_add,
                                                                        [OPERATION_SUBTRACT] = mpq_sub,
                                                                        [OPERATION_MULTIPLY] = mpq_mul,
                                                                        [OPERATION_DIVIDE] = mpq_div};
  if (operation > OPERATION_DIVIDE || (operation == OPERATION_DIVIDE && mpq_sgn(y[0]) * mpq_sgn(y[1]) <= 0))
    return false;
  for (int corner = 0; corner < 4; corner++) {
    ARITHMETIC[operation](own, x[corner & 1], y[corner >> 1]);
    widen_to(result, own, corner == 0);
  }
  return mpz_size(mpq_numref(own)) + mpz_size(mpq_denref(own)) <= LONGEST_FRACTION;
}

static void run_exactly(void *data, const Tape *tape, const CodeBlock *block) {
  ExactRun *run = data;
  mpq_t *registers = run->registers.items;
  for (size_t i = block->first, own = block->base; run->is_known && i < block->end; i++, own++) {
    const Instruction *step = &tape->code.items[i];
    Interval rounded = tape->registers.items[own].range;
    run->is_known = isfinite(rounded.lower) && isfinite(rounded.upper);
    if (!run->is_known) break;
    if (step->operation == OPERATION_CONSTANT) {
      widen_to(registers + 2 * own, run->constants.items[i], true);
    } else if (!apply_exactly(run, step->operation, registers + 2 * (size_t)step->left,
                              registers + 2 * (size_t)step->right, registers + 2 * own)) {
      mpq_set_d(registers[2 * own], rounded.lower);
      mpq_set_d(registers[2 * own + 1], rounded.upper);
    }
  }
  if (block->ending != ENDS_IN_OUTPUTS || !run->is_known) return;
  for (size_t d = 0; d < run->grid->dimension; d++)
    for (size_t end = 0; end < 2; end++)
      widen_to(run->outputs.items + 2 * d, registers[2 * (size_t)tape->operands.items[block->operands + d] + end],
               run->is_first && end == 0);
  run->is_first = false;
}

static AleaStatus prepare_tape(ExactRun *run, const Tape *tape, Context *ctx) {
  fractions_free(&run->constants);
  fractions_free(&run->registers);
  run->constants = run->registers = (Fractions){0};
  TRY(fractions_init(&run->constants, tape->code.count, ctx));
  TRY(fractions_init(&run->registers, 2 * (tape->code.count + tape->inputs), ctx));
  for (size_t i = 0; i < tape->code.count; i++)
    if (tape->code.items[i].operation == OPERATION_CONSTANT && isfinite(tape->code.items[i].constant))
      rational_from_double(run->constants.items[i], tape->code.items[i].constant);
  return ALEA_OK;
}

static AleaStatus run_on_cell(ExactRun *run, Tape *tape, size_t cell, const CellValue *box, Context *ctx) {
  CellValue outputs[2 * MOST_AXES];
  bool is_whole;
  for (size_t d = run->grid->dimension; d-- > 0; cell /= run->grid->axes[d].cells)
    for (size_t end = 0; end < 2; end++) {
      mpq_ptr own = run->registers.items[2 * d + end];
      mpq_set_ui(own, cell % run->grid->axes[d].cells + end, 1);
      mpq_mul(own, own, run->widths.items[d]);
      mpq_add(own, own, run->origins.items[d]);
    }
  run->is_known = run->is_first = true;
  TRY(tape_visit(tape, box, outputs, &is_whole, run_exactly, run, ctx));
  run->is_known &= is_whole;
  return context_tick(ctx, (uint64_t)16 * FRACTION_WORK);
}

/* The first cell, or with `end` the last, whose inside the next state can be in. */
static double exact_cell(ExactRun *run, size_t d, size_t end, mpq_srcptr noise) {
  mpq_ptr place = run->products.items[0];
  mpq_add(place, run->outputs.items[2 * d + end], noise);
  mpq_sub(place, place, run->origins.items[d]);
  mpq_div(place, place, run->widths.items[d]);
  (end ? mpz_cdiv_q : mpz_fdiv_q)(mpq_numref(place), mpq_numref(place), mpq_denref(place));
  mpz_set_ui(mpq_denref(place), 1);
  return mpq_get_d(place) - (double)end;
}

/* Beyond the first cell outside the box, the cells are all alike. */
static Span window_starts(Axis *axis, double first, double last) {
  double length = axis->kernel.possible.upper + 1;
  first = fmin(first, axis->cells);
  last = fmax(last, -1);
  last = fmin(last, fmax(axis->cells, first + length - 1));
  first = fmax(first, fmin(-1, last - length + 1));
  Span span = {(int32_t)first, (int32_t)fmax(first, last - length + 1)};
  axis->lowest = span.first < axis->lowest ? span.first : axis->lowest;
  axis->highest = span.last + 1 > axis->highest ? span.last + 1 : axis->highest;
  return span;
}

static AleaStatus place_move(ExactRun *run, Tape *tape, const ExactSupport *noise, size_t cell, Span *spans,
                             Context *ctx) {
  const Grid *grid = run->grid;
  CellValue box[MOST_AXES], means[2 * MOST_AXES];
  bool is_whole, has_run = false;
  grid_cell_box(grid, cell, box);
  TRY(tape_run(tape, box, means, &is_whole, ctx));
  for (size_t d = 0; d < grid->dimension; d++) {
    Axis *axis = &run->supports->axes[d];
    double cells[2] = {-INFINITY, INFINITY};
    for (size_t end = 0; is_whole && means[d].range.lower <= means[d].range.upper && end < 2; end++) {
      if (!noise[d].ends[end]) continue;
      double mean = end ? means[d].range.upper : means[d].range.lower,
             added = end ? axis->support.upper : axis->support.lower;
      double place = (mean + added - axis->range.lower) / axis_width(axis);
      double error = NEAR + 0x1p-46 * (fabs(mean) + fabs(added) + axis_size(axis)) / axis_width(axis);
      if (!isfinite(place + error)) continue;
      cells[end] = floor(end ? place + error : place - error);
      if (floor(place - error) == floor(place + error) || place + error < 0 || place - error > axis->cells) continue;
      if (!has_run) TRY(run_on_cell(run, tape, cell, box, ctx));
      has_run = true;
      if (run->is_known) cells[end] = exact_cell(run, d, end, noise[d].ends[end]);
    }
    if (axis->kernel.is_window) spans[d] = window_starts(axis, cells[0], cells[1]);
  }
  return ALEA_OK;
}

static void make_window(Axis *axis, ExactSupport noise) {
  axis->support = (Interval){noise.ends[0] ? mpq_get_d(noise.ends[0]) : -INFINITY,
                             noise.ends[1] ? mpq_get_d(noise.ends[1]) : INFINITY};
  double length = floor((axis->support.upper - axis->support.lower) / axis_width(axis) - 1);
  axis->kernel = (Kernel){.is_window = true, .possible = {0, fmin(fmax(length - 1, 0), axis->cells + 1)}};
  axis->lowest = INT32_MAX;
  axis->highest = INT32_MIN;
}

AleaStatus support_grid_init(Grid *grid, const ExactSupport *noise, Tape *const *tapes, Context *ctx) {
  SCOPED(run_free) ExactRun run = {grid};
  size_t moves = grid_states(grid) * grid->actions;
  TRY(fractions_init(&run.origins, grid->dimension, ctx) ?: fractions_init(&run.widths, grid->dimension, ctx));
  TRY(fractions_init(&run.outputs, 2 * (size_t)grid->dimension, ctx) ?: fractions_init(&run.products, 1, ctx));
  TRY_POINTER(run.supports = memory_duplicate(grid, 1, sizeof *grid));
  TRY_POINTER(run.supports->spans = memory_duplicate(grid->spans, moves * grid->dimension, sizeof(Span)));
  for (uint32_t d = 0; d < grid->dimension; d++) {
    mpq_ptr width = run.widths.items[d];
    rational_from_double(run.origins.items[d], grid->axes[d].range.lower);
    rational_from_double(width, grid->axes[d].range.upper);
    mpq_sub(width, width, run.origins.items[d]);
    mpq_set_ui(run.products.items[0], grid->axes[d].cells, 1);
    mpq_div(width, width, run.products.items[0]);
    if (noise[d].ends[0] || noise[d].ends[1]) make_window(&run.supports->axes[d], noise[d]);
  }
  for (size_t drift = 0; drift < (size_t)grid->modes * grid->actions; drift++) {
    TRY(prepare_tape(&run, tapes[drift], ctx));
    for (size_t cell = 0; cell < grid->cells; cell++) {
      size_t move = (drift / grid->actions * grid->cells + cell) * grid->actions + drift % grid->actions;
      if (grid->allowed[move])
        TRY(place_move(&run, tapes[drift], noise, cell, run.supports->spans + move * grid->dimension, ctx));
    }
  }
  SWAP(grid->supports, run.supports);
  return ALEA_OK;
}
