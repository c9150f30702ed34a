/* The predecessors are filed by a counting sort. A search handles each state once, so it visits each transition at most
 * once. */
#include "graph/attractor.h"

#include <math.h>
#include <string.h>

#include "base/worklist.h"

static AleaStatus index_owners(Graph *graph, Context *ctx) {
  const Rows *rows = graph->rows;
  uint32_t blocks = rows->choice_count / 64 + 1;
  if (rows->choice_count == rows->state_count) return ALEA_OK;
  NEW(graph->owners, blocks);
  for (uint32_t state = 0; state < rows->state_count; state++)
    graph->owners[rows->first_choice[state] / 64].firsts |= UINT64_C(1) << rows->first_choice[state] % 64;
  for (uint32_t b = 1; b < blocks; b++)
    graph->owners[b].earlier = graph->owners[b - 1].earlier + count_bits(graph->owners[b - 1].firsts);
  return ALEA_OK;
}

/* With `predecessors` it stores the transitions of a stretch of choices, and without it only counts them. */
static inline void visit_transitions(const Rows *whole, const Bitset *choices, uint32_t first, uint32_t end,
                                     uint32_t *next, uint32_t *predecessors) {
  const Rows rows = *whole; /* a copy that the stores below cannot alias */
  for (uint32_t choice = first; choice < end; choice++) {
    if (!bitset_allows(choices, choice)) continue;
    EACH_TRANSITION (t, &rows, choice) {
      if (t->target >= rows.state_count) continue;
      uint32_t at = next[t->target]++;
      if (predecessors) predecessors[at] = choice;
    }
  }
}

static inline AleaStatus visit_all(const Rows *rows, const Bitset *choices, uint32_t *next, uint32_t *predecessors,
                                   Context *ctx) {
  enum { STRETCH = 1 << 14 };
  for (uint32_t first = 0, end; first < rows->choice_count; first = end) {
    end = rows->choice_count - first < STRETCH ? rows->choice_count : first + STRETCH;
    visit_transitions(rows, choices, first, end, next, predecessors);
    TRY(context_tick(ctx, end - first));
  }
  return ALEA_OK;
}

AleaStatus graph_init(Graph *graph, const Rows *rows, const Bitset *choices, Context *ctx) {
  graph->rows = rows;
  TRY(index_owners(graph, ctx));
  NEW(graph->first_predecessor, (size_t)rows->state_count + 2);
  uint32_t *counts = graph->first_predecessor + 2, *next = graph->first_predecessor + 1;
  TRY(visit_all(rows, choices, counts, NULL, ctx));
  for (uint32_t state = 0; state < rows->state_count; state++) counts[state] += next[state];
  NEW(graph->predecessors, next[rows->state_count]);
  TRY(visit_all(rows, choices, next, graph->predecessors, ctx));
  return context_poll(ctx);
}

void graph_free(Graph *graph) {
  free(graph->first_predecessor);
  free(graph->predecessors);
  free(graph->owners);
  *graph = (Graph){0};
}

void choices_drop_states(const Rows *rows, const Bitset *states, Bitset *choices) {
  for (uint32_t first = bitset_next(states, 0), end; first != NONE; first = bitset_next(states, end)) {
    end = bitset_run_end(states, first);
    bitset_remove_range(choices, rows->first_choice[first], rows->first_choice[end]);
  }
}

AleaStatus choices_outside(const Rows *rows, const Bitset *states, Bitset *choices, Context *ctx) {
  TRY(bitset_init(choices, rows->choice_count, true, ctx));
  choices_drop_states(rows, states, choices);
  return ALEA_OK;
}

void choices_confine(const Rows *rows, const Bitset *states, Bitset *choices) {
  if (bitset_count(states) == rows->state_count) return;
  for (uint32_t state = 0; state < rows->state_count; state++)
    EACH_CHOICE (choice, rows, state)
      if (!bitset_has(states, state) || !rows_stays_in(rows, choice, states)) bitset_remove(choices, choice);
}

void choices_add_owners(const Graph *graph, const Bitset *choices, Bitset *states) {
  EACH_MEMBER (choice, choices) bitset_add(states, graph_owner(graph, choice));
}

/* A breadth-first queue that each state enters at most once. */
static AleaStatus queue_members(const Bitset *set, Indices *queue, Context *ctx) {
  RESERVE(*queue, (size_t)set->size + 1);
  EACH_MEMBER (state, set) queue->items[queue->count++] = state;
  return ALEA_OK;
}

