/* What a result holds for the verifier, beside its values and strategies. The tag says which argument proves the
 * bounds; verify/dispatch.c has the check for each. */
#pragma once

#include "automata/accepting_mec.h"
#include "model/values.h"
#include "strategy/strategy.h"

typedef struct Result Result;
typedef struct Averages Averages;
typedef struct Relaxation Relaxation;
typedef struct AlphaVectors AlphaVectors;
typedef struct BeliefPoints BeliefPoints;

/* What lies behind a result that was found on a product with automata. */
typedef struct {
  Product product;
  EventReward event_reward;
  bool is_safety; /* as in the query */
  Bitset fair;    /* may have no words */
  Result *inner;  /* its model has the product's states first, and their choices first in each */
  /* By position and by move of the strategy's table: what they are in the product. A move that gives up has NONE. */
  Indices position_state, move_choice;
  Indices position_step;
} OmegaWitness;

typedef enum {
  WITNESS_BELLMAN,         /* the values satisfy the Bellman inequalities of the question itself */
  WITNESS_PRODUCT,         /* they are those of a result on a product with automata */
  WITNESS_MEMORY_PRODUCT,  /* they are those of a result on a product with a finite memory */
  WITNESS_AVERAGE_FORMULA, /* flows and dual values show which end components can meet the formula */
  WITNESS_BELIEFS,         /* a controller proves one bound at the start, and convexity the other */
  WITNESS_KIND_COUNT
} WitnessKind;

/* All zeros are an empty WITNESS_BELLMAN. A solver that needs another kind sets the tag before any member. */
typedef struct {
  WitnessKind kind;
  union {
    struct {                    /* WITNESS_BELLMAN */
      Values after_delay;       /* of a question that has a delay and no horizon */
      Values bias;              /* of an average; in a game, of the best response to the strategy */
      Values counter_bias;      /* of the best response to the counter-strategy */
      Certificate *certificate; /* of parity and a positive average in a game */
      bool needs_certificate;   /* the maximiser plays by it */
    };
    OmegaWitness *omega;         /* WITNESS_PRODUCT */
    struct {                     /* WITNESS_MEMORY_PRODUCT */
      Result *reduced;           /* on the product, whose first states are the model's */
      VECTOR(Result *) premises; /* the other results that went into that product */
    };
    Averages *averages; /* WITNESS_AVERAGE_FORMULA */
    struct {            /* WITNESS_BELIEFS; any member may be missing */
      Relaxation *relaxation;
      Result *played;   /* on the chain that the controller leaves */
      Result *observed; /* on the MDP whose controller sees the state */
      AlphaVectors *vectors;
      BeliefPoints *points;
      bool has_no_proper_strategy; /* the belief supports show it */
    };
  };
} Witness;

void witness_free(Witness *witness);

/* About how much memory the models behind it take. */
size_t witness_bytes(const Witness *witness);
