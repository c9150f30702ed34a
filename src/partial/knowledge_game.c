/* Solves safety, almost-sure and limit-sure reachability on the knowledge graph. A set of supports is winning if it has
 * moves that stay in the set and never meet a lost state, and by which each state of each support can reach the goal.
 * The greatest such set is found by the nested fixed point of Prob1E, on pairs of support and state. Safety needs only
 * the outer fixed point.
 *
 * With plain actions that is almost-sure reachability. With iterated actions it includes the wins of the player called
 * the verifier in the knowledge game (Oualhadj 2012, section 7.4). The expected number of iterations is bounded however
 * long each lasts, so the probability that one ends outside its recurrent states can be made as small as one likes. */
#include "partial/knowledge_graph.h"

typedef struct {
  const KnowledgeGraph *knowledge;
  const Supports *supports;
  KnowledgeGoal goal;
  Bitset winning;         /* the supports that may still be winning */
  Bitset complete;        /* those whose states are all in `reaching` */
  Bitset chosen;          /* of moves */
  uint32_t *offset;       /* by support: where its bits start in `reaching` */
  Bitset reaching;        /* the pairs of support and state from which the chosen moves can reach the goal */
  uint32_t *outcome_with; /* by observation; working space */
  Indices members;
  Bitset progressing; /* of states; working space */
} Game;

static void game_free(Game *game) {
  bitset_free(&game->winning);
  bitset_free(&game->complete);
  bitset_free(&game->chosen);
  free(game->offset);
  bitset_free(&game->reaching);
  free(game->outcome_with);
  free(game->members.items);
  bitset_free(&game->progressing);
}

/* An iteration without recurrent states lasts until another observation comes, so it fails with probability 0. */
static bool is_safe(const Game *game, const KnowledgeMove *move) {
  if (move->may_lose || (move->is_sharp && move->recurrent != NONE && game->goal != GOAL_LIMIT_SURE)) return false;
  EACH_OUTCOME (outcome, game->knowledge, move)
    if (!bitset_has(&game->winning, *outcome)) return false;
  return true;
}

static const KnowledgeMove *first_safe_move(const Game *game, uint32_t support) {
  EACH_MOVE (move, game->knowledge, support)
    if (is_safe(game, move)) return move;
  return NULL;
}

static AleaStatus drop_unsafe(Game *game, Context *ctx) {
  for (bool dropped = true; dropped;) {
    dropped = false;
    for (uint32_t support = knowledge_expanded(game->knowledge); support-- > 0;) {
      if (!bitset_has(&game->winning, support) || first_safe_move(game, support)) continue;
      bitset_remove(&game->winning, support);
      dropped = true;
    }
    TRY(context_tick(ctx, game->knowledge->outcomes.count));
  }
  return ALEA_OK;
}

static uint32_t bit_of(const Game *game, uint32_t support, uint32_t state) {
  return game->offset[support] + game->supports->index[state];
}

static bool reaches_goal(const Game *game, uint32_t support, const KnowledgeMove *move, uint32_t target) {
  const Supports *supports = game->supports;
  if (!bitset_has(&supports->live, target)) return true;
  uint32_t seen = model_observation(supports->model, target);
  if (move->is_sharp && seen == supports_observation(supports, support)) return bitset_has(&game->progressing, target);
  return bitset_has(&game->reaching, bit_of(game, game->outcome_with[seen], target));
}

/* Sets `progressing` to the members that can reach the goal by this move, and counts those that are not yet in
 * `reaching`. */
static size_t find_progressing(Game *game, uint32_t support, const KnowledgeMove *move) {
  const Rows *rows = &game->supports->model->rows;
  const Indices *members = &game->members;
  size_t fresh = 0;
  EACH_OUTCOME (outcome, game->knowledge, move)
    game->outcome_with[supports_observation(game->supports, *outcome)] = *outcome;
  for (size_t i = 0; i < members->count; i++) {
    bool reaches_after_iteration = move->is_sharp && move->recurrent != NONE &&
                                   bitset_has(&game->reaching, bit_of(game, move->recurrent, members->items[i]));
    (reaches_after_iteration ? bitset_add : bitset_remove)(&game->progressing, members->items[i]);
  }
  for (bool grew = true; grew;) {
    grew = false;
    for (size_t i = members->count; i-- > 0;) {
      uint32_t state = members->items[i];
      EACH_TRANSITION (t, rows, action_choice(rows, state, move->action)) {
        if (bitset_has(&game->progressing, state) || !reaches_goal(game, support, move, t->target)) continue;
        bitset_add(&game->progressing, state);
        grew = move->is_sharp;
      }
    }
  }
  for (size_t i = 0; i < members->count; i++)
    fresh += bitset_has(&game->progressing, members->items[i]) &&
             !bitset_has(&game->reaching, bit_of(game, support, members->items[i]));
  return fresh;
}

