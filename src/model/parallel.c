/* A product state is named by the fields of both parts. A plain name becomes field 1 or 2, so that the pair prints as
 * (a, b). A field, a label or an unshared action that both parts have gets the suffix _1 or _2. Rewards of one name add
 * up: a state's on every step, and an action's when its part takes it. */
#include "model/parallel.h"

#include <string.h>

#include "model/builder.h"
#include "model/state_space_builder.h"

typedef struct {
  uint32_t of[2];
} Pairing;

typedef struct {
  const Model *part[2];
  const Interner *shared;
  bool follows[2]; /* a chain that moves along with every step */
  Builder builder;
  NumberImport import[2];
  Interner pairs;
  VECTOR(Pairing) moves; /* by product choice: each part's choice, or NONE if it rests */
} Composer;

static void composer_free(Composer *composer) {
  builder_free(&composer->builder);
  for (int side = 0; side < 2; side++) number_import_free(&composer->import[side]);
  interner_free(&composer->pairs);
  free(composer->moves.items);
}

static Pairing pair_at(const Composer *composer, uint32_t state) {
  Pairing pair;
  memcpy(&pair, interner_key(&composer->pairs, state).bytes, sizeof pair);
  return pair;
}

static Phrase suffixed(Scalar name, int side) {
  Phrase phrase = scalar_phrase(name);
  phrase_append(&phrase, "_%d", side + 1);
  return phrase;
}

typedef struct {
  const Transition *first;
  size_t count;
} Span;

static AleaStatus add_product(Composer *composer, const Span span[2], Context *ctx) {
  for (size_t i = 0; i < span[0].count; i++) {
    for (size_t j = 0; j < span[1].count; j++) {
      Pairing pair = {{span[0].first[i].target, span[1].first[j].target}};
      uint32_t target, left, right, both;
      TRY(interner_add(&composer->pairs, (Key){0, &pair, sizeof pair}, &target, ctx));
      TRY(number_import(&composer->import[0], span[0].first[i].probability, &left, ctx));
      TRY(number_import(&composer->import[1], span[1].first[j].probability, &right, ctx));
      TRY(numbers_combine(&composer->builder.model->numbers, NUMBER_PRODUCT, left, right, &both, ctx));
      TRY(builder_add(&composer->builder, target, both, ctx));
    }
  }
  return ALEA_OK;
}

static AleaStatus add_move(Composer *composer, Pairing states, Pairing move, Scalar name, Context *ctx) {
  Transition rest[2];
  Span span[2];
  for (int side = 0; side < 2; side++) {
    const Rows *rows = &composer->part[side]->rows;
    if (composer->follows[side]) move.of[side] = rows->first_choice[states.of[side]];
    rest[side] = (Transition){states.of[side], NUMBER_ONE};
    span[side] = (Span){&rest[side], 1};
    if (move.of[side] == NONE) continue;
    const uint32_t *first = &rows->first_transition[move.of[side]];
    span[side] = (Span){rows->transitions + first[0], first[1] - first[0]};
  }
  uint32_t action;
  TRY(add_product(composer, span, ctx));
  TRY(scalar_table_add(&composer->builder.model->actions, name, &action, ctx));
  PUSH(composer->moves, move);
  return builder_end_choice(&composer->builder, action, ctx);
}

static AleaStatus add_moves_of(Composer *composer, Pairing states, int side, uint32_t choice, Context *ctx) {
  const Model *part = composer->part[side], *other = composer->part[!side];
  Scalar name =
      !model_traits(part)->has_choices ? scalar_string("step") : scalar_table_get(&part->actions, part->action[choice]);
  if (name.kind == SCALAR_ABSENT) return ALEA_OK;
  uint32_t other_action = scalar_table_find(&other->actions, name);
  Pairing move = {{NONE, NONE}};
  move.of[side] = choice;
  if (other_action == NONE || (composer->shared && scalar_table_find(composer->shared, name) == NONE)) {
    Phrase own = suffixed(name, side);
    bool clashes = other_action != NONE || !model_traits(part)->has_choices;
    return add_move(composer, states, move, clashes ? scalar_string(own.text) : name, ctx);
  }
  if (side == 1) return ALEA_OK;
  EACH_CHOICE (partner, &other->rows, states.of[1]) {
    move.of[1] = partner;
    if (other->action[partner] == other_action) TRY(add_move(composer, states, move, name, ctx));
  }
  return ALEA_OK;
}

