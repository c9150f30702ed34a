/* A subgame that waits to be split is a range of `order`, in which it is sorted by falling priority. Its attractors
 * fill the same range of `queue`, so a region is named by the place at which it starts. The waiting subgames are
 * disjoint, and only one is at hand at a time: `inside` has those of its vertices that no region has yet taken.
 * Dominions are collected during a round, and removed with their attractors at the start of the next. */
#include "graph/tangle_learning.h"

#include <string.h>

enum {
  LOOKAHEAD = 8,   /* vertices of a queue whose edges are fetched early */
  LARGE_SHARE = 8, /* a dominion is large from one in so many unsolved vertices */
  RADIX_BITS = 11
};

typedef struct {
  uint32_t first, end;
} Range;

typedef struct {
  uint32_t vertex, move;
} Member;

typedef struct {
  size_t first_member, first_escape;
  uint32_t size, escape_count;
  Side winner;
  uint32_t cursor; /* the escapes before it are not inside; NONE once the tangle has been considered */
  uint64_t epoch;  /* of the subgame for which `cursor` holds */
} Tangle;

/* An entry in the list of the tangles that escape to one vertex. */
typedef struct {
  uint32_t tangle, next;
} Link;

struct TangleSolver {
  const DeterministicGame *game;
  uint64_t work, epoch;
  Indices unsolved; /* by falling priority */
  Bitset solved, won_by_odd;
  Indices dominions[2]; /* by Side */
  VECTOR(Range) waiting;
  uint32_t *order, *queue, *fill;
  uint32_t tail; /* of `queue` */
  Bitset inside, marked;
  uint32_t *region, *move, *successors_inside; /* by vertex */
  VECTOR(Tangle) tangles;
  VECTOR(Member) members;
  Indices escapes;
  VECTOR(Link) links;
  uint32_t *first_link; /* by vertex */
  Indices found;        /* the vertices of a new tangle */
};

void tangle_solver_free(TangleSolver **address) {
  TangleSolver *solver = *address;
  if (!solver) return;
  void *blocks[] = {solver->unsolved.items,
                    solver->dominions[0].items,
                    solver->dominions[1].items,
                    solver->waiting.items,
                    solver->order,
                    solver->queue,
                    solver->fill,
                    solver->region,
                    solver->move,
                    solver->successors_inside,
                    solver->tangles.items,
                    solver->members.items,
                    solver->escapes.items,
                    solver->links.items,
                    solver->first_link,
                    solver->found.items};
  Bitset *sets[] = {&solver->solved, &solver->won_by_odd, &solver->inside, &solver->marked};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
  for (size_t i = 0; i < COUNT_OF(sets); i++) bitset_free(sets[i]);
  free(solver);
  *address = NULL;
}

static inline AleaStatus spend(TangleSolver *solver, uint64_t work, Context *ctx) {
  solver->work += work;
  return context_tick(ctx, work);
}

/* In a large game nearly every visit to a vertex misses the cache, unless its edges were asked for earlier. */
ALWAYS_INLINE void prefetch_edges(const uint32_t *first, const uint32_t *list, const uint32_t *vertices, size_t count) {
  const size_t far = (size_t)2 * LOOKAHEAD;
  if (count > far) __builtin_prefetch(&first[vertices[far]]);
  if (count > LOOKAHEAD) __builtin_prefetch(&list[first[vertices[LOOKAHEAD]]]);
}

static uint32_t degree_of(const DeterministicGame *game, uint32_t vertex) {
  return game->first_successor.items[vertex + 1] - game->first_successor.items[vertex];
}

/* Attractors */

static inline void take(TangleSolver *solver, uint32_t vertex, uint32_t region, uint32_t move) {
  bitset_remove(&solver->inside, vertex);
  solver->region[vertex] = region;
  solver->move[vertex] = move;
  solver->queue[solver->tail++] = vertex;
}

/* Takes the tangle if it lies in the subgame, and all its escapes there lead to the region. */
static void attract_tangle(TangleSolver *solver, Tangle *tangle, uint32_t region) {
  const uint32_t *escapes = solver->escapes.items + tangle->first_escape;
  const Member *members = solver->members.items + tangle->first_member;
  if (tangle->epoch != solver->epoch) tangle->epoch = solver->epoch, tangle->cursor = 0;
  if (tangle->cursor == NONE) return;
  for (; tangle->cursor < tangle->escape_count; tangle->cursor++, solver->work++)
    if (bitset_has(&solver->inside, escapes[tangle->cursor])) return;
  tangle->cursor = NONE;
  for (uint32_t i = 0; i < tangle->size; i++, solver->work++)
    if (!bitset_has(&solver->inside, members[i].vertex) && solver->region[members[i].vertex] != region) return;
  for (uint32_t i = 0; i < tangle->size; i++)
    if (bitset_has(&solver->inside, members[i].vertex)) take(solver, members[i].vertex, region, members[i].move);
}

