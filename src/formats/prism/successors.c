/* A branch is kept as the bits that it flips. Synchronising modules write different variables, so the outcome of their
 * branches together is the state with all those bits flipped. */
#include "formats/prism/successors.h"

#include <inttypes.h>

#include "model/builder.h"

#define INLINE __attribute__((always_inline)) static inline

AleaStatus expander_init(Expander *expander, const Plan *plan, Context *ctx) {
  *expander = (Expander){.plan = plan, .machine = {&plan->model->numbers, plan->model->space}};
  RESERVE(expander->enabled, plan->commands.count);
  NEW(expander->of_group, plan->groups.count);
  NEW(expander->of_enabled, plan->commands.count);
  NEW(expander->picked, plan->groups.count);
  return ALEA_OK;
}

static void outcomes_free(Outcomes *outcomes) {
  free(outcomes->bits.items);
  free(outcomes->probabilities.items);
}

void expander_free(Expander *expander) {
  outcomes_free(&expander->outcomes);
  outcomes_free(&expander->branches);
  free(expander->choices.items);
  free(expander->enabled.items);
  free(expander->of_group);
  free(expander->of_enabled);
  free(expander->picked);
}

static Phrase current_state(const Expander *expander) {
  return space_phrase(expander->machine.space, expander->machine.bits);
}

INLINE AleaStatus find_enabled(Expander *expander, Context *ctx) {
  const Plan *plan = expander->plan;
  const uint64_t *bits = expander->machine.bits;
  expander->enabled.count = 0;
  for (uint32_t word = 0; word < plan->mask_words; word++) {
    uint32_t rest = plan->commands.count - word * 64;
    uint64_t candidates = rest < 64 ? (UINT64_C(1) << rest) - 1 : ~UINT64_C(0);
    for (const GuardTable *table = plan->tables.items, *end = table + plan->tables.count; table < end; table++) {
      uint64_t value = bits[table->column.word] >> table->column.shift & table->column.mask;
      candidates &= table->enabled[value * plan->mask_words + word];
    }
    for (; candidates; candidates &= candidates - 1) {
      uint32_t index = word * 64 + (uint32_t)__builtin_ctzll(candidates);
      const Command *command = &plan->commands.items[index];
      int64_t holds = true;
      if (command->residual) TRY(code_run(command->residual, &expander->machine, &holds, ctx));
      if (!holds) continue;
      Range *group = &expander->of_group[command->group];
      if (group->count++ == 0) group->first = (uint32_t)expander->enabled.count;
      expander->enabled.items[expander->enabled.count++] = index;
    }
  }
  return ALEA_OK;
}

static AleaStatus evaluate_probabilities(const Expander *expander, Command *command, Context *ctx) {
  Numbers *numbers = expander->machine.numbers;
  uint32_t sum = NUMBER_ZERO;
  for (uint32_t i = 0; i < command->updates.count; i++) {
    int64_t value;
    TRY(code_run(command->updates.items[i].probability, &expander->machine, &value, ctx));
    uint32_t id = command->probabilities[i] = (uint32_t)value;
    if (numbers_sign(numbers, id) < 0)
      return FAIL_AT(command->place, ALEA_BAD_INPUT, "update %u has the negative probability %g in state %s", i + 1,
                     mpq_get_d(numbers_exact(numbers, id)), current_state(expander).text);
    TRY(numbers_combine(numbers, NUMBER_SUM, sum, id, &sum, ctx));
  }
  if (!sum_is_nearly_one(numbers, sum))
    return FAIL_AT(command->place, ALEA_BAD_INPUT, "the probabilities sum to %.10g, not 1, in state %s",
                   rational_nearest(numbers_exact(numbers, sum)), current_state(expander).text);
  for (uint32_t i = 0; sum != NUMBER_ONE && i < command->updates.count; i++)
    TRY(numbers_combine(numbers, NUMBER_QUOTIENT, command->probabilities[i], sum, &command->probabilities[i], ctx));
  command->was_evaluated = command->has_fixed_probabilities;
  return ALEA_OK;
}

