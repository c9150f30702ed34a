#include "numeric/gain.h"

#include "numeric/pair.h"

enum { MOST_SWEEPS = 500 };

/* Sets `rise` to lower bounds on B(x) - x, and returns their range. */
__attribute__((noinline)) static Interval measure(const Question *question, const EndComponents *components,
                                                  uint32_t part, const double *x, double *rise) {
  const Model *model = question->model;
  Interval range = {INFINITY, -INFINITY};
  for (uint32_t i = 0; i < partition_size(&components->parts, part); i++) {
    uint32_t state = partition_members(&components->parts, part)[i];
    double best = -INFINITY;
    EACH_CHOICE (choice, &model->rows, state) {
      if (!bitset_has(&components->inner, choice)) continue;
      Pair sum = pair_from(numbers_bounds(&question->amounts, question->reward[choice]), question_direction(question));
      EACH_TRANSITION (t, &model->rows, choice)
        sum += pair_weigh(pair_load(&model->numbers.bounds.items[t->probability]), pair_of(x[t->target]));
      if (sum[0] > best) best = sum[0];
    }
    rise[state] = best - x[state];
    range = (Interval){fmin(range.lower, rise[state]), fmax(range.upper, rise[state])};
  }
  return range;
}

AleaStatus find_average_gain(const Question *question, const EndComponents *components, uint32_t *state, Context *ctx) {
  OWNED double *x = NULL, *rise = NULL;
  NEW(x, model_size(question->model));
  NEW(rise, model_size(question->model));
  ROUND_DOWN();
  *state = NONE;
  for (uint32_t part = 0; part < partition_count(&components->parts) && *state == NONE; part++) {
    const uint32_t *members = partition_members(&components->parts, part);
    for (int sweep = 0; sweep < MOST_SWEEPS; sweep++) {
      Interval range = measure(question, components, part, x, rise);
      if (range.lower > 0) *state = members[0];
      if (range.lower > 0 || range.upper <= 0) break;
      /* Half a step, or a periodic component would never settle. */
      for (uint32_t i = 0; i < partition_size(&components->parts, part); i++) x[members[i]] += rise[members[i]] / 2;
      TRY(context_tick(ctx, 8 * (uint64_t)partition_size(&components->parts, part)));
    }
  }
  return ALEA_OK;
}
