/* Repeated targets are found by a linear search in a short row. In a long one `position` finds them; its entries are
 * checked before use, so it never needs clearing. */
#include "model/builder.h"

#include <math.h>
#include <string.h>

enum { SHORT_ROW = 8 };

AleaStatus builder_init(Builder *builder, ModelKind kind, Context *ctx) {
  PUSH(builder->first_choice, 0);
  PUSH(builder->first_transition, 0);
  return model_new(kind, &builder->model, ctx);
}

AleaStatus builder_init_beside(Builder *builder, const Builder *other, Context *ctx) {
  builder->model = model_retain(other->model);
  PUSH(builder->first_transition, 0);
  return ALEA_OK;
}

static void free_working_space(Builder *builder) {
  free(builder->position.items);
  free(builder->term_place.items);
  free(builder->terms.items);
}

void builder_free(Builder *builder) {
  model_release(&builder->model);
  free(builder->first_choice.items);
  free(builder->first_transition.items);
  free(builder->action.items);
  free(builder->transitions.items);
  free_working_space(builder);
  *builder = (Builder){0};
}

static uint32_t open_start(const Builder *builder) {
  return builder->first_transition.items[builder_choice(builder)];
}

bool sum_is_nearly_one(const Numbers *numbers, uint32_t sum) {
  mpq_srcptr exact = numbers_exact(numbers, sum);
  return sum == NUMBER_ONE || (mpq_cmp_ui(exact, 99999, 100000) >= 0 && mpq_cmp_ui(exact, 100001, 100000) <= 0);
}

bool double_sum_is_nearly_one(double sum) {
  return fabs(sum - 1) < 1e-5 - 1e-9;
}

AleaStatus builder_rescale(Builder *builder, uint32_t *sum, Context *ctx) {
  Numbers *numbers = &builder->model->numbers;
  Transition *row = builder->transitions.items;
  size_t start = open_start(builder), end = builder->transitions.count;
  *sum = NUMBER_ZERO;
  if (end - start <= SHORT_ROW) {
    for (size_t i = start; i < end; i++) TRY(numbers_combine(numbers, NUMBER_SUM, *sum, row[i].probability, sum, ctx));
  } else { /* the partial sums of a long row would flood the table */
    FRACTION(total);
    for (size_t i = start; i < end; i++) {
      TRY(context_tick(ctx, rational_work(total)));
      mpq_add(total, total, numbers_exact(numbers, row[i].probability));
    }
    TRY(numbers_intern(numbers, total, sum, ctx));
  }
  if (*sum == NUMBER_ONE || !sum_is_nearly_one(numbers, *sum)) return ALEA_OK;
  for (size_t i = start; i < end; i++)
    TRY(numbers_combine(numbers, NUMBER_QUOTIENT, row[i].probability, *sum, &row[i].probability, ctx));
  return ALEA_OK;
}

static AleaStatus cover_position(Builder *builder, uint32_t target, Context *ctx) {
  size_t extra = (size_t)target + 1024 - builder->position.count;
  RESERVE(builder->position, extra);
  memset(builder->position.items + builder->position.count, 0, extra * sizeof(uint32_t));
  builder->position.count += extra;
  return ALEA_OK;
}

/* Where the target stands among the transitions from `start` up to `kept`; `kept` if it is new. */
ALWAYS_INLINE AleaStatus find_target(Builder *builder, uint32_t start, uint32_t kept, uint32_t target, uint32_t *at,
                                     Context *ctx) {
  const Transition *row = builder->transitions.items;
  if (builder->transitions.count - start <= SHORT_ROW) {
    for (*at = start; *at < kept && row[*at].target != target;) ++*at;
    return ALEA_OK;
  }
  if (target >= builder->position.count) TRY(cover_position(builder, target, ctx));
  *at = builder->position.items[target];
  if (*at < start || *at >= kept || row[*at].target != target) *at = builder->position.items[target] = kept;
  return ALEA_OK;
}

static AleaStatus merge_open_choice(Builder *builder, Context *ctx) {
  Transition *row = builder->transitions.items;
  uint32_t start = open_start(builder), end = (uint32_t)builder->transitions.count, kept = start;
  for (uint32_t i = start; i < end; i++) {
    uint32_t at;
    TRY(find_target(builder, start, kept, row[i].target, &at, ctx));
    if (at == kept)
      row[kept++] = row[i];
    else
      TRY(numbers_combine(&builder->model->numbers, NUMBER_SUM, row[at].probability, row[i].probability,
                          &row[at].probability, ctx));
  }
  builder->transitions.count = kept;
  return ALEA_OK;
}

