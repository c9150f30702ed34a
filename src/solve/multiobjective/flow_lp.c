/* The rows are the transient flow of each state, the switch in each component, the recurrent flow of each state that
 * lies in one, the total, and the constraints. The flow rows only say that no flow appears from nowhere; a total of 1
 * makes them equations. Written as equations, they lead GLPK to a first basis that is singular on models such as grids.
 */
#include "solve/multiobjective/flow_lp.h"

#include <string.h>

#include "numeric/lp/glpk.h"

static const double NO_FLOW = 1e-9, RELIABLE_FLOW = 1e-5;

typedef struct {
  const Flows *flows;
  Lp lp;
  uint32_t *recurrent_row, *switch_column; /* by state */
  uint32_t *recurrent_column;              /* by choice; its transient column has its own number */
  uint32_t first_constraint;
} Program;

static void program_free(Program *program) {
  lp_free(&program->lp);
  free(program->recurrent_row);
  free(program->switch_column);
  free(program->recurrent_column);
}

static AleaStatus add_variable(Lp *lp, bool is_row, Interval range, uint32_t *number, Context *ctx) {
  *number = (uint32_t)(is_row ? lp->rows.count : lp->columns.count);
  if (is_row) PUSH(lp->rows, (LpVariable){range});
  if (!is_row) PUSH(lp->columns, (LpVariable){range});
  return ALEA_OK;
}

static AleaStatus add_variables(Program *program, Context *ctx) {
  const Model *model = program->flows->model;
  const EndComponents *components = &program->flows->components;
  Lp *lp = &program->lp;
  Interval positive = {0, INFINITY}, balanced = {-INFINITY, 0};
  NEW_NONE(program->recurrent_row, model_size(model));
  NEW_NONE(program->switch_column, model_size(model));
  NEW_NONE(program->recurrent_column, model->rows.choice_count);
  RESERVE(lp->rows, model_size(model));
  for (uint32_t i = 0; i < model_size(model) + partition_count(&components->parts); i++)
    PUSH(lp->rows, (LpVariable){balanced});
  for (uint32_t i = 0; i < model->rows.choice_count; i++) PUSH(lp->columns, (LpVariable){positive});
  for (const Transition *t = model->initial.items; t < model->initial.items + model->initial.count; t++)
    lp->rows.items[t->target].range.upper = rational_nearest(numbers_exact(&model->numbers, t->probability));
  for (uint32_t state = 0; state < model_size(model); state++) {
    if (mec_of(components, state) == NONE) continue;
    TRY(add_variable(lp, true, balanced, &program->recurrent_row[state], ctx));
    TRY(add_variable(lp, false, positive, &program->switch_column[state], ctx));
  }
  EACH_MEMBER (choice, &components->inner)
    TRY(add_variable(lp, false, positive, &program->recurrent_column[choice], ctx));
  PUSH(lp->rows, (LpVariable){{1, 1}});
  program->first_constraint = (uint32_t)lp->rows.count;
  return ALEA_OK;
}

/* What the choice takes out of its state, and brings to others. `row_of` is NULL for the transient rows. */
static AleaStatus add_balance(Program *program, uint32_t choice, uint32_t column, const uint32_t *row_of,
                              Context *ctx) {
  const Model *model = program->flows->model;
  uint32_t state = graph_owner(&program->flows->graph, choice);
  FRACTION(leaving);
  EACH_TRANSITION (t, &model->rows, choice) {
    mpq_srcptr probability = numbers_exact(&model->numbers, t->probability);
    if (t->target == state) continue;
    mpq_add(leaving, leaving, probability);
    TRY(lp_add_entry(&program->lp, row_of ? row_of[t->target] : t->target, column, -rational_nearest(probability),
                     ctx));
  }
  TRY(context_tick(ctx, FRACTION_WORK));
  return lp_add_entry(&program->lp, row_of ? row_of[state] : state, column, rational_nearest(leaving), ctx);
}

static AleaStatus add_flow_rows(Program *program, Context *ctx) {
  const Flows *flows = program->flows;
  uint32_t size = model_size(flows->model);
  for (uint32_t state = 0; state < size; state++) {
    uint32_t part = mec_of(&flows->components, state);
    if (part != NONE) TRY(lp_add_entry(&program->lp, state, program->switch_column[state], 1, ctx));
    if (part != NONE) TRY(lp_add_entry(&program->lp, size + part, program->switch_column[state], -1, ctx));
    EACH_CHOICE (choice, &flows->model->rows, state) {
      TRY(add_balance(program, choice, choice, NULL, ctx));
      if (program->recurrent_column[choice] == NONE) continue;
      TRY(add_balance(program, choice, program->recurrent_column[choice], program->recurrent_row, ctx));
      TRY(lp_add_entry(&program->lp, size + part, program->recurrent_column[choice], 1, ctx));
      TRY(lp_add_entry(&program->lp, program->first_constraint - 1, program->recurrent_column[choice], 1, ctx));
    }
  }
  return ALEA_OK;
}

