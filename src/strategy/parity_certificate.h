/* A Certificate shows that Even wins parity together with a positive mean payoff in a game, and gives her strategy
 * (Oualhadj 2012, section 5.3). It has the nested subgames of the even certificates (definition 5.22), each with a
 * mean-payoff strategy and a bias vector that proves its mean payoff positive. All the attractors of both kinds of
 * certificate make up one attractor strategy.
 *
 * Even follows the attractor strategy until she meets the top priority of the innermost subgame that she is in. She
 * then follows that subgame's mean-payoff strategy until the round is over or the run leaves the subgame. Rounds grow
 * longer, so the steps of the attractor strategy vanish from the average (lemma 5.18). */
#pragma once

#include "model/question.h"

typedef struct {
  uint32_t state;
  uint32_t choice; /* only Even's matter */
  uint32_t bias;   /* an id in `biases` */
} MeanPayoffMove;

typedef struct {
  uint32_t top;
  uint32_t first, end; /* a range of `mean_payoff_moves`, in order of state */
  uint32_t parent;     /* a later subgame, or NONE */
} Subgame;

typedef struct {
  uint32_t references;
  Bitset even;         /* her states */
  Bitset almost_sure;  /* she can keep the run there */
  Bitset covered;      /* a run that stays there for ever is won; it includes the former */
  uint32_t *attractor; /* by state */
  VECTOR(Subgame) subgames;
  VECTOR(MeanPayoffMove) mean_payoff_moves;
  Numbers biases;
  uint32_t *innermost; /* by state: a subgame, or NONE */
} Certificate;

AleaStatus certificate_new(const Bitset *even, Certificate **certificate, Context *ctx);
void certificate_release(Certificate **certificate);

/* A subgame comes after those inside it, and has the moves that are added until the next one. */
AleaStatus certificate_add_subgame(Certificate *certificate, uint32_t top, Context *ctx);
AleaStatus certificate_add_move(Certificate *certificate, uint32_t state, uint32_t choice, mpq_srcptr bias,
                                Context *ctx);

/* Sorts the moves, and sets the parents and the innermost subgames. */
AleaStatus certificate_finish(Certificate *certificate, Context *ctx);

/* NULL outside the subgame. */
const MeanPayoffMove *certificate_move(const Certificate *certificate, uint32_t subgame, uint32_t state);

/* Every choice that Even may take, and all of Odd's. */
AleaStatus certificate_support(const Certificate *certificate, const Rows *rows, Bitset *choices, Context *ctx);

/* Even's choice, and the memory after the step. The memory holds the number of mean-payoff steps so far, and the
 * subgame whose mean-payoff strategy she is following, if any. */
uint32_t certificate_play(const Certificate *certificate, const Model *model, uint32_t state, uint64_t *memory);
