/* A solved question: values, a strategy, and the story of how they were found. It holds all that the verifier needs. */
#pragma once

#include "base/file.h"
#include "model/question.h"
#include "model/values.h"
#include "strategy/strategy.h"

typedef struct {
  uint64_t unknowns, components, largest_component; /* of what graph analysis left */
  uint64_t by_substitution, by_iteration, by_elimination;
  uint64_t sweeps, policies, pivots;
  uint64_t bits; /* the most precision that any elimination used, short of fractions */
  uint64_t in_fractions;
  double seconds;
} Stats;

typedef struct {
  uint32_t references;
  Question question;
  Values values;
  Values after_delay; /* of a question that has a delay and no horizon */
  Strategy *strategy; /* NULL if none was asked for */
  Bitset proper;      /* where some strategy stops with probability 1, if the question demands that */
  Stats stats;
  Text steps; /* one line each */
} Result;

/* The caller then fills in the rest of `question`. */
AleaStatus result_new(Model *model, Forever forever, bool maximise, Result **result, Context *ctx);
Result *result_retain(Result *result);
void result_release(Result **result);
size_t result_bytes(const Result *result);

AleaStatus result_add_step(Result *result, Context *ctx, const char *format, ...) PRINTF_LIKE(3);
