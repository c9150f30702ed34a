/* All gadgets have the same size, and follow the states in the order of their choices. A gadget starts with its entry
 * and the two vertices at which an outcome is picked. Each offer then has three vertices: the player's decision, the
 * acceptance and the refusal. To keep the offers few, priorities are first renumbered without gaps. */
#include "graph/deterministic_game.h"

enum { ENTRY, OPPONENT_PICKS, PLAYER_PICKS, FIRST_OFFER };
enum { DECISION, ACCEPTANCE, REFUSAL, OFFER_VERTICES, OFFER_EDGES = 5 };

typedef struct {
  DeterministicGame *out;
  const ParityGame *game;
  Side player;
  uint32_t offers;
  Indices random; /* the choices that get a gadget */
} Construction;

static void construction_free(Construction *construction) {
  free(construction->random.items);
}

void deterministic_game_free(DeterministicGame *game) {
  free(game->first_successor.items);
  free(game->successors.items);
  free(game->priority.items);
  free(game->first_predecessor);
  free(game->predecessors);
  bitset_free(&game->odd);
  *game = (DeterministicGame){0};
}

static bool is_random(const Rows *rows, uint32_t choice) {
  return rows->first_transition[choice + 1] - rows->first_transition[choice] > 1;
}

uint64_t deterministic_game_edges(const ParityGame *game) {
  const Rows *rows = game->graph->rows;
  uint64_t random = 0, highest = 0;
  if (!rows_have_chance(rows)) return rows->choice_count;
  for (uint32_t choice = 0; choice < rows->choice_count; choice++) random += is_random(rows, choice);
  for (uint32_t state = 0; state < rows->state_count; state++)
    if (game->priority[state] > highest) highest = game->priority[state];
  if (highest > rows->state_count) highest = rows->state_count;
  uint64_t offers = random * (highest / 2 + 3);
  return offers >= NONE ? UINT64_MAX
                        : rows->choice_count + 2 * (uint64_t)rows_transition_count(rows) + OFFER_EDGES * offers;
}

/* Neighbouring priorities of one parity become one, which changes the winner of no run. */
static AleaStatus compress_priorities(Indices *priority, uint32_t *highest, Context *ctx) {
  OWNED uint32_t *sorted = NULL, *least = NULL; /* by new priority: the least old one that gets it or more */
  TRY_POINTER(sorted = memory_duplicate(priority->items, priority->count, sizeof *sorted));
  NEW(least, priority->count + 1);
  sort_indices(sorted, priority->count);
  *highest = 0;
  for (size_t i = 0; i < priority->count; i++)
    if (sorted[i] % 2 != *highest % 2) least[++*highest] = sorted[i];
  EACH_ITEM (own, *priority) {
    uint32_t low = 0, high = *highest + 1;
    while (high - low > 1) *(least[low + (high - low) / 2] <= *own ? &low : &high) = low + (high - low) / 2;
    *own = low;
  }
  return context_poll(ctx);
}

static AleaStatus end_vertex(DeterministicGame *out, Context *ctx) {
  PUSH(out->first_successor, (uint32_t)out->successors.count);
  out->size++;
  return context_tick(ctx, 8);
}

/* Until the number of offers is known, an edge to a gadget is stored as NONE. */
static AleaStatus add_state(Construction *construction, uint32_t state, const Bitset *won, const Bitset *lost,
                            Context *ctx) {
  DeterministicGame *out = construction->out;
  const ParityGame *game = construction->game;
  const Rows *rows = game->graph->rows;
  size_t first = out->successors.count;
  uint32_t priority = game->priority[state];
  bool has_ended = bitset_has(won, state) || bitset_has(lost, state);
  EACH_CHOICE (choice, rows, state) {
    if (has_ended || !bitset_allows(game->choices, choice)) continue;
    if (is_random(rows, choice)) PUSH(construction->random, choice);
    PUSH(out->successors, is_random(rows, choice) ? NONE : rows->transitions[rows->first_transition[choice]].target);
  }
  if (out->successors.count == first) {
    PUSH(out->successors, state);
    priority = has_ended ? construction->player ^ bitset_has(lost, state) : bitset_has(game->even, state);
  }
  PUSH(out->priority, priority);
  return end_vertex(out, ctx);
}

static AleaStatus end_gadget_vertex(DeterministicGame *out, Side owner, uint32_t priority, Context *ctx) {
  if (owner == PLAYER_ODD) bitset_add(&out->odd, out->size);
  PUSH(out->priority, priority);
  return end_vertex(out, ctx);
}

