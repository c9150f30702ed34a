/* The anytime solver for a POMDP without a horizon: alpha vectors below (partial/lower_bound.h) and belief points above
 * (partial/upper_bound.h). The two sides run on a thread each. They work in rounds of a fixed amount of work, and see
 * each other only between rounds, so the result after a number of rounds does not depend on the number of threads. */
#pragma once

#include "result/belief_bounds.h"

typedef struct PointBased PointBased;

/* `observed` has the values of the MDP whose controller sees the state, and none of them is the optimiser's infinity.
 * The first vectors are those of the blind policies. */
AleaStatus point_based_new(const Question *question, const Result *observed, double precision, PointBased **solver,
                           Context *ctx);
void point_based_free(PointBased **solver);

/* Adds the vectors of a controller whose moves are equally likely, unless it is very large. Not under a discount. */
AleaStatus point_based_adopt(PointBased *solver, const Strategy *strategy, Context *ctx);

/* Goes on until the bounds meet the precision, memory is short, or there have been `rounds` in all. */
AleaStatus point_based_run(PointBased *solver, uint32_t rounds, Context *ctx);

/* How many rounds it takes for each side to do about so many nanoseconds of work. */
uint32_t point_based_rounds_for(double work);

uint32_t point_based_rounds(const PointBased *solver);
bool point_based_is_full(const PointBased *solver);
Interval point_based_bounds(const PointBased *solver);

/* Brings the compressed graph up to date. */
AleaStatus point_based_compress(PointBased *solver, Context *ctx);

/* In a small model, spends a little work on beliefs all over each domain, so that the bounds are good there too. */
AleaStatus point_based_spread(PointBased *solver, Context *ctx);

/* Under a discount, what the compressed graph earns, as a maximiser's value; minus infinity if there is none yet. */
double point_based_compressed_value(const PointBased *solver);

/* The compressed graph or the whole one. Under a discount its vectors are a witness, and all active ones are there. */
AleaStatus point_based_vectors(const PointBased *solver, bool compressed, AlphaVectors **vectors, Context *ctx);

AleaStatus point_based_points(const PointBased *solver, BeliefPoints **points, Context *ctx);

/* The width at which bounds meet a precision. A value of 0 may be a limit that no controller attains, so beside 0 the
 * precision is relative to the largest reward. */
double pomdp_tolerance(const Question *question, Interval bounds, double precision);
