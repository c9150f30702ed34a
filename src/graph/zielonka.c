/* The recursion runs on an explicit stack of frames, each of which seeks the almost-sure region of one player. A
 * frame goes through the SCCs of its subgame, successors first. In each it removes the player's positive attractor
 * of the exits, which lead to states that the player has already won. Without exits it removes that of the top
 * priority, if the priority is the player's; otherwise the players change roles. The next frame solves the rest.
 * What the other player wins there it wins here too, with its attractor, and the component starts over. Once the
 * other player wins nothing, almost every run leaves by an exit, sees the top priority infinitely often, or stays in
 * the rest, and the player wins in each case.
 *
 * A piece is a set of states that waits to be solved, stored as a range of the array `order`. Levels number the
 * nested subgames (graph/subgames.h): a frame of level k uses level k + 1 for the component and k + 2 for the rest.
 * A trap is a set that no choice of the piece leaves, and a proof is one of the side condition. */
#include "graph/zielonka.h"

#include <string.h>

#include "graph/scc.h"

enum { SMALL_TRAP = 32 /* transitions */, PASSES = 4 /* over a piece, each time that it is taken up */ };

typedef struct {
  uint32_t first, end;
  bool is_component;
} Piece;

typedef struct {
  Side player;
  uint32_t level;
  size_t outer_pieces; /* how many waiting pieces belong to other frames */
  bool is_waiting;     /* for the next frame; the fields below then describe the piece at hand */
  Piece piece;
  bool needs_proof;
  uint32_t top;
  size_t earlier_proofs;
} Frame;

typedef struct ZielonkaSolver {
  const ParityGame *game;
  uint64_t work;
  Subgames subgames;
  uint32_t *order, *position;
  Indices trap_seeds; /* states that have lost a choice, and so may now lie in a small trap */
  uint8_t *winner;    /* by state: a Side, as far as the innermost frame that has seen it knows */
  VECTOR(Frame) frames;
  VECTOR(Piece) pieces;
  Bitset current; /* working space: the choices of a piece */
  SccSearch search;
  Partition components;
} Solver;

void zielonka_solver_free(Solver **address) {
  Solver *solver = *address;
  if (!solver) return;
  subgames_free(&solver->subgames);
  free(solver->order);
  free(solver->position);
  free(solver->trap_seeds.items);
  free(solver->winner);
  free(solver->frames.items);
  free(solver->pieces.items);
  bitset_free(&solver->current);
  scc_search_free(&solver->search);
  partition_free(&solver->components);
  free(solver);
  *address = NULL;
}

static Indices members_of(const Solver *solver, Piece piece) {
  return (Indices){solver->order + piece.first, piece.end - piece.first};
}

static uint32_t priority_of(const Solver *solver, uint32_t state) {
  return solver->game->priority ? solver->game->priority[state] : 0;
}

static void set_levels(Solver *solver, Piece piece, uint32_t level) {
  for (uint32_t i = piece.first; i < piece.end; i++) solver->subgames.level[solver->order[i]] = level;
}

static void exchange(Solver *solver, uint32_t a, uint32_t b) {
  SWAP(solver->order[a], solver->order[b]);
  solver->position[solver->order[a]] = a;
  solver->position[solver->order[b]] = b;
}

/* Moves the members that the subgame still has to the front, and returns them. */
static Piece remainder_of(Solver *solver, Piece piece, uint32_t level) {
  uint32_t end = piece.first;
  for (uint32_t i = piece.first; i < piece.end; i++) {
    if (solver->subgames.level[solver->order[i]] >= level) exchange(solver, i, end++);
  }
  return (Piece){piece.first, end, piece.is_component && end == piece.end};
}

static void note_choices(Solver *solver, Piece piece, uint32_t level) {
  for (uint32_t i = piece.first; i < piece.end; i++)
    EACH_CHOICE (choice, solver->game->graph->rows, solver->order[i])
      (subgames_has_choice(&solver->subgames, level, choice) ? bitset_add : bitset_remove)(&solver->current, choice);
}

static AleaStatus split(Solver *solver, Piece piece, uint32_t level, Context *ctx) {
  const Partition *found = &solver->components;
  Indices members = members_of(solver, piece);
  note_choices(solver, piece, level);
  TRY(scc_search_run(&solver->search, solver->game->graph->rows, &solver->current, &members, &solver->components, ctx));
  memcpy(members.items, found->members.items, members.count * sizeof *members.items);
  for (uint32_t i = piece.first; i < piece.end; i++) solver->position[solver->order[i]] = i;
  solver->trap_seeds.count = 0;
  for (uint32_t part = partition_count(found); part-- > 0;)
    PUSH(solver->pieces,
         (Piece){piece.first + found->first.items[part], piece.first + found->first.items[part + 1], true});
  return ALEA_OK;
}