static AleaStatus add_gadget(const Construction *construction, uint32_t choice, Context *ctx) {
  DeterministicGame *out = construction->out;
  Side player = construction->player, opponent = (Side)!player;
  uint32_t entry = out->size;
  for (uint32_t offer = 0; offer < construction->offers; offer++)
    PUSH(out->successors, entry + FIRST_OFFER + OFFER_VERTICES * offer);
  TRY(end_gadget_vertex(out, opponent, 0, ctx));
  for (int picker = OPPONENT_PICKS; picker <= PLAYER_PICKS; picker++) {
    EACH_TRANSITION (t, construction->game->graph->rows, choice) PUSH(out->successors, t->target);
    TRY(end_gadget_vertex(out, picker == PLAYER_PICKS ? player : opponent, 0, ctx));
  }
  for (uint32_t offer = 0; offer < construction->offers; offer++) {
    uint32_t decision = out->size, priority = 2 * offer + player;
    PUSH(out->successors, decision + ACCEPTANCE);
    if (offer + 1 < construction->offers) PUSH(out->successors, decision + REFUSAL);
    TRY(end_gadget_vertex(out, player, 0, ctx));
    PUSH(out->successors, entry + OPPONENT_PICKS);
    TRY(end_gadget_vertex(out, player, priority, ctx));
    PUSH(out->successors, entry + PLAYER_PICKS);
    TRY(end_gadget_vertex(out, player, priority + 1, ctx));
  }
  return ALEA_OK;
}

static AleaStatus add_gadgets(Construction *construction, Context *ctx) {
  DeterministicGame *out = construction->out;
  uint32_t highest = 0, size = out->size;
  if (construction->random.count) {
    TRY(compress_priorities(&out->priority, &highest, ctx));
    /* The least offer must outweigh no state, and for Odd it is 1. */
    uint32_t shift = 2 * construction->player;
    EACH_ITEM (priority, out->priority) *priority += shift;
    construction->offers = (highest + shift - construction->player + 1) / 2 + 1;
    EACH_ITEM (successor, out->successors) {
      if (*successor != NONE) continue;
      *successor = size;
      size += FIRST_OFFER + OFFER_VERTICES * construction->offers;
    }
  }
  TRY(bitset_init(&out->odd, size, false, ctx));
  for (uint32_t state = 0; state < out->size; state++)
    if (!bitset_has(construction->game->even, state)) bitset_add(&out->odd, state);
  EACH_ITEM (choice, construction->random) TRY(add_gadget(construction, *choice, ctx));
  return ALEA_OK;
}

static AleaStatus index_predecessors(DeterministicGame *game, Context *ctx) {
  NEW(game->first_predecessor, (size_t)game->size + 2);
  NEW(game->predecessors, game->successors.count);
  uint32_t *counts = game->first_predecessor + 2, *next = game->first_predecessor + 1;
  EACH_ITEM (successor, game->successors) counts[*successor]++;
  for (uint32_t vertex = 0; vertex < game->size; vertex++) counts[vertex] += next[vertex];
  for (uint32_t vertex = 0; vertex < game->size; vertex++) {
    EACH_SUCCESSOR (successor, game, vertex) game->predecessors[next[successor]++] = vertex;
    TRY(context_tick(ctx, 8));
  }
  return ALEA_OK;
}

AleaStatus deterministic_game_init(DeterministicGame *out, const ParityGame *game, Side player, const Bitset *won,
                                   const Bitset *lost, Context *ctx) {
  const Rows *rows = game->graph->rows;
  SCOPED(construction_free) Construction construction = {out, game, player};
  RESERVE(out->first_successor, (size_t)rows->state_count + 1);
  RESERVE(out->priority, rows->state_count);
  RESERVE(out->successors, rows->choice_count);
  PUSH(out->first_successor, 0);
  for (uint32_t state = 0; state < rows->state_count; state++) TRY(add_state(&construction, state, won, lost, ctx));
  TRY(add_gadgets(&construction, ctx));
  return index_predecessors(out, ctx);
}

uint32_t deterministic_game_choice(const DeterministicGame *made, const ParityGame *game, uint32_t state,
                                   uint32_t successor) {
  const uint32_t *edge = made->successors.items + made->first_successor.items[state];
  EACH_CHOICE (choice, game->graph->rows, state)
    if (bitset_allows(game->choices, choice) && *edge++ == successor) return choice;
  return NONE;
}
