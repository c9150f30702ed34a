/* An attractor is a backward breadth-first search. Its marks are stamped with an epoch, so no array is cleared between
 * searches. */
#include "graph/subgames.h"

#include <math.h>

AleaStatus subgames_init(Subgames *subgames, Context *ctx) {
  uint32_t size = subgames->graph->rows->state_count;
  NEW(subgames->level, size);
  NEW(subgames->visits, size);
  RESERVE(subgames->attracted, (size_t)size + 1);
  for (uint32_t state = 0; state < size; state++) subgames->level[state] = 1;
  return ALEA_OK;
}

void subgames_free(Subgames *subgames) {
  bitset_free(&subgames->choices);
  free(subgames->level);
  free(subgames->visits);
  free(subgames->attracted.items);
  free(subgames->narrowed.items);
}

void subgames_stay(Subgames *subgames, uint32_t level, uint32_t state) {
  EACH_CHOICE (choice, subgames->graph->rows, state) {
    if (subgames_has_choice(subgames, level, subgames->choice[state])) return;
    subgames->choice[state] = choice;
  }
}

typedef struct {
  Subgames *subgames;
  Side side;
  uint32_t level;
  uint32_t arena; /* the level whose choices `side` may use, as it was at the start */
} Attraction;

static bool is_attracted(const Subgames *subgames, uint32_t state) {
  return subgames->visits[state].stamp == 2 * subgames->epoch + 1;
}

static void take(const Attraction *attraction, uint32_t state, uint32_t rank) {
  Subgames *subgames = attraction->subgames;
  subgames->level[state] = attraction->level - 1;
  subgames->visits[state] = (Visit){2 * subgames->epoch + 1, 0, rank};
  subgames->attracted.items[subgames->attracted.count++] = state;
}

static bool may_use(const Attraction *attraction, uint32_t choice) {
  const Subgames *subgames = attraction->subgames;
  if (!bitset_has(&subgames->choices, choice)) return false;
  EACH_TRANSITION (t, subgames->graph->rows, choice)
    if (subgames->level[t->target] < attraction->arena && !is_attracted(subgames, t->target)) return false;
  return true;
}

/* Whether the state has a choice within the subgame. The subgame only shrinks, so the search resumes where it ended. */
static bool can_stay(const Attraction *attraction, uint32_t state) {
  const Subgames *subgames = attraction->subgames;
  const uint32_t *first = &subgames->graph->rows->first_choice[state];
  Visit *visit = &subgames->visits[state];
  if (visit->stamp != 2 * subgames->epoch) *visit = (Visit){2 * subgames->epoch, first[0]};
  while (visit->cursor < first[1] && !subgames_has_choice(subgames, attraction->level, visit->cursor)) visit->cursor++;
  return visit->cursor < first[1];
}

/* Of the choices that may come closer, the one that does so most on average: as in attractor_strategy. */
static void choose_closest(const Attraction *attraction, uint32_t state) {
  Subgames *subgames = attraction->subgames;
  const Rows *rows = subgames->graph->rows;
  uint32_t own = subgames->visits[state].rank;
  double least = INFINITY;
  EACH_CHOICE (choice, rows, state) {
    if (!may_use(attraction, choice)) continue;
    bool closer = false;
    double mean = 0;
    EACH_TRANSITION (t, rows, choice) {
      uint32_t rank = is_attracted(subgames, t->target)                ? subgames->visits[t->target].rank
                      : subgames->level[t->target] < attraction->level ? 0
                                                                       : own + 1;
      closer |= rank < own;
      mean += numbers_bounds(subgames->probabilities, t->probability).lower * rank;
    }
    if (!closer || mean >= least) continue;
    least = mean;
    subgames->choice[state] = choice;
  }
}

static AleaStatus spread(const Attraction *attraction, Context *ctx) {
  Subgames *subgames = attraction->subgames;
  const Indices *queue = &subgames->attracted;
  subgames->narrowed.count = 0;
  for (size_t next = 0; next < queue->count; next++) {
    TRY(context_tick(ctx, 8));
    EACH_PREDECESSOR (choice, subgames->graph, queue->items[next]) {
      uint32_t state = graph_owner(subgames->graph, choice);
      if (subgames->level[state] < attraction->level || !bitset_has(&subgames->choices, choice)) continue;
      if (subgames_owner(subgames, state) == attraction->side ? may_use(attraction, choice)
                                                              : !can_stay(attraction, state))
        take(attraction, state, subgames->visits[queue->items[next]].rank + 1);
      else
        PUSH(subgames->narrowed, state);
    }
  }
  for (size_t i = 0; i < queue->count; i++) {
    uint32_t state = queue->items[i];
    if (subgames->visits[state].rank && subgames_owner(subgames, state) == attraction->side &&
        rows_choices_at(subgames->graph->rows, state) > 1)
      choose_closest(attraction, state);
  }
  return ALEA_OK;
}

AleaStatus subgames_attract(Subgames *subgames, Side side, uint32_t level, Context *ctx) {
  Attraction attraction = {subgames, side, level, level};
  size_t seeds = subgames->attracted.count;
  subgames->epoch++;
  subgames->attracted.count = 0;
  for (size_t i = 0; i < seeds; i++) take(&attraction, subgames->attracted.items[i], 0);
  return spread(&attraction, ctx);
}

static bool gets_out(const Attraction *attraction, uint32_t state) {
  const Subgames *subgames = attraction->subgames;
  if (subgames_owner(subgames, state) != attraction->side) return !can_stay(attraction, state);
  EACH_CHOICE (choice, subgames->graph->rows, state)
    if (!subgames_has_choice(subgames, attraction->level, choice) && may_use(attraction, choice)) return true;
  return false;
}

AleaStatus subgames_attract_out(Subgames *subgames, Side side, uint32_t level, const Indices *members, Context *ctx) {
  Attraction attraction = {subgames, side, level, level - 1};
  Indices *attracted = &subgames->attracted;
  subgames->epoch++;
  attracted->count = 0;
  for (size_t i = 0; i < members->count; i++)
    if (gets_out(&attraction, members->items[i])) attracted->items[attracted->count++] = members->items[i];
  size_t seeds = attracted->count;
  attracted->count = 0;
  for (size_t i = 0; i < seeds; i++) take(&attraction, attracted->items[i], 1);
  return spread(&attraction, ctx);
}
