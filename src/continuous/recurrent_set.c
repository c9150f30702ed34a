/* The almost-sure region of a Büchi objective, as the usual two nested fixed points (de Alfaro 1997). An action is safe
 * if it surely stays in the set. A position makes progress if it is marked and has a safe action, or if from each of
 * its points a safe action leads to such a position with a probability that is bounded away from 0. The others are
 * removed, until all that are left make progress. */
#include "continuous/absorbing.h"

typedef struct {
  const GridProduct *product;
  bool is_for_all; /* strategies */
  AbsorbingSet *set;
  Sweep possible, certain;
  WinLoss *leaving, *progress; /* by position: -1 outside the set; 1 once it makes progress */
  uint8_t *is_safe;            /* by position and action */
  uint8_t *is_waiting;         /* by position: in the set, and not known to make progress */
} Search;

static void search_free(Search *search) {
  sweep_free(&search->possible);
  sweep_free(&search->certain);
  void *blocks[] = {search->leaving, search->progress, search->is_safe, search->is_waiting};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

static double note_safe_actions(void *data, const Decision *decision) {
  const Search *search = data;
  for (uint32_t action = 0; action < decision->actions; action++)
    search->is_safe[decision->position * decision->actions + action] =
        decision->allowed[action] && decision->action_values[action].bound[WINS] == 0;
  return 0;
}

static double note_progress(void *data, const Decision *decision) {
  const Search *search = data;
  bool is_marked = grid_product_is_marked(search->product, decision->position), all_serve = true;
  uint32_t chosen = NONE;
  for (uint32_t action = decision->actions; action-- > 0;) {
    if (!decision->allowed[action]) continue;
    bool serves = search->is_safe[decision->position * decision->actions + action] &&
                  (is_marked || decision->action_values[action].bound[WINS] > 0);
    all_serve &= serves;
    if (serves && decision->allowed[action] & HOLDS_SURELY) chosen = action;
  }
  if (!all_serve && (search->is_for_all || chosen == NONE)) return 0;
  search->set->actions[decision->position] = chosen == NONE ? 0 : (uint16_t)chosen;
  search->is_waiting[decision->position] = false;
  search->progress[decision->position].bound = pair_of(1);
  return 1;
}

static AleaStatus remove_stuck(Search *search, bool *has_removed, Context *ctx) {
  size_t positions = grid_product_positions(search->product);
  double change;
  TRY(sweep_run(&search->possible, search->leaving, search->set->members, note_safe_actions, search, &change, ctx));
  memset(search->progress, 0, positions * sizeof *search->progress);
  memcpy(search->is_waiting, search->set->members, positions);
  for (change = 1; change > 0;)
    TRY(sweep_run(&search->certain, search->progress, search->is_waiting, note_progress, search, &change, ctx));
  *has_removed = false;
  for (size_t position = 0; position < positions; position++) {
    if (!search->is_waiting[position]) continue;
    search->set->members[position] = false;
    search->leaving[position].bound = pair_of(-1);
    *has_removed = true;
  }
  return ALEA_OK;
}

AleaStatus recurrent_set_find(const GridProduct *product, Absorption kind, const bool bans[2], AbsorbingSet *recurrent,
                              Context *ctx) {
  SCOPED(search_free) Search search = {product, kind == MUST_AVOID, recurrent};
  size_t positions = grid_product_positions(product);
  TRY(sweep_init(&search.possible, product, CONVOLVE_POSSIBLE, ctx));
  TRY(sweep_init(&search.certain, product, CONVOLVE_CERTAIN, ctx));
  NEW(search.leaving, positions);
  NEW(search.progress, positions);
  NEW(search.is_safe, positions * product->grid->actions);
  NEW(search.is_waiting, positions);
  NEW(recurrent->members, positions);
  NEW(recurrent->actions, positions);
  memset(recurrent->members, true, positions);
  for (int end = 0; end < 2; end++) {
    search.possible.ends[end] = (WinLoss){.bound = pair_of(bans[end] ? -1 : 0)};
    search.certain.ends[end] = (WinLoss){.bound = pair_of(bans[end] ? 0 : 1)};
  }
  for (bool has_removed = true; has_removed; recurrent->rounds++) TRY(remove_stuck(&search, &has_removed, ctx));
  for (size_t position = 0; position < positions; position++)
    recurrent->count += recurrent->members[position] && search.possible.is_reachable[position];
  return ALEA_OK;
}
