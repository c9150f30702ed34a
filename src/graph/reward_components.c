/* Each function selects choices by the sign of their reward, and leaves the decomposition to graph/mec.c. */
#include "graph/reward_components.h"

AleaStatus choices_by_gain(const Question *question, const Bitset *choices, unsigned gains, Bitset *out, Context *ctx) {
  TRY(bitset_init(out, choices->size, false, ctx));
  OWNED bool *is_wanted = NULL;
  NEW(is_wanted, numbers_count(&question->amounts));
  for (uint32_t id = 0; id < numbers_count(&question->amounts); id++)
    is_wanted[id] = gains >> (question_direction(question) * numbers_sign(&question->amounts, id) + 1) & 1;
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

AleaStatus total_find_recurring(const Question *question, const EndComponents *cycles, uint32_t *gain, uint32_t *loss,
                                Context *ctx) {
  const Model *model = question->model;
  *gain = *loss = NONE;
  EACH_MEMBER (choice, &cycles->inner) {
    uint32_t *first = question_gain(question, choice) > 0 ? gain : loss;
    if (*first == NONE && question_gain(question, choice) != 0) *first = choice;
  }
  if (*gain == NONE || *loss == NONE) return ALEA_OK;
  return FAIL(ALEA_BAD_INPUT,
              "the total reward is not well defined: a positive reward can recur for ever in state %s, and a negative "
              "one in state %s; give a horizon or a discount",
              model_state_phrase(model, rows_owner(&model->rows, question->maximise ? *gain : *loss)).text,
              model_state_phrase(model, rows_owner(&model->rows, question->maximise ? *loss : *gain)).text);
}