__attribute__((noinline)) static AleaStatus out_of_range(const Expander *expander, const Assignment *assignment,
                                                         int64_t value, Context *ctx) {
  const Column *column = assignment->column;
  return FAIL_AT(assignment->place, ALEA_BAD_INPUT,
                 "%s would become %" PRId64 ", outside its range [%" PRId64 "..%" PRId64 "], in state %s",
                 atoms_get(&expander->machine.space->atoms, column->name).text, value, column->low, column->high,
                 current_state(expander).text);
}

/* Appends the command's branches: as whole states, or with `as_flips` as their differences from the current one. */
INLINE AleaStatus add_branches(const Expander *expander, Command *command, uint32_t words, bool as_flips, Outcomes *out,
                               Context *ctx) {
  const uint64_t *bits = expander->machine.bits;
  if (!command->was_evaluated) TRY(evaluate_probabilities(expander, command, ctx));
  RESERVE(out->bits, (size_t)command->updates.count * words);
  RESERVE(out->probabilities, command->updates.count);
  for (uint32_t i = 0; i < command->updates.count; i++) {
    if (command->probabilities[i] == NUMBER_ZERO) continue;
    const Update *update = &command->updates.items[i];
    uint64_t *next = out->bits.items + out->bits.count;
    for (uint32_t w = 0; w < words; w++) next[w] = (bits[w] & ~update->mask[w]) | update->bits[w];
    for (uint32_t a = 0; a < update->assignments.count; a++) {
      const Assignment *assignment = &update->assignments.items[a];
      int64_t value;
      TRY(code_run(assignment->value, &expander->machine, &value, ctx));
      if (value < assignment->column->low || value > assignment->column->high)
        return out_of_range(expander, assignment, value, ctx);
      column_write(assignment->column, next, value);
    }
    for (uint32_t w = 0; as_flips && w < words; w++) next[w] ^= bits[w];
    out->bits.count += words;
    out->probabilities.items[out->probabilities.count++] = command->probabilities[i];
  }
  return ALEA_OK;
}

INLINE Command *enabled_command(const Expander *expander, uint32_t position) {
  return &expander->plan->commands.items[expander->enabled.items[position]];
}

INLINE AleaStatus end_choice(Expander *expander, const Rule *rule, uint32_t first_command, Context *ctx) {
  uint32_t name = rule->action == ABSENT_ID ? enabled_command(expander, first_command)->action : rule->action;
  if (expander->outcomes.probabilities.count >= NONE) return FAIL(ALEA_LIMIT, "a state has too many successors");
  PUSH(expander->choices, (ChoiceEnd){(uint32_t)expander->outcomes.probabilities.count, rule->action, name});
  return ALEA_OK;
}

/* Replaces the outcomes from `first` on by their products with the branches. The first branch goes last, in place. */
INLINE AleaStatus multiply(Expander *expander, size_t first, Range branches, uint32_t words, Context *ctx) {
  Outcomes *out = &expander->outcomes;
  size_t count = out->probabilities.count - first, extra = count * (branches.count - 1);
  TRY(context_tick(ctx, extra));
  RESERVE(out->bits, extra * words);
  RESERVE(out->probabilities, extra);
  uint64_t *bits = out->bits.items + first * words;
  uint32_t *probabilities = out->probabilities.items + first;
  for (uint32_t b = branches.count; b-- > 0;) {
    const uint64_t *flips = expander->branches.bits.items + (size_t)(branches.first + b) * words;
    uint32_t factor = expander->branches.probabilities.items[branches.first + b], last = NONE, product = NONE;
    for (size_t i = 0; i < count; i++) {
      for (uint32_t w = 0; w < words; w++) bits[(b * count + i) * words + w] = bits[i * words + w] ^ flips[w];
      if (probabilities[i] != last)
        TRY(numbers_combine(expander->machine.numbers, NUMBER_PRODUCT, last = probabilities[i], factor, &product, ctx));
      probabilities[b * count + i] = product;
    }
  }
  out->bits.count += extra * words;
  out->probabilities.count += extra;
  return ALEA_OK;
}

