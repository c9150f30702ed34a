/* Strategies over a model's own states and choices. Memory is a number that starts at 0, and every kind of strategy
 * answers one question: in this state with this memory, which moves, and with what probabilities? */
#pragma once

#include "model/model.h"

typedef enum {
  STRATEGY_POSITIONAL,
  STRATEGY_RANDOMISED,
  STRATEGY_TIMED,    /* the memory counts steps until no choice changes any more */
  STRATEGY_TABLE,    /* any finite memory, with its equally likely moves listed by state and memory */
  STRATEGY_COUNTING, /* the memory counts steps round and round, and the first few of a round follow `heading` */
  STRATEGY_LINGERING /* gains for an infinite expected time, then leaves; the memory is the step, or MEMORY_LEFT */
} StrategyKind;

#define MEMORY_LEFT UINT64_MAX
#define MEMORY_UNBOUNDED UINT64_MAX

/* The state takes `choice` at every step up to `until` that no entry with a smaller `until` covers. */
typedef struct {
  uint32_t state, choice;
  uint64_t until;
} TimedChoice;

typedef VECTOR(TimedChoice) TimedChoices;

typedef struct {
  uint32_t choice;
  uint64_t memory; /* after the move */
  double probability;
} Move;

typedef VECTOR(Move) Moves;

/* Where it has no entry, nothing is at stake any more: the memory stays, and the move is the state's first choice, or
 * any choice in a state of `fair`. */
typedef struct {
  Interner positions; /* pairs of state and memory */
  Indices first_move;
  Moves moves;
  Bitset fair; /* may have no words */
} MoveTable;

/* The position's number, or NONE. */
uint32_t move_table_find(const MoveTable *table, uint32_t state, uint32_t memory);

typedef struct {
  uint32_t references;
  StrategyKind kind;
  Model *model;
  bool of_opponent;
  uint64_t memory;    /* how many values it takes */
  uint32_t *choice;   /* by state; for strategies with memory, what they do in the end */
  Numbers weights;    /* randomised */
  uint32_t *weight;   /* randomised: by choice */
  TimedChoices timed; /* timed: sorted by state, then by `until` */
  uint32_t *linger;   /* lingering: by state, or NONE where the value is finite */
  uint32_t *heading;  /* counting: by state */
  uint64_t heading_steps;
  MoveTable table;
} Strategy;

/* A positional strategy that takes every state's first choice. */
AleaStatus strategy_new(Model *model, Strategy **strategy, Context *ctx);
Strategy *strategy_retain(Strategy *strategy);
void strategy_release(Strategy **strategy);

/* Gives the positional choices the weight 1, for the caller to change. */
AleaStatus strategy_make_randomised(Strategy *strategy, Context *ctx);

/* Takes over `timed`, whose entries come by falling `until`. */
AleaStatus strategy_make_timed(Strategy *strategy, TimedChoices *timed, Context *ctx);

static inline bool strategy_controls(const Strategy *strategy, uint32_t state) {
  return model_is_opponent(strategy->model, state) == strategy->of_opponent;
}

/* The choice of a positional or timed strategy. */
uint32_t strategy_choice_at(const Strategy *strategy, uint32_t state, uint64_t step);

/* Replaces `moves`. In a state of the other player it lists every choice, as equally likely. */
AleaStatus strategy_moves(const Strategy *strategy, uint32_t state, uint64_t memory, Moves *moves, Context *ctx);

/* The choices that the strategy may take in the end, and all of the other player's. */
AleaStatus strategy_support(const Strategy *strategy, Bitset *choices, Context *ctx);

/* The first member of `states` that a run under the strategy's support can reach, or NONE. */
AleaStatus strategy_first_reached(const Strategy *strategy, const Bitset *states, uint32_t *reached, Context *ctx);
