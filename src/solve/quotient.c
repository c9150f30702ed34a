/* The unknowns are numbered by strongly connected component, in topological order. Their rows are copied from the model
 * only as the solver asks for them, a slice at a time. */
#include "solve/quotient.h"

enum { BYPASSES_FROM = 1000 /* states in a component */, PREFETCH_DISTANCE = 16 };

void quotient_free(Quotient *quotient) {
  stopping_problem_free(&quotient->problem);
  free(quotient->slot);
  free(quotient->states.items);
  free(quotient->bypassed.items);
  numbers_free(&quotient->discounted);
  number_import_free(&quotient->import);
}

/* The state that surely follows at no cost, or NONE. */
static uint32_t only_successor(const Reduction *reduction, uint32_t state) {
  const Rows *rows = reduction->rows;
  uint32_t successor = NONE;
  EACH_CHOICE (choice, rows, state) {
    if (!bitset_has(&reduction->choices, choice)) continue;
    uint32_t first = rows->first_transition[choice];
    if (successor != NONE || rows->first_transition[choice + 1] > first + 1 ||
        amount_at(reduction->question->reward, choice) != NUMBER_ZERO)
      return NONE;
    successor = rows->transitions[first].target;
  }
  return successor;
}

/* Gives each of these states the unknown in which its chain of successors ends. Every chain ends, since a cycle of such
 * states would be an end component without reward. */
static void bypass(Quotient *quotient, const uint32_t *states, size_t count) {
  uint32_t *slot = quotient->slot;
  for (size_t i = 0; i < count; i++) {
    uint32_t last = states[i];
    while (slot[last] == NONE) last = only_successor(quotient->reduction, last);
    for (uint32_t state = states[i]; slot[state] == NONE; state = only_successor(quotient->reduction, state))
      slot[state] = slot[last];
  }
}

/* All states that only pass the run on are bypassed, whatever their order, so that bisimilar states stay bisimilar. */
static AleaStatus number_component(Quotient *quotient, const uint32_t *members, uint32_t size, Context *ctx) {
  const Reduction *reduction = quotient->reduction;
  const EndComponents *collapsed = &reduction->collapsed;
  bool bypasses = size >= BYPASSES_FROM && reduction->question->discount == NUMBER_ONE;
  size_t earlier = quotient->bypassed.count;
  for (uint32_t i = 0; i < size; i++) {
    uint32_t state = members[i], part = mec_of(collapsed, state), unknown = (uint32_t)quotient->states.count;
    if (quotient->slot[state] != NONE) continue;
    uint32_t successor = bypasses && part == NONE ? only_successor(reduction, state) : NONE;
    if (successor != NONE) {
      quotient->slot[state] = quotient->slot[successor];
      if (reduction->choice || quotient->slot[state] == NONE) PUSH(quotient->bypassed, state);
      continue;
    }
    quotient->slot[state] = unknown;
    quotient->collapsed_count += part != NONE;
    for (uint32_t j = 0; part != NONE && j < partition_size(&collapsed->parts, part); j++)
      quotient->slot[partition_members(&collapsed->parts, part)[j]] = unknown;
    quotient->states.items[quotient->states.count++] = state;
  }
  if (quotient->bypassed.count > earlier)
    bypass(quotient, quotient->bypassed.items + earlier, quotient->bypassed.count - earlier);
  return context_tick(ctx, size);
}

/* The lists of the partition become those of the unknowns, in place. */
static AleaStatus number_unknowns(Quotient *quotient, Partition *order, Context *ctx) {
  const Reduction *reduction = quotient->reduction;
  Indices *first = &quotient->problem.first_component;
  SWAP(*first, order->first);
  SWAP(quotient->states, order->members);
  quotient->states.count = 0;
  NEW_NONE(quotient->slot, reduction->rows->state_count);
  for (size_t component = 0, start = 0; component + 1 < first->count; component++) {
    uint32_t end = first->items[component + 1];
    TRY(number_component(quotient, quotient->states.items + start, end - (uint32_t)start, ctx));
    first->items[component + 1] = (uint32_t)quotient->states.count;
    start = end;
  }
  uint32_t count = quotient->problem.rows.state_count = (uint32_t)quotient->states.count;
  EACH_MEMBER (state, &reduction->question->stop)
    quotient->slot[state] = count + amount_at(reduction->question->payoff, state);
  for (size_t i = 0; i < reduction->known.count; i++)
    EACH_MEMBER (state, &reduction->known.items[i].states)
      quotient->slot[state] = count + reduction->known.items[i].amount;
  return ALEA_OK;
}

typedef struct {
  const uint32_t *states;
  uint32_t count;
  bool is_collapsed;
} Members;

static inline Members members_of(const Quotient *quotient, uint32_t unknown) {
  const EndComponents *collapsed = &quotient->reduction->collapsed;
  uint32_t part = mec_of(collapsed, quotient->states.items[unknown]);
  if (part == NONE) return (Members){&quotient->states.items[unknown], 1, false};
  return (Members){partition_members(&collapsed->parts, part), partition_size(&collapsed->parts, part), true};
}

static inline bool is_candidate(const Reduction *reduction, Members members, uint32_t choice) {
  return bitset_has(&reduction->choices, choice) &&
         !(members.is_collapsed && bitset_has(&reduction->collapsed.inner, choice));
}

uint32_t quotient_origin(const Quotient *quotient, uint32_t unknown, uint32_t earlier) {
  Members members = members_of(quotient, unknown);
  for (uint32_t i = 0; i < members.count; i++)
    EACH_CHOICE (candidate, quotient->reduction->rows, members.states[i])
      if (is_candidate(quotient->reduction, members, candidate) && earlier-- == 0) return candidate;
  return NONE;
}

