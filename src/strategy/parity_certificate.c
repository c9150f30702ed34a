#include "strategy/parity_certificate.h"

#include <math.h>

#include "model/restrict.h"

AleaStatus certificate_new(const Bitset *even, Certificate **certificate, Context *ctx) {
  NEW(*certificate, 1);
  (*certificate)->references = 1;
  TRY(bitset_copy(&(*certificate)->even, even, ctx));
  NEW((*certificate)->heading, even->size);
  return numbers_init(&(*certificate)->biases, ctx);
}

void certificate_release(Certificate **certificate) {
  Certificate *released = *certificate;
  *certificate = NULL;
  if (!released || --released->references) return;
  bitset_free(&released->even);
  bitset_free(&released->almost_sure);
  bitset_free(&released->covered);
  free(released->heading);
  free(released->zones.items);
  free(released->earnings.items);
  numbers_free(&released->biases);
  free(released->innermost);
  free(released);
}

AleaStatus certificate_add_zone(Certificate *certificate, uint32_t top, Context *ctx) {
  uint32_t first = certificate->zones.count ? certificate->zones.items[certificate->zones.count - 1].end : 0;
  certificate->earnings.count = first;
  PUSH(certificate->zones, (Zone){top, first, first, NONE});
  return ALEA_OK;
}

AleaStatus certificate_add_earning(Certificate *certificate, uint32_t state, uint32_t choice, mpq_srcptr bias,
                                   Context *ctx) {
  Earning earning = {state, choice};
  if (certificate->earnings.count == NONE) return FAIL(ALEA_LIMIT, "the certificate is too large");
  TRY(numbers_intern(&certificate->biases, bias, &earning.bias, ctx));
  PUSH(certificate->earnings, earning);
  certificate->zones.items[certificate->zones.count - 1].end++;
  return context_tick(ctx, FRACTION_WORK);
}

static int compare_earnings(const void *a, const void *b) {
  uint32_t left = ((const Earning *)a)->state, right = ((const Earning *)b)->state;
  return (left > right) - (left < right);
}

AleaStatus certificate_finish(Certificate *certificate, Context *ctx) {
  NEW_NONE(certificate->innermost, certificate->even.size);
  for (size_t number = certificate->zones.count; number-- > 0;) {
    Zone *zone = &certificate->zones.items[number];
    if (zone->first == zone->end) continue;
    Earning *earnings = certificate->earnings.items + zone->first;
    qsort(earnings, zone->end - zone->first, sizeof *earnings, compare_earnings);
    zone->parent = certificate->innermost[earnings->state];
    for (uint32_t i = 0; i < zone->end - zone->first; i++) certificate->innermost[earnings[i].state] = (uint32_t)number;
  }
  return ALEA_OK;
}

const Earning *certificate_earning(const Certificate *certificate, uint32_t zone, uint32_t state) {
  const Zone *own = &certificate->zones.items[zone];
  return bsearch(&(Earning){state}, certificate->earnings.items + own->first, own->end - own->first, sizeof(Earning),
                 compare_earnings);
}

AleaStatus certificate_support(const Certificate *certificate, const Rows *rows, Bitset *choices, Context *ctx) {
  TRY(choices_fixing(rows, &certificate->even, certificate->heading, choices, ctx));
  for (size_t zone = 0; zone < certificate->zones.count; zone++)
    for (uint32_t i = certificate->zones.items[zone].first; i < certificate->zones.items[zone].end; i++)
      bitset_add(choices, certificate->earnings.items[i].choice);
  return ALEA_OK;
}

/* Round k ends after k^3 steps of earning in all. */
uint32_t certificate_play(const Certificate *certificate, const Model *model, uint32_t state, uint64_t *memory) {
  uint64_t modes = certificate->zones.count + 1, clock = *memory / modes;
  uint32_t zone = (uint32_t)(*memory % modes) - 1;
  const Earning *earning = zone == NONE ? NULL : certificate_earning(certificate, zone, state);
  if (!earning) zone = certificate->innermost[state];
  if (!earning && zone != NONE && model->priority[state] == certificate->zones.items[zone].top)
    earning = certificate_earning(certificate, zone, state);
  clock += earning != NULL;
  uint64_t round = (uint64_t)llround(cbrt((double)clock));
  *memory = clock * modes + (earning && round * round * round != clock ? zone + 1 : 0);
  return earning ? earning->choice : certificate->heading[state];
}