/* Grows the region, which is the end of the queue, to its attractor for `side`. */
static AleaStatus attract(TangleSolver *solver, Side side, uint32_t region, Context *ctx) {
  const DeterministicGame *game = solver->game;
  for (uint32_t next = region; next < solver->tail; next++) {
    uint32_t vertex = solver->queue[next];
    uint64_t work = 1 + game->first_predecessor[vertex + 1] - game->first_predecessor[vertex];
    prefetch_edges(game->first_predecessor, game->predecessors, solver->queue + next, solver->tail - next);
    EACH_NEIGHBOUR (source, game->first_predecessor, game->predecessors, vertex)
      if (bitset_has(&solver->inside, source) &&
          (deterministic_game_owner(game, source) == side || --solver->successors_inside[source] == 0))
        take(solver, source, region, vertex);
    for (uint32_t link = solver->links.count ? solver->first_link[vertex] : NONE; link != NONE;
         link = solver->links.items[link].next, work++) {
      Tangle *tangle = &solver->tangles.items[solver->links.items[link].tangle];
      if (tangle->winner == side) attract_tangle(solver, tangle, region);
    }
    TRY(spend(solver, work, ctx));
  }
  return ALEA_OK;
}

/* Learning */

/* Whether a tangle with the marked vertices is stored. Open regions can yield the same one in round after round. */
static bool is_known(TangleSolver *solver, const Tangle *tangle) {
  uint32_t escape = solver->escapes.items[tangle->first_escape];
  for (uint32_t link = solver->first_link[escape]; link != NONE; link = solver->links.items[link].next) {
    const Tangle *other = &solver->tangles.items[solver->links.items[link].tangle];
    const Member *members = solver->members.items + other->first_member;
    uint32_t shared = 0;
    if (other->size == tangle->size && other->escape_count == tangle->escape_count)
      while (shared < other->size && bitset_has(&solver->marked, members[shared].vertex)) shared++;
    solver->work += 1 + shared;
    if (shared == tangle->size) return true;
  }
  return false;
}

/* Adds a vertex that the strategy reaches to the tangle or to its escapes, once. */
static AleaStatus reach(TangleSolver *solver, uint32_t vertex, uint32_t region, Context *ctx) {
  if (bitset_has(&solver->marked, vertex) || bitset_has(&solver->solved, vertex)) return ALEA_OK;
  bitset_add(&solver->marked, vertex);
  if (solver->region[vertex] == region)
    PUSH(solver->found, vertex);
  else
    PUSH(solver->escapes, vertex);
  return ALEA_OK;
}

/* Finds and marks what the strategy of a closed region reaches from its top vertex, and appends the escapes. */
static AleaStatus find_tangle(TangleSolver *solver, Side side, uint32_t region, Context *ctx) {
  const DeterministicGame *game = solver->game;
  Indices *found = &solver->found;
  size_t first_escape = solver->escapes.count;
  found->count = 0;
  TRY(reach(solver, solver->queue[region], region, ctx));
  for (size_t next = 0; next < found->count; next++) {
    uint32_t vertex = found->items[next];
    prefetch_edges(game->first_successor.items, game->successors.items, found->items + next, found->count - next);
    if (deterministic_game_owner(game, vertex) == side) {
      TRY(reach(solver, solver->move[vertex], region, ctx));
    } else {
      EACH_SUCCESSOR (successor, game, vertex) TRY(reach(solver, successor, region, ctx));
    }
    TRY(spend(solver, 1 + (uint64_t)degree_of(game, vertex), ctx));
  }
  for (size_t i = first_escape; i < solver->escapes.count; i++)
    bitset_remove(&solver->marked, solver->escapes.items[i]);
  return ALEA_OK;
}

static AleaStatus store_tangle(TangleSolver *solver, Tangle tangle, Context *ctx) {
  if (solver->links.count + tangle.escape_count >= NONE) return OUT_OF_MEMORY();
  EACH_ITEM (vertex, solver->found) PUSH(solver->members, (Member){*vertex, solver->move[*vertex]});
  for (size_t i = tangle.first_escape; i < solver->escapes.count; i++) {
    uint32_t *first = &solver->first_link[solver->escapes.items[i]];
    PUSH(solver->links, (Link){(uint32_t)solver->tangles.count, *first});
    *first = (uint32_t)solver->links.count - 1;
  }
  PUSH(solver->tangles, tangle);
  return ALEA_OK;
}

