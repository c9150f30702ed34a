#include "graph/graph.h"

#include <math.h>
#include <string.h>

AleaStatus graph_init(Graph *graph, const Rows *rows, const Bitset *choices, Context *ctx) {
  graph->rows = rows;
  NEW(graph->first_predecessor, (size_t)rows->state_count + 2);
  NEW(graph->owner, rows->choice_count);
  uint32_t *counts = graph->first_predecessor + 2, *next = graph->first_predecessor + 1;
  for (uint32_t state = 0; state < rows->state_count; state++) {
    EACH_CHOICE (choice, rows, state) {
      graph->owner[choice] = state;
      if (!bitset_allows(choices, choice)) continue;
      EACH_TRANSITION (t, rows, choice) counts[t->target]++;
    }
  }
  TRY(context_poll(ctx));
  for (uint32_t state = 0; state < rows->state_count; state++) counts[state] += next[state];
  NEW(graph->predecessors, next[rows->state_count]);
  for (uint32_t choice = 0; choice < rows->choice_count; choice++) {
    if (!bitset_allows(choices, choice)) continue;
    EACH_TRANSITION (t, rows, choice) graph->predecessors[next[t->target]++] = choice;
  }
  return context_poll(ctx);
}

void graph_free(Graph *graph) {
  free(graph->first_predecessor);
  free(graph->predecessors);
  free(graph->owner);
  *graph = (Graph){0};
}

void choices_drop_states(const Rows *rows, const Bitset *states, Bitset *choices) {
  EACH_MEMBER (state, states)
    EACH_CHOICE (choice, rows, state) bitset_remove(choices, choice);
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
  EACH_MEMBER (choice, choices) bitset_add(states, graph->owner[choice]);
}

/* A breadth-first queue that each state enters at most once. */
static AleaStatus queue_members(const Bitset *set, Indices *queue, Context *ctx) {
  RESERVE(*queue, (size_t)set->size + 1);
  EACH_MEMBER (state, set) queue->items[queue->count++] = state;
  return ALEA_OK;
}

/* Records each added state's distance in `rank`, if given. */
static AleaStatus search_backwards(const Graph *graph, const Bitset *choices, Bitset *set, uint32_t *rank,
                                   Context *ctx) {
  OWNED Indices queue = {0};
  TRY(queue_members(set, &queue, ctx));
  for (size_t next = 0; next < queue.count; next++) {
    TRY(context_tick(ctx, 4));
    EACH_PREDECESSOR (choice, graph, queue.items[next]) {
      uint32_t state = graph->owner[choice];
      if (bitset_has(set, state) || !bitset_allows(choices, choice)) continue;
      bitset_add(set, state);
      queue.items[queue.count++] = state;
      if (rank) rank[state] = rank[queue.items[next]] + 1;
    }
  }
  return ALEA_OK;
}

AleaStatus attract_some(const Graph *graph, const Bitset *choices, Bitset *set, Context *ctx) {
  return search_backwards(graph, choices, set, NULL, ctx);
}

AleaStatus attract_all(const Graph *graph, Bitset *choices, const Bitset *helpful, Bitset *set, Context *ctx) {
  OWNED Indices queue = {0};
  OWNED uint32_t *remaining = NULL;
  NEW(remaining, graph->rows->state_count);
  TRY(queue_members(set, &queue, ctx));
  EACH_MEMBER (choice, choices) remaining[graph->owner[choice]]++;
  for (size_t next = 0; next < queue.count; next++) {
    TRY(context_tick(ctx, 4));
    EACH_PREDECESSOR (choice, graph, queue.items[next]) {
      if (!bitset_has(choices, choice)) continue;
      bitset_remove(choices, choice);
      uint32_t state = graph->owner[choice];
      bool forced = --remaining[state] == 0 || (helpful && bitset_has(helpful, state));
      if (!forced || bitset_has(set, state)) continue;
      bitset_add(set, state);
      queue.items[queue.count++] = state;
    }
  }
  choices_drop_states(graph->rows, set, choices);
  return ALEA_OK;
}

AleaStatus steer(const Graph *graph, const Numbers *probabilities, const Bitset *choices, const Bitset *goal,
                 uint32_t *choice, Context *ctx) {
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
