/* The copy is a StoppingProblem of one component, so that elimination and policy iteration apply to it unchanged. */
#include "numeric/mean_payoff/component_copy.h"

#include "numeric/policy_iteration.h"

void mec_copy_free(MecCopy *copy) {
  stopping_problem_free(&copy->problem);
  system_free(&copy->system);
  free(copy->component.value);
  free(copy->origin.items);
}

AleaStatus mec_copy_init(MecCopy *copy, const MecGains *gains, uint32_t part, bool is_discounted, Context *ctx) {
  const Question *question = gains->question;
  const Rows *whole = &question->model->rows;
  const uint32_t *members = copy->members = partition_members(&gains->components->parts, part);
  uint32_t size = partition_size(&gains->components->parts, part), count = 0;
  Rows *rows = &copy->problem.rows;
  size_t transitions = 0;
  copy->problem = (StoppingProblem){.probabilities = &question->model->numbers,
                                    .amounts = &question->amounts,
                                    .direction = question_direction(question),
                                    .signed_scale = gains->signed_scale};
  NEW(rows->first_choice, (size_t)size + 1);
  for (uint32_t i = 0; i < size; i++) {
    gains->local[members[i]] = i;
    EACH_CHOICE (choice, whole, members[i])
      if (bitset_has(&gains->components->inner, choice)) PUSH(copy->origin, choice);
    rows->first_choice[i + 1] = (uint32_t)copy->origin.count;
    transitions += rows_transitions_of(whole, members[i], members[i] + 1);
  }
  rows->state_count = size;
  rows->choice_count = (uint32_t)copy->origin.count;
  NEW(rows->first_transition, copy->origin.count + 1);
  NEW(rows->transitions, transitions + copy->origin.count);
  NEW(copy->problem.reward, copy->origin.count);
  for (uint32_t choice = 0; choice < copy->origin.count; choice++) {
    copy->problem.reward[choice] = question->reward[copy->origin.items[choice]];
    EACH_TRANSITION (t, whole, copy->origin.items[choice])
      rows->transitions[count++] = (Transition){gains->local[t->target], t->probability};
    if (is_discounted) rows->transitions[count++] = (Transition){size, NUMBER_ONE};
    rows->first_transition[choice + 1] = count;
  }
  copy->component = (Component){.problem = &copy->problem, .stats = gains->stats, .end = size};
  return system_init(&copy->system, &copy->component, ctx);
}

void mec_copy_read_policy(MecCopy *copy, const MecGains *gains) {
  for (uint32_t state = 0; state < copy->system.size; state++) {
    copy->system.policy[state] = copy->problem.rows.first_choice[state];
    EACH_CHOICE (choice, &copy->problem.rows, state)
      if (copy->origin.items[choice] == gains->policy[copy->members[state]]) copy->system.policy[state] = choice;
  }
}

AleaStatus mec_bias_by_discount(MecCopy *copy, MecGains *gains, double discount, double gain, double *allowance,
                                Context *ctx) {
  const StoppingProblem *problem = &copy->problem;
  SCOPED(policy_iteration_free) PolicyIteration run = {0};
  SolveOutcome outcome;
  mec_copy_read_policy(copy, gains);
  TRY(policy_iteration_init(&run, &copy->system, DOUBLE_BITS, ctx));
  double *weight = number_at(&run.equations.weight, 0), *constant = number_at(&run.equations.constant, 0);
  for (uint32_t choice = 0; choice < problem->rows.choice_count; choice++) {
    constant[choice] = problem->direction * numbers_bounds(problem->amounts, problem->reward[choice]).lower - gain;
    EACH_TRANSITION (t, &problem->rows, choice) {
      double *own = &weight[t - problem->rows.transitions];
      *own = t->target == copy->system.size ? discount : *own * (1 - discount);
    }
  }
  *(double *)number_at(&run.tolerance, 0) = fmax(discount / 1024, 0x1p-48);
  run.allowance = *allowance;
  TRY(policy_iteration_run(&run, &outcome, ctx));
  bool has_values = run.stuck == NONE && *allowance >= run.order.operations;
  *allowance = run.allowance;
  const double *value = number_at(&run.equations.value, 0);
  for (uint32_t state = 0; has_values && state < copy->system.size; state++)
    gains->x[copy->members[state]] = value[state] - value[0];
  return ALEA_OK;
}
