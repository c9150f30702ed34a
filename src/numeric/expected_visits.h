/* The expected number of visits of a Markov chain to each state before it exits: the solution of y = source + y Q. The
 * exit is reached almost surely, so the inverse of I - Q is nonnegative. Hence a vector that satisfies the equations as
 * inequalities bounds the solution, and the bounds here are shown to do so in fractions. */
#pragma once

#include "numeric/component_copy.h"

/* Encloses the visits under the system's policy, which must reach the exit, within a relative `precision`; 0 asks for
 * the fractions themselves, and infinity for one estimate as both sides. All three arrays have the system's size. */
AleaStatus visits_bound(const BellmanSystem *system, const Fractions *source, double precision, Fractions *lower,
                        Fractions *upper, Context *ctx);
