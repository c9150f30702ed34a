/* The best average of every end component: by graph analysis where that decides it, and otherwise by numbers. */
#pragma once

#include "numeric/gain.h"
#include "solve/reduction.h"

/* The caller has set the question, the components and the options. The bias goes into the reduction's result. */
AleaStatus gains_find(Reduction *reduction, Gains *gains, uint32_t *by_graph, Context *ctx);
void gains_free(Gains *gains);
