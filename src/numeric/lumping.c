/* graph/bisimulation.c finds the classes. Their rows are then sorted by strongly connected component, as a
 * StoppingProblem requires. */
#include "numeric/lumping.h"

#include "graph/scc.h"

enum { FEW_PASSES = 60, MOST_PASSES = 1000 /* over all transitions */ };

/* Bisimulation needs every probability as a fraction. Making a deferred one costs as much as so many transitions. */
enum { DEFERRED_COST = 1000 };

void lumping_free(Lumping *lumping) {
  bisimulation_free(&lumping->classes);
  stopping_problem_free(&lumping->problem);
  free(lumping->slot);
}

/* Copies the classes' rows in the order of their components. */
static AleaStatus copy_in_order(const StoppingProblem *problem, const Indices *order, Lumping *lumping, Context *ctx) {
  const Rows *from = &lumping->classes.rows;
  Rows *rows = &lumping->problem.rows;
  NEW(lumping->slot, from->state_count);
  NEW(rows->first_choice, (size_t)from->state_count + 1);
  NEW(rows->first_transition, (size_t)from->choice_count + 1);
  NEW(rows->transitions, rows_transition_count(from));
  if (problem->reward) NEW(lumping->problem.reward, from->choice_count);
  for (uint32_t state = 0; state < from->state_count; state++) lumping->slot[order->items[state]] = state;
  for (uint32_t count = 0; rows->state_count < from->state_count;) {
    EACH_CHOICE (choice, from, order->items[rows->state_count]) {
      EACH_TRANSITION (t, from, choice)
        rows->transitions[count++] =
            (Transition){t->target < from->state_count ? lumping->slot[t->target] : t->target, t->probability};
      if (problem->reward)
        lumping->problem.reward[rows->choice_count] = problem->reward[lumping->classes.origin.items[choice]];
      rows->first_transition[++rows->choice_count] = count;
    }
    rows->first_choice[++rows->state_count] = rows->choice_count;
  }
  return ALEA_OK;
}

AleaStatus lumping_find(const StoppingProblem *problem, bool is_thorough, Lumping *lumping, bool *found, Context *ctx) {
  const Rows *rows = &problem->rows;
  SCOPED(partition_free) Partition order = {0};
  Distinctions distinctions = {.of_choice = problem->reward,
                               .most_classes = rows->state_count / 2,
                               .allowance =
                                   (double)(is_thorough ? MOST_PASSES : FEW_PASSES) * rows_transition_count(rows),
                               .expects_symmetries = !is_thorough};
  *found = false;
  if ((double)DEFERRED_COST * numbers_deferred_count(problem->probabilities) > distinctions.allowance) return ALEA_OK;
  TRY(bisimulation_find(rows, problem->probabilities, &distinctions, &lumping->classes, ctx));
  *found = lumping->classes.rows.state_count > 0;
  if (!*found) return ALEA_OK;
  lumping->problem = (StoppingProblem){.probabilities = &lumping->classes.numbers,
                                       .amounts = problem->amounts,
                                       .direction = problem->direction,
                                       .signed_scale = problem->signed_scale};
  TRY(scc_order(&lumping->classes.rows, NULL, NULL, numbers_count(problem->amounts), &order, ctx));
  SWAP(lumping->problem.first_component, order.first);
  return copy_in_order(problem, &order.members, lumping, ctx);
}

AleaStatus lumping_lift(const Lumping *lumping, const StoppingProblem *problem, const StoppingSolution *lumped,
                        StoppingSolution *solution, Context *ctx) {
  const Bisimulation *classes = &lumping->classes;
  TRY(values_init(&solution->values, problem->rows.state_count, ctx));
  for (uint32_t state = 0; state < problem->rows.state_count; state++) {
    uint32_t class = classes->class_of[state], slot = lumping->slot[class];
    if (slot == lumped->positive_cycle) solution->positive_cycle = state;
    if (lumped->positive_cycle != NONE) continue;
    TRY(values_copy_state(&solution->values, state, &lumped->values, slot, ctx));
    EACH_CHOICE (choice, &problem->rows, state)
      if (classes->image[choice] == classes->rows.first_choice[class] + lumped->policy[slot])
        solution->policy[state] = choice - problem->rows.first_choice[state];
  }
  return ALEA_OK;
}