static AleaStatus learn(TangleSolver *solver, Side side, uint32_t region, Context *ctx) {
  Tangle tangle = {solver->members.count, solver->escapes.count, .winner = side};
  TRY(find_tangle(solver, side, region, ctx));
  tangle.size = (uint32_t)solver->found.count;
  tangle.escape_count = (uint32_t)(solver->escapes.count - tangle.first_escape);
  bool is_dominion = tangle.escape_count == 0, is_new = !is_dominion && !is_known(solver, &tangle);
  EACH_ITEM (vertex, solver->found) {
    bitset_remove(&solver->marked, *vertex);
    if (is_dominion) PUSH(solver->dominions[side], *vertex);
  }
  if (is_new) return store_tangle(solver, tangle, ctx);
  solver->escapes.count = tangle.first_escape;
  return ALEA_OK;
}

/* Splitting a subgame */

static AleaStatus enter_subgame(TangleSolver *solver, Range subgame, Context *ctx) {
  const DeterministicGame *game = solver->game;
  solver->epoch++;
  solver->tail = subgame.first;
  for (uint32_t i = subgame.first; i < subgame.end; i++) bitset_add(&solver->inside, solver->order[i]);
  for (uint32_t i = subgame.first; i < subgame.end; i++) {
    uint32_t vertex = solver->order[i], count = 0;
    prefetch_edges(game->first_successor.items, game->successors.items, solver->order + i, subgame.end - i);
    EACH_SUCCESSOR (successor, game, vertex) count += bitset_has(&solver->inside, successor);
    solver->successors_inside[vertex] = count;
    solver->region[vertex] = NONE;
    TRY(spend(solver, 1 + (uint64_t)degree_of(game, vertex), ctx));
  }
  return ALEA_OK;
}

/* Whether `side` can keep the run from the top vertex out of the lower regions. If the vertex is its own, sets how. */
static bool can_stay(TangleSolver *solver, Side side, uint32_t vertex) {
  bool is_own = deterministic_game_owner(solver->game, vertex) == side;
  EACH_SUCCESSOR (successor, solver->game, vertex) {
    if (bitset_has(&solver->inside, successor)) {
      if (!is_own) return false;
    } else if (is_own && solver->region[successor] == solver->region[vertex]) {
      solver->move[vertex] = successor;
      return true;
    }
  }
  return !is_own;
}

static Side favoured_by(const TangleSolver *solver, uint32_t vertex) {
  return (Side)(solver->game->priority.items[vertex] % 2);
}

static AleaStatus add_region(TangleSolver *solver, uint32_t top, Context *ctx) {
  Side side = favoured_by(solver, top);
  uint32_t region = solver->tail;
  take(solver, top, region, NONE);
  TRY(attract(solver, side, region, ctx));
  if (can_stay(solver, side, top)) return learn(solver, side, region, ctx);
  if (solver->tail - region > 1) PUSH(solver->waiting, (Range){region, solver->tail});
  return ALEA_OK;
}

/* Splits what is still inside into regions, and leaves each in its range of `order`, sorted by priority. */
static AleaStatus split(TangleSolver *solver, Range subgame, Context *ctx) {
  for (uint32_t i = subgame.first; i < subgame.end; i++)
    if (bitset_has(&solver->inside, solver->order[i])) TRY(add_region(solver, solver->order[i], ctx));
  for (uint32_t i = subgame.first; i < subgame.end; i++) solver->fill[i] = i;
  for (uint32_t i = subgame.first; i < subgame.end; i++)
    solver->queue[solver->fill[solver->region[solver->order[i]]]++] = solver->order[i];
  memcpy(solver->order + subgame.first, solver->queue + subgame.first,
         (subgame.end - subgame.first) * sizeof(uint32_t));
  return ALEA_OK;
}

static AleaStatus split_open_region(TangleSolver *solver, Range region, Context *ctx) {
  uint32_t top = solver->order[region.first];
  TRY(enter_subgame(solver, region, ctx));
  take(solver, top, region.first, NONE);
  TRY(attract(solver, (Side)!favoured_by(solver, top), region.first, ctx));
  return split(solver, region, ctx);
}

