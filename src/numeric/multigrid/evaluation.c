#include "numeric/multigrid/evaluation.h"

#include <math.h>
#include <string.h>

void evaluation_free(Evaluation *evaluation) {
  void *arrays[] = {evaluation->order, evaluation->position,      evaluation->moving,
                    evaluation->unit,  evaluation->previous_step, evaluation->previous_x};
  for (size_t i = 0; i < COUNT_OF(arrays); i++) free(arrays[i]);
  for (int i = 0; i < KRYLOV_DEPTH; i++) free(evaluation->steps[i]), free(evaluation->moves[i]);
  level_free(&evaluation->chain);
  flow_order_free(&evaluation->ordering);
  bitset_free(&evaluation->pinned);
  *evaluation = (Evaluation){0};
}

static AleaStatus allocate(Evaluation *evaluation, Context *ctx) {
  uint32_t size = evaluation->mdp->size;
  TRY(level_reserve(&evaluation->chain, size, ctx));
  NEW(evaluation->position, size);
  NEW(evaluation->moving, size);
  NEW(evaluation->unit, size);
  NEW(evaluation->previous_step, size);
  NEW(evaluation->previous_x, size);
  NEW(evaluation->order, size);
  for (uint32_t i = 0; i < size; i++) {
    evaluation->order[i] = evaluation->position[i] = i;
    evaluation->chain.source[i] = evaluation->chain.visits[i] = evaluation->moving[i] = 1;
  }
  return ALEA_OK;
}

static void copy_row(const Evaluation *evaluation, uint32_t state, uint32_t choice, double damping) {
  const PlainMdp *mdp = evaluation->mdp;
  const Level *chain = &evaluation->chain;
  uint32_t row = evaluation->position[state], first = mdp->first_entry[choice];
  uint32_t count = chain->first[row + 1] - chain->first[row];
  double exit = evaluation_pins(evaluation, state) ? 1 : mdp->exit[choice] + damping, moving = exit;
  for (uint32_t i = first; i < first + count; i++) moving += mdp->weight[i];
  double scale = 1 / moving;
  uint32_t front = chain->first[row], back = front + count;
  for (uint32_t i = first; i < first + count; i++) {
    uint32_t column = evaluation->position[mdp->column[i]], is_earlier = column < row;
    chain->entries.items[is_earlier ? front : back - 1] = (ChainEntry){column, (float)(mdp->weight[i] * scale)};
    front += is_earlier;
    back -= 1 - is_earlier;
  }
  chain->first_later[row] = front;
  chain->exit[row] = exit * scale;
  evaluation->moving[row] = moving;
}

static AleaStatus copy_rows(Evaluation *evaluation, const uint32_t *policy, double damping, Context *ctx) {
  const PlainMdp *mdp = evaluation->mdp;
  Level *chain = &evaluation->chain;
  for (uint32_t state = 0; state < mdp->size; state++)
    chain->first[evaluation->position[state] + 1] =
        evaluation_pins(evaluation, state) ? 0 : mdp->first_entry[policy[state] + 1] - mdp->first_entry[policy[state]];
  for (uint32_t row = 0; row < mdp->size; row++) chain->first[row + 1] += chain->first[row];
  chain->entries.count = 0;
  RESERVE(chain->entries, chain->first[mdp->size]);
  chain->entries.count = chain->first[mdp->size];
#pragma omp parallel for if (chain->entries.count >= PARALLEL_ENTRIES)
  for (uint32_t state = 0; state < mdp->size; state++) copy_row(evaluation, state, policy[state], damping);
  return context_tick(ctx, 2 * chain->entries.count);
}

/* The visits of a policy that was so different are of no use. */
static AleaStatus reorder(Evaluation *evaluation, Context *ctx) {
  Level *chain = &evaluation->chain;
  TRY(flow_order_find(&evaluation->ordering, chain, chain->aggregate, ctx));
  for (uint32_t row = 0; row < chain->size; row++) {
    evaluation->position[evaluation->order[chain->aggregate[row]]] = row;
    chain->visits[row] = 1;
  }
  for (uint32_t state = 0; state < chain->size; state++) evaluation->order[evaluation->position[state]] = state;
  return ALEA_OK;
}

AleaStatus evaluation_prepare(Evaluation *evaluation, const uint32_t *policy, double damping, Renewal renewal,
                              Context *ctx) {
  static const double PASSES[] = {[RENEW_ROWS] = 3, [RENEW_LEVELS] = 12, [RENEW_AGGREGATES] = 24, [RENEW_ORDER] = 36};
  if (!evaluation->order) TRY(allocate(evaluation, ctx));
  TRY(copy_rows(evaluation, policy, damping, ctx));
  if (renewal == RENEW_ORDER) TRY(reorder(evaluation, ctx) ?: copy_rows(evaluation, policy, damping, ctx));
  evaluation->work += PASSES[renewal] * (double)evaluation->chain.entries.count;
  bool keeps_levels = renewal == RENEW_ROWS && !evaluation->chain.factors;
  return keeps_levels ? ALEA_OK : hierarchy_build(&evaluation->chain, renewal >= RENEW_AGGREGATES, ctx);
}