static double coefficient(const Flows *flows, uint32_t form, uint32_t choice) {
  FRACTION(sum);
  FRACTION(scratch);
  EACH_SUMMAND (summand, flows, form)
    rational_add_product(sum, flows_number(flows, summand->weight),
                         flows_number(flows, flows_amount(flows, summand->reward, choice)), scratch);
  return rational_nearest(sum);
}

static double constant_of(const Flows *flows, uint32_t form) {
  return rational_nearest(flows_number(flows, flows->forms.items[form].constant));
}

/* The recurrent flows sum to 1, so the objective's constant goes into its coefficients. */
static AleaStatus build(Program *program, const Indices *constraints, uint32_t objective, Context *ctx) {
  const Flows *flows = program->flows;
  Lp *lp = &program->lp;
  TRY(add_variables(program, ctx));
  TRY(add_flow_rows(program, ctx));
  for (uint32_t i = 0, row; i < constraints->count; i++) {
    uint32_t form = constraints->items[i];
    double least = 0 - constant_of(flows, form);
    TRY(add_variable(lp, true,
                     (Interval){least, flows->forms.items[form].relation == RELATION_EQUAL ? least : INFINITY}, &row,
                     ctx));
    EACH_MEMBER (choice, &flows->components.inner) {
      double entry = coefficient(flows, form, choice);
      if (entry != 0) TRY(lp_add_entry(lp, row, program->recurrent_column[choice], entry, ctx));
    }
    TRY(context_poll(ctx));
  }
  EACH_MEMBER (choice, &flows->components.inner)
    if (objective != NONE)
      lp->columns.items[program->recurrent_column[choice]].cost =
          coefficient(flows, objective, choice) + constant_of(flows, objective);
  return ALEA_OK;
}

/* The part of a choice's flow that no column accounts for yet: the recurrent one inside a component, and otherwise the
 * transient one. */
static double *rest_of(Program *program, uint32_t choice) {
  uint32_t column = program->recurrent_column[choice];
  return &program->lp.columns.items[column == NONE ? choice : column].value;
}

/* Sets `policy` to the state's choice of that kind with the most flow, if it has more than `most`. */
static double follow_flow(Program *program, uint32_t state, bool inner, double most, uint32_t *policy) {
  EACH_CHOICE (choice, &program->flows->model->rows, state) {
    if ((program->recurrent_column[choice] != NONE) != inner || *rest_of(program, choice) <= most) continue;
    most = *rest_of(program, choice);
    *policy = choice;
  }
  return most;
}

/* In a component it stays on the recurrent flow if any is left, and otherwise takes the exit with the most flow. */
static AleaStatus heaviest_policy(Program *program, uint32_t *policy, Context *ctx) {
  const Flows *flows = program->flows;
  const Partition *parts = &flows->components.parts;
  SCOPED(bitset_free) Bitset goal = {0};
  TRY(bitset_init(&goal, model_size(flows->model), false, ctx));
  for (uint32_t state = 0; state < goal.size; state++) {
    policy[state] = flows->model->rows.first_choice[state];
    bool is_inner = mec_of(&flows->components, state) != NONE;
    if (follow_flow(program, state, is_inner, NO_FLOW, &policy[state]) > NO_FLOW && is_inner) bitset_add(&goal, state);
  }
  for (uint32_t part = 0; part < partition_count(parts); part++) {
    uint32_t exit = NONE;
    double most = 0;
    bool has_recurrent_flow = false;
    for (uint32_t i = 0; i < partition_size(parts, part); i++) {
      has_recurrent_flow |= bitset_has(&goal, partition_members(parts, part)[i]);
      most = follow_flow(program, partition_members(parts, part)[i], false, most, &exit);
    }
    if (has_recurrent_flow || exit == NONE) continue;
    policy[graph_owner(&flows->graph, exit)] = exit;
    bitset_add(&goal, graph_owner(&flows->graph, exit));
  }
  return attractor_strategy(&flows->graph, &flows->model->numbers, &flows->components.inner, &goal, policy, ctx);
}

/* Subtracts as much of the last column as fits, up to `weight`, and sets that to what it took. */
static AleaStatus subtract_last(Program *program, double *weight, Context *ctx) {
  const Flows *flows = program->flows;
  SCOPED(flow_variables_free) FlowVariables variables = {0};
  TRY(combination_flow(flows,
                       &(ConvexCombination){&(CombinationTerm){(uint32_t)flows->columns.count - 1, NUMBER_ONE}, 1},
                       &variables, ctx));
  for (int subtracts = 0; subtracts < 2; subtracts++) {
    for (uint32_t choice = 0; choice < flows->model->rows.choice_count; choice++) {
      double flow = mpq_get_d(
          (program->recurrent_column[choice] == NONE ? variables.transient : variables.recurrent).items[choice]);
      if (subtracts) *rest_of(program, choice) -= *weight * flow;
      if (!subtracts && flow > RELIABLE_FLOW) *weight = fmin(*weight, *rest_of(program, choice) / flow);
    }
  }
  return ALEA_OK;
}

