/* A solved question: its values, the strategies, statistics, and the steps that `explain` shows. With its witness, a
 * result holds all that the verifier needs, so it can be checked without any solver. */
#pragma once

#include "base/file.h"
#include "model/question.h"
#include "result/witness.h"

typedef struct {
  uint64_t unknowns, components, largest_component; /* of what graph analysis left */
  uint64_t classes;                                 /* what bisimulation left of the unknowns, if it was used */
  uint64_t by_substitution, by_iteration, by_multigrid, by_elimination;
  uint64_t sweeps, cycles, policies, pivots;
  uint64_t bits; /* the most precision that any elimination used, short of fractions */
  uint64_t in_fractions;
  uint64_t responses; /* one-player problems that a game took */
  uint64_t rounds;    /* of tightening the bounds of a POMDP */
  double seconds;
} Stats;

struct Result {
  uint32_t references;
  Question question;
  Values values;      /* by state; a POMDP has one value, for its initial distribution */
  Strategy *strategy; /* NULL if none was asked for */
  Strategy *counter;  /* the opponent's, in a game */
  Bitset proper;      /* where some strategy stops with probability 1, if the question demands that */
  Witness witness;
  Stats stats;
  Interval reached; /* bounds on the value at the start, which hold even after a time-out */
  Text steps;       /* one line each */
  bool is_inner;    /* its states are those of a product, whose names mean nothing to users */
};

/* The caller then fills in the rest of `question`. */
AleaStatus result_new(Model *model, Objective objective, bool maximise, Result **result, Context *ctx);
Result *result_retain(Result *result);
void result_release(Result **result);
size_t result_bytes(const Result *result);

/* Whether `question` is all that was asked, so that the values obey its Bellman equations. */
static inline bool result_is_plain(const Result *result) {
  return result->witness.kind == WITNESS_BELLMAN;
}

/* NULL unless the result was found on a product with automata. */
static inline OmegaWitness *result_omega(const Result *result) {
  return result->witness.kind == WITNESS_PRODUCT ? result->witness.omega : NULL;
}

/* For a result that was reduced to `inner`, whose first states are its own: takes their values, and the steps and
 * statistics. */
AleaStatus result_adopt(Result *result, const Result *inner, Context *ctx);

/* The value under the initial distribution. */
void result_at_start(const Result *result, Quantity *quantity);

/* Narrows `reached`. */
void result_narrow_bounds(Result *result, Interval bounds);
void result_narrow_to_values(Result *result, const Values *values);

/* Passes on the status of a solver. To the message of a time-out it adds the bounds reached, except on a POMDP. */
AleaStatus result_conclude(const Result *result, AleaStatus status, Context *ctx);
AleaStatus conclude_with_bounds(Interval reached, AleaStatus status, Context *ctx);

/* Takes a format and its arguments, as printf does. */
#define result_add_step(result, ctx, ...)                                                                              \
  (text_append(&(result)->steps, ctx, __VA_ARGS__) ?: text_append(&(result)->steps, ctx, "\n"))
