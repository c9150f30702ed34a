#include "graph/cycles.h"

AleaStatus choices_by_gain(const Question *question, const Bitset *choices, unsigned gains, Bitset *out, Context *ctx) {
  TRY(bitset_init(out, choices->size, false, ctx));
  EACH_MEMBER (choice, choices)
    if (gains >> (question_gain(question, choice) + 1) & 1) bitset_add(out, choice);
  return ALEA_OK;
}

AleaStatus mec_by_gain(const Graph *graph, const Question *question, const Bitset *choices, unsigned gains,
                       EndComponents *out, Context *ctx) {
  SCOPED(bitset_free) Bitset selected = {0};
  TRY(choices_by_gain(question, choices, gains, &selected, ctx));
  return mec_decompose(graph, &selected, out, ctx);
}

AleaStatus gaining_cycles(const Graph *graph, const Question *question, const Bitset *choices, EndComponents *cycles,
                          Bitset *gaining, Context *ctx) {
  TRY(choices_by_gain(question, choices, GAIN_POSITIVE, gaining, ctx));
  if (bitset_is_empty(gaining)) return mec_decompose(graph, gaining, cycles, ctx);
  TRY(mec_by_gain(graph, question, choices, GAIN_ZERO | GAIN_POSITIVE, cycles, ctx));
  bitset_intersect(gaining, &cycles->inner);
  return ALEA_OK;
}
