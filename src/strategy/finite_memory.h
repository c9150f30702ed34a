/* Builds the table of a finite-memory strategy. A position is a pair of a state and a memory value. Positions are
 * numbered as they are met, and must get their moves in that order. */
#pragma once

#include "strategy/strategy.h"

typedef struct {
  uint32_t state, memory;
} TablePosition;

AleaStatus table_start(Model *model, Strategy **strategy, Context *ctx);
AleaStatus table_add_position(Strategy *strategy, TablePosition position, uint32_t *number, Context *ctx);
TablePosition table_position(const Strategy *strategy, uint32_t number);

/* The position that gets the next moves, or NONE if all have theirs. */
uint32_t table_open_position(const Strategy *strategy);

/* The move's probability and weight are set from `weight`. */
AleaStatus table_add_move(Strategy *strategy, Move move, mpq_srcptr weight, Context *ctx);
AleaStatus table_end_position(Strategy *strategy, uint32_t schedule, Context *ctx);

/* The caller then adds its shares. */
AleaStatus table_add_schedule(Strategy *strategy, Schedule schedule, uint32_t *number, Context *ctx);
AleaStatus table_add_share(Strategy *strategy, mpq_srcptr share, Context *ctx);

/* Appends the schedules of `source`, in their order. */
AleaStatus table_copy_schedules(Strategy *strategy, const Strategy *source, Context *ctx);

/* Sets the kind of a table whose positions and moves speak of observations and actions. */
void table_finish_observing(Strategy *strategy, uint32_t memories);

/* For such a table, where nothing is observed before the first step: gives every observation the first move. */
AleaStatus table_ignore_first_observation(Strategy *strategy, Context *ctx);

/* Sets the kind. A table that needs no memory becomes positional, or if it may mix actions, randomised. */
AleaStatus table_finish(Strategy *strategy, uint32_t memories, bool mixes_actions, Context *ctx);
