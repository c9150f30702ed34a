/* Checks a result without any solver. It shows that no strategy does better than one bound and that the given strategy
 * does at least as well as the other, so both bounds hold and the strategy attains them. */
#pragma once

#include "strategy/result.h"

/* Returns ALEA_REFUTED, with the reason as the message, if the values or the strategy do not pass. */
AleaStatus verify(const Result *result, const Strategy *strategy, Context *ctx);

/* The two halves: the part of a question that has no horizon, and the steps of its horizon and delay. */
AleaStatus verify_unbounded(const Result *result, const Strategy *strategy, Context *ctx);
AleaStatus verify_steps(const Result *result, const Strategy *strategy, Context *ctx);

/* A result that was found on a product. The product itself, and so the translation, is taken on trust. */
AleaStatus verify_omega(const Result *result, const Strategy *strategy, Context *ctx);

AleaStatus verify_averages(const Result *result, const Strategy *strategy, Context *ctx);
