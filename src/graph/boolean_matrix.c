/* A set of states is an array of 64-bit words, and a matrix is one such set for each state, so a row of a product is a
 * union of rows. */
#include "graph/boolean_matrix.h"

#include <string.h>

#include "graph/attractor.h"

enum { MOST_STATES = 8192 };

#define EACH_IN_ROW(member, relations, row) EACH_MEMBER (member, (&(Bitset){(uint64_t *)(row), (relations)->size}))

static void add(uint64_t *set, uint32_t member) {
  bitset_add(&(Bitset){set}, member);
}

/* Sets each state's row, or NONE. */
static AleaStatus number_rows(Relations *relations, const Model *automaton, const Bitset *losing, bool reachable_only,
                              uint32_t *row, Context *ctx) {
  SCOPED(bitset_free) Bitset start = {0}, choices = {0};
  TRY(model_initial_states(automaton, &start, ctx));
  if (losing) TRY(choices_outside(&automaton->rows, losing, &choices, ctx));
  if (reachable_only) TRY(forward_depths(&automaton->rows, losing ? &choices : NULL, &start, row, ctx));
  uint32_t sink = NONE;
  for (uint32_t state = 0; state < start.size; state++) {
    bool is_losing = losing && bitset_has(losing, state);
    if (row[state] == NONE) continue;
    row[state] = is_losing && sink != NONE ? sink : (uint32_t)relations->states.count;
    if (row[state] == relations->states.count) PUSH(relations->states, is_losing ? NONE : state);
    if (is_losing) sink = row[state];
  }
  relations->size = (uint32_t)relations->states.count;
  if (relations->size <= MOST_STATES) return ALEA_OK;
  return FAIL(ALEA_LIMIT, "limit words are kept for automata of at most %s", phrase_count(MOST_STATES, "state").text);
}

AleaStatus relations_init(Relations *relations, const Model *automaton, const Bitset *accepting, const Bitset *losing,
                          bool reachable_only, Context *ctx) {
  OWNED uint32_t *row = NULL;
  NEW(row, model_size(automaton));
  TRY(number_rows(relations, automaton, losing, reachable_only, row, ctx));
  relations->letter_count = model_letter_count(automaton);
  relations->row_words = ((size_t)relations->size + 63) / 64;
  relations->words = relations->size * relations->row_words;
  NEW(relations->letters, relations->letter_count * relations->words);
  NEW(relations->initial, relations->row_words);
  NEW(relations->accepting, relations->row_words);
  for (size_t i = 0; i < automaton->initial.count; i++)
    add(relations->initial, row[automaton->initial.items[i].target]);
  for (uint32_t from = 0; from < relations->states.count; from++) {
    uint32_t state = relations->states.items[from];
    if (state != NONE && bitset_has(accepting, state)) add(relations->accepting, from);
    for (uint32_t letter = 0; letter < relations->letter_count; letter++) {
      uint64_t *targets = relations->letters + letter * relations->words + from * relations->row_words;
      if (state == NONE)
        add(targets, from);
      else
        EACH_TRANSITION (t, &automaton->rows, action_choice(&automaton->rows, state, letter))
          add(targets, row[t->target]);
    }
  }
  return ALEA_OK;
}

void relations_free(Relations *relations) {
  free(relations->letters);
  free(relations->initial);
  free(relations->accepting);
  free(relations->states.items);
  *relations = (Relations){0};
}

static const uint64_t *row_of(const Relations *relations, const uint64_t *matrix, uint32_t state) {
  return matrix + state * relations->row_words;
}

bool set_is_within(const Relations *relations, const uint64_t *set, const uint64_t *other) {
  for (size_t word = 0; word < relations->row_words; word++)
    if (set[word] & ~other[word]) return false;
  return true;
}

void relation_identity(const Relations *relations, uint64_t *out) {
  memset(out, 0, relations->words * sizeof *out);
  for (uint32_t state = 0; state < relations->size; state++) add(out + state * relations->row_words, state);
}

void relation_image(const Relations *relations, const uint64_t *set, const uint64_t *matrix, uint64_t *out) {
  size_t words = relations->row_words;
  for (size_t part = 0; part < words; part++) {
    uint64_t sum = 0;
    for (size_t word = 0; word < words; word++)
      for (uint64_t bits = set[word]; bits; bits &= bits - 1)
        sum |= matrix[(64 * word + (size_t)__builtin_ctzll(bits)) * words + part];
    out[part] = sum;
  }
}

void relation_product(const Relations *relations, const uint64_t *first, const uint64_t *second, uint64_t *out) {
  for (uint32_t state = 0; state < relations->size; state++)
    relation_image(relations, row_of(relations, first, state), second, out + state * relations->row_words);
}

bool relation_sure_preimage(const Relations *relations, const uint64_t *matrix, const uint64_t *set, uint64_t *out) {
  bool enters = false;
  memset(out, 0, relations->row_words * sizeof *out);
  for (uint32_t state = 0; state < relations->size; state++) {
    const uint64_t *row = row_of(relations, matrix, state);
    if (set_is_within(relations, row, set))
      add(out, state);
    else
      for (size_t word = 0; word < relations->row_words; word++) enters |= (row[word] & set[word]) != 0;
  }
  return enters;
}

static bool is_recurrent(const Relations *relations, const uint64_t *matrix, uint32_t state) {
  EACH_IN_ROW (other, relations, row_of(relations, matrix, state))
    if (!relation_has(relations, matrix, other, state)) return false;
  return true;
}

void relation_iterate(const Relations *relations, const uint64_t *matrix, uint64_t *out) {
  memcpy(out, matrix, relations->words * sizeof *out);
  for (uint32_t target = 0; target < relations->size; target++) {
    if (is_recurrent(relations, matrix, target)) continue;
    for (uint32_t state = 0; state < relations->size; state++)
      bitset_remove(&(Bitset){out + state * relations->row_words}, target);
  }
}

bool relation_leaks(const Relations *relations, const uint64_t *limit_word, const uint64_t *possible,
                    uint32_t ends[2]) {
  for (ends[0] = 0; ends[0] < relations->size; ends[0]++) {
    if (!is_recurrent(relations, limit_word, ends[0])) continue;
    EACH_IN_ROW (other, relations, row_of(relations, possible, ends[0]))
      if (!relation_has(relations, limit_word, ends[0], other) && is_recurrent(relations, limit_word, ends[1] = other))
        return true;
  }
  return false;
}

bool relation_accepts(const Relations *relations, const uint64_t *matrix) {
  EACH_IN_ROW (state, relations, relations->initial)
    if (!set_is_within(relations, row_of(relations, matrix, state), relations->accepting)) return false;
  return true;
}
