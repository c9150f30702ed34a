/* Why Even wins parity and a positive average in a game (Oualhadj 2012, section 5.3), and how. The subgames of the even
 * certificates (definition 5.22) are nested zones; in each she has a way to earn, and a bias that shows it. All the
 * attractors of both kinds of certificate make up one heading. She heads until she meets the top priority of the
 * innermost zone that she is in, and then earns there until the round is over or the run leaves the zone. Rounds grow
 * longer, so what heading costs fades (lemma 5.18). */
#pragma once

#include "model/question.h"

typedef struct {
  uint32_t state;
  uint32_t choice; /* only Even's matter */
  uint32_t bias;   /* an id in `biases` */
} MeanPayoffMove;

typedef struct {
  uint32_t top;
  uint32_t first, end; /* earnings, in order of state */
  uint32_t parent;     /* a later zone, or NONE */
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
  uint32_t *innermost; /* by state: a zone, or NONE */
} Certificate;

AleaStatus certificate_new(const Bitset *even, Certificate **certificate, Context *ctx);
void certificate_release(Certificate **certificate);

/* A zone comes after those inside it, and has the earnings that are added until the next one. */
AleaStatus certificate_add_subgame(Certificate *certificate, uint32_t top, Context *ctx);
AleaStatus certificate_add_move(Certificate *certificate, uint32_t state, uint32_t choice, mpq_srcptr bias,
                                Context *ctx);

/* Sorts the earnings, and sets the parents and the innermost zones. */
AleaStatus certificate_finish(Certificate *certificate, Context *ctx);

/* NULL outside the zone. */
const MeanPayoffMove *certificate_move(const Certificate *certificate, uint32_t subgame, uint32_t state);

/* Every choice that Even may take, and all of Odd's. */
AleaStatus certificate_support(const Certificate *certificate, const Rows *rows, Bitset *choices, Context *ctx);

/* Even's choice, and the memory after the step: the steps of earning so far, and the zone if she is earning. */
uint32_t certificate_play(const Certificate *certificate, const Model *model, uint32_t state, uint64_t *memory);
