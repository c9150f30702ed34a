/* Checks a result without any solver. It shows that no strategy does better than one bound, the optimiser's, and that
 * the given strategy does at least as well as the other. So both bounds hold, and the strategy attains them. Each check
 * returns ALEA_REFUTED, with the reason as the message, if its claim does not pass. */
#pragma once

#include "result/value_one.h"

/* In verify/dispatch.c. */

/* That the result's bounds hold, and that `strategy` attains them. */
AleaStatus verify(const Result *result, const Strategy *strategy, Context *ctx);

/* The same, where the opponent in a game plays `counter` and not the result's own. */
AleaStatus verify_against(const Result *result, const Strategy *strategy, const Strategy *counter, Context *ctx);

/* In verify/verify.c. */

/* That `inner` passes, and that the result has its values, as result_adopt leaves them. */
AleaStatus verify_adopted(const Result *result, const Result *inner, Context *ctx);

/* That a question on a product asks just this: reaching its stop set, as much or as little as can be. */
AleaStatus verify_asks_to_reach(const Question *question, bool maximise, Context *ctx);

/* Whether what is shown for a state, doubles and fraction, follows from what is proved for another. */
bool verify_follows(const Values *shown, uint32_t state, const Values *proved, uint32_t source);

/* That the strategy has a move wherever it is asked, and only the state's own choices. */
AleaStatus verify_choices(const Strategy *strategy, Context *ctx);

/* That the doubles enclose the fractions which the proofs are about. */
AleaStatus verify_enclosures(const Result *result, Context *ctx);

/* In verify/unbounded.c. */

/* The part of a question that has no horizon. */
AleaStatus verify_unbounded(const Result *result, const Strategy *strategy, Context *ctx);

/* Half of verify_unbounded: that no strategy gets past the optimiser's bound. */
AleaStatus verify_optimiser_bound(const Result *result, Context *ctx);

/* In verify/horizon.c. */

/* The steps of a question's horizon and delay. */
AleaStatus verify_horizon(const Result *result, const Strategy *strategy, Context *ctx);

/* Half of verify_horizon: that the bound on one side holds whichever of its moves `strategy` takes. NULL allows all
 * choices. */
AleaStatus verify_horizon_side(const Result *result, const Strategy *strategy, bool upper, Context *ctx);

/* In verify/game.c. */

/* A game: each strategy in turn is fixed, and no response to it may get past its bound. */
AleaStatus verify_game(const Result *result, const Strategy *strategy, const Strategy *counter, Context *ctx);

/* In verify/parity_certificate.c. */

/* That a run which stays in `region` for ever under the certificate's strategy is almost surely won. The question gives
 * the model and the amounts. It takes two searches for end components at each depth of subgames. */
AleaStatus verify_certificate(const Question *question, const Certificate *certificate, const Bitset *region,
                              Context *ctx);

/* The same for the certificate's almost-sure region, and that the run does stay there. */
AleaStatus verify_almost_sure(const Question *question, const Certificate *certificate, Context *ctx);

/* In verify/omega.c. */

/* A result that was found on a product. The product itself, and so the translation, is taken on trust. */
AleaStatus verify_omega(const Result *result, const Strategy *strategy, Context *ctx);

/* That the question on the product is the one which the result's question reduces to. */
AleaStatus verify_inner_question(const Result *result, Context *ctx);

/* In verify/replay.c. */

typedef struct {
  bool of_opponent;
  bool from_every_state; /* and not only from the initial distribution */
} Replay;

/* `replayed` answers the result's question on strategy_unroll of some strategy. Its bounds may be too wide to decide
 * whether that strategy attains the result's. */
AleaStatus verify_replay(const Result *result, const Result *replayed, Replay replay, bool *is_decided, Context *ctx);

/* In verify/average_formula.c. */

AleaStatus verify_averages(const Result *result, const Strategy *strategy, Context *ctx);

/* In verify/pomdp.c. */

/* A POMDP: the controller must achieve one bound, and convexity must give the other. */
AleaStatus verify_pomdp(const Result *result, const Strategy *strategy, Context *ctx);

/* In verify/value_one.c. */

/* The argument of a `yes` or a `no`, and any bounds. */
AleaStatus verify_value_one(const ValueOneResult *answer, Context *ctx);

/* In verify/value_one_words.c. */

/* The part of that for the arguments on limit words and preimages. */
AleaStatus verify_value_one_words(const ValueOneResult *answer, Context *ctx);