/* Like attract_some, and records each added state's distance. */
static AleaStatus search_backwards(const Graph *graph, const Bitset *choices, Bitset *set, uint32_t *rank,
                                   Context *ctx) {
  OWNED Indices queue = {0};
  TRY(queue_members(set, &queue, ctx));
  for (size_t next = 0; next < queue.count; next++) {
    TRY(context_tick(ctx, 4));
    EACH_PREDECESSOR (choice, graph, queue.items[next]) {
      uint32_t state = graph_owner(graph, choice);
      if (bitset_has(set, state) || !bitset_allows(choices, choice)) continue;
      bitset_add(set, state);
      queue.items[queue.count++] = state;
      rank[state] = rank[queue.items[next]] + 1;
    }
  }
  return ALEA_OK;
}

AleaStatus attract_some(const Graph *graph, const Bitset *choices, Bitset *set, Context *ctx) {
  SCOPED(worklist_free) Worklist pending = {0};
  TRY(worklist_init(&pending, set, ctx));
  EACH_TAKEN (reached, &pending) {
    TRY(context_tick(ctx, 4));
    EACH_PREDECESSOR (choice, graph, reached) {
      uint32_t state = graph_owner(graph, choice);
      if (bitset_has(set, state) || !bitset_allows(choices, choice)) continue;
      bitset_add(set, state);
      worklist_add(&pending, state);
    }
  }
  return ALEA_OK;
}

AleaStatus attract_all(const Graph *graph, Bitset *choices, const Bitset *existential, Bitset *set, Context *ctx) {
  SCOPED(worklist_free) Worklist pending = {0};
  TRY(worklist_init(&pending, set, ctx));
  EACH_TAKEN (reached, &pending) {
    TRY(context_tick(ctx, 4));
    EACH_PREDECESSOR (choice, graph, reached) {
      if (!bitset_has(choices, choice)) continue;
      uint32_t state = graph_owner(graph, choice);
      bool forced =
          choices_drop(graph->rows, state, choice, choices) || (existential && bitset_has(existential, state));
      if (!forced || bitset_has(set, state)) continue;
      bitset_add(set, state);
      worklist_add(&pending, state);
    }
  }
  if (!bitset_is_empty(choices)) choices_drop_states(graph->rows, set, choices);
  return ALEA_OK;
}

AleaStatus attractor_strategy(const Graph *graph, const Numbers *probabilities, const Bitset *choices,
                              const Bitset *goal, uint32_t *choice, Context *ctx) {
  const Rows *rows = graph->rows;
  SCOPED(bitset_free) Bitset reached = {0};
  OWNED uint32_t *rank = NULL;
  NEW(rank, rows->state_count);
  TRY(bitset_copy(&reached, goal, ctx));
  TRY(search_backwards(graph, choices, &reached, rank, ctx));
  EACH_MEMBER (state, &reached) {
    if (rank[state] == 0) continue;
    double least = INFINITY;
    EACH_CHOICE (candidate, rows, state) {
      if (!bitset_allows(choices, candidate)) continue;
      bool closer = false;
      double mean = 0;
      EACH_TRANSITION (t, rows, candidate) {
        uint32_t distance = bitset_has(&reached, t->target) ? rank[t->target] : rank[state] + 1;
        closer |= distance < rank[state];
        mean += numbers_bounds(probabilities, t->probability).lower * distance;
      }
      if (!closer || mean >= least) continue;
      least = mean;
      choice[state] = candidate;
    }
  }
  return ALEA_OK;
}

AleaStatus forward_depths(const Rows *rows, const Bitset *choices, const Bitset *start, uint32_t *depth, Context *ctx) {
  OWNED Indices queue = {0};
  TRY(queue_members(start, &queue, ctx));
  memset(depth, 0xff, rows->state_count * sizeof *depth);
  EACH_MEMBER (state, start) depth[state] = 0;
  for (size_t next = 0; next < queue.count; next++) {
    TRY(context_tick(ctx, 4));
    EACH_CHOICE (choice, rows, queue.items[next]) {
      if (!bitset_allows(choices, choice)) continue;
      EACH_TRANSITION (t, rows, choice) {
        if (depth[t->target] != NONE) continue;
        depth[t->target] = depth[queue.items[next]] + 1;
        queue.items[queue.count++] = t->target;
      }
    }
  }
  return ALEA_OK;
}
