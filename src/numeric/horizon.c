/* States are taken in blocks of 64. A block is recomputed only if it or a block that it may read changed at the last
 * step, and, when only the initial states matter, only if a run can be there at this step. Models are numbered breadth
 * first, which makes both tests sharp. */
#include "numeric/horizon.h"

#include "base/interval_vector.h"
#include "graph/attractor.h"

enum { BLOCK = 64, PARALLEL_BLOCKS = 64 };

typedef struct {
  uint32_t first_read, last_read; /* blocks; the range includes itself */
  uint32_t depth;
  bool changed;
  uint64_t switched; /* the states whose choice changed */
} Block;

typedef struct {
  const Question *question;
  ChoiceLog choice_log;
  Pair *later, *now, *amounts;
  Block *blocks;
  uint32_t block_count;
  uint32_t *changed_before; /* by block: how many earlier ones changed */
  Indices active;
} Induction;

static void induction_free(Induction *induction) {
  choice_log_free(&induction->choice_log);
  free(induction->later);
  free(induction->now);
  free(induction->amounts);
  free(induction->blocks);
  free(induction->changed_before);
  free(induction->active.items);
}

static uint32_t block_end(const Rows *rows, uint32_t block) {
  return rows->state_count - block * BLOCK < BLOCK ? rows->state_count : (block + 1) * BLOCK;
}

static AleaStatus describe_blocks(Induction *induction, bool initial_only, Context *ctx) {
  const Rows *rows = &induction->question->model->rows;
  SCOPED(bitset_free) Bitset initial = {0};
  OWNED uint32_t *depth = NULL;
  NEW(depth, rows->state_count);
  TRY(model_initial_states(induction->question->model, &initial, ctx));
  if (initial_only) TRY(forward_depths(rows, NULL, &initial, depth, ctx));
  for (uint32_t b = 0; b < induction->block_count; b++) {
    Block *block = &induction->blocks[b];
    *block = (Block){.first_read = b, .last_read = b, .depth = NONE};
    for (uint32_t state = b * BLOCK; state < block_end(rows, b); state++) {
      if (depth[state] < block->depth) block->depth = depth[state];
      EACH_CHOICE (choice, rows, state) {
        EACH_TRANSITION (t, rows, choice) {
          if (t->target / BLOCK < block->first_read) block->first_read = t->target / BLOCK;
          if (t->target / BLOCK > block->last_read) block->last_read = t->target / BLOCK;
        }
      }
    }
  }
  return ALEA_OK;
}

/* A mean is no less than its least term, which keeps probabilities of exactly 0 and 1 free of rounding. */
static inline Pair choice_mean(const Rows *rows, const Interval *weights, const Pair *later, uint32_t choice) {
  const Transition *t = rows->transitions + rows->first_transition[choice];
  const Transition *end = rows->transitions + rows->first_transition[choice + 1];
  if (t + 1 == end) return later[t->target];
  Pair sum = pair_of(0), least = pair_of(INFINITY);
  for (; t < end; t++) {
    sum += pair_weigh(pair_load(&weights[t->probability]), later[t->target]);
    least = pair_min(least, later[t->target]);
  }
  return pair_max(sum, least);
}

/* Of equally good choices it keeps the one of the later step, which arrives sooner and needs no memory. */
ALWAYS_INLINE void update_states(const Induction *induction, const Phase *phase, uint32_t b, const uint32_t *reward,
                                 const uint64_t *opponent, uint32_t *choices) {
  const Rows rows = induction->question->model->rows;
  const Interval *weights = induction->question->model->numbers.bounds.items;
  const Pair *later = induction->later, *amounts = induction->amounts;
  const uint32_t discount = induction->question->discount;
  const Pair discounting = pair_load(&induction->question->amounts.bounds.items[discount]);
  Pair *now = induction->now;
  uint64_t stopped = phase->stop->words[b], opposed = opponent ? opponent[b] & ~stopped : 0, switched = 0;
  PairMask changed = {0};
  for (uint32_t state = b * BLOCK, end = block_end(&rows, b); state < end; state++, stopped >>= 1, opposed >>= 1) {
    PairBest best = pair_best_start();
    if (stopped & 1) {
      pair_best_add(&best, amounts[phase_payoff(phase, state)]);
    } else {
      uint32_t kept = choices ? choices[state] : NONE, chosen = kept;
      EACH_CHOICE (choice, &rows, state) {
        Pair value = choice_mean(&rows, weights, later, choice);
        if (reward && discount != NUMBER_ONE) value = pair_weigh(discounting, value);
        if (reward) value += amounts[reward[choice]];
        if (opposed & 1) value = pair_swap(value);
        if (choices && (value[0] > best.most[0] || (value[0] == best.most[0] && choice == kept))) chosen = choice;
        pair_best_add(&best, value);
      }
      if (chosen != kept) {
        choices[state] = chosen;
        switched |= UINT64_C(1) << state % BLOCK;
      }
    }
    Pair value = opposed & 1 ? pair_swap(pair_best(best)) : pair_best(best);
    changed |= value != later[state];
    now[state] = value;
  }
  induction->blocks[b].changed = changed[0] | changed[1];
  induction->blocks[b].switched = switched;
}

