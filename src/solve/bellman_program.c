/* Builds the program in doubles, with rows and columns named after the states and actions, and lets GLPK write it. */
#include "solve/bellman_program.h"

#include "graph/reward_components.h"
#include "numeric/lp/glpk.h"

typedef struct {
  const Question *question;
  Bitset finite;
  uint32_t *column; /* by finite state */
  Lp lp;
} BellmanProgram;

static void program_free(BellmanProgram *program) {
  bitset_free(&program->finite);
  free(program->column);
  lp_free(&program->lp);
}

static Interval no_worse_than(const Question *question, double bound) {
  return question->maximise ? (Interval){bound, INFINITY} : (Interval){-INFINITY, bound};
}

static double amount(const Question *question, const uint32_t *amounts, uint32_t i) {
  return rational_nearest(numbers_exact(&question->amounts, amount_at(amounts, i)));
}

static AleaStatus find_zero_mec_states(const Question *question, const Bitset *choices, Bitset *in_zero_mec,
                                       Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(mec_free) EndComponents components = {0};
  TRY(bitset_init(in_zero_mec, question->stop.size, false, ctx));
  if (!question_traits(question)->is_limit_of_horizons) return ALEA_OK;
  TRY(graph_init(&graph, &question->model->rows, choices, ctx));
  TRY(mec_by_preference(&graph, question, choices, PREFERENCE_NONE, &components, ctx));
  choices_add_owners(&graph, &components.inner, in_zero_mec);
  return ALEA_OK;
}

static AleaStatus add_columns(BellmanProgram *program, const Bitset *choices, Context *ctx) {
  const Question *question = program->question;
  const Model *model = question->model;
  SCOPED(bitset_free) Bitset in_zero_mec = {0};
  TRY(find_zero_mec_states(question, choices, &in_zero_mec, ctx));
  NEW(program->column, model_size(model));
  EACH_MEMBER (state, &program->finite) {
    double payoff = amount(question, question->payoff, state);
    program->column[state] = (uint32_t)program->lp.columns.count;
    PUSH(program->lp.columns, (LpVariable){bitset_has(&question->stop, state) ? (Interval){payoff, payoff}
                                           : bitset_has(&in_zero_mec, state)
                                               ? no_worse_than(question, question->objective == OBJECTIVE_SAFETY)
                                               : (Interval){-INFINITY, INFINITY}});
    TRY(lp_add_name(&program->lp.column_names, "value", model_state_phrase(model, state).text, ctx));
  }
  EACH_ITEM (start, model->initial) {
    if (!bitset_has(&program->finite, start->target))
      return FAIL(ALEA_BAD_INPUT, "the value is infinite in state %s, so no linear program has it as its optimum",
                  model_state_phrase(model, start->target).text);
    program->lp.columns.items[program->column[start->target]].cost +=
        rational_nearest(numbers_exact(&model->numbers, start->probability));
  }
  return ALEA_OK;
}

/* The state's own coefficient is computed in fractions, since 1 less a loop's probability may cancel. */
static AleaStatus add_row(BellmanProgram *program, uint32_t state, uint32_t choice, Context *ctx) {
  const Question *question = program->question;
  const Model *model = question->model;
  uint32_t row = (uint32_t)program->lp.rows.count;
  FRACTION(own);
  FRACTION(weight);
  mpq_set_ui(own, 1, 1);
  PUSH(program->lp.rows, (LpVariable){no_worse_than(question, amount(question, question->reward, choice))});
  EACH_TRANSITION (t, &model->rows, choice) {
    mpq_mul(weight, numbers_exact(&model->numbers, t->probability),
            numbers_exact(&question->amounts, question->discount));
    if (t->target == state) mpq_sub(own, own, weight);
    if (t->target != state)
      TRY(lp_add_entry(&program->lp, row, program->column[t->target], -rational_nearest(weight), ctx));
  }
  TRY(lp_add_entry(&program->lp, row, program->column[state], rational_nearest(own), ctx));
  Phrase name = {0}, action = model_action_phrase(model, state, choice);
  phrase_append(&name, "%.120s%s%s", model_state_phrase(model, state).text, action.length ? "," : "", action.text);
  return lp_add_name(&program->lp.row_names, "choice", name.text, ctx);
}

static bool has_program(const Result *result) {
  const Question *question = &result->question;
  return question_traits(question)->has_linear_program && result_is_plain(result) && !question_is_game(question) &&
         question->horizon == UNBOUNDED && !question->delay;
}

AleaStatus bellman_program_write(const Result *result, const char *path, Context *ctx) {
  const Question *question = &result->question;
  const Rows *rows = &question->model->rows;
  SCOPED(program_free) BellmanProgram program = {question, .lp = {.maximise = !question->maximise}};
  SCOPED(bitset_free) Bitset choices = {0};
  if (!has_program(result)) return FAIL(ALEA_UNSUPPORTED, NO_LINEAR_PROGRAM);
  TRY(bitset_init(&program.finite, rows->state_count, false, ctx));
  for (uint32_t state = 0; state < rows->state_count; state++)
    if (!interval_is_infinite(result->values.bounds[state])) bitset_add(&program.finite, state);
  TRY(choices_outside(rows, &question->stop, &choices, ctx));
  choices_confine(rows, &program.finite, &choices);
  TRY(add_columns(&program, &choices, ctx));
  EACH_MEMBER (state, &program.finite)
    EACH_CHOICE (choice, rows, state)
      if (bitset_has(&choices, choice)) TRY(add_row(&program, state, choice, ctx));
  if (program.lp.rows.count == 0) { /* the format needs a row */
    PUSH(program.lp.rows, (LpVariable){{0, INFINITY}});
    TRY(lp_add_name(&program.lp.row_names, "choice", "none", ctx));
  }
  return lp_write(&program.lp, path, ctx);
}