/* Moves to the front what `state` can reach within the piece, and returns its end, or NONE unless that is small. */
static uint32_t gather_trap(Solver *solver, Piece piece, uint32_t level, uint32_t state) {
  const Rows *rows = solver->game->graph->rows;
  uint32_t end = piece.first, work = 0;
  exchange(solver, solver->position[state], end++);
  for (uint32_t next = piece.first; next < end; next++) {
    work += rows_transitions_of(rows, solver->order[next], solver->order[next] + 1);
    if (work > SMALL_TRAP) return NONE;
    EACH_CHOICE (choice, rows, solver->order[next]) {
      if (!subgames_has_choice(&solver->subgames, level, choice)) continue;
      EACH_TRANSITION (t, rows, choice)
        if (solver->position[t->target] >= end && solver->position[t->target] < piece.end)
          exchange(solver, solver->position[t->target], end++);
    }
  }
  return end;
}

/* Where losing one small trap opens the next, splitting the whole piece each time would take quadratic time. */
static AleaStatus peel(Solver *solver, Piece *piece, uint32_t level, Context *ctx) {
  while (solver->trap_seeds.count && piece->end - piece->first > SMALL_TRAP * solver->trap_seeds.count) {
    uint32_t state = solver->trap_seeds.items[--solver->trap_seeds.count], at = solver->position[state];
    if (at < piece->first || at >= piece->end || solver->subgames.level[state] < level) continue;
    uint32_t end = gather_trap(solver, *piece, level, state);
    if (end == NONE) continue;
    PUSH(solver->pieces, (Piece){end, piece->end});
    *piece = (Piece){piece->first, end};
    break;
  }
  return ALEA_OK;
}

static void award_attracted(Solver *solver, Side side) {
  const Indices *attracted = &solver->subgames.attracted;
  for (size_t i = 0; i < attracted->count; i++) solver->winner[attracted->items[i]] = side;
}

static AleaStatus attract_to_top(Solver *solver, const Frame *frame, Context *ctx) {
  Subgames *subgames = &solver->subgames;
  for (uint32_t i = frame->piece.first; i < frame->piece.end; i++) {
    uint32_t state = solver->order[i];
    if (priority_of(solver, state) != frame->top) continue;
    subgames_stay(subgames, frame->level + 1, state);
    PUSH(subgames->attracted, state);
  }
  return subgames_attract(subgames, frame->player, frame->level + 2, ctx);
}

static AleaStatus begin_piece(Solver *solver, Frame *frame, Piece piece, Context *ctx) {
  Subgames *subgames = &solver->subgames;
  const SideCondition *side_condition = &solver->game->side_condition;
  Indices members = members_of(solver, piece);
  Side next_player = frame->player;
  *frame = (Frame){frame->player, frame->level, frame->outer_pieces, true, piece};
  frame->earlier_proofs = side_condition->check ? *side_condition->proof_count : 0;
  set_levels(solver, piece, frame->level + 1);
  TRY(subgames_attract_out(subgames, frame->player, frame->level + 1, &members, ctx));
  Piece rest = remainder_of(solver, piece, frame->level + 1);
  set_levels(solver, rest, frame->level + 2);
  if (rest.end == piece.end) {
    for (size_t i = 0; i < members.count; i++)
      if (priority_of(solver, members.items[i]) > frame->top) frame->top = priority_of(solver, members.items[i]);
    next_player = (Side)(frame->top % 2);
    frame->needs_proof = side_condition->check && next_player == PLAYER_EVEN && frame->player == PLAYER_EVEN;
    if (next_player == frame->player) TRY(attract_to_top(solver, frame, ctx));
    rest = remainder_of(solver, rest, frame->level + 2);
  }
  award_attracted(solver, frame->player);
  if (rest.first == rest.end) return ALEA_OK;
  Frame next = {next_player, frame->level + 2, solver->pieces.count};
  PUSH(solver->frames, next);
  PUSH(solver->pieces, rest);
  return ALEA_OK;
}

/* Whether the player's strategy in the piece is untouched by the loss of its `seeds` many members. */
static bool strategy_survives(Solver *solver, Frame *frame, size_t seeds) {
  const Subgames *subgames = &solver->subgames;
  uint32_t earlier_end = frame->piece.end;
  frame->piece = remainder_of(solver, frame->piece, frame->level);
  if (frame->piece.end + seeds != earlier_end) return false;
  for (uint32_t i = frame->piece.first; i < frame->piece.end; i++) {
    uint32_t state = solver->order[i];
    if (subgames_owner(subgames, state) == frame->player &&
        !subgames_has_choice(subgames, frame->level, subgames->choice[state]))
      return false;
  }
  return true;
}

static AleaStatus attract_for_opponent(Solver *solver, const Frame *frame, Context *ctx) {
  TRY(subgames_attract(&solver->subgames, (Side)!frame->player, frame->level, ctx));
  award_attracted(solver, (Side)!frame->player);
  if (solver->subgames.narrowed.count) SWAP(solver->trap_seeds, solver->subgames.narrowed);
  return ALEA_OK;
}