AleaStatus builder_reserve(Builder *builder, size_t choices, size_t transitions, Context *ctx) {
  if (builder->transitions.count + transitions >= NONE)
    return FAIL(ALEA_LIMIT, "a model may have at most %u transitions", NONE - 1);
  RESERVE(builder->transitions, transitions);
  RESERVE(builder->first_transition, choices);
  if (!builder->omits_actions) RESERVE(builder->action, choices);
  return ALEA_OK;
}

AleaStatus builder_end_choice(Builder *builder, uint32_t action, Context *ctx) {
  TRY(builder_reserve(builder, 1, 0, ctx));
  if (builder->transitions.count - open_start(builder) > 1) TRY(merge_open_choice(builder, ctx));
  builder_end_distinct_choice(builder, action);
  return ALEA_OK;
}

/* Merges the targets of the open choice, and orders its doubles to match by a counting sort. Meanwhile a transition's
 * probability counts its terms, and then points past the last of them that has no double yet. */
static AleaStatus group_by_target(Builder *builder, const double *doubles, DoubleRow *grouped, Context *ctx) {
  Transition *row = builder->transitions.items;
  uint32_t start = open_start(builder), count = (uint32_t)builder->transitions.count - start, kept = start;
  RESERVE(builder->term_place, count);
  uint32_t *place = builder->term_place.items;
  for (uint32_t i = 0; i < count; i++) {
    TRY(find_target(builder, start, kept, row[start + i].target, &place[i], ctx));
    if (place[i] == kept) row[kept++] = (Transition){row[start + i].target, 0};
    row[place[i]].probability++;
  }
  builder->transitions.count = kept;
  *grouped = (DoubleRow){doubles, count, kept - start};
  if (grouped->entry_count == count) return ALEA_OK;
  RESERVE(builder->terms, count);
  double *terms = builder->terms.items;
  for (uint32_t at = start + 1; at < kept; at++) row[at].probability += row[at - 1].probability;
  for (uint32_t i = 0; i < count; i++) terms[--row[place[i]].probability] = -doubles[i];
  for (uint32_t at = start; at < kept; at++) terms[row[at].probability] *= -1;
  grouped->terms = terms;
  return ALEA_OK;
}

AleaStatus builder_defer_choice(Builder *builder, const double *doubles, uint32_t action, Context *ctx) {
  DoubleRow grouped;
  uint32_t first = NUMBER_ONE;
  TRY(builder_reserve(builder, 1, 0, ctx));
  TRY(group_by_target(builder, doubles, &grouped, ctx));
  if (grouped.entry_count > 1) TRY(numbers_defer_row(&builder->model->numbers, grouped, &first, ctx));
  Transition *row = builder->transitions.items + open_start(builder);
  for (uint32_t i = 0; i < grouped.entry_count; i++) row[i].probability = first + i;
  builder_end_distinct_choice(builder, action);
  return ALEA_OK;
}

AleaStatus builder_end_initial(Builder *builder, Context *ctx) {
  TRY(merge_open_choice(builder, ctx));
  for (size_t i = open_start(builder); i < builder->transitions.count; i++)
    PUSH(builder->model->initial, builder->transitions.items[i]);
  builder->transitions.count = open_start(builder);
  return ALEA_OK;
}

AleaStatus builder_end_state(Builder *builder, Context *ctx) {
  uint32_t state = builder_state(builder);
  if (builder->first_choice.items[state] == builder_choice(builder)) {
    TRY(builder_add(builder, state, NUMBER_ONE, ctx));
    TRY(builder_end_choice(builder, ABSENT_ID, ctx));
  }
  PUSH(builder->first_choice, builder_choice(builder));
  REPORT("building, %s", phrase_count(state, "state").text);
  return context_tick(ctx, 8);
}

void builder_finish(Builder *builder) {
  Model *model = builder->model;
  model->rows = (Rows){builder_state(builder), builder_choice(builder), builder->first_choice.items,
                       builder->first_transition.items, builder->transitions.items};
  model->action = builder->action.items;
  free_working_space(builder);
  *builder = (Builder){.model = model};
}

AleaStatus builder_copy_choice(Builder *builder, const Rows *rows, uint32_t choice, uint32_t action, Context *ctx) {
  EACH_TRANSITION (t, rows, choice) TRY(builder_add(builder, t->target, t->probability, ctx));
  return builder_end_choice(builder, action, ctx);
}
