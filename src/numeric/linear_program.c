/* Minimise the sum of the values, subject to value(s) - sum of p * value(t) >= constant for every choice.
 * For an average, the reference state's value is 0 and its column is the average, which every row has and which is
 * all that is minimised. */
#include "numeric/linear_program.h"

#include <glpk.h>
#include <setjmp.h>

enum { GLPK_LIMIT = 100000000, SLICE_MILLISECONDS = 200 };

typedef struct {
  VECTOR(int) rows, columns; /* GLPK counts from 1 */
  VECTOR(double) entries;
  size_t *entry_of; /* by state: where it last stood */
  uint32_t reference;
  Equations equations;
} Program;

static void program_free(Program *program) {
  free(program->rows.items);
  free(program->columns.items);
  free(program->entries.items);
  free(program->entry_of);
  equations_free(&program->equations);
}

/* GLPK aborts on a repeated entry, so those are summed. */
static AleaStatus add_entry(Program *program, uint32_t choice, uint32_t state, double entry, Context *ctx) {
  size_t at = program->entry_of[state];
  if (at && program->rows.items[at] == (int)choice + 1) {
    program->entries.items[at] += entry;
    return ALEA_OK;
  }
  program->entry_of[state] = program->entries.count;
  PUSH(program->rows, (int)choice + 1);
  PUSH(program->columns, (int)state + 1);
  PUSH(program->entries, entry);
  return ALEA_OK;
}

static AleaStatus build(Program *program, const System *system, Context *ctx) {
  NEW(program->entry_of, system->size);
  PUSH(program->rows, 0);
  PUSH(program->columns, 0);
  PUSH(program->entries, 0);
  TRY(equations_init(&program->equations, system, DOUBLE_BITS, ctx));
  TRY(equations_load(&program->equations, system, INPUT_LOWER, ctx));
  for (uint32_t state = 0; state < system->size; state++) {
    EACH_CHOICE (choice, &system->rows, state) {
      if (program->reference != NONE) TRY(add_entry(program, choice, program->reference, 1, ctx));
      EACH_TRANSITION (t, &system->rows, choice) {
        double weight = numbers_bounds(system->component->problem->probabilities, t->probability).lower;
        if (t->target == state) continue;
        if (state != program->reference) TRY(add_entry(program, choice, state, weight, ctx));
        if (t->target != system->size) TRY(add_entry(program, choice, t->target, -weight, ctx));
      }
    }
  }
  return ALEA_OK;
}

/* The basis of the system's policy is dual feasible, so the dual simplex starts there. */
static void load(glp_prob *lp, const Program *program, const System *system) {
  glp_add_cols(lp, (int)system->size);
  glp_add_rows(lp, (int)system->rows.choice_count - 1);
  for (uint32_t state = 0; state < system->size; state++) {
    glp_set_col_bnds(lp, (int)state + 1, GLP_FR, 0, 0);
    glp_set_col_stat(lp, (int)state + 1, GLP_BS);
    glp_set_obj_coef(lp, (int)state + 1, program->reference == NONE || program->reference == state);
    EACH_CHOICE (choice, &system->rows, state) {
      glp_set_row_bnds(lp, (int)choice + 1, GLP_LO, *(const double *)scalar(&program->equations.constant, choice), 0);
      glp_set_row_stat(lp, (int)choice + 1, choice == system->policy[state] ? GLP_NL : GLP_BS);
    }
  }
  glp_load_matrix(lp, (int)program->entries.count - 1, program->rows.items, program->columns.items,
                  program->entries.items);
}

static void read_policy(glp_prob *lp, System *system) {
  for (uint32_t state = 0; state < system->size; state++) {
    double most = 0;
    EACH_CHOICE (choice, &system->rows, state) {
      double visits = glp_get_row_dual(lp, (int)choice + 1);
      if (visits <= most) continue;
      most = visits;
      system->policy[state] = choice;
    }
  }
}

static AleaStatus run_simplex(const Program *program, System *system, bool *solved, Context *ctx) {
  glp_prob *lp = glp_create_prob();
  load(lp, program, system);
  glp_smcp settings;
  glp_init_smcp(&settings);
  settings.msg_lev = GLP_MSG_OFF;
  settings.meth = GLP_DUALP;
  settings.tm_lim = SLICE_MILLISECONDS;
  int code, pivots = 0, most_pivots = 1000 + 10 * glp_get_num_rows(lp);
  AleaStatus status;
  do {
    settings.it_lim = most_pivots - pivots;
    code = glp_simplex(lp, &settings);
    if (glp_get_it_cnt(lp) == pivots) settings.tm_lim *= 2; /* the slice went on factorising */
    pivots = glp_get_it_cnt(lp);
    status = context_poll(ctx);
  } while (code == GLP_ETMLIM && status == ALEA_OK);
  system->component->stats->pivots += (uint64_t)pivots;
  *solved = code == 0 && glp_get_status(lp) == GLP_OPT;
  if (*solved) read_policy(lp, system);
  glp_delete_prob(lp);
  return status;
}

static int stay_silent(void *info, const char *text) {
  (void)info, (void)text;
  return 1;
}

static void escape(void *landing) {
  longjmp(*(jmp_buf *)landing, 1);
}

/* GLPK aborts on an internal error unless a hook jumps away, after which its memory must be freed wholesale. */
__attribute__((noinline)) static AleaStatus run_guarded(const Program *program, System *system, bool *solved,
                                                        Context *ctx) {
  jmp_buf landing;
  if (glp_init_env() > 1) return FAIL(ALEA_NO_MEMORY, "out of memory");
  if (setjmp(landing)) {
    glp_free_env();
    return ALEA_OK;
  }
  glp_term_hook(stay_silent, NULL);
  glp_error_hook(escape, &landing);
  AleaStatus status = run_simplex(program, system, solved, ctx);
  glp_free_env();
  return status;
}

AleaStatus linear_program_policy(System *system, uint32_t reference, bool *solved, Context *ctx) {
  if (rows_transition_count(&system->rows) > GLPK_LIMIT)
    return FAIL(ALEA_LIMIT, "linear programming takes at most %d transitions in a component", GLPK_LIMIT);
  SCOPED(program_free) Program program = {.reference = reference};
  TRY(build(&program, system, ctx));
  SCOPED(restore_rounding) int earlier_rounding = switch_rounding(FE_TONEAREST);
  *solved = false;
  return run_guarded(&program, system, solved, ctx);
}
