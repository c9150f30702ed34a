/* The rows of the part are copied. Numbers and action names are borrowed from the whole, so their ids stay valid. */
#include "model/restrict.h"

#include "model/copy_annotations.h"

static uint32_t whole_state(Part part, uint32_t state) {
  return part.states ? part.states->items[state] : state;
}

static AleaStatus list_choices(const Question *whole, Part part, Rows *rows, Indices *origin, Context *ctx) {
  const Rows *all = &whole->model->rows;
  rows->state_count = part.states ? (uint32_t)part.states->count : all->state_count;
  NEW(rows->first_choice, (size_t)rows->state_count + 1);
  origin->count = 0;
  for (uint32_t i = 0; i < rows->state_count; i++) {
    uint32_t state = whole_state(part, i);
    if (part.states) part.local[state] = i;
    if (bitset_has(&whole->stop, state)) {
      PUSH(*origin, all->first_choice[state]);
    } else {
      EACH_CHOICE (choice, all, state)
        if (bitset_has(part.choices, choice)) PUSH(*origin, choice);
    }
    rows->first_choice[i + 1] = (uint32_t)origin->count;
  }
  rows->choice_count = (uint32_t)origin->count;
  return context_tick(ctx, origin->count);
}

static AleaStatus copy_transitions(const Rows *all, Part part, const Indices *origin, Rows *rows, Context *ctx) {
  NEW(rows->first_transition, origin->count + 1);
  for (size_t i = 0; i < origin->count; i++) {
    const uint32_t *first = &all->first_transition[origin->items[i]];
    rows->first_transition[i + 1] = rows->first_transition[i] + first[1] - first[0];
  }
  NEW(rows->transitions, rows_transition_count(rows));
  Transition *out = rows->transitions;
  for (size_t i = 0; i < origin->count; i++)
    EACH_TRANSITION (t, all, origin->items[i])
      *out++ = (Transition){part.states ? part.local[t->target] : t->target, t->probability};
  return ALEA_OK;
}

/* NULL `picks` stands for the first `count`. */
static AleaStatus pick(const uint32_t *array, const Indices *picks, uint32_t count, uint32_t **picked, Context *ctx) {
  return pick_entries(array, picks ? picks->items : NULL, count, picked, ctx);
}

static AleaStatus pick_set(const Bitset *set, Part part, uint32_t count, Bitset *picked, Context *ctx) {
  if (!set->words) return ALEA_OK;
  if (!part.states) return bitset_copy(picked, set, ctx);
  TRY(bitset_init(picked, count, false, ctx));
  for (uint32_t i = 0; i < count; i++)
    if (bitset_has(set, part.states->items[i])) bitset_add(picked, i);
  return ALEA_OK;
}

static AleaStatus restrict_model(const Question *question, Part part, Model *model, Indices *origin, Context *ctx) {
  Model *whole = question->model;
  *model = (Model){1, MODEL_MDP, .numbers = whole->numbers, .actions = whole->actions, .lender = model_retain(whole)};
  TRY(list_choices(question, part, &model->rows, origin, ctx));
  TRY(copy_transitions(&whole->rows, part, origin, &model->rows, ctx));
  TRY(pick(whole->action, origin, model->rows.choice_count, &model->action, ctx));
  TRY(pick(whole->priority, part.states, model_size(model), &model->priority, ctx));
  if (part.states) return model_number_states(model, "member", ctx);
  model->space = whole->space;
  model->space->references++;
  return ALEA_OK;
}

AleaStatus question_restrict(const Question *whole, Part part, bool maximise, Question *out, Indices *origin,
                             Context *ctx) {
  question_free(out);
  *out = (Question){.maximise = maximise,
                    .objective = whole->objective,
                    .amounts = whole->amounts,
                    .borrows_amounts = true,
                    .discount = whole->discount,
                    .horizon = UNBOUNDED};
  NEW(out->model, 1);
  TRY(restrict_model(whole, part, out->model, origin, ctx));
  const Rows *rows = &out->model->rows;
  TRY(pick_set(&whole->stop, part, rows->state_count, &out->stop, ctx));
  TRY(pick_set(&whole->recurring, part, rows->state_count, &out->recurring, ctx));
  TRY(pick(whole->payoff, part.states, rows->state_count, &out->payoff, ctx));
  TRY(pick(whole->reward, origin, rows->choice_count, &out->reward, ctx));
  return pick(whole->averaged, origin, rows->choice_count, &out->averaged, ctx);
}

AleaStatus choices_fixing(const Rows *rows, const Bitset *fixed, const uint32_t *choice, Bitset *choices,
                          Context *ctx) {
  TRY(bitset_init(choices, rows->choice_count, true, ctx));
  EACH_MEMBER (state, fixed)
    EACH_CHOICE (other, rows, state)
      if (other != choice[state]) bitset_remove(choices, other);
  return ALEA_OK;
}
