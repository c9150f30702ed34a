/* Each function selects choices by the sign of their reward, and leaves the decomposition to graph/mec.c. */
#include "graph/reward_components.h"

AleaStatus choices_by_preference(const Question *question, const Bitset *choices, unsigned preferences, Bitset *out,
                                 Context *ctx) {
  TRY(bitset_init(out, choices->size, false, ctx));
  OWNED bool *is_wanted = NULL;
  NEW(is_wanted, numbers_count(&question->amounts));
  for (uint32_t id = 0; id < numbers_count(&question->amounts); id++)
    is_wanted[id] = preferences >> (question_direction(question) * numbers_sign(&question->amounts, id) + 1) & 1;
  for (uint32_t word = 0; (size_t)word * 64 < choices->size; word++) {
    uint64_t wanted = 0;
    for (uint64_t rest = choices->words[word]; rest; rest &= rest - 1) {
      uint32_t bit = (uint32_t)__builtin_ctzll(rest);
      wanted |= (uint64_t)is_wanted[amount_at(question->reward, word * 64 + bit)] << bit;
    }
    out->words[word] = wanted;
  }
  return ALEA_OK;
}

AleaStatus mec_by_preference(const Graph *graph, const Question *question, const Bitset *choices, unsigned preferences,
                             EndComponents *out, Context *ctx) {
  SCOPED(bitset_free) Bitset selected = {0};
  TRY(choices_by_preference(question, choices, preferences, &selected, ctx));
  return mec_decompose(graph, &selected, out, ctx);
}

AleaStatus favourable_cycles(const Graph *graph, const Question *question, const Bitset *choices, EndComponents *cycles,
                             Bitset *favourable, Context *ctx) {
  TRY(choices_by_preference(question, choices, PREFERENCE_FOR, favourable, ctx));
  if (bitset_is_empty(favourable)) return mec_decompose(graph, favourable, cycles, ctx);
  TRY(mec_by_preference(graph, question, choices, PREFERENCE_NONE | PREFERENCE_FOR, cycles, ctx));
  bitset_intersect(favourable, &cycles->inner);
  return ALEA_OK;
}

AleaStatus total_find_recurring(const Question *question, const EndComponents *cycles, uint32_t *favourable,
                                uint32_t *adverse, Context *ctx) {
  const Model *model = question->model;
  *favourable = *adverse = NONE;
  EACH_MEMBER (choice, &cycles->inner) {
    uint32_t *first = question_preference(question, choice) > 0 ? favourable : adverse;
    if (*first == NONE && question_preference(question, choice) != 0) *first = choice;
  }
  if (*favourable == NONE || *adverse == NONE) return ALEA_OK;
  return FAIL(ALEA_BAD_INPUT,
              "the total reward is not well defined: a positive reward can recur for ever in state %s, and a negative "
              "one in state %s; give a horizon or a discount",
              model_state_phrase(model, rows_owner(&model->rows, question->maximise ? *favourable : *adverse)).text,
              model_state_phrase(model, rows_owner(&model->rows, question->maximise ? *adverse : *favourable)).text);
}