static AleaStatus ask_for_proof(Solver *solver, const Frame *frame, bool *holds, Context *ctx) {
  const SideCondition *side_condition = &solver->game->side_condition;
  Subgames *subgames = &solver->subgames;
  Candidate candidate = {members_of(solver, frame->piece), &solver->current, frame->top};
  set_levels(solver, frame->piece, frame->level + 1);
  note_choices(solver, frame->piece, frame->level + 1);
  set_levels(solver, frame->piece, frame->level);
  subgames->attracted.count = 0;
  TRY(side_condition->check(side_condition->data, &candidate, &subgames->attracted, subgames->choice, ctx));
  *holds = subgames->attracted.count == 0;
  return attract_for_opponent(solver, frame, ctx);
}

static AleaStatus end_piece(Solver *solver, Frame *frame, Context *ctx) {
  Indices *lost = &solver->subgames.attracted;
  frame->is_waiting = false;
  set_levels(solver, frame->piece, frame->level);
  lost->count = 0;
  for (uint32_t i = frame->piece.first; i < frame->piece.end; i++)
    if (solver->winner[solver->order[i]] != frame->player) PUSH(*lost, solver->order[i]);
  size_t seeds = lost->count;
  TRY(attract_for_opponent(solver, frame, ctx));
  bool holds = seeds == 0 || strategy_survives(solver, frame, seeds);
  if (holds && frame->needs_proof && frame->piece.first < frame->piece.end)
    TRY(ask_for_proof(solver, frame, &holds, ctx));
  if (holds) return ALEA_OK;
  if (solver->game->side_condition.check && frame->player == PLAYER_EVEN)
    *solver->game->side_condition.proof_count = frame->earlier_proofs;
  PUSH(solver->pieces, frame->piece);
  return ALEA_OK;
}

AleaStatus zielonka_solver_run(Solver *solver, uint64_t budget, bool *is_solved, Context *ctx) {
  const Rows *rows = solver->game->graph->rows;
  uint64_t work_a_state = PASSES * (2 + (uint64_t)rows_transition_count(rows) / (rows->state_count + 1));
  while (solver->frames.count && solver->work < budget) {
    Frame *frame = &solver->frames.items[solver->frames.count - 1];
    if (frame->is_waiting) TRY(end_piece(solver, frame, ctx));
    if (solver->pieces.count == frame->outer_pieces) {
      solver->frames.count--;
      continue;
    }
    Piece piece = solver->pieces.items[--solver->pieces.count];
    TRY(peel(solver, &piece, frame->level, ctx));
    piece = remainder_of(solver, piece, frame->level);
    TRY(context_tick(ctx, 8 * (uint64_t)(piece.end - piece.first)));
    solver->work += work_a_state * (piece.end - piece.first);
    if (piece.first == piece.end) continue;
    TRY(piece.is_component || piece.end - piece.first == 1 ? begin_piece(solver, frame, piece, ctx)
                                                           : split(solver, piece, frame->level, ctx));
  }
  *is_solved = solver->frames.count == 0;
  return ALEA_OK;
}

static AleaStatus solver_init(Solver *solver, const Bitset *ended, Context *ctx) {
  const ParityGame *game = solver->game;
  const Rows *rows = game->graph->rows;
  Bitset *choices = &solver->subgames.choices;
  TRY(choices_outside(rows, ended, choices, ctx));
  if (game->choices) bitset_intersect(choices, game->choices);
  TRY(subgames_init(&solver->subgames, ctx));
  NEW(solver->order, rows->state_count);
  NEW_NONE(solver->position, rows->state_count);
  NEW(solver->winner, rows->state_count);
  TRY(bitset_init(&solver->current, rows->choice_count, false, ctx));
  return scc_search_init(&solver->search, rows->state_count, ctx);
}

AleaStatus zielonka_solver_new(const ParityGame *game, Side player, const Bitset *won, const Bitset *lost,
                               uint32_t *choice, Solver **out, Context *ctx) {
  SCOPED(bitset_free) Bitset open = {0};
  Frame first = {player, 1};
  Piece all = {0};
  NEW(*out, 1);
  Solver *solver = *out;
  *solver = (Solver){game, .subgames = {game->graph, game->probabilities, game->even, .choice = choice}};
  TRY(bitset_copy(&open, won, ctx));
  bitset_unite(&open, lost);
  TRY(solver_init(solver, &open, ctx));
  bitset_invert(&open);
  EACH_MEMBER (state, &open) solver->order[solver->position[state] = all.end++] = state;
  EACH_MEMBER (state, lost) PUSH(solver->subgames.attracted, state);
  TRY(attract_for_opponent(solver, &first, ctx));
  if (game->priority || game->side_condition.check || player == PLAYER_ODD) {
    PUSH(solver->frames, first);
    PUSH(solver->pieces, all);
  } else {
    EACH_MEMBER (state, &open)
      if (solver->subgames.level[state]) subgames_stay(&solver->subgames, 1, state);
  }
  return ALEA_OK;
}

bool zielonka_solver_wins(const Solver *solver, uint32_t state) {
  return solver->subgames.level[state] > 0;
}
