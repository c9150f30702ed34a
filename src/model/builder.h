/* A Builder fills a model's rows in order: the transitions of a choice, the choices of a state, the states by number. A
 * target may be a state that is yet to be filled. The builder merges repeated targets and gives a deadlocked state a
 * self-loop, so every state ends up with a choice. */
#pragma once

#include "model/model.h"

typedef struct {
  Model *model;
  Indices first_choice, first_transition, action;
  Transitions transitions;
  Indices position;     /* by target: where it last stood in `transitions` */
  Indices term_place;   /* working space of builder_defer_choice */
  VECTOR(double) terms; /* likewise */
  bool omits_actions;   /* the model then has no `action`, which suits only those who never name a choice */
} Builder;

static inline uint32_t builder_choice(const Builder *builder) {
  return (uint32_t)builder->first_transition.count - 1;
}

AleaStatus builder_init(Builder *builder, ModelKind kind, Context *ctx);
/* For rows that use the numbers of another builder's model. */
AleaStatus builder_init_beside(Builder *builder, const Builder *other, Context *ctx);
void builder_free(Builder *builder);

static inline AleaStatus builder_add(Builder *builder, uint32_t target, uint32_t probability, Context *ctx) {
  PUSH(builder->transitions, (Transition){target, probability});
  return ALEA_OK;
}

/* Whether probabilities with this sum are a distribution, once divided by it. */
bool sum_is_nearly_one(const Numbers *numbers, uint32_t sum);

/* Sets `sum` to that of the open choice, and divides the choice by it if it is nearly 1. */
AleaStatus builder_rescale(Builder *builder, uint32_t *sum, Context *ctx);

/* Whether doubles with this sum, added in any order, surely stand for fractions whose sum is nearly 1. */
bool double_sum_is_nearly_one(double sum);

/* Gives the open choice deferred probabilities, from a positive double for each of its transitions, and merges those
 * that share a target. The result is that of builder_rescale and builder_end_choice on the doubles' fractions. The
 * doubles' sum must be nearly 1, and there may be LONGEST_DEFERRED_ROW of them. */
AleaStatus builder_defer_choice(Builder *builder, const double *doubles, uint32_t action, Context *ctx);

/* Merges transitions that share a target. `action` is an id in the model's actions. */
AleaStatus builder_end_choice(Builder *builder, uint32_t action, Context *ctx);

/* The same where no target repeats, after builder_reserve. */
static inline void builder_end_distinct_choice(Builder *builder, uint32_t action) {
  if (!builder->omits_actions) builder->action.items[builder->action.count++] = action;
  builder->first_transition.items[builder->first_transition.count++] = (uint32_t)builder->transitions.count;
}

AleaStatus builder_reserve(Builder *builder, size_t choices, size_t transitions, Context *ctx);

/* Adds a whole choice of a model whose numbers have the same ids. */
AleaStatus builder_copy_choice(Builder *builder, const Rows *rows, uint32_t choice, uint32_t action, Context *ctx);

/* Makes the open choice the initial distribution instead. */
AleaStatus builder_end_initial(Builder *builder, Context *ctx);

/* A state without a choice gets a nameless loop. */
AleaStatus builder_end_state(Builder *builder, Context *ctx);

static inline uint32_t builder_state(const Builder *builder) {
  return (uint32_t)builder->first_choice.count - 1;
}

/* Hands the rows to `builder->model`, which the builder still holds. */
void builder_finish(Builder *builder);
