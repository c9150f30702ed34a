/* Plain refinement may peel one small component a round off a long path, which is quadratic. So after each round a
 * bounded search starts from the states that lost a choice, and cuts off the closed sets that it finds (the idea of
 * Chatterjee and Henzinger 2011). The bound doubles with the rounds. */
#include "graph/mec.h"

typedef struct {
  const Graph *graph;
  EndComponents *out;
  uint32_t *live;        /* by state: how many choices it still has */
  Indices dead, touched; /* states that lost their last choice, and that lost some other */
  Indices active, nearby;
  Bitset marked; /* empty between uses */
  SccSearch search;
  Partition components;
} Refiner;

static void refiner_free(Refiner *refiner) {
  free(refiner->live);
  free(refiner->dead.items);
  free(refiner->touched.items);
  free(refiner->active.items);
  free(refiner->nearby.items);
  bitset_free(&refiner->marked);
  scc_search_free(&refiner->search);
  partition_free(&refiner->components);
}

void mec_free(EndComponents *components) {
  partition_free(&components->parts);
  free(components->part_of);
  bitset_free(&components->inner);
  *components = (EndComponents){0};
}

static inline AleaStatus drop_choice(Refiner *refiner, uint32_t choice, Context *ctx) {
  uint32_t state = graph_owner(refiner->graph, choice);
  bitset_remove(&refiner->out->inner, choice);
  if (--refiner->live[state] == 0)
    PUSH(refiner->dead, state);
  else
    PUSH(refiner->touched, state);
  return ALEA_OK;
}

static AleaStatus drop_choices_into_dead(Refiner *refiner, Context *ctx) {
  for (size_t next = 0; next < refiner->dead.count; next++) {
    TRY(context_tick(ctx, 4));
    uint32_t state = refiner->dead.items[next];
    EACH_PREDECESSOR (choice, refiner->graph, state)
      if (bitset_has(&refiner->out->inner, choice)) TRY(drop_choice(refiner, choice, ctx));
  }
  refiner->dead.count = 0;
  return ALEA_OK;
}

static void mark(Bitset *marked, const uint32_t *states, size_t count, bool on) {
  for (size_t i = 0; i < count; i++) (on ? bitset_add : bitset_remove)(marked, states[i]);
}

/* Marks and lists what `start` reaches, giving up beyond `limit` transitions. Counts them in `work`. */
static AleaStatus search_nearby(Refiner *refiner, uint32_t start, size_t limit, size_t *work, Context *ctx) {
  const Rows *rows = refiner->graph->rows;
  refiner->nearby.count = *work = 0;
  PUSH(refiner->nearby, start);
  bitset_add(&refiner->marked, start);
  for (size_t next = 0; next < refiner->nearby.count && *work <= limit; next++) {
    uint32_t state = refiner->nearby.items[next];
    *work += rows_transitions_of(rows, state, state + 1);
    EACH_CHOICE (choice, rows, state) {
      if (!bitset_has(&refiner->out->inner, choice)) continue;
      EACH_TRANSITION (t, rows, choice) {
        if (bitset_has(&refiner->marked, t->target)) continue;
        bitset_add(&refiner->marked, t->target);
        PUSH(refiner->nearby, t->target);
      }
    }
  }
  return context_tick(ctx, *work);
}

/* No end component enters a closed set from outside. */
static AleaStatus cut_entries(Refiner *refiner, bool *cut, Context *ctx) {
  for (size_t i = 0; i < refiner->nearby.count; i++) {
    EACH_PREDECESSOR (choice, refiner->graph, refiner->nearby.items[i]) {
      if (!bitset_has(&refiner->out->inner, choice) ||
          bitset_has(&refiner->marked, graph_owner(refiner->graph, choice)))
        continue;
      *cut = true;
      TRY(drop_choice(refiner, choice, ctx));
    }
  }
  return drop_choices_into_dead(refiner, ctx);
}

static AleaStatus cut_closed_sets(Refiner *refiner, size_t limit, Context *ctx) {
  size_t allowance = 2 * refiner->active.count, wasted = 0;
  while (refiner->touched.count && wasted <= allowance) {
    uint32_t start = refiner->touched.items[--refiner->touched.count];
    if (refiner->live[start] == 0) continue;
    size_t work;
    bool cut = false;
    TRY(search_nearby(refiner, start, limit, &work, ctx));
    if (work <= limit) TRY(cut_entries(refiner, &cut, ctx));
    mark(&refiner->marked, refiner->nearby.items, refiner->nearby.count, false);
    if (cut)
      allowance += 4 * limit;
    else
      wasted += work;
  }
  refiner->touched.count = 0;
  return ALEA_OK;
}

