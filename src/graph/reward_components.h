/* Finds end components by the sign of the rewards on their choices. A run can repeat the choices of an end component
 * for ever, so these decide where a total reward is infinite or undefined (de Alfaro 1999). The gain of a choice is its
 * reward when maximising, and the negated reward when minimising. */
#pragma once

#include "graph/mec.h"
#include "model/question.h"

enum { GAIN_NEGATIVE = 1, GAIN_ZERO = 2, GAIN_POSITIVE = 4 };

/* The members of `choices` whose gain is one of `gains`. */
AleaStatus choices_by_gain(const Question *question, const Bitset *choices, unsigned gains, Bitset *out, Context *ctx);

/* The maximal end components of those choices. */
AleaStatus mec_by_gain(const Graph *graph, const Question *question, const Bitset *choices, unsigned gains,
                       EndComponents *out, Context *ctx);

/* The first choices of `cycles` that gain and that lose, or NONE. Fails if there are both: a sum need not exist then.
 */
AleaStatus total_find_recurring(const Question *question, const EndComponents *cycles, uint32_t *gain, uint32_t *loss,
                                Context *ctx);

/* The end components that never lose, and in `gaining` their choices that gain. Whoever reaches one of the latter can
 * gain without bound (de Alfaro 1999, algorithm 2). */
AleaStatus gaining_cycles(const Graph *graph, const Question *question, const Bitset *choices, EndComponents *cycles,
                          Bitset *gaining, Context *ctx);
