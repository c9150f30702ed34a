#include "continuous/absorbing.h"

typedef struct {
  Staying staying;
  Refuge *refuge;
  Odds *marks; /* by position: 0 for a member */
  Odds mark;
  const uint8_t *is_met;
} Peeler;

void refuge_free(Refuge *refuge) {
  free(refuge->members);
  free(refuge->actions);
}

static double peel(void *data, const Decision *decision) {
  Peeler *peeler = data;
  uint32_t staying = 0, leaving = 0, chosen = NONE;
  for (uint32_t action = decision->actions; action-- > 0;) {
    if (!decision->allowed[action]) continue;
    bool stays = decision->options[action].bound[WINS] == 0;
    *(stays ? &staying : &leaving) += 1;
    if (stays && decision->allowed[action] & HOLDS_SURELY) chosen = action;
  }
  peeler->refuge->actions[decision->position] = chosen == NONE ? 0 : (uint16_t)chosen;
  if (peeler->staying == MAY_STAY ? staying > 0 : !leaving || (peeler->staying == CAN_AVOID && chosen != NONE))
    return 0;
  peeler->refuge->members[decision->position] = false;
  peeler->marks[decision->position] = peeler->mark;
  return peeler->is_met[decision->position];
}

AleaStatus refuge_find(const Contest *contest, Staying staying, const bool bans[2], Refuge *refuge, Context *ctx) {
  SCOPED(sweep_free) Sweep sweep = {0};
  OWNED Odds *marks = NULL;
  size_t positions = contest_positions(contest);
  TRY(sweep_init(&sweep, contest, staying == MAY_STAY ? WEIGH_CERTAINLY : WEIGH_POSSIBLY, ctx));
  NEW(marks, positions);
  NEW(refuge->members, positions);
  NEW(refuge->actions, positions);
  memset(refuge->members, true, positions);
  Peeler peeler = {staying, refuge, marks, {.bound = pair_of(staying == MAY_STAY ? 1 : -1)}, sweep.is_met};
  for (int end = 0; end < 2; end++) sweep.ends[end] = bans[end] ? peeler.mark : (Odds){0};
  for (double change = 1; change > 0; refuge->rounds += change > 0)
    TRY(sweep_run(&sweep, marks, refuge->members, peel, &peeler, &change, ctx));
  for (size_t position = 0; position < positions; position++)
    refuge->count += refuge->members[position] && sweep.is_met[position];
  return ALEA_OK;
}
