/* A solved question: values, a strategy, and the story of how they were found. It holds all that the verifier needs. */
#pragma once

#include "automata/accepting_mec.h"
#include "base/file.h"
#include "model/question.h"
#include "model/values.h"
#include "strategy/strategy.h"

typedef struct {
  uint64_t unknowns, components, largest_component; /* of what graph analysis left */
  uint64_t classes;                                 /* what bisimulation left of the unknowns, if it was used */
  uint64_t by_substitution, by_iteration, by_elimination;
  uint64_t sweeps, policies, pivots;
  uint64_t bits; /* the most precision that any elimination used, short of fractions */
  uint64_t in_fractions;
  uint64_t responses; /* one-player problems that a game took */
  double seconds;
} Stats;

typedef struct Result Result;
typedef struct Averages Averages;
typedef struct Relaxation Relaxation;

typedef enum {
  OBJECTIVE_LTL,          /* of one event */
  OBJECTIVE_EVENTS,       /* the expected worth of the set of events that hold */
  OBJECTIVE_BOUNDED_LTL,  /* the probability that a finite prefix settles one event */
  OBJECTIVE_COSAFE_REWARD /* the expected reward until a co-safe event is settled */
} OmegaKind;

/* What lies behind a result that was found on a product. */
typedef struct {
  OmegaKind kind;
  Product product;
  EventReward event_reward;
  uint64_t horizon; /* as in the question that was asked */
  bool is_safety;
  Bitset fair;   /* may have no words */
  Result *inner; /* its model has the product's states first, and their choices first in each */
  /* By position and by move of the strategy's table: what they are in the product. A move that gives up has NONE. */
  Indices position_state, move_choice;
  Indices position_step;
} Omega;

struct Result {
  uint32_t references;
  Question question;
  Values values;
  Values after_delay;       /* of a question that has a delay and no horizon */
  Values bias;              /* of an average: see numeric/gain.h */
  Strategy *strategy;       /* NULL if none was asked for */
  Strategy *counter;        /* the opponent's, in a game */
  Values counter_bias;      /* `bias` then belongs to the best response to `strategy`, and this to that to `counter` */
  Certificate *certificate; /* of parity and a positive average in a game */
  bool needs_certificate;   /* the maximiser plays by it */
  Bitset proper;            /* where some strategy stops with probability 1, if the question demands that */
  Stats stats;
  Interval reached;   /* bounds on the value at the start, which hold even after a time-out */
  Text steps;         /* one line each */
  bool is_inner;      /* its states are those of a product, whose names mean nothing to users */
  Omega *omega;       /* if not NULL, `question` gives only the model and the direction */
  Averages *averages; /* of a formula over averages, or NULL */
  /* A POMDP has one value, for its initial distribution. These prove the two bounds. */
  Relaxation *relaxation;
  Result *played;
  /* If not NULL, this answers the question on a product with a memory, whose first states are the model's. The premises
   * are the other results that went into that product. */
  Result *reduced;
  VECTOR(Result *) premises;
};

/* The caller then fills in the rest of `question`. */
AleaStatus result_new(Model *model, Objective objective, bool maximise, Result **result, Context *ctx);
Result *result_retain(Result *result);
void result_release(Result **result);
size_t result_bytes(const Result *result);

/* Whether `question` is all that was asked, so that the values obey its Bellman equations. */
static inline bool result_is_plain(const Result *result) {
  return !result->omega && !result->averages && !result->relaxation && !result->reduced;
}

/* The value under the initial distribution. */
void result_at_start(const Result *result, Quantity *quantity);

/* Narrows `reached`. */
void result_reach(Result *result, Interval bounds);
void result_reach_values(Result *result, const Values *values);

/* Passes on the status of a solver. To the message of a time-out it adds the bounds reached. */
AleaStatus result_conclude(const Result *result, AleaStatus status, Context *ctx);
AleaStatus conclude_with_bounds(Interval reached, AleaStatus status, Context *ctx);

/* Takes a format and its arguments, as printf does. */
#define result_add_step(result, ctx, ...)                                                                              \
  (text_append(&(result)->steps, ctx, __VA_ARGS__) ?: text_append(&(result)->steps, ctx, "\n"))