/* The four partial sums let the additions overlap, in an order that no processor changes. */
static double dot(const double *a, const double *b, uint32_t size) {
  double sums[4] = {0};
  uint32_t i = 0;
  for (; i + 4 <= size; i += 4)
    for (int lane = 0; lane < 4; lane++) sums[lane] += a[i + lane] * b[i + lane];
  for (; i < size; i++) sums[0] += a[i] * b[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static void subtract_multiple(double *x, double factor, const double *y, uint32_t size) {
#pragma omp simd
  for (uint32_t i = 0; i < size; i++) x[i] -= factor * y[i];
}

double evaluation_mean(const Evaluation *evaluation, const double *residual) {
  double sum = 0, time = 0;
  for (uint32_t i = 0; i < evaluation->chain.size; i++) {
    double own = evaluation->chain.visits[i] / evaluation->moving[i];
    sum += own * residual[evaluation->order[i]];
    time += own;
  }
  return sum / time;
}

static double measure(const Evaluation *evaluation, const double *residual) {
  double least = INFINITY, most = -INFINITY, sum = 0;
  for (uint32_t i = 0; i < evaluation->chain.size; i++) {
    double own = residual[i] * evaluation->unit[i];
    least = own < least ? own : least;
    most = own > most ? own : most;
    sum += own;
  }
  return !isfinite(sum) ? INFINITY : evaluation->is_average ? (most - least) / 2 : fmax(most, -least);
}

/* A constant part of the residual would come back divided by the damping, and drown the rest. */
static void remove_gain(const Evaluation *evaluation, double time, double *residual) {
  double gain = dot(evaluation->chain.visits, residual, evaluation->chain.size) / time;
  for (uint32_t i = 0; i < evaluation->chain.size; i++) residual[i] -= gain / evaluation->moving[i];
}

static void remove_mean(double *x, uint32_t size) {
  double sum = 0;
  for (uint32_t i = 0; i < size; i++) sum += x[i];
  double mean = sum / size;
#pragma omp simd
  for (uint32_t i = 0; i < size; i++) x[i] -= mean;
}

/* Makes the newest difference of steps orthogonal to the earlier ones, and takes the parts of all out of `step` and
 * `x`. */
static AleaStatus accelerate(Evaluation *evaluation, uint32_t slot, double *norms, double *step, double *x,
                             Context *ctx) {
  uint32_t size = evaluation->chain.size;
  if (!evaluation->steps[slot]) NEW(evaluation->steps[slot], size);
  if (!evaluation->moves[slot]) NEW(evaluation->moves[slot], size);
  SWAP(evaluation->steps[slot], evaluation->previous_step);
  SWAP(evaluation->moves[slot], evaluation->previous_x);
  double *difference = evaluation->steps[slot], *move = evaluation->moves[slot];
  subtract_multiple(difference, 1, step, size);
  subtract_multiple(move, 1, x, size);
  for (uint32_t earlier = 0; earlier < slot; earlier++) {
    double factor = dot(difference, evaluation->steps[earlier], size) / norms[earlier];
    subtract_multiple(difference, factor, evaluation->steps[earlier], size);
    subtract_multiple(move, factor, evaluation->moves[earlier], size);
  }
  norms[slot] = dot(difference, difference, size) + 1e-300;
  for (uint32_t each = 0; each <= slot; each++) {
    double factor = dot(evaluation->steps[each], step, size) / norms[each];
    subtract_multiple(step, factor, evaluation->steps[each], size);
    subtract_multiple(x, factor, evaluation->moves[each], size);
  }
  evaluation->work += 2 * (slot + 1.0) * size;
  return ALEA_OK;
}

AleaStatus evaluation_solve(Evaluation *evaluation, double *residual, Tolerance *tolerance, Context *ctx) {
  const Level *chain = &evaluation->chain;
  uint32_t size = chain->size;
  double *b = chain->b, *x = chain->x, *rest = chain->second_b, *step = chain->second_x;
  bool ignores_constants = evaluation->is_average && !evaluation->pinned.words;
  double norms[KRYLOV_DEPTH], time = 0, work = hierarchy_work(chain) + (double)chain->entries.count;
  for (uint32_t i = 0; i < size; i++) {
    uint32_t state = evaluation->order[i];
    double scale = 1 / evaluation->moving[i];
    rest[i] = b[i] = evaluation_pins(evaluation, state) ? 0 : residual[state] * scale;
    x[i] = 0;
    time += chain->visits[i] * scale;
    evaluation->unit[i] =
        tolerance->magnitude ? evaluation->moving[i] / tolerance->magnitude[state] : evaluation->moving[i];
  }
  for (tolerance->cycles = 1;; tolerance->cycles++) {
    if (ignores_constants) remove_gain(evaluation, time, rest);
    hierarchy_cycle(chain, rest, step);
    if (ignores_constants) remove_mean(step, size);
    subtract_multiple(x, -1, step, size);
    if (tolerance->cycles > 1) TRY(accelerate(evaluation, (tolerance->cycles - 2) % KRYLOV_DEPTH, norms, step, x, ctx));
    level_residual(chain, b, x, rest);
    tolerance->reached = measure(evaluation, rest);
    evaluation->work += work;
    TRY(context_tick(ctx, (uint64_t)work));
    if (tolerance->reached <= tolerance->wanted || isinf(tolerance->reached) ||
        tolerance->cycles == tolerance->most_cycles)
      break;
    memcpy(evaluation->previous_step, step, size * sizeof *step);
    memcpy(evaluation->previous_x, x, size * sizeof *x);
  }
  for (uint32_t i = 0; i < size; i++) residual[evaluation->order[i]] = x[i];
  return ALEA_OK;
}