/* Accepts the component if no choice leaves it, and otherwise drops those choices and keeps it for the next round. */
static AleaStatus refine_component(Refiner *refiner, const uint32_t *members, uint32_t count, Context *ctx) {
  const Rows *rows = refiner->graph->rows;
  bool closed = true;
  mark(&refiner->marked, members, count, true);
  for (uint32_t i = 0; i < count; i++) {
    EACH_CHOICE (choice, rows, members[i]) {
      if (!bitset_has(&refiner->out->inner, choice) || rows_stays_in(rows, choice, &refiner->marked)) continue;
      closed = false;
      TRY(drop_choice(refiner, choice, ctx));
    }
  }
  mark(&refiner->marked, members, count, false);
  if (closed) return partition_append(&refiner->out->parts, members, count, ctx);
  for (uint32_t i = 0; i < count; i++) PUSH(refiner->active, members[i]);
  return ALEA_OK;
}

static void forget_dead(Refiner *refiner) {
  size_t kept = 0;
  for (size_t i = 0; i < refiner->active.count; i++)
    if (refiner->live[refiner->active.items[i]]) refiner->active.items[kept++] = refiner->active.items[i];
  refiner->active.count = kept;
}

static AleaStatus refine(Refiner *refiner, Context *ctx) {
  const Rows *rows = refiner->graph->rows;
  TRY(scc_search_init(&refiner->search, rows->state_count, ctx));
  TRY(bitset_init(&refiner->marked, rows->state_count, false, ctx));
  for (size_t limit = 16; refiner->active.count; limit = limit < rows->choice_count ? 2 * limit : 16) {
    Partition *components = &refiner->components;
    TRY(scc_search_run(&refiner->search, rows, &refiner->out->inner, &refiner->active, components, ctx));
    refiner->active.count = 0;
    for (uint32_t i = 0; i < partition_count(components); i++)
      TRY(refine_component(refiner, partition_members(components, i), partition_size(components, i), ctx));
    TRY(drop_choices_into_dead(refiner, ctx));
    TRY(cut_closed_sets(refiner, limit, ctx));
    forget_dead(refiner);
  }
  return ALEA_OK;
}

/* Leaves the choices that can keep a run among the states that have some. Most models then have none left. */
static AleaStatus drop_transient(const Graph *graph, Bitset *choices, Context *ctx) {
  SCOPED(bitset_free) Bitset dead = {0};
  TRY(bitset_init(&dead, graph->rows->state_count, false, ctx));
  for (uint32_t state = 0; state < dead.size; state++)
    if (!choices_remain(graph->rows, state, choices)) bitset_add(&dead, state);
  return attract_all(graph, choices, NULL, &dead, ctx);
}

AleaStatus mec_decompose(const Graph *graph, const Bitset *choices, EndComponents *out, Context *ctx) {
  uint32_t state_count = graph->rows->state_count;
  mec_free(out);
  TRY(bitset_copy(&out->inner, choices, ctx));
  if (!bitset_is_empty(&out->inner)) TRY(drop_transient(graph, &out->inner, ctx));
  if (bitset_is_empty(&out->inner)) return ALEA_OK;
  SCOPED(refiner_free) Refiner refiner = {.graph = graph, .out = out};
  NEW(refiner.live, state_count);
  EACH_MEMBER (choice, &out->inner) {
    uint32_t state = graph_owner(graph, choice);
    if (refiner.live[state]++ == 0) PUSH(refiner.active, state);
  }
  TRY(refine(&refiner, ctx));
  if (partition_count(&out->parts)) NEW_NONE(out->part_of, state_count);
  for (uint32_t part = 0; part < partition_count(&out->parts); part++)
    for (uint32_t i = 0; i < partition_size(&out->parts, part); i++)
      out->part_of[partition_members(&out->parts, part)[i]] = part;
  return ALEA_OK;
}

void mec_add_touching(const EndComponents *components, const Bitset *marked, Bitset *states) {
  for (uint32_t part = 0; part < partition_count(&components->parts); part++) {
    uint32_t size = partition_size(&components->parts, part);
    const uint32_t *members = partition_members(&components->parts, part);
    bool touches = false;
    for (uint32_t i = 0; i < size; i++) touches |= bitset_has(marked, members[i]);
    if (touches) mark(states, members, size, true);
  }
}

AleaStatus mec_find_all(const Rows *rows, const Bitset *within, EndComponents *found, Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset choices = {0};
  TRY(bitset_init(&choices, rows->choice_count, true, ctx));
  if (within) choices_confine(rows, within, &choices);
  TRY(graph_init(&graph, rows, &choices, ctx));
  return mec_decompose(&graph, &choices, found, ctx);
}
