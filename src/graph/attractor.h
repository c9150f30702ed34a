/* Builds the predecessor relation of a model, and computes attractors by backward search in it. Their complements are
 * the sets Prob0A and Prob0E of qualitative reachability (Baier and Katoen 2008, section 10.6), which depend only on
 * the graph and not on the probabilities. A part of a model is given as a set of choices; a state with none of them is
 * a dead end. */
#pragma once

#include "base/numbers.h"
#include "model/rows.h"

/* Of 64 choices: which are the first of their state, and how many states start before them. */
typedef struct {
  uint64_t firsts;
  uint32_t earlier;
} OwnerBlock;

typedef struct {
  const Rows *rows;
  uint32_t *first_predecessor; /* by state, into `predecessors` */
  uint32_t *predecessors;      /* choices that may lead there */
  OwnerBlock *owners;
} Graph;

static inline uint32_t graph_owner(const Graph *graph, uint32_t choice) {
  if (graph->rows->choice_count == graph->rows->state_count) return choice;
  const OwnerBlock *block = &graph->owners[choice / 64];
  return block->earlier + count_bits(block->firsts << (63 - choice % 64)) - 1;
}

#define EACH_PREDECESSOR(choice, graph, state)                                                                         \
  for (uint32_t choice, choice##_at = (graph)->first_predecessor[state];                                               \
       choice##_at < (graph)->first_predecessor[(state) + 1] && (choice = (graph)->predecessors[choice##_at], true);   \
       choice##_at++)

/* Searches see no choice outside `choices`; NULL admits all. Targets past the last state are left out. */
AleaStatus graph_init(Graph *graph, const Rows *rows, const Bitset *choices, Context *ctx);
void graph_free(Graph *graph);

/* The choices of the states that are not in `states`. */
AleaStatus choices_outside(const Rows *rows, const Bitset *states, Bitset *choices, Context *ctx);
void choices_drop_states(const Rows *rows, const Bitset *states, Bitset *choices);

/* Removes a choice of `state`, and returns whether that was its last. */
static inline bool choices_drop(const Rows *rows, uint32_t state, uint32_t choice, Bitset *choices) {
  bitset_remove(choices, choice);
  return !bitset_has_between(choices, rows->first_choice[state], rows->first_choice[state + 1], choice);
}

static inline bool choices_remain(const Rows *rows, uint32_t state, const Bitset *choices) {
  return bitset_has_between(choices, rows->first_choice[state], rows->first_choice[state + 1],
                            rows->first_choice[state]);
}

/* Keeps the choices whose state and successors all lie in `states`. */
void choices_confine(const Rows *rows, const Bitset *states, Bitset *choices);

/* Adds to `states` the owners of `choices`. */
void choices_add_owners(const Graph *graph, const Bitset *choices, Bitset *states);

/* Grows `set` to the states from which some strategy reaches it with positive probability. The complement is Prob0A,
 * where the greatest probability is 0. */
AleaStatus attract_some(const Graph *graph, const Bitset *choices, Bitset *set, Context *ctx);

/* Grows `set` to the states from which every strategy reaches it with positive probability. The complement is Prob0E,
 * where the least probability is 0. `choices` is left with those that avoid the result. States in `existential`, if
 * given, join as soon as one of their choices may lead there, as the attracting player's do in a game. */
AleaStatus attract_all(const Graph *graph, Bitset *choices, const Bitset *existential, Bitset *set, Context *ctx);

/* Sets `choice` in each state outside `goal` that can reach it, to one that may bring it closer: of those, the one that
 * comes closest on average, since a merely possible step can take exponentially long. */
AleaStatus attractor_strategy(const Graph *graph, const Numbers *probabilities, const Bitset *choices,
                              const Bitset *goal, uint32_t *choice, Context *ctx);

/* The least number of steps from `start` to each state, or NONE. */
AleaStatus forward_depths(const Rows *rows, const Bitset *choices, const Bitset *start, uint32_t *depth, Context *ctx);
