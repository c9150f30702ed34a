#include "solve/quotient.h"

void quotient_free(Quotient *quotient) {
  problem_free(&quotient->problem);
  free(quotient->slot);
  free(quotient->origin);
  numbers_free(&quotient->discounted);
}

/* Leaves one state for each unknown in `order->members`. */
static AleaStatus number_unknowns(const Reduction *reduction, Partition *order, Quotient *quotient, Context *ctx) {
  const EndComponents *collapsed = &reduction->collapsed;
  Indices *first_component = &quotient->problem.first_component;
  uint32_t count = 0;
  NEW_NONE(quotient->slot, reduction->rows->state_count);
  RESERVE(*first_component, (size_t)partition_count(order) + 1);
  for (uint32_t component = 0; component < partition_count(order); component++) {
    first_component->items[first_component->count++] = count;
    for (uint32_t i = 0; i < partition_size(order, component); i++) {
      uint32_t state = partition_members(order, component)[i], part = mec_of(collapsed, state);
      if (quotient->slot[state] != NONE) continue;
      quotient->slot[state] = count;
      quotient->collapsed_count += part != NONE;
      for (uint32_t j = 0; part != NONE && j < partition_size(&collapsed->parts, part); j++)
        quotient->slot[partition_members(&collapsed->parts, part)[j]] = count;
      order->members.items[count++] = state;
    }
  }
  first_component->items[first_component->count++] = quotient->problem.rows.state_count = count;
  for (uint32_t state = 0; state < reduction->rows->state_count; state++)
    if (quotient->slot[state] == NONE) quotient->slot[state] = count + reduction->amount[state];
  return ALEA_OK;
}

/* Starts a choice and returns the place of its first transition. */
static inline Transition *open_choice(Quotient *quotient, uint32_t origin, uint32_t reward, uint32_t transitions) {
  Rows *rows = &quotient->problem.rows;
  uint32_t choice = rows->choice_count++;
  if (quotient->origin) quotient->origin[choice] = origin;
  if (quotient->problem.reward) quotient->problem.reward[choice] = reward;
  rows->first_transition[choice + 1] = rows->first_transition[choice] + transitions;
  return rows->transitions + rows->first_transition[choice];
}

/* A discounted choice gets one more transition, to the constant 0, whose probability apply_discount sets. */
static inline void copy_choices(const Reduction *reduction, uint32_t state, bool collapsed, Quotient *quotient) {
  const Rows *rows = reduction->rows;
  bool discounted = reduction->question->discount != NUMBER_ONE;
  EACH_CHOICE (choice, rows, state) {
    if (!bitset_has(&reduction->choices, choice) || (collapsed && bitset_has(&reduction->collapsed.inner, choice)))
      continue;
    uint32_t count = rows->first_transition[choice + 1] - rows->first_transition[choice] + discounted;
    Transition *out = open_choice(quotient, choice, amount_at(reduction->question->reward, choice), count);
    EACH_TRANSITION (t, rows, choice) *out++ = (Transition){quotient->slot[t->target], t->probability};
    if (discounted) *out = (Transition){quotient->problem.rows.state_count + NUMBER_ZERO, NONE};
  }
}

static AleaStatus apply_discount(const Question *question, Quotient *quotient, Context *ctx) {
  Numbers *table = &quotient->discounted;
  SCOPED(number_import_free) NumberImport import = {0};
  uint32_t discount, rest;
  TRY(numbers_init(table, ctx));
  TRY(number_import_init(&import, &question->model->numbers, table, ctx));
  TRY(numbers_intern(table, numbers_exact(&question->amounts, question->discount), &discount, ctx));
  TRY(numbers_combine(table, NUMBER_DIFFERENCE, NUMBER_ONE, discount, &rest, ctx));
  for (uint32_t i = 0; i < rows_transition_count(&quotient->problem.rows); i++) {
    uint32_t *probability = &quotient->problem.rows.transitions[i].probability;
    if (*probability == NONE) {
      *probability = rest;
      continue;
    }
    TRY(number_import(&import, *probability, probability, ctx));
    TRY(numbers_combine(table, NUMBER_PRODUCT, *probability, discount, probability, ctx));
  }
  quotient->problem.probabilities = table;
  return ALEA_OK;
}

static AleaStatus allocate_rows(const Reduction *reduction, Quotient *quotient, Context *ctx) {
  Rows *rows = &quotient->problem.rows;
  size_t choices = (size_t)bitset_count(&reduction->choices) + quotient->collapsed_count;
  size_t transitions = rows_transition_count(reduction->rows) + choices; /* pages that stay unused cost nothing */
  if (transitions >= NONE) return FAIL(ALEA_LIMIT, "a solver takes at most %u transitions and choices", NONE - 1);
  NEW(rows->first_choice, (size_t)rows->state_count + 1);
  NEW(rows->first_transition, choices + 1);
  NEW(rows->transitions, transitions);
  if (reduction->choice) NEW(quotient->origin, choices);
  if (reduction->question->reward) NEW(quotient->problem.reward, choices);
  return ALEA_OK;
}

AleaStatus quotient_build(const Reduction *reduction, Quotient *quotient, Context *ctx) {
  const Question *question = reduction->question;
  const Partition *parts = &reduction->collapsed.parts;
  Rows *rows = &quotient->problem.rows;
  SCOPED(partition_free) Partition order = {0};
  quotient->problem = (Problem){.probabilities = &question->model->numbers,
                                .amounts = &question->amounts,
                                .direction = question_direction(question),
                                .signed_scale = question_signed_scale(question)};
  TRY(scc_decompose(reduction->rows, &reduction->choices, &reduction->open, &order, ctx));
  TRY(number_unknowns(reduction, &order, quotient, ctx));
  TRY(allocate_rows(reduction, quotient, ctx));
  for (uint32_t unknown = 0; unknown < rows->state_count; unknown++) {
    TRY(context_tick(ctx, 4));
    uint32_t state = order.members.items[unknown], part = mec_of(&reduction->collapsed, state);
    if (part == NONE) copy_choices(reduction, state, false, quotient);
    for (uint32_t i = 0; part != NONE && i < partition_size(parts, part); i++)
      copy_choices(reduction, partition_members(parts, part)[i], true, quotient);
    if (part != NONE && reduction->may_stay)
      *open_choice(quotient, NONE, NUMBER_ZERO, 1) =
          (Transition){rows->state_count + amount_at(question->payoff, state), NUMBER_ONE};
    rows->first_choice[unknown + 1] = rows->choice_count;
  }
  return question->discount == NUMBER_ONE ? ALEA_OK : apply_discount(question, quotient, ctx);
}