/* Only the move that adds the most states is chosen, which keeps the strategy short. */
static AleaStatus choose_move(Game *game, uint32_t support, bool *advanced, Context *ctx) {
  const KnowledgeMove *best = NULL;
  size_t most = 0;
  TRY(supports_members(game->supports, support, &game->members, ctx));
  EACH_MOVE (move, game->knowledge, support) {
    size_t fresh = is_safe(game, move) ? find_progressing(game, support, move) : 0;
    if (fresh > most) most = fresh, best = move;
    TRY(context_tick(ctx, 8 * game->members.count));
  }
  if (!best) return ALEA_OK;
  *advanced = true;
  find_progressing(game, support, best);
  bitset_add(&game->chosen, (uint32_t)(best - game->knowledge->moves.items));
  bitset_add(&game->complete, support);
  for (size_t i = 0; i < game->members.count; i++) {
    uint32_t bit = bit_of(game, support, game->members.items[i]);
    if (bitset_has(&game->progressing, game->members.items[i])) bitset_add(&game->reaching, bit);
    if (!bitset_has(&game->reaching, bit)) bitset_remove(&game->complete, support);
  }
  return ALEA_OK;
}

/* The inner fixed point: keeps the supports in which every state can reach the goal by safe moves. */
static AleaStatus keep_reaching(Game *game, bool *dropped, Context *ctx) {
  TRY(bitset_init(&game->reaching, game->offset[game->winning.size], false, ctx));
  TRY(bitset_init(&game->complete, game->winning.size, false, ctx));
  TRY(bitset_init(&game->chosen, game->chosen.size, false, ctx));
  for (bool advanced = true; advanced;) {
    advanced = false;
    for (uint32_t support = knowledge_expanded(game->knowledge); support-- > 0;)
      if (bitset_has(&game->winning, support) && !bitset_has(&game->complete, support))
        TRY(choose_move(game, support, &advanced, ctx));
  }
  *dropped = bitset_count(&game->complete) < bitset_count(&game->winning);
  SWAP(game->winning, game->complete);
  return ALEA_OK;
}

static AleaStatus game_init(Game *game, Context *ctx) {
  const Supports *supports = game->supports;
  uint32_t count = supports_count(supports);
  TRY(bitset_init(&game->winning, count, false, ctx));
  TRY(bitset_init(&game->chosen, (uint32_t)game->knowledge->moves.count, false, ctx));
  TRY(bitset_init(&game->progressing, supports->live.size, false, ctx));
  NEW(game->outcome_with, partition_count(&supports->classes));
  NEW(game->offset, (size_t)count + 1);
  for (uint32_t support = 0; support < count; support++) {
    uint32_t size = partition_size(&supports->classes, supports_observation(supports, support));
    if (size >= NONE - game->offset[support]) return FAIL(ALEA_LIMIT, "the supports take more than 2^32 bits");
    game->offset[support + 1] = game->offset[support] + size;
    if (support < knowledge_expanded(game->knowledge)) bitset_add(&game->winning, support);
  }
  return ALEA_OK;
}

static bool wins_at_start(const Game *game) {
  const SupportStep *start = &game->knowledge->start;
  bool wins = !start->may_lose;
  for (size_t i = 0; i < start->outcomes.count; i++) wins &= bitset_has(&game->winning, start->outcomes.items[i]);
  return wins;
}

/* Lists the chosen moves of the supports that are reachable under them. */
static AleaStatus list_winning_moves(Game *game, SupportMoves *moves, Context *ctx) {
  const KnowledgeGraph *knowledge = game->knowledge;
  OWNED Indices queue = {0};
  SCOPED(bitset_free) Bitset met = {0};
  TRY(bitset_init(&met, game->winning.size, false, ctx));
  for (size_t i = 0; i < knowledge->start.outcomes.count; i++) PUSH(queue, knowledge->start.outcomes.items[i]);
  while (queue.count) {
    uint32_t support = queue.items[--queue.count];
    if (bitset_has(&met, support)) continue;
    bitset_add(&met, support);
    if (game->goal == GOAL_SAFETY)
      bitset_add(&game->chosen, (uint32_t)(first_safe_move(game, support) - knowledge->moves.items));
    EACH_MOVE (move, knowledge, support)
      EACH_OUTCOME (outcome, knowledge, move)
        if (bitset_has(&game->chosen, (uint32_t)(move - knowledge->moves.items))) PUSH(queue, *outcome);
  }
  moves->count = 0;
  EACH_MEMBER (support, &met)
    EACH_MOVE (move, knowledge, support)
      if (bitset_has(&game->chosen, (uint32_t)(move - knowledge->moves.items)))
        PUSH(*moves, (SupportMove){support, move->action, move->is_sharp});
  return ALEA_OK;
}

AleaStatus knowledge_solve(KnowledgeGraph *knowledge, KnowledgeGoal goal, bool *is_won, SupportMoves *moves,
                           Context *ctx) {
  SCOPED(game_free) Game game = {knowledge, &knowledge->supports, goal};
  TRY(game_init(&game, ctx));
  for (bool dropped = true; dropped && wins_at_start(&game);) {
    dropped = false;
    TRY(drop_unsafe(&game, ctx));
    if (goal != GOAL_SAFETY) TRY(keep_reaching(&game, &dropped, ctx));
  }
  *is_won = wins_at_start(&game);
  return *is_won ? list_winning_moves(&game, moves, ctx) : ALEA_OK;
}
