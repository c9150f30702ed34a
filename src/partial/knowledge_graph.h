/* The knowledge graph of a POMDP (Oualhadj 2012, definition 7.25); for a probabilistic automaton it is the support
 * graph (definition 6.28). Its nodes are belief supports. Its moves are the actions and, on a stable support, their
 * iterations a♯. Whether the goal can be reached almost surely depends on the supports alone. A path with iterations
 * into the accepting states shows the value 1, and on a ♯-acyclic model the graph decides whether the value is 1.
 *
 * The graph may be exponential, so it is explored on demand. Supports are numbered as they are found, and are expanded
 * in that order. */
#pragma once

#include "result/value_one.h"

typedef struct {
  uint32_t action;
  bool is_sharp, may_lose;
  uint32_t recurrent;  /* of an iteration; see SupportStep */
  uint32_t first, end; /* outcomes */
} KnowledgeMove;

typedef struct {
  Supports supports;
  bool only_safe_moves; /* a move that may lose is left out */
  bool with_subsets;    /* every subset of a support is one too */
  SupportStep start;
  Indices first_move; /* by expanded support, and then the end */
  VECTOR(KnowledgeMove) moves;
  Indices outcomes;
} KnowledgeGraph;

void knowledge_free(KnowledgeGraph *knowledge);

static inline uint32_t knowledge_expanded(const KnowledgeGraph *knowledge) {
  return knowledge->first_move.count ? (uint32_t)knowledge->first_move.count - 1 : 0;
}

static inline bool knowledge_is_complete(const KnowledgeGraph *knowledge) {
  return knowledge_expanded(knowledge) == supports_count(&knowledge->supports);
}

#define EACH_MOVE(move, knowledge, support)                                                                            \
  for (const KnowledgeMove *move = (knowledge)->moves.items + (knowledge)->first_move.items[support];                  \
       move < (knowledge)->moves.items + (knowledge)->first_move.items[(support) + 1]; move++)

#define EACH_OUTCOME(outcome, knowledge, move)                                                                         \
  for (const uint32_t *outcome = (knowledge)->outcomes.items + (move)->first;                                          \
       outcome < (knowledge)->outcomes.items + (move)->end; outcome++)

/* Goes on until every support is expanded, or `limit` of them are. An iteration that changes nothing is left out. */
AleaStatus knowledge_explore(KnowledgeGraph *knowledge, uint32_t limit, Context *ctx);

/* Adds, for each observation, the support of all its states. */
AleaStatus knowledge_add_classes(KnowledgeGraph *knowledge, Context *ctx);

/* For an automaton: a shortest path to a support within `accepting`. */
AleaStatus knowledge_find_path(KnowledgeGraph *knowledge, const Bitset *accepting, uint32_t limit, bool *is_found,
                               Word *word, Context *ctx);

/* Explores until it meets a cycle other than a loop, and sets `cycle` to that. If it completes the graph without,
 * `rank` numbers the supports so that every edge leads downwards. */
AleaStatus knowledge_find_cycle(KnowledgeGraph *knowledge, uint32_t limit, SupportMoves *cycle, Indices *rank,
                                Context *ctx);

/* "{s, q} -a♯-> {s} -b-> {s, q}", or as much as fits. */
AleaStatus knowledge_cycle_phrase(const Supports *supports, const SupportMoves *cycle, Phrase *phrase, Context *ctx);

typedef enum {
  GOAL_SAFETY,      /* never to meet a lost state */
  GOAL_ALMOST_SURE, /* also to leave the live states with probability 1 */
  GOAL_LIMIT_SURE   /* the same with a probability as near 1 as one likes */
} KnowledgeGoal;

/* Whether a controller can achieve this from the start within the explored part. If so, `moves` is its strategy. */
AleaStatus knowledge_solve(KnowledgeGraph *knowledge, KnowledgeGoal goal, bool *is_won, SupportMoves *moves,
                           Context *ctx);

/* A finite-state controller that plays the moves. At each step it ends an iteration with `exit_probability`. */
AleaStatus support_strategy_controller(Supports *supports, Model *model, const SupportMoves *moves,
                                       mpq_srcptr exit_probability, Strategy **strategy, Context *ctx);
