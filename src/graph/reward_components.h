/* Finds end components by the sign of the rewards on their choices. A run can repeat the choices of an end component
 * for ever, so these decide where a total reward is infinite or undefined (de Alfaro 1999). The preference for a choice
 * is its reward when maximising, and the negated reward when minimising. */
#pragma once

#include "graph/mec.h"
#include "model/question.h"

enum { PREFERENCE_AGAINST = 1, PREFERENCE_NONE = 2, PREFERENCE_FOR = 4 };

/* The members of `choices` whose preference is one of `preferences`. */
AleaStatus choices_by_preference(const Question *question, const Bitset *choices, unsigned preferences, Bitset *out,
                                 Context *ctx);

/* The maximal end components of those choices. */
AleaStatus mec_by_preference(const Graph *graph, const Question *question, const Bitset *choices, unsigned preferences,
                             EndComponents *out, Context *ctx);

/* The first choices of `cycles` that are favourable and adverse, or NONE. Fails if there are both: a sum need not exist
 * then.
 */
AleaStatus total_find_recurring(const Question *question, const EndComponents *cycles, uint32_t *favourable,
                                uint32_t *adverse, Context *ctx);

/* The end components without an adverse choice, and in `favourable` their favourable ones. Whoever reaches one of the
 * latter can collect without bound (de Alfaro 1999, algorithm 2). */
AleaStatus favourable_cycles(const Graph *graph, const Question *question, const Bitset *choices, EndComponents *cycles,
                             Bitset *favourable, Context *ctx);
