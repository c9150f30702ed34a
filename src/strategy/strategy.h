/* A Strategy (a policy, or scheduler) resolves the choices of a model. Its memory is a number that starts at 0. Every
 * kind of strategy answers one question, through strategy_moves: in this state with this memory, which moves are taken,
 * and with what probabilities? */
#pragma once

#include "strategy/parity_certificate.h"

typedef enum {
  STRATEGY_POSITIONAL,
  STRATEGY_RANDOMISED,
  STRATEGY_TIMED,        /* the memory counts steps until no choice changes any more */
  STRATEGY_TABLE,        /* any finite memory, with its moves listed by state and memory */
  STRATEGY_TIME_SHARING, /* a table with schedules; the memory is the table's, plus `memories` times the clock */
  STRATEGY_COUNTING,     /* the memory counts steps cyclically; the first few of a round follow `attractor` */
  STRATEGY_CERTIFIED,    /* alternates an attractor strategy and mean-payoff strategies, as its certificate says */
  STRATEGY_PUMPING       /* repeats a gaining cycle, then leaves it; the memory is the step, or MEMORY_LEFT */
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
  uint32_t weight;  /* the same as an id in the strategy's weights; 0 where the moves are equally likely */
  bool stops_clock; /* in a schedule's attractor phase: this move has no accepting mark, so the phase goes on */
} Move;

typedef VECTOR(Move) Moves;

/* A time-sharing schedule divides the time in an end component among positional strategies, its phases. Round n takes
 * the clock from n^2 to (n + 1)^2, and gives each phase a stretch in proportion to its share, so the steps lost in
 * changing phases vanish from the average. A position lists one move for each phase, and a last one if each round
 * starts with an attractor phase, which lasts until an accepting mark. A mix is one vector of shares. Several mixes
 * take turns, each for so long that it dominates the average of all steps before. */
typedef struct {
  uint32_t phases, mixes;
  uint32_t first_share; /* in the table's `shares`, by mix and then by phase */
  bool has_attractor_phase;
} Schedule;

/* The moves of a finite-memory strategy. Where it has no entry, the choice no longer affects the value: the memory
 * stays, and the move is the state's first choice, or any choice in a state of `fair`. */
typedef struct {
  Interner positions; /* pairs of state and memory */
  Indices first_move;
  Moves moves;
  Bitset fair;            /* may have no words */
  bool mixes_actions;     /* the induced chain need not tell which move was drawn */
  bool sees_observations; /* a position has an observation for its state, and a move an action for its choice */
  uint32_t memories;
  VECTOR(Schedule) schedules;
  Indices schedule_of; /* by position, or NONE; may be empty */
  Indices shares;      /* ids in the strategy's weights */
} MoveTable;

/* The position's number, or NONE. */
uint32_t move_table_find(const MoveTable *table, uint32_t state, uint32_t memory);
void move_table_free(MoveTable *table);

typedef struct {
  uint32_t references;
  StrategyKind kind;
  Model *model;
  Model *noisy;        /* NULL, or a POMDP with a sensor; `model` is then its view */
  Bitset others;       /* the states of the other player; may have no words */
  uint64_t memory;     /* how many values it takes */
  uint32_t *choice;    /* by state; for strategies with memory, what they do in the end */
  Numbers weights;     /* randomised, and some tables */
  uint32_t *weight;    /* randomised: by choice */
  TimedChoices timed;  /* timed: sorted by state, then by `until` */
  uint32_t *pump;      /* pumping: by state, or NONE where the value is finite */
  uint32_t *attractor; /* counting: by state */
  uint64_t attractor_steps;
  MoveTable table;
  Certificate *certificate;
} Strategy;

/* A positional strategy that takes every state's first choice. In a game it is the first player's. */
AleaStatus strategy_new(Model *model, Strategy **strategy, Context *ctx);
Strategy *strategy_retain(Strategy *strategy);
void strategy_release(Strategy **strategy);

/* The model whose runs it steers. */
static inline Model *strategy_controlled(const Strategy *strategy) {
  return strategy->noisy ? strategy->noisy : strategy->model;
}

/* Gives the positional choices the weight 1, for the caller to change. */
AleaStatus strategy_make_randomised(Strategy *strategy, Context *ctx);

/* Takes over `timed`, whose entries come by falling `until`. */
AleaStatus strategy_make_timed(Strategy *strategy, TimedChoices *timed, Context *ctx);

static inline bool strategy_controls(const Strategy *strategy, uint32_t state) {
  return !strategy->others.words || !bitset_has(&strategy->others, state);
}

/* `both` is positional or timed, and has every state's choice. Leaves it those outside `opponent`, and makes the rest
 * the strategy `counter`. */
AleaStatus strategy_split(Strategy *both, const Bitset *opponent, Strategy **counter, Context *ctx);

/* The memory after `choice` was taken in `state`, by whichever player. */
AleaStatus strategy_observe(const Strategy *strategy, uint32_t state, uint32_t choice, uint64_t *memory, Moves *scratch,
                            Context *ctx);

/* The choice of a positional or timed strategy. */
uint32_t strategy_choice_at(const Strategy *strategy, uint32_t state, uint64_t step);

/* Replaces `moves`. In a state of the other player it lists every choice, as equally likely. */
AleaStatus strategy_moves(const Strategy *strategy, uint32_t state, uint64_t memory, Moves *moves, Context *ctx);

/* The same without the clock: `memory` is the table's, and where `schedule` is set the moves are those of its
 * phases. */
AleaStatus strategy_listed_moves(const Strategy *strategy, uint32_t state, uint64_t memory, Moves *moves,
                                 const Schedule **schedule, Context *ctx);

/* The probability of one of `count` moves. The result may live in `scratch`. */
mpq_srcptr strategy_move_weight(const Strategy *strategy, const Move *move, size_t count, mpq_ptr scratch);

static inline mpq_srcptr schedule_share(const Strategy *strategy, const Schedule *schedule, uint32_t mix,
                                        uint32_t phase) {
  return numbers_exact(&strategy->weights,
                       strategy->table.shares.items[schedule->first_share + mix * schedule->phases + phase]);
}

/* The choices that the strategy may take in the end, and all of the other player's. */
AleaStatus strategy_support(const Strategy *strategy, Bitset *choices, Context *ctx);

/* The first member of `states` that a run under the strategy's support can reach, or NONE. */
AleaStatus strategy_first_reached(const Strategy *strategy, const Bitset *states, uint32_t *reached, Context *ctx);
