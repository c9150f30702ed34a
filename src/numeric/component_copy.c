/* A BellmanSystem holds the structure, and Equations hold its numbers in one arithmetic, so that a change of precision
 * does not copy the rows again. */
#include "numeric/component_copy.h"

#include "base/random.h"

enum { SCRATCH_COUNT = 6, STEPS_A_STATE = 8 };

AleaStatus system_init(BellmanSystem *system, const Component *component, Context *ctx) {
  const Rows *whole = &component->problem->rows;
  uint32_t size = component_size(component), offset = whole->first_choice[component->first];
  uint32_t choices = whole->first_choice[component->end] - offset, transitions = component_transitions(component);
  *system =
      (BellmanSystem){.component = component, .size = size, .choice_offset = offset, .rows = {size + 1, choices + 1}};
  Rows *rows = &system->rows;
  NEW(rows->first_choice, (size_t)size + 2);
  NEW(rows->first_transition, (size_t)choices + 2);
  NEW(rows->transitions, (size_t)transitions + 1);
  NEW(system->policy, (size_t)size + 1);
  for (uint32_t i = 0; i <= size; i++) rows->first_choice[i] = whole->first_choice[component->first + i] - offset;
  for (uint32_t i = 0; i <= choices; i++)
    rows->first_transition[i] = whole->first_transition[offset + i] - whole->first_transition[offset];
  for (uint32_t i = 0; i < transitions; i++) {
    Transition t = whole->transitions[whole->first_transition[offset] + i];
    rows->transitions[i] =
        (Transition){component_has(component, t.target) ? t.target - component->first : size, t.probability};
  }
  rows->first_choice[size + 1] = choices + 1;
  rows->first_transition[choices + 1] = transitions + 1;
  rows->transitions[transitions] = (Transition){size, NUMBER_ONE};
  return ALEA_OK;
}

void system_free(BellmanSystem *system) {
  rows_free(&system->rows);
  free(system->policy);
  *system = (BellmanSystem){0};
}

void system_read_policy(BellmanSystem *system) {
  const uint32_t *policy = system->component->solution->policy + system->component->first;
  for (uint32_t state = 0; state < system->size; state++) system->policy[state] = policy[state] - system->choice_offset;
}

void system_write_policy(const BellmanSystem *system) {
  uint32_t *policy = system->component->solution->policy + system->component->first;
  for (uint32_t state = 0; state < system->size; state++) policy[state] = system->policy[state] + system->choice_offset;
}

AleaStatus system_make_proper(BellmanSystem *system, bool keep, Context *ctx) {
  if (system->rows.choice_count == system->rows.state_count) {
    for (uint32_t state = 0; state < system->size; state++) system->policy[state] = state;
    return ALEA_OK;
  }
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset leaving = {0}, chosen = {0};
  TRY(graph_init(&graph, &system->rows, NULL, ctx));
  TRY(bitset_init(&leaving, system->size + 1, false, ctx));
  TRY(bitset_init(&chosen, system->rows.choice_count, false, ctx));
  bitset_add(&leaving, system->size);
  for (uint32_t state = 0; keep && state < system->size; state++) bitset_add(&chosen, system->policy[state]);
  TRY(attract_some(&graph, &chosen, &leaving, ctx));
  return attractor_strategy(&graph, system->component->problem->probabilities, NULL, &leaving, system->policy, ctx);
}

uint32_t system_frequent_state(const BellmanSystem *system, uint32_t state, uint32_t size, uint32_t *counts) {
  const StoppingProblem *problem = system->component->problem;
  Random random = {0};
  uint32_t frequent = state;
  for (uint64_t step = 0; step < (uint64_t)STEPS_A_STATE * size; step++) {
    double rest = random_unit(&random);
    EACH_TRANSITION (t, &problem->rows, system->policy[state]) {
      state = t->target;
      rest -= numbers_bounds(problem->probabilities, t->probability).lower;
      if (rest < 0) break;
    }
    if (++counts[state] > counts[frequent]) frequent = state;
  }
  return frequent;
}

void component_input(const Component *component, uint32_t target, Input input, mpq_ptr value) {
  const StoppingProblem *problem = component->problem;
  bool constant = target >= problem->rows.state_count;
  if (!constant && input != INPUT_EXACT) {
    mpq_set_d(value, input == INPUT_LOWER ? component->value[target][0] : -component->value[target][1]);
    return;
  }
  mpq_set(value, constant ? numbers_exact(problem->amounts, target - problem->rows.state_count)
                          : values_exact(&component->solution->values, target));
  if (problem->direction < 0) mpq_neg(value, value);
}

AleaStatus equations_init(Equations *equations, const BellmanSystem *system, uint32_t bits, Context *ctx) {
  equations->arithmetic = arithmetic_with(bits);
  const Arithmetic *arithmetic = &equations->arithmetic;
  uint32_t transitions = component_transitions(system->component);
  TRY(number_array_grow(&equations->weight, arithmetic, transitions, ctx));
  TRY(number_array_grow(&equations->constant, arithmetic, system->rows.choice_count, ctx));
  TRY(number_array_grow(&equations->shift, arithmetic, system->size, ctx));
  TRY(number_array_grow(&equations->value, arithmetic, system->size, ctx));
  TRY(number_array_grow(&equations->scratch, arithmetic, SCRATCH_COUNT, ctx));
  for (uint32_t i = 0; i < transitions; i++) {
    TRY(context_tick(ctx, arithmetic->work));
    arithmetic_set_number(arithmetic, number_at(&equations->weight, i), system->component->problem->probabilities,
                          system->rows.transitions[i].probability);
  }
  return ALEA_OK;
}

void equations_free(Equations *equations) {
  number_array_free(&equations->weight);
  number_array_free(&equations->constant);
  number_array_free(&equations->shift);
  number_array_free(&equations->value);
  number_array_free(&equations->scratch);
}

static void load_input(const Arithmetic *arithmetic, void *x, const Component *component, uint32_t target, Input input,
                       mpq_ptr scratch) {
  if (arithmetic->bits == DOUBLE_BITS) {
    arithmetic->set_double(x, input == INPUT_LOWER ? component->value[target][0] : -component->value[target][1]);
  } else {
    component_input(component, target, input, scratch);
    arithmetic->set_fraction(x, scratch);
  }
}

AleaStatus equations_load(Equations *equations, const BellmanSystem *system, Input input, Context *ctx) {
  const Component *component = system->component;
  const Rows *whole = &component->problem->rows;
  const Arithmetic *arithmetic = &equations->arithmetic;
  const Transition *first = whole->transitions + whole->first_transition[system->choice_offset];
  void *outside = number_at(&equations->scratch, 0), *product = number_at(&equations->scratch, 1);
  FRACTION(scratch);
  for (uint32_t choice = 0; choice + 1 < system->rows.choice_count; choice++) {
    TRY(context_tick(ctx, arithmetic->work));
    void *constant = number_at(&equations->constant, choice);
    uint32_t reward = amount_at(component->problem->reward, system->choice_offset + choice);
    load_input(arithmetic, constant, component, whole->state_count + reward, input, scratch);
    EACH_TRANSITION (t, whole, system->choice_offset + choice) {
      if (component_has(component, t->target)) continue;
      load_input(arithmetic, outside, component, t->target, input, scratch);
      arithmetic_add_product(arithmetic, constant, number_at(&equations->weight, (size_t)(t - first)), outside,
                             product);
    }
  }
  return ALEA_OK;
}
