/* The moves of all subgames lie in one array. Each subgame's range is sorted by state, and is searched by bisection. */
#include "strategy/parity_certificate.h"

#include <math.h>

#include "model/restrict.h"

AleaStatus certificate_new(const Bitset *even, Certificate **certificate, Context *ctx) {
  NEW(*certificate, 1);
  (*certificate)->references = 1;
  TRY(bitset_copy(&(*certificate)->even, even, ctx));
  NEW((*certificate)->attractor, even->size);
  return numbers_init(&(*certificate)->biases, ctx);
}

void certificate_release(Certificate **certificate) {
  Certificate *released = *certificate;
  *certificate = NULL;
  if (!released || --released->references) return;
  bitset_free(&released->even);
  bitset_free(&released->almost_sure);
  bitset_free(&released->covered);
  free(released->attractor);
  free(released->subgames.items);
  free(released->mean_payoff_moves.items);
  numbers_free(&released->biases);
  free(released->innermost);
  free(released);
}

AleaStatus certificate_add_subgame(Certificate *certificate, uint32_t top, Context *ctx) {
  uint32_t first = certificate->subgames.count ? certificate->subgames.items[certificate->subgames.count - 1].end : 0;
  certificate->mean_payoff_moves.count = first;
  PUSH(certificate->subgames, (Subgame){top, first, first, NONE});
  return ALEA_OK;
}

AleaStatus certificate_add_move(Certificate *certificate, uint32_t state, uint32_t choice, mpq_srcptr bias,
                                Context *ctx) {
  MeanPayoffMove move = {state, choice};
  if (certificate->mean_payoff_moves.count == NONE) return FAIL(ALEA_LIMIT, "the certificate is too large");
  TRY(numbers_intern(&certificate->biases, bias, &move.bias, ctx));
  PUSH(certificate->mean_payoff_moves, move);
  certificate->subgames.items[certificate->subgames.count - 1].end++;
  return context_tick(ctx, FRACTION_WORK);
}

static int compare_moves(const void *a, const void *b) {
  uint32_t left = ((const MeanPayoffMove *)a)->state, right = ((const MeanPayoffMove *)b)->state;
  return (left > right) - (left < right);
}

AleaStatus certificate_finish(Certificate *certificate, Context *ctx) {
  NEW_NONE(certificate->innermost, certificate->even.size);
  for (size_t number = certificate->subgames.count; number-- > 0;) {
    Subgame *subgame = &certificate->subgames.items[number];
    if (subgame->first == subgame->end) continue;
    MeanPayoffMove *mean_payoff_moves = certificate->mean_payoff_moves.items + subgame->first;
    qsort(mean_payoff_moves, subgame->end - subgame->first, sizeof *mean_payoff_moves, compare_moves);
    subgame->parent = certificate->innermost[mean_payoff_moves->state];
    for (uint32_t i = 0; i < subgame->end - subgame->first; i++)
      certificate->innermost[mean_payoff_moves[i].state] = (uint32_t)number;
  }
  return ALEA_OK;
}

const MeanPayoffMove *certificate_move(const Certificate *certificate, uint32_t subgame, uint32_t state) {
  const Subgame *own = &certificate->subgames.items[subgame];
  return bsearch(&(MeanPayoffMove){state}, certificate->mean_payoff_moves.items + own->first, own->end - own->first,
                 sizeof(MeanPayoffMove), compare_moves);
}

AleaStatus certificate_support(const Certificate *certificate, const Rows *rows, Bitset *choices, Context *ctx) {
  TRY(choices_fixing(rows, &certificate->even, certificate->attractor, choices, ctx));
  for (size_t subgame = 0; subgame < certificate->subgames.count; subgame++)
    for (uint32_t i = certificate->subgames.items[subgame].first; i < certificate->subgames.items[subgame].end; i++)
      bitset_add(choices, certificate->mean_payoff_moves.items[i].choice);
  return ALEA_OK;
}

/* Round k ends after k^3 mean-payoff steps in all. */
uint32_t certificate_play(const Certificate *certificate, const Model *model, uint32_t state, uint64_t *memory) {
  uint64_t modes = certificate->subgames.count + 1, clock = *memory / modes;
  uint32_t subgame = (uint32_t)(*memory % modes) - 1;
  const MeanPayoffMove *move = subgame == NONE ? NULL : certificate_move(certificate, subgame, state);
  if (!move) subgame = certificate->innermost[state];
  if (!move && subgame != NONE && model->priority[state] == certificate->subgames.items[subgame].top)
    move = certificate_move(certificate, subgame, state);
  clock += move != NULL;
  uint64_t round = (uint64_t)llround(cbrt((double)clock));
  *memory = clock * modes + (move && round * round * round != clock ? subgame + 1 : 0);
  return move ? move->choice : certificate->attractor[state];
}