/* A vertex randomises once for each constraint at most, so it is a convex combination of that many positional policies
 * and one more. */
AleaStatus flow_lp_seed(Master *master, const SolveOptions *options, bool *seeded, Context *ctx) {
  Flows *flows = master->flows;
  SCOPED(program_free) Program program = {flows, {.maximise = true}};
  OWNED uint32_t *policy = NULL;
  NEW(policy, model_size(flows->model));
  TRY(build(&program, master->constraints, master->objective, ctx));
  TRY(lp_solve(&program.lp, ctx));
  flows->stats.pivots += program.lp.pivots;
  *seeded = program.lp.is_solved;
  flows->flow_lps += *seeded;
  double rest = 1, taken = 1;
  for (size_t i = 0; *seeded && i <= master->constraints->count && fmin(rest, taken) > NO_FLOW; i++, rest -= taken) {
    TRY(heaviest_policy(&program, policy, ctx));
    TRY(column_add(flows, policy, ACCURACY_ROUGH, options, ctx));
    taken = rest;
    TRY(subtract_last(&program, &taken, ctx));
  }
  for (size_t i = 0; *seeded && i < master->constraints->count; i++) {
    double dual = -program.lp.rows.items[program.first_constraint + i].dual;
    bool is_equality = flows->forms.items[master->constraints->items[i]].relation == RELATION_EQUAL;
    mpq_set_d(master->duals.items[i], is_equality ? dual : fmax(dual, 0));
  }
  return ALEA_OK;
}

static Phrase state_name(const Flows *flows, uint32_t state, bool with_memory) {
  Phrase name = {0};
  phrase_append(&name, "%.120s", model_state_phrase(flows->base, flows->base_state.items[state]).text);
  if (with_memory) phrase_append(&name, ",q%u", flows->base_memory.items[state]);
  return name;
}

static Phrase choice_name(const Flows *flows, uint32_t choice, bool with_memory) {
  const Rows *rows = &flows->model->rows;
  uint32_t state = graph_owner(&flows->graph, choice);
  uint32_t next = flows->base_memory.items[rows->transitions[rows->first_transition[choice]].target];
  Phrase name = state_name(flows, state, with_memory);
  Phrase action = model_action_phrase(flows->base, flows->base_state.items[state], flows->base_choice.items[choice]);
  if (action.length) phrase_append(&name, ",%s", action.text);
  if (next != flows->base_memory.items[state]) phrase_append(&name, ",to_q%u", next);
  return name;
}

static AleaStatus add_names(Program *program, Context *ctx) {
  const Flows *flows = program->flows;
  const Partition *parts = &flows->components.parts;
  Interner *rows = &program->lp.row_names, *columns = &program->lp.column_names;
  uint32_t size = model_size(flows->model);
  bool with_memory = false;
  for (uint32_t state = 0; state < size; state++) with_memory |= flows->base_memory.items[state] != 0;
  for (uint32_t state = 0; state < size; state++)
    TRY(lp_add_name(rows, "transient", state_name(flows, state, with_memory).text, ctx));
  for (uint32_t part = 0; part < partition_count(parts); part++)
    TRY(lp_add_name(rows, "component", state_name(flows, partition_members(parts, part)[0], with_memory).text, ctx));
  for (uint32_t choice = 0; choice < flows->model->rows.choice_count; choice++)
    TRY(lp_add_name(columns, "y", choice_name(flows, choice, with_memory).text, ctx));
  for (uint32_t state = 0; state < size; state++) {
    if (program->recurrent_row[state] == NONE) continue;
    TRY(lp_add_name(rows, "recurrent", state_name(flows, state, with_memory).text, ctx));
    TRY(lp_add_name(columns, "switch", state_name(flows, state, with_memory).text, ctx));
  }
  EACH_MEMBER (choice, &flows->components.inner)
    TRY(lp_add_name(columns, "x", choice_name(flows, choice, with_memory).text, ctx));
  return lp_add_name(rows, "total", "x", ctx);
}

AleaStatus flow_lp_write(const Flows *flows, const Feasibility *feasibility, const char *const *names, bool negated,
                         const char *path, Context *ctx) {
  SCOPED(program_free) Program program = {flows, {.maximise = !negated}};
  TRY(build(&program, &feasibility->constraints, feasibility->objective, ctx));
  TRY(add_names(&program, ctx));
  for (size_t i = 0; i < feasibility->constraints.count; i++)
    TRY(lp_add_name(&program.lp.row_names, "demand", names[i], ctx));
  for (size_t i = 0; negated && i < program.lp.columns.count; i++) program.lp.columns.items[i].cost *= -1;
  return lp_write(&program.lp, path, ctx);
}
