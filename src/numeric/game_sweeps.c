/* The sweeps take one strongly connected component at a time. A comparison that the doubles cannot decide is repeated
 * in fractions, if the values have them. */
#include "numeric/game_sweeps.h"

#include "base/interval_vector.h"
#include "numeric/multigrid/newton.h"

static const double ROUNDING_NOISE = 1e-13;

/* A loss in one step is repeated in every step, so the guess is finer than the precision by this factor. */
static const double NEGLIGIBLE = 1e-4;

enum { MULTIGRID_SWEEPS = 3000 /* its allowance */ };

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
  sweeps->unfinished = 0;
  for (uint32_t part = 0; part < partition_count(&sweeps->order); part++) {
    const uint32_t *members = partition_members(&sweeps->order, part), size = partition_size(&sweeps->order, part);
    uint64_t done = 0;
    for (bool moved = true; moved && done < sweeps->most_sweeps; done++) {
      moved = false;
      for (uint32_t i = 0; i < size; i++) moved |= update(sweeps, discount, of_maximiser, members[i], choice);
      TRY(context_tick(ctx, 8 * (uint64_t)size));
    }
    if (done == sweeps->most_sweeps) sweeps->unfinished += size;
    if (done > longest) longest = done;
  }
  *count += longest;
  return ALEA_OK;
}

/* A choice that may lead to an infinite value is left out. `origin` gets the model's choice for each of the copy's. */
static AleaStatus copy_game(const GameSweeps *sweeps, const uint32_t *local, PlainMdp *mdp, Indices *origin,
                            Context *ctx) {
  const Question *question = sweeps->question;
  const Rows *rows = &question->model->rows;
  double discount = numbers_bounds(&question->amounts, question->discount).lower;
  TRY(plain_mdp_init(mdp, sweeps->order.members.count, rows->choice_count, rows_transition_count(rows), ctx));
  EACH_ITEM (state, sweeps->order.members) {
    EACH_CHOICE (choice, rows, *state) {
      if (!isfinite(estimate_q_value(sweeps, discount, choice))) continue;
      double constant = numbers_bounds(&question->amounts, amount_at(question->reward, choice)).lower,
             exit = 1 - discount;
      EACH_TRANSITION (t, rows, choice) {
        double weight = discount * numbers_bounds(&question->model->numbers, t->probability).upper;
        if (local[t->target] != NONE)
          plain_mdp_add(mdp, local[t->target], weight);
        else
          constant += weight * sweeps->x[t->target], exit += weight;
      }
      plain_mdp_end_choice(mdp, constant, exit);
      PUSH(*origin, choice);
    }
    if (mdp->choice_count == mdp->first_choice[mdp->size]) break;
    plain_mdp_end_state(mdp);
  }
  return context_tick(ctx, rows_transition_count(rows));
}

AleaStatus game_guess_by_multigrid(GameSweeps *sweeps, bool of_maximiser, uint32_t *choice, Stats *stats,
                                   Context *ctx) {
  const Indices *states = &sweeps->order.members;
  SCOPED(newton_free) Newton newton = {0};
  SCOPED(bitset_free) Bitset minimisers = {0};
  OWNED uint32_t *local = NULL;
  OWNED Indices origin = {0};
  bool has_converged;
  if (sweeps->unfinished < LEAST_MULTIGRID_STATES) return ALEA_OK;
  NEW_NONE(local, model_size(sweeps->question->model));
  for (uint32_t i = 0; i < states->count; i++) local[states->items[i]] = i;
  TRY(copy_game(sweeps, local, &newton.mdp, &origin, ctx));
  if (!origin.items || newton.mdp.size < states->count) return ALEA_OK;
  TRY(newton_init(&newton, false, stats, ctx));
  TRY(bitset_init(&minimisers, newton.mdp.size, false, ctx));
  for (uint32_t i = 0; i < states->count; i++) {
    newton.x[i] = sweeps->x[states->items[i]];
    newton.floor = fmax(newton.floor, NEGLIGIBLE * fabs(newton.x[i]) + SMALLEST_MAGNITUDE);
    if (!bitset_has(sweeps->maximiser, states->items[i])) bitset_add(&minimisers, i);
  }
  newton.minimisers = &minimisers;
  newton.minimiser_waits = !of_maximiser;
  newton.allowance = (double)MULTIGRID_SWEEPS * newton.mdp.entry_count;
  TRY(newton_run(&newton, fmax(sweeps->tolerance * NEGLIGIBLE, ROUNDING_NOISE), &has_converged, ctx));
  for (uint32_t i = 0; has_converged && i < states->count; i++) {
    sweeps->x[states->items[i]] = newton.x[i];
    if (bitset_has(&minimisers, i) != of_maximiser) choice[states->items[i]] = origin.items[newton.policy[i]];
  }
  if (has_converged) sweeps->unfinished = 0;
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
