/* The sweeps take one strongly connected component at a time. A comparison that the doubles cannot decide is repeated
 * in fractions, if the values have them. */
#include "numeric/game_sweeps.h"

#include "base/interval_vector.h"

static const double ROUNDING_NOISE = 1e-13;

void game_sweeps_free(GameSweeps *sweeps) {
  partition_free(&sweeps->order);
  free(sweeps->x);
}

static inline double estimate_q_value(const GameSweeps *sweeps, double discount, uint32_t choice) {
  const Question *question = sweeps->question;
  const Interval *weights = question->model->numbers.bounds.items;
  double sum = 0;
  EACH_TRANSITION (t, &question->model->rows, choice) sum += weights[t->probability].upper * sweeps->x[t->target];
  return question->reward ? numbers_bounds(&question->amounts, question->reward[choice]).lower + discount * sum : sum;
}

/* Returns whether the state's value has moved. */
static bool update(GameSweeps *sweeps, double discount, bool of_maximiser, uint32_t state, uint32_t *choice) {
  bool maximises = bitset_has(sweeps->maximiser, state);
  double sign = maximises ? 1 : -1, best = sign * estimate_q_value(sweeps, discount, choice[state]);
  double margin = isinf(best) ? 0 : ROUNDING_NOISE * fabs(best), threshold = best + margin;
  uint32_t current = choice[state];
  EACH_CHOICE (other, &sweeps->question->model->rows, state) {
    if (other == current) continue;
    double q_value = sign * estimate_q_value(sweeps, discount, other);
    if (!(q_value > threshold)) continue;
    best = threshold = q_value;
    if (maximises == of_maximiser) choice[state] = other;
  }
  double earlier = sweeps->x[state];
  sweeps->x[state] = sign * best;
  return fabs(sign * best - earlier) > sweeps->tolerance * fmin(fabs(best), 1e300);
}

AleaStatus game_sweep(GameSweeps *sweeps, bool of_maximiser, uint32_t *choice, uint64_t *count, Context *ctx) {
  double discount = numbers_bounds(&sweeps->question->amounts, sweeps->question->discount).lower;
  uint64_t longest = 0;
  for (uint32_t part = 0; part < partition_count(&sweeps->order); part++) {
    const uint32_t *members = partition_members(&sweeps->order, part), size = partition_size(&sweeps->order, part);
    uint64_t done = 0;
    for (bool moved = true; moved && done < sweeps->most_sweeps; done++) {
      moved = false;
      for (uint32_t i = 0; i < size; i++) moved |= update(sweeps, discount, of_maximiser, members[i], choice);
      TRY(context_tick(ctx, 8 * (uint64_t)size));
    }
    if (done > longest) longest = done;
  }
  *count += longest;
  return ALEA_OK;
}

static int compare_exactly(const Question *question, const Values *values, uint32_t state, uint32_t choice) {
  FRACTION(sum);
  FRACTION(scratch);
  if (!values_exact(values, state)) return 0;
  EACH_TRANSITION (t, &question->model->rows, choice) {
    if (!values_exact(values, t->target)) return 0;
    rational_add_product(sum, numbers_exact(&question->model->numbers, t->probability), values_exact(values, t->target),
                         scratch);
  }
  mpq_mul(sum, sum, numbers_exact(&question->amounts, question->discount));
  mpq_add(sum, sum, numbers_exact(&question->amounts, amount_at(question->reward, choice)));
  int order = mpq_cmp(sum, values_exact(values, state));
  return (order > 0) - (order < 0);
}

int game_compare(const Question *question, const Values *values, uint32_t state, uint32_t choice, double *q_value) {
  Interval own = values->bounds[state];
  Pair sum = pair_of(0);
  EACH_TRANSITION (t, &question->model->rows, choice) {
    Interval next = values->bounds[t->target];
    if (interval_is_infinite(next)) {
      *q_value = next.lower;
      return interval_is_infinite(own) && own.lower == next.lower ? 0 : next.lower > 0 ? 1 : -1;
    }
    sum += pair_weigh(pair_load(&question->model->numbers.bounds.items[t->probability]), pair_from(next, 1));
  }
  sum = pair_weigh(pair_load(&question->amounts.bounds.items[question->discount]), sum) +
        pair_from(numbers_bounds(&question->amounts, amount_at(question->reward, choice)), 1);
  *q_value = sum[0] / 2 - sum[1] / 2;
  if (interval_is_infinite(own)) return own.lower > 0 ? -1 : 1;
  return sum[0] > own.upper ? 1 : -sum[1] < own.lower ? -1 : compare_exactly(question, values, state, choice);
}
