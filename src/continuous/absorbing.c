/* Each round is a Bellman sweep on signs alone. A position outside the set has a mark other than 0, so an action stays
 * in the set if its expected mark is 0. */
#include "continuous/absorbing.h"

typedef struct {
  Absorption kind;
  AbsorbingSet *absorbing;
  WinLoss *marks; /* by position: 0 for a member */
  WinLoss mark;
  const uint8_t *is_reachable;
} Removal;

void absorbing_set_free(AbsorbingSet *absorbing) {
  free(absorbing->members);
  free(absorbing->actions);
}

static double remove_if_leaving(void *data, const Decision *decision) {
  Removal *removal = data;
  uint32_t staying = 0, leaving = 0, chosen = NONE;
  for (uint32_t action = decision->actions; action-- > 0;) {
    if (!decision->allowed[action]) continue;
    bool stays = decision->action_values[action].bound[WINS] == 0;
    *(stays ? &staying : &leaving) += 1;
    if (stays && decision->allowed[action] & HOLDS_SURELY) chosen = action;
  }
  removal->absorbing->actions[decision->position] = chosen == NONE ? 0 : (uint16_t)chosen;
  if (removal->kind == MAY_STAY ? staying > 0 : !leaving || (removal->kind == CAN_AVOID && chosen != NONE)) return 0;
  removal->absorbing->members[decision->position] = false;
  removal->marks[decision->position] = removal->mark;
  return removal->is_reachable[decision->position];
}

AleaStatus absorbing_set_find(const GridProduct *product, Absorption kind, const bool bans[2], AbsorbingSet *absorbing,
                              Context *ctx) {
  SCOPED(sweep_free) Sweep sweep = {0};
  OWNED WinLoss *marks = NULL;
  size_t positions = grid_product_positions(product);
  TRY(sweep_init(&sweep, product, kind == MAY_STAY ? CONVOLVE_CERTAIN : CONVOLVE_POSSIBLE, ctx));
  NEW(marks, positions);
  NEW(absorbing->members, positions);
  NEW(absorbing->actions, positions);
  memset(absorbing->members, true, positions);
  Removal removal = {kind, absorbing, marks, {.bound = pair_of(kind == MAY_STAY ? 1 : -1)}, sweep.is_reachable};
  for (int end = 0; end < 2; end++) sweep.ends[end] = bans[end] ? removal.mark : (WinLoss){0};
  for (size_t position = 0; kind != MAY_STAY && position < positions; position++)
    if (grid_product_is_marked(product, position)) absorbing->members[position] = false, marks[position] = removal.mark;
  for (double change = 1; change > 0; absorbing->rounds += change > 0)
    TRY(sweep_run(&sweep, marks, absorbing->members, remove_if_leaving, &removal, &change, ctx));
  for (size_t position = 0; position < positions; position++)
    absorbing->count += absorbing->members[position] && sweep.is_reachable[position];
  return ALEA_OK;
}
