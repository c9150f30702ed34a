/* Hashing proposes the classes. Their rows are then written in exact numbers, and every state is compared with its
 * class, so a collision can cost time but not correctness. */
#include "graph/bisimulation.h"

#include <string.h>

#include "base/interner.h"
#include "graph/refinement.h"

enum { ATTEMPTS = 4, SHORT_ROW = 16 };

void bisimulation_free(Bisimulation *bisimulation) {
  rows_free(&bisimulation->rows);
  numbers_free(&bisimulation->numbers);
  free(bisimulation->class_of);
  free(bisimulation->image);
  free(bisimulation->first_state.items);
  free(bisimulation->origin.items);
  *bisimulation = (Bisimulation){0};
}

typedef struct {
  const Rows *rows;
  const Distinctions *distinctions;
  Bisimulation *out;
  uint32_t count;
  Transitions row;  /* the class and the choice's distinction, then the transitions by class */
  Interner choices; /* such rows; the ids are the choices of the classes */
  Indices first_choice;
  Indices last_user; /* by choice of a class: the last state that had it */
} Merger;

static void merger_free(Merger *merger) {
  free(merger->row.items);
  interner_free(&merger->choices);
  free(merger->first_choice.items);
  free(merger->last_user.items);
}

static int compare_targets(const void *a, const void *b) {
  uint32_t left = ((const Transition *)a)->target, right = ((const Transition *)b)->target;
  return (left > right) - (left < right);
}

static void sort_by_target(Transition *row, size_t count) {
  if (count > SHORT_ROW) qsort(row, count, sizeof *row, compare_targets);
  for (size_t i = 1; i < count && count <= SHORT_ROW; i++)
    for (size_t j = i; j > 0 && row[j - 1].target > row[j].target; j--) SWAP(row[j - 1], row[j]);
}

static AleaStatus describe_choice(Merger *merger, uint32_t class, uint32_t choice, Key *key, Context *ctx) {
  const Rows *rows = merger->rows;
  const uint32_t *of_choice = merger->distinctions->of_choice;
  size_t count = 1, kept = 2;
  RESERVE(merger->row, (size_t)rows->first_transition[choice + 1] - rows->first_transition[choice] + 1);
  Transition *row = merger->row.items;
  row[0] = (Transition){class, of_choice ? of_choice[choice] : 0};
  EACH_TRANSITION (t, rows, choice)
    row[count++] = (Transition){t->target < rows->state_count ? merger->out->class_of[t->target]
                                                              : t->target - rows->state_count + merger->count,
                                t->probability};
  for (size_t i = 1; i < count && merger->out->numbers.deferred; i++)
    TRY(numbers_make_canonical(&merger->out->numbers, &row[i].probability, ctx));
  sort_by_target(row + 1, count - 1);
  for (size_t i = 2; i < count; i++) {
    Transition *last = &row[kept - 1];
    if (row[i].target != last->target)
      row[kept++] = row[i];
    else
      TRY(numbers_combine(&merger->out->numbers, NUMBER_SUM, last->probability, row[i].probability, &last->probability,
                          ctx));
  }
  *key = (Key){0, row, kept * sizeof *row};
  return context_tick(ctx, 4 * count);
}

/* The first state of a class brings its choices, and each later one must have the same. */
static AleaStatus match_state(Merger *merger, uint32_t state, bool *matches, Context *ctx) {
  Bisimulation *out = merger->out;
  uint32_t class = out->class_of[state], distinct = 0;
  bool is_first = out->first_state.items[class] == state;
  EACH_CHOICE (choice, merger->rows, state) {
    Key key;
    uint32_t id;
    TRY(describe_choice(merger, class, choice, &key, ctx));
    if (is_first)
      TRY(interner_add(&merger->choices, key, &id, ctx));
    else
      id = interner_find(&merger->choices, key);
    *matches = id != NONE;
    if (!*matches) return ALEA_OK;
    if (id == out->origin.count) {
      PUSH(out->origin, choice);
      PUSH(merger->last_user, NONE);
    }
    distinct += merger->last_user.items[id] != state;
    merger->last_user.items[id] = state;
    out->image[choice] = id;
  }
  if (is_first) PUSH(merger->first_choice, interner_count(&merger->choices));
  *matches = distinct == merger->first_choice.items[class + 1] - merger->first_choice.items[class];
  return ALEA_OK;
}

static AleaStatus write_rows(Merger *merger, Context *ctx) {
  Rows *rows = &merger->out->rows;
  *rows = (Rows){merger->count, interner_count(&merger->choices)};
  SWAP(rows->first_choice, merger->first_choice.items);
  NEW(rows->first_transition, (size_t)rows->choice_count + 1);
  NEW(rows->transitions, merger->choices.bytes.count / sizeof(Transition));
  for (uint32_t choice = 0; choice < rows->choice_count; choice++) {
    Key key = interner_key(&merger->choices, choice);
    memcpy(rows->transitions + rows->first_transition[choice], (const char *)key.bytes + sizeof(Transition),
           key.length - sizeof(Transition));
    rows->first_transition[choice + 1] =
        rows->first_transition[choice] + (uint32_t)(key.length / sizeof(Transition)) - 1;
  }
  return ALEA_OK;
}

static AleaStatus number_by_first_state(const Rows *rows, uint32_t count, Bisimulation *out, Context *ctx) {
  OWNED uint32_t *number = NULL;
  NEW_NONE(number, count);
  for (uint32_t state = 0; state < rows->state_count; state++) {
    uint32_t *own = &number[out->class_of[state]];
    if (*own == NONE) {
      *own = (uint32_t)out->first_state.count;
      PUSH(out->first_state, state);
    }
    out->class_of[state] = *own;
  }
  return ALEA_OK;
}

static AleaStatus merge_classes(const Rows *rows, const Distinctions *distinctions, uint32_t count, Bisimulation *out,
                                Context *ctx) {
  TRY(number_by_first_state(rows, count, out, ctx));
  SCOPED(merger_free) Merger merger = {rows, distinctions, out, (uint32_t)out->first_state.count};
  bool matches = true;
  NEW(out->image, rows->choice_count);
  PUSH(merger.first_choice, 0);
  for (uint32_t state = 0; state < rows->state_count && matches; state++)
    TRY(match_state(&merger, state, &matches, ctx));
  return matches ? write_rows(&merger, ctx) : ALEA_OK;
}

AleaStatus bisimulation_find(const Rows *rows, const Numbers *numbers, const Distinctions *distinctions,
                             Bisimulation *out, Context *ctx) {
  for (uint64_t attempt = 1; attempt <= ATTEMPTS && out->rows.state_count == 0; attempt++) {
    uint32_t count;
    bisimulation_free(out);
    NEW(out->class_of, rows->state_count);
    TRY(refine_by_signatures(rows, numbers, distinctions, hash_mix(0, attempt), out->class_of, &count, ctx));
    if (count == 0) break;
    TRY(numbers_init(&out->numbers, ctx));
    TRY(numbers_copy(&out->numbers, numbers, ctx));
    TRY(merge_classes(rows, distinctions, count, out, ctx));
  }
  return ALEA_OK;
}
