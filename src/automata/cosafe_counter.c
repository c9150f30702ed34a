/* Counts how often a co-safe goal is met. Whenever the goal's automaton accepts, the step is marked and the automaton
 * starts over. It also starts over, without a mark, when it rejects. */
#include "automata/on_the_fly.h"

static AleaStatus step(Generator *self, uint32_t state, Reading *reading, Edges *edges, Context *ctx) {
  TRY(generator_step(self->source, state, reading, edges, ctx));
  if (edges->count == 0) PUSH(*edges, (Edge){NONE});
  uint32_t target = edges->items[0].target;
  bool is_met = target != NONE && target == self->source->accepting_sink;
  edges->items[0] = (Edge){is_met || target == NONE ? self->initial : target, false, is_met};
  return ALEA_OK;
}

AleaStatus generator_cosafe_counter(Generator **generator, Context *ctx) {
  TRY(generator_wrap(sizeof(Generator), generator, ctx));
  (*generator)->step = step;
  (*generator)->initial = (*generator)->source->initial;
  return acceptance_extend(&(*generator)->acceptance, TERM_INF, 0, TERM_AND, ctx);
}