INLINE AleaStatus add_picked_choice(Expander *expander, const Rule *rule, uint32_t words, Context *ctx) {
  Outcomes *out = &expander->outcomes;
  size_t first = out->probabilities.count;
  RESERVE(out->bits, words);
  PUSH(out->probabilities, NUMBER_ONE);
  uint64_t *next = out->bits.items + out->bits.count;
  out->bits.count += words;
  for (uint32_t w = 0; w < words; w++) next[w] = expander->machine.bits[w];
  bool branching = false;
  for (uint32_t i = 0; i < rule->groups.count; i++) {
    Range branches = expander->of_enabled[expander->picked[i]];
    branching |= branches.count > 1;
    for (uint32_t w = 0; branches.count == 1 && w < words; w++)
      next[w] ^= expander->branches.bits.items[(size_t)branches.first * words + w];
  }
  for (uint32_t i = 0; branching && i < rule->groups.count; i++)
    if (expander->of_enabled[expander->picked[i]].count > 1)
      TRY(multiply(expander, first, expander->of_enabled[expander->picked[i]], words, ctx));
  return end_choice(expander, rule, expander->picked[0], ctx);
}

/* One choice for every way to pick an enabled command from each group. */
INLINE AleaStatus add_synchronised(Expander *expander, const Rule *rule, uint32_t words, Context *ctx) {
  const uint32_t *groups = rule->groups.items;
  for (uint32_t i = 1; i < rule->groups.count; i++)
    if (expander->of_group[groups[i]].count == 0) return ALEA_OK;
  Outcomes *branches = &expander->branches;
  branches->bits.count = branches->probabilities.count = 0;
  for (uint32_t i = 0; i < rule->groups.count; i++) {
    Range group = expander->of_group[groups[i]];
    expander->picked[i] = group.first;
    for (uint32_t position = group.first; position < group.first + group.count; position++) {
      uint32_t first = (uint32_t)branches->probabilities.count;
      TRY(add_branches(expander, enabled_command(expander, position), words, true, branches, ctx));
      expander->of_enabled[position] = (Range){first, (uint32_t)branches->probabilities.count - first};
    }
  }
  for (uint32_t turned = 0; turned < rule->groups.count;) {
    TRY(add_picked_choice(expander, rule, words, ctx));
    TRY(context_tick(ctx, 1));
    for (turned = 0; turned < rule->groups.count; turned++) {
      Range group = expander->of_group[groups[turned]];
      if (++expander->picked[turned] < group.first + group.count) break;
      expander->picked[turned] = group.first;
    }
  }
  return ALEA_OK;
}

INLINE AleaStatus add_choices(Expander *expander, uint32_t words, Context *ctx) {
  TRY(find_enabled(expander, ctx));
  for (uint32_t first = 0, end; first < expander->enabled.count; first = end) {
    uint32_t group = enabled_command(expander, first)->group;
    const Rules *rules = &expander->plan->groups.items[group].rules;
    end = first + expander->of_group[group].count;
    for (uint32_t r = 0; r < rules->count; r++) {
      const Rule *rule = &rules->items[r];
      if (rule->groups.count > 1) TRY(add_synchronised(expander, rule, words, ctx));
      for (uint32_t position = first; rule->groups.count == 1 && position < end; position++) {
        TRY(add_branches(expander, enabled_command(expander, position), words, false, &expander->outcomes, ctx));
        TRY(end_choice(expander, rule, position, ctx));
      }
    }
  }
  for (uint32_t i = 0; i < expander->enabled.count; i++)
    expander->of_group[enabled_command(expander, i)->group].count = 0;
  return ALEA_OK;
}

AleaStatus expander_add(Expander *expander, const uint64_t *bits, Context *ctx) {
  uint32_t words = expander->machine.space->words;
  expander->machine.bits = bits;
  return words == 1 ? add_choices(expander, 1, ctx) : add_choices(expander, words, ctx);
}
