/* The answer to the value 1 problem: can a word, or a controller of a POMDP, reach the goal with a probability as near
 * 1 as one likes? The answer names the argument that decided it, and holds the witness that the verifier needs for that
 * argument. This file also poses the question, on supports and as reachability, in one way for both the solver and the
 * verifier. */
#pragma once

#include "graph/belief_support.h"
#include "result/result.h"

/* A word with powers, in prefix order: a group is followed by the `span` items inside it. */
typedef struct {
  uint32_t letter; /* NONE for a group */
  uint32_t span;
  uint64_t times; /* or SHARP */
} WordItem;

enum { SHARP = 0, MOST_WORD_DEPTH = 100 };

typedef VECTOR(WordItem) Word;

/* A move of the knowledge game: in a support, an action or its iteration a♯. */
typedef struct {
  uint32_t support, action;
  bool is_sharp;
} SupportMove;

typedef VECTOR(SupportMove) SupportMoves;

/* In a list that is sorted by support, the index of the first move of this support or a later one. */
uint32_t support_moves_from(const SupportMoves *moves, uint32_t support);

typedef enum {
  /* The value is 1. */
  BY_SHARP_PATH,     /* `word`, whose only powers are iterated letters */
  BY_LIMIT_WORD,     /* `word` */
  BY_ALMOST_SURE,    /* `moves` */
  BY_KNOWLEDGE_GAME, /* likewise */
  BY_FREQUENCIES,    /* `moves`, on the model of result/frequency_model.h, which is `extended` */
  /* It is not. */
  BY_OBSERVED_MODEL,
  BY_ACYCLICITY, /* `supports` is closed under subsets and steps, which never lead to a higher `rank` */
  BY_PREIMAGES,  /* `family` is closed under sure preimages; `rank` falls where a run may enter a set */
  BY_MONOID,     /* `family` is the extended Markov monoid, with the `generators` */
  BY_RELAXATION, /* of `bounds` */
  BY_NOTHING
} Argument;

typedef struct {
  Model *model;
  Bitset goal; /* or the accepting states */
  Argument argument;
  bool merges_losing; /* the argument is about the model in which the losing states (not Prob1E) are a sink */
  Word word;
  Model *extended;
  Supports supports;
  SupportMoves moves; /* sorted by support; the strategy draws uniformly among those of one support */
  Interner family;
  Indices rank, generators;
  Result *bounds; /* may be NULL */
  Text steps;     /* one line each */
  Text obstacles; /* likewise: what kept each procedure from deciding */
} ValueOneResult;

static inline bool value_is_one(const ValueOneResult *answer) {
  return answer->argument < BY_OBSERVED_MODEL;
}

void value_one_result_free(ValueOneResult *answer);

/* Sets up the supports of the question. Those of a POMDP leave out the goal. */
AleaStatus value_one_supports(const ValueOneResult *answer, bool merges_losing, Supports *supports, Context *ctx);

/* The greatest probability of reaching the goal, as a question on a POMDP. */
AleaStatus value_one_pose_reachability(const ValueOneResult *answer, Result **result, Context *ctx);

/* Solves the knowledge game by backward induction, on supports that the answer's ranks sort topologically. */
AleaStatus acyclic_game_is_won(const ValueOneResult *answer, Supports *supports, bool *is_won, Context *ctx);