/* Pages that stay unused cost nothing, so the counts need not be sharp. */
static AleaStatus make_room(Quotient *quotient, uint32_t first, uint32_t end, Context *ctx) {
  const Rows *whole = quotient->reduction->rows;
  StoppingProblem *problem = &quotient->problem;
  size_t choices = end - first, transitions = 0;
  for (uint32_t unknown = first; unknown < end; unknown++) {
    Members members = members_of(quotient, unknown);
    for (uint32_t i = 0; i < members.count; i++) {
      choices += rows_choices_at(whole, members.states[i]);
      transitions += rows_transitions_of(whole, members.states[i], members.states[i] + 1);
    }
  }
  transitions += choices;
  if (transitions >= NONE) return FAIL(ALEA_LIMIT, "a solver takes at most %u transitions and choices", NONE - 1);
  if (transitions > quotient->transition_room) {
    free(problem->rows.transitions);
    NEW(problem->rows.transitions, quotient->transition_room = transitions + transitions / 4);
  }
  if (choices <= quotient->choice_room) return ALEA_OK;
  free(problem->rows.first_transition);
  NEW(problem->rows.first_transition, (quotient->choice_room = choices + choices / 4) + 1);
  free(problem->reward);
  if (quotient->reduction->question->reward) NEW(problem->reward, quotient->choice_room);
  return ALEA_OK;
}

/* Each choice has one more transition, to the constant 0, whose probability is yet to be set. */
static AleaStatus apply_discount(Quotient *quotient, Context *ctx) {
  for (uint32_t i = 0; i < rows_transition_count(&quotient->problem.rows); i++) {
    uint32_t *probability = &quotient->problem.rows.transitions[i].probability;
    if (*probability == NONE) {
      *probability = quotient->rest;
      continue;
    }
    TRY(number_import(&quotient->import, *probability, probability, ctx));
  }
  return ALEA_OK;
}

static AleaStatus load_rows(StoppingProblem *problem, uint32_t first, uint32_t end, Context *ctx) {
  Quotient *quotient = (Quotient *)problem;
  TRY(make_room(quotient, first, end, ctx));
  const Reduction *reduction = quotient->reduction;
  const Question *question = reduction->question;
  const Rows whole = *reduction->rows, rows = problem->rows;
  const uint32_t *slot = quotient->slot, *states = quotient->states.items;
  bool is_discounted = question->discount != NUMBER_ONE;
  uint32_t choices = rows.first_choice[first] = 0;
  Transition *out = rows.transitions;
  for (uint32_t unknown = first; unknown < end; unknown++) {
    if (end - unknown > PREFETCH_DISTANCE)
      __builtin_prefetch(whole.transitions +
                         whole.first_transition[whole.first_choice[states[unknown + PREFETCH_DISTANCE]]]);
    Members members = members_of(quotient, unknown);
    for (uint32_t i = 0; i < members.count; i++) {
      EACH_CHOICE (choice, &whole, members.states[i]) {
        if (!is_candidate(reduction, members, choice)) continue;
        EACH_TRANSITION (t, &whole, choice) *out++ = (Transition){slot[t->target], t->probability};
        if (is_discounted) *out++ = (Transition){rows.state_count + NUMBER_ZERO, NONE};
        if (problem->reward) problem->reward[choices] = question->reward[choice];
        rows.first_transition[++choices] = (uint32_t)(out - rows.transitions);
      }
    }
    if (members.is_collapsed && reduction->may_stay) {
      *out++ = (Transition){rows.state_count + amount_at(question->payoff, states[unknown]), NUMBER_ONE};
      if (problem->reward) problem->reward[choices] = NUMBER_ZERO;
      rows.first_transition[++choices] = (uint32_t)(out - rows.transitions);
    }
    rows.first_choice[unknown + 1] = choices;
  }
  problem->rows.choice_count = choices;
  if (is_discounted) TRY(apply_discount(quotient, ctx));
  return context_tick(ctx, rows_transition_count(&problem->rows));
}

static AleaStatus prepare_discount(const Question *question, Quotient *quotient, Context *ctx) {
  Numbers *table = &quotient->discounted;
  quotient->problem.probabilities = table;
  TRY(numbers_init(table, ctx));
  TRY(numbers_intern(table, numbers_exact(&question->amounts, question->discount), &quotient->discount, ctx));
  TRY(number_import_init_scaled(&quotient->import, &question->model->numbers, table, quotient->discount, ctx));
  return numbers_combine(table, NUMBER_DIFFERENCE, NUMBER_ONE, quotient->discount, &quotient->rest, ctx);
}

AleaStatus quotient_build(const Reduction *reduction, Quotient *quotient, Context *ctx) {
  const Question *question = reduction->question;
  SCOPED(partition_free) Partition order = {0};
  quotient->reduction = reduction;
  quotient->problem = (StoppingProblem){.probabilities = &question->model->numbers,
                                        .amounts = &question->amounts,
                                        .direction = question_direction(question),
                                        .signed_scale = question_signed_scale(question),
                                        .load = load_rows};
  TRY(scc_order(reduction->rows, &reduction->choices, &reduction->maybe, 0, &order, ctx));
  TRY(number_unknowns(quotient, &order, ctx));
  NEW(quotient->problem.rows.first_choice, quotient->states.count + 1);
  const double *estimate = reduction->options->estimate;
  if (estimate) NEW(quotient->problem.estimate, quotient->states.count);
  for (size_t i = 0; estimate && i < quotient->states.count; i++)
    quotient->problem.estimate[i] =
        isfinite(estimate[quotient->states.items[i]]) ? estimate[quotient->states.items[i]] : 0;
  return question->discount == NUMBER_ONE ? ALEA_OK : prepare_discount(question, quotient, ctx);
}