/* The commonest case is compiled without the tests that it does not need. */
KERNEL static void update_block(const Induction *induction, const Phase *phase, uint32_t b) {
  const uint64_t *opponent = induction->question->opponent.words;
  if (phase->reward || opponent || induction->choice_log.choice)
    update_states(induction, phase, b, phase->reward, opponent, induction->choice_log.choice);
  else
    update_states(induction, phase, b, NULL, NULL, NULL);
}

static void select_blocks(Induction *induction, uint64_t step) {
  uint32_t *before = induction->changed_before;
  for (uint32_t b = 0; b < induction->block_count; b++) before[b + 1] = before[b] + induction->blocks[b].changed;
  induction->active.count = 0;
  for (uint32_t b = 0; b < induction->block_count; b++) {
    Block *block = &induction->blocks[b];
    block->changed = false;
    if (block->depth <= step && before[block->last_read + 1] > before[block->first_read])
      induction->active.items[induction->active.count++] = b;
  }
}

static void update_active_blocks(const Induction *induction, const Phase *phase) {
  const Indices *active = &induction->active;
  if (active->count < PARALLEL_BLOCKS) {
    for (size_t i = 0; i < active->count; i++) update_block(induction, phase, active->items[i]);
    return;
  }
  ROUND_TO_NEAREST();
#pragma omp parallel
  {
    ROUND_DOWN();
#pragma omp for schedule(dynamic, PARALLEL_BLOCKS / 2)
    for (size_t i = 0; i < active->count; i++) update_block(induction, phase, active->items[i]);
  }
}

static AleaStatus run_phase(Induction *induction, const Phase *phase, Stats *stats, Context *ctx) {
  ROUND_DOWN();
  for (uint32_t b = 0; b < induction->block_count; b++) induction->blocks[b].changed = true;
  for (uint64_t step = phase->end; step-- > phase->first; stats->sweeps++) {
    select_blocks(induction, step);
    if (induction->active.count == 0) break;
    update_active_blocks(induction, phase);
    for (size_t i = 0; i < induction->active.count; i++) {
      uint32_t b = induction->active.items[i];
      for (uint64_t rest = induction->blocks[b].switched; rest; rest &= rest - 1)
        TRY(choice_log_note(&induction->choice_log, b * BLOCK + (uint32_t)__builtin_ctzll(rest), step, ctx));
    }
    SWAP(induction->now, induction->later);
    REPORT("%s to go", phrase_count(step, "step").text);
    TRY(context_tick(ctx, induction->block_count + induction->active.count * 4 * BLOCK));
  }
  return ALEA_OK;
}

/* If running out of steps always loses, or always wins, the probability for fewer steps is a bound. */
static void keep_partial_bound(const Induction *induction, Result *result) {
  const Question *question = induction->question;
  bool pays[2] = {false, false};
  if (!question_is_probability(question) || question->delay) return;
  for (uint32_t state = 0; state < question->stop.size; state++)
    if (!bitset_has(&question->stop, state)) pays[amount_at(question->payoff, state) == NUMBER_ONE] = true;
  if ((pays[0] && pays[1]) || values_init(&result->values, question->stop.size, &(Context){0}) != ALEA_OK) return;
  for (size_t i = 0; i < question->model->initial.count; i++) {
    uint32_t state = question->model->initial.items[i].target;
    Interval bounds = pair_bounds(induction->later[state], question_direction(question));
    result->values.bounds[state] = pays[1] ? (Interval){0, bounds.upper} : (Interval){bounds.lower, 1};
  }
  result_narrow_to_values(result, &result->values);
}

AleaStatus horizon_bound(Result *result, const SolveOptions *options, Context *ctx) {
  const Question *question = &result->question;
  uint32_t size = model_size(question->model);
  int direction = question_direction(question);
  SCOPED(induction_free) Induction induction = {.question = question, .block_count = (size - 1) / BLOCK + 1};
  NEW(induction.later, size);
  NEW(induction.now, size);
  NEW(induction.amounts, numbers_count(&question->amounts));
  NEW(induction.blocks, induction.block_count);
  NEW(induction.changed_before, induction.block_count + 1);
  NEW(induction.active.items, induction.block_count);
  TRY(choice_log_init(&induction.choice_log, result, ctx));
  TRY(describe_blocks(&induction, options->initial_only, ctx));
  for (uint32_t id = 0; id < numbers_count(&question->amounts); id++)
    induction.amounts[id] = pair_from(numbers_bounds(&question->amounts, id), direction);
  for (uint32_t state = 0; state < size; state++)
    induction.later[state] = question->horizon == UNBOUNDED
                                 ? pair_from(result->witness.after_delay.bounds[state], direction)
                                 : induction.amounts[amount_at(question->payoff, state)];
  Phase phases[2];
  for (int i = 0, count = question_phases(question, phases); i < count; i++) {
    AleaStatus status = run_phase(&induction, &phases[i], &result->stats, ctx);
    if (status == ALEA_TIMEOUT) keep_partial_bound(&induction, result);
    TRY(status);
  }
  TRY(values_init(&result->values, size, ctx));
  for (uint32_t state = 0; state < size; state++)
    result->values.bounds[state] =
        options->initial_only ? (Interval){-INFINITY, INFINITY} : pair_bounds(induction.later[state], direction);
  for (size_t i = 0; i < question->model->initial.count; i++) {
    uint32_t state = question->model->initial.items[i].target;
    result->values.bounds[state] = pair_bounds(induction.later[state], direction);
  }
  return choice_log_finish(&induction.choice_log, ctx);
}