static AleaStatus explore(Composer *composer, Context *ctx) {
  const Model *const *part = composer->part;
  Span initial[2] = {{part[0]->initial.items, part[0]->initial.count},
                     {part[1]->initial.items, part[1]->initial.count}};
  TRY(add_product(composer, initial, ctx));
  TRY(builder_end_initial(&composer->builder, ctx));
  for (uint32_t state = 0; state < interner_count(&composer->pairs); state++) {
    Pairing states = pair_at(composer, state);
    size_t moves_before = composer->moves.count;
    for (int side = 0; side < 2; side++) {
      if (composer->follows[side]) continue;
      EACH_CHOICE (choice, &part[side]->rows, states.of[side]) TRY(add_moves_of(composer, states, side, choice, ctx));
    }
    if (composer->moves.count == moves_before)
      TRY(add_move(composer, states, (Pairing){{NONE, NONE}}, (Scalar){0}, ctx));
    TRY(builder_end_state(&composer->builder, ctx));
  }
  builder_finish(&composer->builder);
  return ALEA_OK;
}

/* Fills `names` with the product's field names, and `renamed` with the id there of each column of each part. */
static AleaStatus rename_fields(const Composer *composer, Interner *names, uint32_t *renamed, Context *ctx) {
  int64_t position = 0;
  for (int side = 0; side < 2; side++) {
    const StateSpace *space = composer->part[side]->space, *other = composer->part[!side]->space;
    for (size_t i = 0; i < space->columns.count; i++) {
      Scalar name = scalar_table_get(&space->scalars, space->columns.items[i].name);
      Phrase own = scalar_phrase(name);
      if (name.kind != SCALAR_STRING) {
        name = scalar_integer(++position);
      } else if (space_find_column(other, name) != NONE || scalar_table_find(names, name) != NONE) {
        do {
          own = suffixed(scalar_string(own.text), side);
          name = scalar_string(own.text);
        } while (scalar_table_find(names, name) != NONE && own.length + 1 < sizeof own.text);
      }
      TRY(scalar_table_add(names, name, renamed++, ctx));
    }
  }
  return ALEA_OK;
}

static AleaStatus name_states(const Composer *composer, Model *product, Context *ctx) {
  const StateSpace *spaces[2] = {composer->part[0]->space, composer->part[1]->space};
  if (spaces[0]->columns.count + spaces[1]->columns.count > MAX_FIELDS)
    return FAIL(ALEA_LIMIT, "a state may have at most %d fields", MAX_FIELDS);
  SCOPED(interner_free) Interner names = {0};
  SCOPED(space_builder_free) SpaceBuilder builder = {0};
  uint32_t renamed[MAX_FIELDS] = {0}, id;
  TRY(rename_fields(composer, &names, renamed, ctx));
  for (uint32_t state = 0; state < model_size(product); state++) {
    Record record;
    record.count = 0;
    const uint32_t *name = renamed;
    for (int side = 0; side < 2; side++) {
      const uint64_t *bits = space_bits(spaces[side], pair_at(composer, state).of[side]);
      for (size_t i = 0; i < spaces[side]->columns.count; i++, name++) {
        Scalar value = space_field(spaces[side], &spaces[side]->columns.items[i], bits);
        if (value.kind != SCALAR_ABSENT)
          record.fields[record.count++] = (Field){scalar_table_get(&names, *name), value};
      }
    }
    TRY(space_builder_add(&builder, &record, &id, ctx));
  }
  return space_builder_finish(&builder, false, &product->space, ctx);
}

