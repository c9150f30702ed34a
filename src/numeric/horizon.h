/* Backward induction over the steps of a question's horizon and delay (Puterman 1994, chapter 4). The optimal value
 * with n steps to go is the Bellman operator applied to that with n - 1, so rounding is the only error. Each bound is
 * rounded outwards, or all is done in fractions. */
#pragma once

#include "numeric/options.h"
#include "result/result.h"

/* What it starts from is `after_delay` if the question has no horizon, and otherwise the payoffs. Fills the result's
 * values, and makes its strategy depend on the step where the best choice does. */
AleaStatus horizon_bound(Result *result, const SolveOptions *options, Context *ctx);
AleaStatus horizon_solve_exactly(Result *result, Context *ctx);

/* Records the choices that backward induction makes, from the last step to the first. */
typedef struct {
  Strategy *strategy;  /* NULL to record nothing */
  uint32_t *choice;    /* by state, at the step last done */
  uint64_t final_step; /* the step whose choices also serve ever after, or UNBOUNDED */
  TimedChoices changes;
} ChoiceLog;

AleaStatus choice_log_init(ChoiceLog *choice_log, const Result *result, Context *ctx);
void choice_log_free(ChoiceLog *choice_log);

/* Notes that `choice[state]` is new at `step`. */
AleaStatus choice_log_note(ChoiceLog *choice_log, uint32_t state, uint64_t step, Context *ctx);
AleaStatus choice_log_finish(ChoiceLog *choice_log, Context *ctx);