static AleaStatus remove_dominions(TangleSolver *solver, Side side, Context *ctx) {
  uint32_t region = solver->tail;
  EACH_ITEM (vertex, solver->dominions[side]) take(solver, *vertex, region, solver->move[*vertex]);
  solver->dominions[side].count = 0;
  TRY(attract(solver, side, region, ctx));
  for (uint32_t i = region; i < solver->tail; i++) {
    bitset_add(&solver->solved, solver->queue[i]);
    if (side == PLAYER_ODD) bitset_add(&solver->won_by_odd, solver->queue[i]);
  }
  return ALEA_OK;
}

static AleaStatus begin_round(TangleSolver *solver, Context *ctx) {
  Indices *unsolved = &solver->unsolved;
  Range all = {0, (uint32_t)unsolved->count};
  memcpy(solver->order, unsolved->items, unsolved->count * sizeof *solver->order);
  TRY(enter_subgame(solver, all, ctx));
  TRY(remove_dominions(solver, PLAYER_EVEN, ctx));
  TRY(remove_dominions(solver, PLAYER_ODD, ctx));
  TRY(split(solver, all, ctx));
  unsolved->count = 0;
  for (uint32_t i = 0; i < all.end; i++) {
    uint32_t vertex = unsolved->items[i];
    if (bitset_has(&solver->solved, vertex))
      solver->region[vertex] = NONE;
    else
      unsolved->items[unsolved->count++] = vertex;
  }
  return ALEA_OK;
}

AleaStatus tangle_solver_run(TangleSolver *solver, uint64_t budget, bool *is_solved, Context *ctx) {
  while (solver->unsolved.count && solver->work < budget) {
    /* The attractor of a dominion may well take the regions that wait, so a large one is removed at once. */
    size_t won = solver->dominions[PLAYER_EVEN].count + solver->dominions[PLAYER_ODD].count;
    if (won > solver->unsolved.count / LARGE_SHARE) solver->waiting.count = 0;
    TRY(solver->waiting.count ? split_open_region(solver, solver->waiting.items[--solver->waiting.count], ctx)
                              : begin_round(solver, ctx));
  }
  *is_solved = solver->unsolved.count == 0;
  return ALEA_OK;
}

/* A radix sort, lowest digit first. */
static AleaStatus sort_by_priority(TangleSolver *solver, Context *ctx) {
  const uint32_t *priority = solver->game->priority.items, mask = (1U << RADIX_BITS) - 1;
  uint32_t size = solver->game->size, used_bits = 0;
  for (uint32_t vertex = 0; vertex < size; vertex++) {
    solver->unsolved.items[vertex] = vertex;
    used_bits |= priority[vertex];
  }
  for (uint32_t shift = 0; shift < 32 && used_bits >> shift; shift += RADIX_BITS) {
    uint32_t next[(1U << RADIX_BITS) + 1] = {0};
    for (uint32_t vertex = 0; vertex < size; vertex++) next[(~priority[vertex] >> shift & mask) + 1]++;
    for (uint32_t digit = 0; digit < mask; digit++) next[digit + 1] += next[digit];
    EACH_ITEM (vertex, solver->unsolved) solver->order[next[~priority[*vertex] >> shift & mask]++] = *vertex;
    SWAP(solver->unsolved.items, solver->order);
    TRY(context_tick(ctx, size));
  }
  return ALEA_OK;
}

AleaStatus tangle_solver_new(const DeterministicGame *game, TangleSolver **out, Context *ctx) {
  NEW(*out, 1);
  TangleSolver *solver = *out;
  uint32_t **arrays[] = {
      &solver->unsolved.items,   &solver->order, &solver->queue, &solver->fill, &solver->region, &solver->move,
      &solver->successors_inside};
  Bitset *sets[] = {&solver->solved, &solver->won_by_odd, &solver->inside, &solver->marked};
  solver->game = game;
  for (size_t i = 0; i < COUNT_OF(arrays); i++) NEW(*arrays[i], game->size);
  for (size_t i = 0; i < COUNT_OF(sets); i++) TRY(bitset_init(sets[i], game->size, false, ctx));
  solver->unsolved.count = game->size;
  NEW_NONE(solver->first_link, game->size);
  return sort_by_priority(solver, ctx);
}

Side tangle_solver_winner(const TangleSolver *solver, uint32_t vertex) {
  return bitset_has(&solver->won_by_odd, vertex) ? PLAYER_ODD : PLAYER_EVEN;
}

uint32_t tangle_solver_move(const TangleSolver *solver, uint32_t vertex) {
  return solver->move[vertex];
}