static AleaStatus lift_labels(const Composer *composer, int side, Model *product, Context *ctx) {
  const Model *part = composer->part[side];
  for (size_t i = 0; i < part->labels.count; i++) {
    const Label *label = &part->labels.items[i];
    Phrase own = suffixed(scalar_string(label->name), side);
    bool clashes = model_find_label(composer->part[!side], label->name) || model_find_label(product, label->name);
    while (clashes && model_find_label(product, own.text) && own.length + 1 < sizeof own.text)
      own = suffixed(scalar_string(own.text), side);
    Bitset *lifted;
    TRY(model_add_label(product, clashes ? own.text : label->name, &lifted, ctx));
    for (uint32_t state = 0; state < model_size(product); state++)
      if (bitset_has(&label->states, pair_at(composer, state).of[side])) bitset_add(lifted, state);
  }
  return ALEA_OK;
}

static AleaStatus add_amount(NumberImport *import, uint32_t amount, uint32_t *sum, Context *ctx) {
  TRY(number_import(import, amount, &amount, ctx));
  return numbers_combine(import->to, NUMBER_SUM, *sum, amount, sum, ctx);
}

static AleaStatus lift_reward(Composer *composer, int side, const Reward *reward, Model *product, Context *ctx) {
  Reward *lifted = NULL;
  for (size_t i = 0; i < product->rewards.count; i++)
    if (strcmp(product->rewards.items[i].name, reward->name) == 0) lifted = &product->rewards.items[i];
  if (!lifted) {
    TRY(model_add_reward(product, reward->name, &lifted, ctx));
    NEW(lifted->of_state, model_size(product));
    NEW(lifted->of_choice, product->rows.choice_count);
  }
  NumberImport *import = &composer->import[side];
  for (uint32_t state = 0; state < model_size(product); state++) {
    TRY(add_amount(import, amount_at(reward->of_state, pair_at(composer, state).of[side]), &lifted->of_state[state],
                   ctx));
    EACH_CHOICE (choice, &product->rows, state) {
      uint32_t moved = composer->moves.items[choice].of[side];
      if (moved != NONE) TRY(add_amount(import, amount_at(reward->of_choice, moved), &lifted->of_choice[choice], ctx));
    }
  }
  return ALEA_OK;
}

AleaStatus model_parallel(const Model *left, const Model *right, const Interner *shared, Model **product,
                          Context *ctx) {
  SCOPED(composer_free) Composer composer = {.part = {left, right}, .shared = shared};
  for (int side = 0; side < 2; side++) {
    const KindTraits *traits = model_traits(composer.part[side]);
    if (!traits->shows_state || traits->has_players)
      return FAIL(ALEA_UNSUPPORTED, "parallel takes a chain or an mdp, not %s", traits->phrase);
    composer.follows[side] = !model_traits(composer.part[side])->has_choices && (!shared || interner_count(shared) > 0);
  }
  TRY(builder_init(&composer.builder, composer.follows[0] && composer.follows[1] ? MODEL_CHAIN : MODEL_MDP, ctx));
  Model *model = composer.builder.model;
  model->initial_is_set = left->initial_is_set || right->initial_is_set;
  for (int side = 0; side < 2; side++)
    TRY(number_import_init(&composer.import[side], &composer.part[side]->numbers, &model->numbers, ctx));
  TRY(explore(&composer, ctx));
  TRY(name_states(&composer, model, ctx));
  for (int side = 0; side < 2; side++) {
    TRY(lift_labels(&composer, side, model, ctx));
    for (size_t i = 0; i < composer.part[side]->rewards.count; i++)
      TRY(lift_reward(&composer, side, &composer.part[side]->rewards.items[i], model, ctx));
  }
  *product = model_retain(model);
  return ALEA_OK;
}
