/* The last iterates and their residuals are kept in a ring. The coefficients solve a small least-squares problem, whose
 * Gram matrix is summed in one pass over the states. */
#include "numeric/anderson.h"

enum { DEPTH = ANDERSON_DEPTH, PATIENCE = 3 * DEPTH, NOISE_FACTOR = 1000 };

AleaStatus anderson_init(Anderson *history, const Component *component, Context *ctx) {
  for (int i = 0; i < DEPTH; i++) {
    NEW(history->results[i], component_size(component));
    NEW(history->residuals[i], component_size(component));
  }
  NEW(history->best, component_size(component));
  anderson_forget(history);
  return ALEA_OK;
}

void anderson_free(Anderson *history) {
  for (int i = 0; i < DEPTH; i++) {
    free(history->results[i]);
    free(history->residuals[i]);
  }
  free(history->best);
  *history = (Anderson){0};
}

void anderson_forget(Anderson *history) {
  history->count = history->since_best = 0;
  history->best_norm = history->best_peak = INFINITY;
}

static size_t vector_bytes(const Component *component) {
  return component_size(component) * sizeof(Pair);
}

void anderson_begin(Anderson *history, const Component *component) {
  history->newest = history->count ? (history->newest + 1) % DEPTH : 0;
  if (history->count < DEPTH) history->count++;
  memcpy(history->residuals[history->newest], component->value + component->first, vector_bytes(component));
}

/* Products of relative residuals. Row `newest` stands for that residual, and each other row for its difference from it;
 * unused rows are 0. */
typedef struct {
  double of[DEPTH][DEPTH];
} Gram;

/* Values far below the residual are still noise. Weighing them by their own size would let them decide the
 * coefficients. */
static Gram record_result(Anderson *history, const Component *component) {
  const Pair *value = component->value + component->first;
  Pair floor = pair_of(component_floor(component) + NOISE_FACTOR * history->peak), peak = pair_of(0);
  Pair sums[DEPTH][DEPTH] = {0};
  uint32_t newest = history->newest, count = history->count;
  for (uint32_t state = 0; state < component_size(component); state++) {
    Pair before = history->residuals[newest][state], residual = value[state] - before, rows[DEPTH];
    Pair weight = 1 / (pair_max(pair_abs(value[state]), pair_abs(before)) + floor);
    history->results[newest][state] = value[state];
    history->residuals[newest][state] = residual;
    peak = pair_max(peak, pair_abs(residual));
    for (uint32_t i = 0; i < DEPTH; i++)
      rows[i] = i == newest ? residual * weight
                : i < count ? (history->residuals[i][state] - residual) * weight
                            : pair_of(0);
#pragma GCC unroll 8
    for (int i = 0; i < DEPTH; i++)
#pragma GCC unroll 8
      for (int j = 0; j <= i; j++) sums[i][j] += rows[i] * rows[j];
  }
  history->peak = fmax(peak[0], peak[1]);
  Gram gram;
  for (int i = 0; i < DEPTH; i++)
    for (int j = 0; j <= i; j++) gram.of[i][j] = gram.of[j][i] = sums[i][j][0] + sums[i][j][1];
  return gram;
}

/* Least squares through the normal equations, dropping a difference that the others already span. */
static void find_coefficients(Gram gram, uint32_t newest, double noise, double coefficients[DEPTH]) {
  double size[DEPTH];
  bool used[DEPTH];
  for (uint32_t i = 0; i < DEPTH; i++) size[i] = gram.of[i][i];
  for (uint32_t age = 1; age < DEPTH; age++) {
    uint32_t pivot = (newest + DEPTH - age) % DEPTH;
    used[pivot] = gram.of[pivot][pivot] > fmax(1e-11 * size[pivot], noise * noise * size[newest]);
    for (uint32_t i = 0; used[pivot] && i < DEPTH; i++) {
      if (i == pivot || i == newest) continue;
      double factor = gram.of[i][pivot] / gram.of[pivot][pivot];
      for (uint32_t j = 0; j < DEPTH; j++) gram.of[i][j] -= factor * gram.of[pivot][j];
    }
  }
  for (uint32_t i = 0; i < DEPTH; i++) {
    coefficients[i] = i != newest && used[i] ? -gram.of[i][newest] / gram.of[i][i] : 0;
    if (!isfinite(coefficients[i])) coefficients[i] = 0;
  }
}

static void extrapolate(const Anderson *history, const Component *component, const double coefficients[DEPTH]) {
  Pair *value = component->value + component->first, ceiling = -pair_swap(component->prior);
  for (uint32_t state = 0; state < component_size(component); state++) {
    Pair step = pair_of(0);
    for (uint32_t i = 0; i < history->count; i++) step += (history->results[i][state] - value[state]) * coefficients[i];
    value[state] = pair_min(pair_max(value[state] + step, component->prior), ceiling);
  }
}

bool anderson_end(Anderson *history, const Component *component, double noise) {
  Pair *value = component->value + component->first;
  Gram gram = record_result(history, component);
  double norm = gram.of[history->newest][history->newest], coefficients[DEPTH];
  if (norm < history->best_norm || history->peak < history->best_peak || isinf(history->best_norm)) {
    history->best_norm = fmin(norm, history->best_norm);
    history->best_peak = fmin(history->peak, history->best_peak);
    history->since_best = 0;
    memcpy(history->best, value, vector_bytes(component));
  } else if (++history->since_best > PATIENCE || !isfinite(norm)) {
    memcpy(value, history->best, vector_bytes(component));
    anderson_forget(history);
    history->peak = 0;
    return false;
  }
  find_coefficients(gram, history->newest, noise, coefficients);
  extrapolate(history, component, coefficients);
  return true;
}
