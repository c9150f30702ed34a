/* Restricts a question to some of its states and choices, which gives a question on an MDP. This is what remains of a
 * game, or of a subgame, once one player's strategy is fixed. */
#pragma once

#include "model/question.h"

typedef struct {
  const Bitset *choices; /* each state needs one, and they may not lead out of the part */
  const Indices *states; /* NULL for all, which then keep their numbers and names */
  uint32_t *local;       /* with `states`: gets their new numbers */
} Part;

/* `out` borrows the amounts of `whole`, and has no horizon or delay. A state of the stop set keeps its first choice
 * alone. `origin` gets the choice of the whole that each choice is. */
AleaStatus question_restrict(const Question *whole, Part part, bool maximise, Question *out, Indices *origin,
                             Context *ctx);

/* All choices, except that the states of `fixed` have only their entry of `choice`. */
AleaStatus choices_fixing(const Rows *rows, const Bitset *fixed, const uint32_t *choice, Bitset *choices, Context *ctx);
